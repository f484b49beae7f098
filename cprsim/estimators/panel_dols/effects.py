"""Remove each pair's own regressors and the effects that pairs share, without dummies.

Let M remove the pairs' own regressors, and P project on the trends and time effects, which has a
closed form in a balanced panel. The joint residual of a is M (a - e), where e solves
P M e = P M a within the range of P. That system is close to the identity, so conjugate gradients
solve it in a few steps.
"""

import numpy as np

from cprsim.core.arrays import COLLINEAR, NOT_CONVERGED, Array
from cprsim.numerics.tuned.jit import heavy_kernel, inlined
from cprsim.numerics.tuned.solve import orthonormalise, project_out
from cprsim.numerics.tuned.vectors import add, assign, clear, dot, rescale

TOLERANCE = 1e-13
MOST_STEPS = 1000


@heavy_kernel
def purge(
    series: Array, own: Array, categories: int, trends: bool, time_effects: bool, status: Array
) -> None:
    """Turn `series` (R, S, pairs, T) into residuals. `own` (R, pairs, Q, T) is overwritten."""
    count, columns, pairs, periods = series.shape
    mixing, coordinates = np.empty((own.shape[2], own.shape[2])), np.zeros(own.shape[2])
    time = np.arange(periods) - (periods - 1) / 2
    rescale(time, 1 / dot(time, time) ** 0.5 if trends else 0.0)
    slopes, means = np.empty(pairs // categories + categories), np.empty(periods)
    vectors = np.empty((3, pairs * periods))
    gradient, direction, image = vectors[0], vectors[1], vectors[2]
    for r in range(count):
        for i in range(pairs):
            if not orthonormalise(own[r, i], mixing):
                status[r] = COLLINEAR
        for s in range(0 if status[r] else columns):
            residual = series[r, s].reshape(pairs * periods)
            _remove_own(own[r], residual, coordinates)
            _project_shared(residual, time, time_effects, categories, slopes, means, gradient)
            assign(direction, gradient, 0.0)
            size, goal = dot(gradient, gradient), TOLERANCE**2 * dot(residual, residual)
            steps = 0
            while size > goal and steps < MOST_STEPS:
                assign(image, direction, 0.0)
                _remove_own(own[r], image, coordinates)
                add(residual, -size / dot(image, image), image)
                _project_shared(residual, time, time_effects, categories, slopes, means, gradient)
                previous, size = size, dot(gradient, gradient)
                rescale(direction, size / previous)
                add(direction, 1.0, gradient)
                steps += 1
            if size > goal:
                status[r] = NOT_CONVERGED


@inlined
def _remove_own(basis: Array, panel: Array, coordinates: Array) -> None:
    periods = basis.shape[2]
    for i in range(len(basis)):
        project_out(basis[i], panel[i * periods : (i + 1) * periods], coordinates)


@inlined
def _project_shared(
    panel: Array, time: Array, time_effects: bool, categories: int,
    slopes: Array, means: Array, out: Array,
) -> None:  # fmt: skip
    """out = the fit of (l_i + l_j) t + theta_t. `time` has length one, or is zero for no trends."""
    periods, pairs = len(time), len(panel) // len(time)
    groups = pairs // categories
    clear(slopes)
    clear(means)
    common = 0.0
    for pair in range(pairs):
        row = panel[pair * periods : (pair + 1) * periods]
        slope = dot(row, time)
        slopes[pair // categories] += slope / categories
        slopes[groups + pair % categories] += slope / groups
        common += slope / pairs
        if time_effects:
            add(means, 1 / pairs, row)
    for pair in range(pairs):
        row = out[pair * periods : (pair + 1) * periods]
        slope = slopes[pair // categories] + slopes[groups + pair % categories]
        assign(row, means, 0.0)
        add(row, slope - (2 if time_effects else 1) * common, time)

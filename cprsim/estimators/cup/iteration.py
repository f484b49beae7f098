"""The least squares iteration of Bai, Kao and Ng, equations (13) and (14).

`data` is (R, 1 + K, N, T): y less x times a first estimate, then x. The kernels move `step`
(R, K), the distance from that estimate, and `factors` (R, r, T), both in place.
"""

import math

import numpy as np

from cprsim.core.arrays import COLLINEAR, NOT_CONVERGED, OK, Array
from cprsim.numerics.tuned.components import leading_components
from cprsim.numerics.tuned.jit import heavy_kernel, helper, inlined
from cprsim.numerics.tuned.solve import invert
from cprsim.numerics.tuned.vectors import add, assign, dot, dots

FINER = 1e-3  # the tolerance for the factors, relative to that for the slopes


@heavy_kernel
def stack(y: Array, x: Array, first: Array) -> Array:
    """`data` from y (R, N, T), x (R, N, K, T) and the first estimate (R, K)."""
    count, units, regressors, periods = x.shape
    data = np.empty((count, 1 + regressors, units, periods))
    for r in range(count):
        for i in range(units):
            assign(data[r, 0, i], y[r, i], 0.0)
            for k in range(regressors):
                assign(data[r, 1 + k, i], x[r, i, k], 0.0)
                add(data[r, 0, i], -first[r, k], x[r, i, k])
    return data


@helper
def extract(
    data: Array, step: Array, w: Array, factors: Array, loadings: Array, tolerance: float
) -> int:
    """Equation (14) in one replication: fill w = y - x beta (N, T), and find its components."""
    flat, rows = w.reshape(w.size), data.reshape(len(data), w.size)
    y, x, slope = rows[0], rows[1], step[0]
    for t in range(len(flat)):
        flat[t] = y[t] - slope * x[t]
    for k in range(1, len(step)):
        add(flat, -step[k], rows[1 + k])
    return leading_components(w, factors, loadings, FINER * tolerance)


@inlined
def advance(step: Array, gram: Array, score: Array, variance: float) -> float:
    """Invert `gram` and add gram^-1 score to `step`. Return the move in standard errors, or NaN."""
    if not invert(gram, len(step)):
        return math.nan
    moved = 0.0
    for k in range(len(step)):
        change = dot(gram[k], score)
        step[k] += change
        moved += change * score[k]
    return math.sqrt(abs(moved / variance))


@heavy_kernel
def iterate_least_squares(
    data: Array, step: Array, factors: Array, most: int, tolerance: float
) -> tuple[Array, Array]:
    """Iterate until the slopes move by less than `tolerance` s.e.: (iterations, status)."""
    count, columns, units, periods = data.shape
    regressors, rank = columns - 1, factors.shape[1]
    iterations, status = np.zeros(count, np.int64), np.zeros(count, np.int8)
    w, loadings = np.empty((units, periods)), np.empty((rank, units))
    moments, on_factor = np.empty((columns, columns)), np.empty((columns, units))
    left, gram = np.empty((columns, columns)), np.empty((regressors, regressors))
    score = np.empty(regressors)
    for r in range(count):
        flat = data[r].reshape(columns, units * periods)
        for a in range(columns):
            for b in range(a + 1):
                moments[a, b] = moments[b, a] = dot(flat[a], flat[b])
        status[r] = NOT_CONVERGED
        while status[r] == NOT_CONVERGED and iterations[r] < most:
            iterations[r] += 1
            found = extract(data[r], step[r], w, factors[r], loadings, tolerance)
            _defactored_moments(data[r], factors[r], moments, on_factor, left)
            squares = left[0, 0]
            for k in range(regressors):
                assign(gram[k], left[1 + k, 1:], 0.0)
                score[k] = left[1 + k, 0] - dot(gram[k], step[r])
                squares -= step[r, k] * (left[1 + k, 0] + score[k])
            moved = advance(step[r], gram, score, squares / w.size)
            if found == COLLINEAR or math.isnan(moved):
                status[r] = COLLINEAR
            elif moved <= tolerance and found == OK:
                status[r] = OK
    return iterations, status


@inlined
def _defactored_moments(
    data: Array, factors: Array, moments: Array, on_factor: Array, out: Array
) -> None:
    """out[a, b] = sum_i data_ai' M_F data_bi, from the same sums without M_F."""
    for a in range(len(data)):
        assign(out[a], moments[a], 0.0)
    for f in range(len(factors)):
        for a in range(len(data)):
            dots(data[a], factors[f], on_factor[a])
        for a in range(len(data)):
            for b in range(len(data)):
                out[a, b] -= dot(on_factor[a], on_factor[b])


@heavy_kernel
def components(data: Array, step: Array, factors: Array, tolerance: float) -> tuple[Array, Array]:
    """y - x beta (R, N, T) and its orthonormal loadings (R, r, N)."""
    count, _, units, periods = data.shape
    w, loadings = np.empty((count, units, periods)), np.zeros((count, factors.shape[1], units))
    for r in range(count):
        extract(data[r], step[r], w[r], factors[r], loadings[r], tolerance)
    return w, loadings

"""The regressors of a cointegrating polynomial regression.

Powers of a series near 10 are almost collinear. Where the model has an intercept they are taken
of the centred series, which spans the same space, and the coefficients are mapped back.
"""

import numpy as np

from cprsim.core.arrays import Array
from cprsim.numerics.tuned.jit import inlined, kernel
from cprsim.numerics.tuned.vectors import assign, clear, total


@inlined
def fill_design(x: Array, degrees: Array, deterministics: int, rows: Array, to_raw: Array) -> None:
    """Fill rows (P, T) with 1, t and the powers of x (K, T), all centred.

    The coefficients of the uncentred terms are `to_raw` (P, P) times those of the rows.
    """
    periods = x.shape[1]
    for j in range(len(rows)):
        clear(to_raw[j])
        to_raw[j, j] = 1.0
    if deterministics > 0:
        for t in range(periods):
            rows[0, t] = 1.0
    if deterministics > 1:
        for t in range(periods):
            rows[1, t] = t - (periods - 1) / 2
        to_raw[0, 1] = -(periods + 1) / 2
    first = deterministics
    for k in range(len(x)):
        centre = total(x[k]) / periods if deterministics else 0.0
        linear = rows[first]
        assign(linear, x[k], centre)
        to_raw[0, first] -= centre
        for j in range(first + 1, first + degrees[k]):
            row, lower = rows[j], rows[j - 1]
            for t in range(periods):
                row[t] = lower[t] * linear[t]
            if deterministics:  # Pascal's rule for the coefficients of (x - centre)^p
                to_raw[0, j] = -centre * to_raw[0, j - 1]
                for i in range(first, j):
                    below = to_raw[i - 1 if i > first else 0, j - 1]
                    to_raw[i, j] = below - centre * to_raw[i, j - 1]
        first += degrees[k]


@kernel
def _designs(x: Array, degrees: Array, deterministics: int, rows: Array, to_raw: Array) -> None:
    for i in range(len(x)):
        fill_design(x[i], degrees, deterministics, rows[i], to_raw[i])


def design(
    x: Array, degrees: tuple[int, ...], deterministics: int, controls: Array | None = None
) -> tuple[Array, Array]:
    """The rows (B, P, T) and `to_raw` (B, P, P) for x (B, K, T). Controls (1, C, T) come last."""
    powers = deterministics + sum(degrees)
    size = powers + (0 if controls is None else controls.shape[1])
    rows, to_raw = np.empty((len(x), size, x.shape[-1])), np.empty((len(x), size, size))
    _designs(np.ascontiguousarray(x), np.array(degrees), deterministics, rows, to_raw)
    rows[:, powers:] = 0.0 if controls is None else controls
    return rows, to_raw


def detrend(series: Array, deterministics: int) -> Array:
    """The residuals, along the last axis, on nothing, an intercept, or an intercept and a trend."""
    if deterministics > 0:
        series = series - series.mean(-1, keepdims=True)
    if deterministics > 1:
        time = np.arange(series.shape[-1]) - (series.shape[-1] - 1) / 2
        series = series - (series * time).sum(-1, keepdims=True) * time / (time**2).sum()
    return series


def leads_and_lags(x: Array, shifts: range, periods: range) -> Array:
    """Rows (..., len(shifts) K, len(periods)) of x_{t+s} - x_{t+s-1}, with t counted from 0."""
    steps, first = np.diff(x), periods.start - 1
    return np.concatenate(
        [steps[..., first + s : first + s + len(periods)] for s in shifts], axis=-2
    )

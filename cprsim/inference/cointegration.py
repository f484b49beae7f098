"""Residual-based tests for a cointegrating polynomial regression (Wagner 2013)."""

import functools

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.sample import Batch
from cprsim.estimators.series.fmols import modified_residuals, single_series_fit
from cprsim.estimators.series.imols import require_full_design
from cprsim.estimators.series.ols import static_regression
from cprsim.inference.limits import STEPS, simulate
from cprsim.numerics.long_run import long_runs
from cprsim.numerics.modified import corrections
from cprsim.numerics.polynomial import design
from cprsim.numerics.solve import least_squares
from cprsim.numerics.windows import Window

DRAWS = 50_000


def ct_statistic(batch: Batch, terms: int, window: Window) -> tuple[Array, Array]:
    """CT = sum_t (sum_{j<=t} u+_j)^2 / ((T-1)^2 omega) on the FM residuals, and the bandwidth."""
    fit = single_series_fit(batch, batch.degrees, terms, window)
    sums = modified_residuals(batch, fit, batch.degrees, terms).cumsum(-1)
    return (sums**2).sum(-1) / (sums.shape[-1] ** 2 * fit.omega), fit.bandwidth


def pu_statistic(batch: Batch, terms: int, window: Window) -> tuple[Array, Array]:
    """PU = T^2 omega / sum_t u_t^2 on the OLS residuals, and the bandwidth.

    omega is the long-run variance of y's residual given those of x, in a VAR(1) for (y, x).
    """
    levels = np.concatenate([batch.y, batch.x[:, 0]], axis=1)
    columns, periods = levels.shape[1:]
    lagged = design(levels[..., :-1], (1,) * columns, terms)[0]
    errors = least_squares(np.repeat(lagged[:, None], columns, axis=1), levels[..., 1:]).residuals
    omega, delta, bandwidth = long_runs(errors, window)
    u = static_regression(batch, batch.degrees, terms)[0].residuals
    return periods**2 * corrections(omega, delta)[2] / (u**2).sum(-1), bandwidth


@functools.lru_cache(maxsize=8)
def null_draws(test: str, degrees: tuple[int, ...], terms: int) -> Array:
    """Sorted draws of the limit of "ct" or "pu" under its null."""
    require_full_design(degrees, f"The {test.upper()} test")
    draws = simulate(_limits, DRAWS, 1 + len(degrees), tuple(sorted(degrees)), terms)
    return np.sort(draws[:, ["ct", "pu"].index(test)])


def _limits(normals: Array, degrees: tuple[int, ...], terms: int) -> Array:
    """(R, 2): CT for white noise and PU for a random walk, with omega = 1 known."""
    walks = normals.cumsum(-1)
    fit = least_squares(design(walks[:, 1:], degrees, terms)[0], normals[:, 0])
    walk = walks[:, 0]
    spurious = (walk**2).sum(-1) - ((fit.basis @ walk[..., None]) ** 2).sum((1, 2))
    return np.column_stack(
        [(fit.residuals.cumsum(-1) ** 2).sum(-1) / STEPS**2, STEPS**2 / spurious]
    )

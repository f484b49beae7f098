"""Least squares of equation (2), and its variance."""

from typing import NamedTuple

from cprsim.core.arrays import COLLINEAR, NOT_CONVERGED, OK
from cprsim.estimators.panel_dols.effects import Shared, purged, without_own
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty, number, where, zeros
from cprsim.numerics.least_squares import (
    COLLINEAR_LENGTH,
    coefficients,
    is_collinear,
    orthonormal,
    residuals,
)
from cprsim.numerics.long_run import long_run
from cprsim.numerics.matrices import joined, sum_of_squares
from cprsim.numerics.series import leads_and_lags, trends
from cprsim.numerics.windows import Window


class Own(NamedTuple):
    """The regressors whose coefficients differ by pair."""

    intercept: int  # 1 or 0
    dynamic: bool  # whether there are leads and lags
    lags: int
    leads: int


class Fitted(NamedTuple):
    gamma: Block  # (K,)
    covariance: Block  # (K, K), not yet corrected for degrees of freedom
    status: Number
    bandwidths: Block  # (pairs,)
    residuals: Block  # (pairs, n)


@kernel
def panel_dols(
    y: Block, x: Block, own: Own, shared: Shared, sequential: bool, window: Window
) -> Fitted:
    """For y (pairs, T) and x (pairs, K, T). A `sequential` fit removes the leads and lags first."""
    (pairs, regressors, periods), first = x.shape, own.dynamic * (own.lags + 1)
    used = slice(first, periods - own.dynamic * own.leads)
    n = used.stop - first
    at_first = _own_rows(x, n, Own(0, sequential, own.lags, own.leads))
    at_once = _own_rows(
        x, n, Own(own.intercept, own.dynamic and not sequential, own.lags, own.leads)
    )
    net, status = empty((regressors + 1, pairs, n), y), number(OK, y)
    for k in range(regressors + 1):
        series = x[:, k, used] if k < regressors else y[:, used]
        net[k], moving = purged(without_own(series, at_first), at_once, shared)
        status = where(moving, NOT_CONVERGED, status)
        if k < regressors:
            absorbed = sum_of_squares(net[k]) <= COLLINEAR_LENGTH**2 * sum_of_squares(series)
            net[k] *= where(absorbed, 0.0, 1.0)

    flat = net.reshape((regressors + 1, pairs * n))
    basis = orthonormal(flat[:regressors])
    u, rows = residuals(flat[regressors], basis.rows).reshape((pairs, n)), basis.rows
    meat, bandwidths = zeros((regressors, regressors), y), empty(pairs, y)
    for pair in range(pairs):
        omega, _, bandwidths[pair] = long_run(u[pair, None], window)
        its = rows[:, pair * n : (pair + 1) * n]
        meat += omega[0, 0] * (its @ its.T)
    gamma = coefficients(flat[regressors], basis)
    status = where(is_collinear(basis), COLLINEAR, status)
    return Fitted(gamma, basis.mixing.T @ meat @ basis.mixing, status, bandwidths, u)


@kernel
def _own_rows(x: Block, n: int, own: Own) -> Block:
    """(pairs, Q, n), orthonormal, or NaN for a pair whose regressors are collinear."""
    steps = own.dynamic * x.shape[1] * (own.lags + 1 + own.leads)
    rows = empty((len(x), own.intercept + steps, n), x)
    for pair in range(len(x)):
        z = trends(own.intercept, n, x)
        if own.dynamic:
            z = joined(z, leads_and_lags(x[pair], own.lags, own.leads))
        rows[pair] = orthonormal(z).rows
    return rows

"""The fully modified step of Bai, Kao and Ng as Theorem 1 has it, and the variance (15)."""

from typing import NamedTuple

import numpy as np

from cprsim.core.arrays import COLLINEAR, OK, SINGULAR, Array
from cprsim.estimators.cup.iteration import components
from cprsim.numerics.tuned.long_run import bandwidths_of, long_runs
from cprsim.numerics.tuned.modified import corrections
from cprsim.numerics.tuned.solve import decompose, inverses
from cprsim.numerics.tuned.windows import Window


class Factored(NamedTuple):
    """R panels, taken apart at some estimate. A bar is the residual on the loadings."""

    u: Array  # (R, N, T)
    x_bar: Array  # (R, N, K, T)
    factors: Array  # (R, r, T), orthonormal
    leverage: Array  # (R, N): a_ii / N, each unit's weight in its own fitted factor part


class Step(NamedTuple):
    change: Array  # (R, K)
    distance: Array  # (R,): its length in standard errors
    errors: Array  # (R, N, T - 1): u+
    status: Array


def factor_out(data: Array, step: Array, factors: Array, tolerance: float) -> Factored:
    """Equation (14) for `data` and `step` as in `iteration`. `factors` is the first guess."""
    factors = factors.copy()
    w, loadings = components(data, step, factors, tolerance)

    def bar(series: Array) -> Array:
        return series - loadings.mT @ (loadings @ series)

    x_bar = np.stack([bar(data[:, k]) for k in range(1, data.shape[1])], axis=2)
    return Factored(bar(w), x_bar, factors, (loadings**2).sum(1))


def mean_bandwidth(factored: Factored, window: Window) -> Array:
    """(R,): the mean of the units' bandwidths for (u, steps of x_bar). F has no scale."""
    eta = np.concatenate([factored.u[:, :, None, 1:], np.diff(factored.x_bar)], axis=2)
    return bandwidths_of(eta, window).mean(1)


def _defactored(x: Array, basis: Array) -> tuple[Array, Array]:
    """M_F x for x (R, N, K, T), and its coefficients delta (R, N, K, r)."""
    flat = x.reshape(len(x), -1, x.shape[-1])
    delta = flat @ basis.mT
    return (flat - delta @ basis).reshape(x.shape), delta.reshape(*x.shape[:3], -1)


def modified_step(factored: Factored, window: Window, bandwidths: Array) -> Step:
    """(Z'Z)^-1 sum_i [Z_i'u+_i - (T-1) (Delta+_xi - delta_i'Delta+_Fi)], over t = 2, ..., T.

    Z_i = M_F x_bar_i, and u+_i = u_i - g_i'(steps of x_bar_i and of F). Each unit has its own
    long-run covariances: their mean would miss a correlation with the factors that differs by unit.
    """
    count, units, regressors, periods = factored.x_bar.shape
    basis, mixing, independent = decompose(factored.factors[..., 1:].copy())
    eta = np.empty((count, units, 1 + regressors + basis.shape[1], periods - 1))
    eta[:, :, 0] = factored.u[..., 1:]
    np.subtract(
        factored.x_bar[..., 1:], factored.x_bar[..., :-1], out=eta[:, :, 1 : 1 + regressors]
    )
    eta[:, :, 1 + regressors :] = (mixing @ np.diff(factored.factors))[:, None]
    systems = (a.reshape(-1, *a.shape[2:]) for a in long_runs(eta, window, bandwidths[:, None])[:2])
    g, plus, omega = (a.reshape(count, units, *a.shape[1:]) for a in corrections(*systems))
    errors = eta[:, :, 0] - (g[:, :, None] @ eta[:, :, 1:])[:, :, 0]
    z, delta = _defactored(factored.x_bar[..., 1:], basis)
    bias = plus[..., :regressors, None] - delta @ plus[..., regressors:, None]
    score = (z @ errors[..., None] - (periods - 1) * bias).sum(1)
    change = (inverses((z @ z.mT).sum(1)) @ score)[..., 0]
    distance = np.sqrt(np.abs((change * score[..., 0]).sum(-1) / omega.mean(1)))
    status = np.where(
        np.isnan(omega).any(1), SINGULAR, np.where(np.isfinite(distance), OK, COLLINEAR)
    )
    return Step(change, distance, errors, np.where(independent, status, COLLINEAR).astype(np.int8))


def sandwich(factored: Factored, errors: Array, terms: int, window: Window) -> Array:
    """Equation (15): (Z'Z)^-1 sum_i omega_i Z_i'Z_i (Z'Z)^-1.

    omega_i is the long-run variance of unit i's `errors` (R, N, n). It is divided by the share of
    that variance which is left after fitting the factors and the loadings.
    """
    z = _defactored(factored.x_bar, factored.factors)[0]
    grams, (rank, periods) = z @ z.mT, factored.factors.shape[1:]
    left = np.maximum(1 - factored.leverage, 1e-8) * (1 - (rank + terms) / periods)
    omega = long_runs(errors[:, :, None], window)[0] / left[..., None, None]
    bread = inverses(grams.sum(1))
    return bread @ (omega * grams).sum(1) @ bread

"""From a panel's moments to the pooled estimates and variances of de Jong and Wagner.

The paper's x starts at zero. A unit that starts at s has the powers B (z, z^2, z^3)' up to a
constant, with B = [[1, 0, 0], [2s, 1, 0], [3s^2, 3s, 1]], so each of its limits is multiplied
by B. That keeps every estimator and variance free of the origin of x.
"""

from typing import NamedTuple

from cprsim.core.arrays import COLLINEAR, OK, SINGULAR, UnitLongRuns
from cprsim.estimators.pooled.moments import Regressors, Within, shifted, within
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, empty, where, zeros
from cprsim.numerics.matrices import inverse, outer
from cprsim.numerics.windows import Window

# Entries (1,1), (2,2), (1,3) and (3,3) of two symmetric matrices whose others are zero.
M = (1 / 6, 5 / 12, 3 / 8, 39 / 20)  # of (19)
Q = (1 / 3 - 1 / 4, 59 / 60, 9 / 10 - 1 / 2, 101 / 20 - 1)  # of (23), less its squared mean


OLS, MODIFIED, SANDWICH, STANDARD = range(4)  # the last two are FM-OLS


class Estimators(NamedTuple):
    beta: Block  # (4, P)
    covariance: Block  # (4, P, P)
    status: Block  # (4,)
    bandwidths: Block  # (N,)


@kernel
def pooled(
    y: Block, x: Block, of_x: Regressors, truth: Block, two_way: bool, window: Window
) -> Estimators:
    """For y and x (N, T). `truth` is empty, or has the units' true long-run covariances."""
    ols = within(y, x, of_x, two_way, window)
    own = truth if len(truth) else ols.long_runs
    return _corrected(of_x, ols, UnitLongRuns(own[0], own[1], own[2], own[3], own[4]), two_way)


@kernel
def _corrected(of_x: Regressors, ols: Within, each: UnitLongRuns, two_way: bool) -> Estimators:
    """The means of the units' long-run covariances enter the corrections."""
    (units, periods), degree = (len(of_x.starts), of_x.period_means.shape[1]), len(ols.beta)
    omega_uv, omega_vv = each.omega_uv.sum() / units, each.omega_vv.sum() / units
    delta_vu, delta_vv = each.delta_vu.sum() / units, each.delta_vv.sum() / units
    s, bread, derivatives = of_x.starts, of_x.bread, of_x.derivatives

    demeaning = empty(3, s)  # (21) and (22)
    demeaning[0], demeaning[1] = units / 2, s.sum()
    demeaning[2] = 1.5 * (s @ s) + units * periods * omega_vv
    modified = ols.beta - bread @ (delta_vu * derivatives - periods * omega_uv * demeaning)[:degree]

    g = omega_uv / omega_vv  # (27) to (29)
    fmols = (
        ols.beta - bread @ (g * of_x.on_steps + (delta_vu - delta_vv * g) * derivatives)[:degree]
    )

    explained = each.omega_uv * each.omega_uv / each.omega_vv  # (44) to (47)
    omega, tau, ones = each.omega_uu - explained, periods * each.omega_vv, zeros(units, s) + 1
    v, sigma_plus = _limit(ones, M, s, tau), _limit(omega, M, s, tau)
    sigma = sigma_plus + _limit(explained, Q, s, tau)
    if two_way:
        v += _time_effects(ones, s, tau)
        sigma += _time_effects(each.omega_uu, s, tau)
        sigma_plus += _time_effects(omega, s, tau)
    outside, to_raw = inverse(v[:degree, :degree]), shifted(-of_x.centre, s)[:degree, :degree].T
    estimates = (
        (ols.beta, ols.variance * bread),
        (modified, outside @ sigma[:degree, :degree] @ outside / periods),
        (fmols, outside @ sigma_plus[:degree, :degree] @ outside / periods),
        (fmols, omega.sum() / units * bread),  # (48)
    )
    betas, covariances, status = empty((4, degree), s), empty((4, degree, degree), s), empty(4, s)
    for j, (beta, covariance) in enumerate(estimates):
        betas[j], covariances[j] = to_raw @ beta, to_raw @ covariance @ to_raw.T
        singular = (outside[0, 0] != outside[0, 0]) & (OLS < j < STANDARD)
        status[j] = where(bread[0, 0] > 0, where(singular, SINGULAR, OK), COLLINEAR)
    return Estimators(betas, covariances, status, ols.bandwidths)


@kernel
def _limit(weights: Block, c: tuple[float, ...], starts: Block, tau: Block) -> Block:
    """sum_i weight_i B D C D B', where D = diag(tau^(1/2), tau, tau^(3/2)) and tau = T Omega_vv."""
    out = zeros((3, 3), tau)
    for i in range(len(tau)):
        s, w = starts[i], weights[i] * tau[i]
        c11, c22, c13, c33 = w * c[0], w * c[1] * tau[i], w * c[2] * tau[i], w * c[3] * tau[i] ** 2
        corner = 3 * s * s * c11 + c13
        out[0, 0] += c11
        out[1, 0] += 2 * s * c11
        out[1, 1] += 4 * s * s * c11 + c22
        out[2, 0] += corner
        out[2, 1] += s * (2 * corner + 3 * c22)
        out[2, 2] += 3 * s * s * (corner + c13 + 3 * c22) + c33
    out[0, 1], out[0, 2], out[1, 2] = out[1, 0], out[2, 0], out[2, 1]
    return out


@kernel
def _time_effects(weights: Block, starts: Block, tau: Block) -> Block:
    """What removing the period means adds to a `_limit`.

    Those of X tend to h (r - 1/2), where h is the mean of the units' (0, tau, 3 s tau). With k as
    the weighted sum of the same vectors, that adds ((sum w) h h' - k h' - h k') / 12.
    """
    h, k = zeros(3, tau), zeros(3, tau)
    h[1], h[2] = tau.sum() / len(tau), 3 * (starts @ tau) / len(tau)
    k[1], k[2] = weights @ tau, 3 * (weights @ (starts * tau))
    return (outer(weights.sum() * h - k, h) - outer(h, k)) / 12

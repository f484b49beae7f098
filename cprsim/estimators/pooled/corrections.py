"""From a panel's moments to the pooled estimates and variances of de Jong and Wagner.

The paper's x starts at zero. A unit that starts at s has the powers B (z, z^2, z^3)' up to a
constant, with B = [[1, 0, 0], [2s, 1, 0], [3s^2, 3s, 1]], so each of its limits is multiplied
by B. That keeps every estimator and variance free of the origin of x.
"""

import numpy as np

from cprsim.core.arrays import COLLINEAR, SINGULAR, Array, UnitLongRuns
from cprsim.estimators.pooled.moments import RegressorMoments, ResidualMoments
from cprsim.numerics.tuned.jit import helper, inlined, kernel
from cprsim.numerics.tuned.modified import endogeneity, fill_shift
from cprsim.numerics.tuned.solve import invert, sandwich
from cprsim.numerics.tuned.vectors import assign, clear, dot, total

OLS, MODIFIED, FMOLS, STANDARD = range(4)
LIMIT, FM_MEAT, MODIFIED_MEAT, TO_RAW = range(4)  # the scratch matrices


@kernel
def all_estimators(
    of_x: RegressorMoments, ols: ResidualMoments, long_runs: UnitLongRuns
) -> tuple[Array, Array, Array]:
    """Estimates (4, R, P), covariances (4, R, P, P) and status (4, R) of the four methods."""
    (count, units, periods), degree, two_way, bread = (
        of_x.x.shape,
        of_x.degree,
        of_x.two_way,
        of_x.bread,
    )
    system = np.zeros((4, 2, 2))
    starts = np.empty(units)
    beta, covariance = np.zeros((4, count, degree)), np.zeros((4, count, degree, degree))
    status = np.zeros((4, count), np.int8)
    scratch, moments, centred = np.zeros((4, 3, 3)), np.empty((4, 3)), np.empty(3)
    to_raw, product = scratch[TO_RAW], np.empty((degree, degree))
    for r in range(count):
        if np.isnan(bread[r, 0, 0]):
            for method in range(4):
                status[method, r] = COLLINEAR
            continue
        centre, long_run = of_x.centre[r], _of_replication(long_runs, r)
        assign(starts, of_x.x0[r], centre)
        omega = _corrections(r, of_x, starts, long_run, system, moments)
        _sandwich_parts(starts, long_run, periods, two_way, scratch)
        has_limit = invert(scratch[LIMIT], degree)
        to_raw[0, 0] = to_raw[1, 1] = to_raw[2, 2] = 1.0
        to_raw[0, 1], to_raw[0, 2], to_raw[1, 2] = -2 * centre, 3 * centre**2, -3 * centre
        for method in range(4):
            for a in range(degree):
                centred[a] = ols.beta[r, a] - dot(bread[r, a, :degree], moments[method])
            for a in range(degree):
                beta[method, r, a] = dot(to_raw[a, :degree], centred)
            if method in (OLS, STANDARD):
                freedom = (units - two_way) * (periods - 1) - degree
                scale = ols.squares[r] / freedom if method == OLS else omega
                sandwich(to_raw, bread[r], scale, covariance[method, r])
            elif has_limit:
                meat = scratch[FM_MEAT if method == FMOLS else MODIFIED_MEAT]
                sandwich(scratch[LIMIT], meat, 1 / periods, product)
                sandwich(to_raw, product, 1.0, covariance[method, r])
            else:
                status[method, r] = SINGULAR
    return beta, covariance, status


@helper
def _of_replication(each: UnitLongRuns, r: int) -> UnitLongRuns:
    return UnitLongRuns(
        each.omega_uu[r], each.omega_uv[r], each.omega_vv[r], each.delta_vu[r], each.delta_vv[r]
    )


@inlined
def _corrections(
    r: int, of_x: RegressorMoments, starts: Array, long_run: UnitLongRuns, system: Array, out: Array
) -> float:
    """Fill what each method subtracts from X'y. Return the mean of the units' omega_u.v."""
    units, periods = of_x.x.shape[1:]
    omega, delta, g, delta_plus = system[0], system[1], system[2, 0, :1], system[2, 1, :1]
    uv, vv = total(long_run.omega_uv) / units, total(long_run.omega_vv) / units
    omega[0, 1], omega[1, 1], g[0] = uv, vv, np.nan
    delta[1, 0], delta[1, 1] = total(long_run.delta_vu) / units, total(long_run.delta_vv) / units
    endogeneity(omega, delta, g, delta_plus, system[3])
    fill_shift(g, delta_plus, of_x.steps[r : r + 1], of_x.derivatives[r : r + 1], out[FMOLS])
    # The second vector of (22).
    demeaning = (units / 2, total(starts), 1.5 * dot(starts, starts) + periods * units * vv)
    for a in range(3):
        out[OLS, a], out[STANDARD, a] = 0.0, out[FMOLS, a]
        out[MODIFIED, a] = delta[1, 0] * of_x.derivatives[r, a] - periods * uv * demeaning[a]
    conditional = 0.0
    for i in range(units):
        conditional += long_run.omega_uu[i] - long_run.omega_uv[i] ** 2 / long_run.omega_vv[i]
    return conditional / units


@inlined
def _sandwich_parts(
    starts: Array, long_run: UnitLongRuns, periods: int, two_way: bool, out: Array
) -> None:
    """The sums over units behind (44) to (47), with tau = T Omega_vv in place of Omega_vv.

    With D = diag(tau^(1/2), tau, tau^(3/2)), the limit is sum D M D, FM-OLS's meat is
    sum omega D M D, and modified OLS adds (Omega_uv^2 / Omega_vv) D Q D less the squared mean.
    """
    units = len(starts)
    for part in range(3):
        for a in range(3):
            clear(out[part, a])
    for i in range(units):
        s, uu, uv, vv = starts[i], long_run.omega_uu[i], long_run.omega_uv[i], long_run.omega_vv[i]
        tau, explained = periods * vv, uv * uv / vv
        omega = uu - explained
        m11, m22, m13, m33 = tau / 6, 5 / 12 * tau**2, 3 / 8 * tau**2, 39 / 20 * tau**3
        _add_shifted(out[LIMIT], 1.0, s, m11, m22, m13, m33)
        _add_shifted(out[FM_MEAT], omega, s, m11, m22, m13, m33)
        # Q = (1/3, 59/60, 9/10, 101/20) less the square of the mean (1/2, 0, 1)
        q11, q22, q13, q33 = tau / 12, 59 / 60 * tau**2, 2 / 5 * tau**2, 81 / 20 * tau**3
        _add_shifted(out[MODIFIED_MEAT], explained, s, q11, q22, q13, q33)
    for a in range(3):
        for b in range(a + 1):
            out[MODIFIED_MEAT, a, b] += out[FM_MEAT, a, b]
    if two_way:
        _remove_time_effects(starts, long_run, periods, out)
    for part in range(3):
        out[part, 0, 1], out[part, 0, 2] = out[part, 1, 0], out[part, 2, 0]
        out[part, 1, 2] = out[part, 2, 1]


@inlined
def _add_shifted(
    out: Array, weight: float, s: float, c11: float, c22: float, c13: float, c33: float
) -> None:
    """Add weight B [[c11, 0, c13], [0, c22, 0], [c13, 0, c33]] B' to the lower triangle."""
    corner = 3 * s * s * c11 + c13
    out[0, 0] += weight * c11
    out[1, 0] += weight * 2 * s * c11
    out[1, 1] += weight * (4 * s * s * c11 + c22)
    out[2, 0] += weight * corner
    out[2, 1] += weight * s * (2 * corner + 3 * c22)
    out[2, 2] += weight * (3 * s * s * (corner + c13 + 3 * c22) + c33)


@inlined
def _remove_time_effects(starts: Array, long_run: UnitLongRuns, periods: int, out: Array) -> None:
    """The period means of X tend to h (r - 1/2), where h is the mean of (0, tau, 3 s tau).

    Removing them changes a sum weighted by w_i by (sum w) h h' - k h' - h k', all over 12,
    where k is the weighted sum of the units' own vectors.
    """
    units = len(starts)
    h1 = h2 = 0.0
    for part in range(3):  # the limit comes first, and gives h
        weights = k1 = k2 = 0.0
        for i in range(units):
            uu, uv, vv = long_run.omega_uu[i], long_run.omega_uv[i], long_run.omega_vv[i]
            weight = 1.0 if part == LIMIT else uu - uv * uv / vv if part == FM_MEAT else uu
            weights += weight
            k1 += weight * periods * vv
            k2 += weight * periods * vv * 3 * starts[i]
        if part == LIMIT:
            h1, h2 = k1 / units, k2 / units
        out[part, 1, 1] += (weights * h1 * h1 - 2 * k1 * h1) / 12
        out[part, 2, 1] += (weights * h1 * h2 - k1 * h2 - k2 * h1) / 12
        out[part, 2, 2] += (weights * h2 * h2 - 2 * k2 * h2) / 12

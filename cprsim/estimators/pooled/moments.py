"""The passes over a panel that all pooled estimators share.

X_it = (z, z^2, z^3) for z = x - centre, less its unit means and, with time effects, its period
means. The cubic's moments are always formed; a lower degree uses their leading block. A unit's
sums are taken about its middle period, which keeps their digits where units differ in level.
"""

from typing import NamedTuple

import numpy as np

from cprsim.core.arrays import Array, UnitLongRuns
from cprsim.numerics.tuned.jit import inlined, kernel
from cprsim.numerics.tuned.long_run import long_run, long_runs, workspace
from cprsim.numerics.tuned.solve import invert
from cprsim.numerics.tuned.vectors import add, assign, clear, difference, dot, rescale, total
from cprsim.numerics.tuned.windows import Window


class RegressorMoments(NamedTuple):
    x: Array  # (R, N, T)
    x0: Array  # (R, N)
    degree: int
    two_way: bool
    centre: Array  # (R,)
    unit_means: Array  # (R, N, 3)
    period_means: Array  # (R, 3, T), net of the grand mean; zero without time effects
    bread: Array  # (R, 3, 3): (X'X)^-1, or NaN
    steps: Array  # (R, 3): sum X v
    derivatives: Array  # (R, 3): sum dX/dx


class ResidualMoments(NamedTuple):
    beta: Array  # (R, 3): OLS
    squares: Array  # (R,): sum u^2
    long_run: UnitLongRuns
    bandwidth: Array  # (R, N)


class Scratch(NamedTuple):
    eta: Array  # (2, T): u and v
    omega: Array
    delta: Array
    work: Array


@kernel
def regressor_moments(x: Array, x0: Array, degree: int, two_way: bool) -> RegressorMoments:
    count, units, periods = x.shape
    centre, unit_means = np.zeros(count), np.empty((count, units, 3))
    period_means, bread = np.zeros((count, 3, periods)), np.zeros((count, 3, 3))
    steps, derivatives, v = np.zeros((count, 3)), np.zeros((count, 3)), np.empty((2, periods))
    for r in range(count):
        for i in range(units):
            centre[r] += x[r, i, periods // 2] / units
        clear(v[1])
        for i in range(units):
            v[0, 0] = x[r, i, 0] - x0[r, i]
            difference(v[0, 1:], x[r, i])
            _add_unit(x[r, i], v[0], centre[r], unit_means[r, i], bread[r], steps[r])
            derivatives[r, 0] += periods
            derivatives[r, 1] += 2 * periods * unit_means[r, i, 0]
            derivatives[r, 2] += 3 * periods * unit_means[r, i, 1]
            if two_way:
                _add_to_periods(x[r, i], centre[r], period_means[r])
                add(v[1], 1.0, v[0])
        for a in range(3):
            _from_sums_to_means(period_means[r, a], units)
            steps[r, a] -= dot(period_means[r, a], v[1])
            for b in range(a + 1):
                bread[r, a, b] -= units * dot(period_means[r, a], period_means[r, b])
                bread[r, b, a] = bread[r, a, b]
        if not invert(bread[r], degree):
            bread[r, 0, 0] = np.nan
    return RegressorMoments(
        x, x0, degree, two_way, centre, unit_means, period_means, bread, steps, derivatives
    )


@inlined
def _add_unit(x: Array, v: Array, centre: float, means: Array, gram: Array, steps: Array) -> None:
    """Add one unit's part to the lower triangle of X'X and to X'v, and fill its means."""
    n = len(x)
    z0 = x[n // 2] - centre
    a = b = c = w = aa = ba = bb = ca = cb = cc = av = bv = cv = 0.0
    for t in range(n):
        z = x[t] - centre
        at, bt, ct = z - z0, z * z - z0 * z0, z * z * z - z0 * z0 * z0
        a, b, c, w = a + at, b + bt, c + ct, w + v[t]
        aa, ba, bb = aa + at * at, ba + bt * at, bb + bt * bt
        ca, cb, cc = ca + ct * at, cb + ct * bt, cc + ct * ct
        av, bv, cv = av + at * v[t], bv + bt * v[t], cv + ct * v[t]
    mean_a, mean_b, mean_c = a / n, b / n, c / n
    means[0], means[1], means[2] = z0 + mean_a, z0**2 + mean_b, z0**3 + mean_c
    gram[0, 0] += aa - mean_a * a
    gram[1, 0] += ba - mean_b * a
    gram[1, 1] += bb - mean_b * b
    gram[2, 0] += ca - mean_c * a
    gram[2, 1] += cb - mean_c * b
    gram[2, 2] += cc - mean_c * c
    steps[0] += av - mean_a * w
    steps[1] += bv - mean_b * w
    steps[2] += cv - mean_c * w


@inlined
def _add_to_periods(x: Array, centre: float, sums: Array) -> None:
    first, second, third = sums[0], sums[1], sums[2]
    for t in range(len(x)):
        z = x[t] - centre
        first[t] += z
        second[t] += z * z
        third[t] += z * z * z


@inlined
def _from_sums_to_means(row: Array, units: int) -> None:
    assign(row, row, total(row) / len(row))
    rescale(row, 1 / units)


@kernel
def residual_moments(y: Array, of_x: RegressorMoments, window: Window) -> ResidualMoments:
    """Pooled OLS of y (R, N, T), and what its residuals say of each unit."""
    count, units, periods = y.shape
    parts = np.empty((5, count, units))
    own = UnitLongRuns(parts[0], parts[1], parts[2], parts[3], parts[4])
    out = ResidualMoments(np.zeros((count, 3)), np.zeros(count), own, np.empty((count, units)))
    effects, time_effects, cross = np.empty(units), np.empty(periods), np.empty(3)
    scratch = Scratch(
        np.empty((2, periods)),
        np.empty((2, 2)),
        np.empty((2, 2)),
        workspace(2, periods, window.kind),
    )
    for r in range(count):
        beta, period_means = out.beta[r], of_x.period_means[r]
        _cross_moments(
            y[r], of_x.x[r], of_x.centre[r], of_x.unit_means[r], effects, time_effects, cross
        )
        _from_sums_to_means(time_effects, units)
        rescale(time_effects, 1.0 if of_x.two_way else 0.0)
        for a in range(3):
            cross[a] -= units * dot(period_means[a], time_effects)
        for a in range(of_x.degree):
            beta[a] = dot(of_x.bread[r, a, : of_x.degree], cross)
            add(time_effects, -beta[a], period_means[a])
        _long_runs(r, y[r], of_x, effects, time_effects, window, out, scratch)
    return out


@inlined
def _cross_moments(
    y: Array,
    x: Array,
    centre: float,
    means: Array,
    of_units: Array,
    of_periods: Array,
    cross: Array,
) -> None:
    """Fill y's mean in each unit, its sum in each period, and X'y with unit means removed."""
    n = y.shape[1]
    clear(of_periods)
    clear(cross)
    for i in range(len(y)):
        yi, xi, y0 = y[i], x[i], y[i, n // 2]
        w = a = b = c = 0.0
        for t in range(n):
            z, wt = xi[t] - centre, yi[t] - y0
            zw = z * wt
            w, a, b, c = w + wt, a + zw, b + z * zw, c + z * z * zw
            of_periods[t] += wt
        of_units[i] = y0 + w / n
        cross[0] += a - means[i, 0] * w
        cross[1] += b - means[i, 1] * w
        cross[2] += c - means[i, 2] * w


@inlined
def _long_runs(
    r: int, y: Array, of_x: RegressorMoments, mean_y: Array, time_effects: Array, window: Window,
    out: ResidualMoments, scratch: Scratch,
) -> None:  # fmt: skip
    """Fill replication r's sum of u^2, and each unit's long-run covariances of (u, v)."""
    eta, omega, delta, work = scratch
    u, v, centre, means, own = eta[0], eta[1], of_x.centre[r], of_x.unit_means[r], out.long_run
    beta1, beta2, beta3, squares = out.beta[r, 0], out.beta[r, 1], out.beta[r, 2], 0.0
    for i in range(len(y)):
        yi, xi = y[i], of_x.x[r, i]
        effect = mean_y[i] - beta1 * means[i, 0] - beta2 * means[i, 1] - beta3 * means[i, 2]
        v[0] = xi[0] - of_x.x0[r, i]
        difference(v[1:], xi)
        for t in range(len(u)):
            z = xi[t] - centre
            u[t] = yi[t] - effect - time_effects[t] - z * (beta1 + z * (beta2 + z * beta3))
            squares += u[t] * u[t]
        out.bandwidth[r, i] = long_run(eta, window, omega, delta, work)
        own.omega_uu[r, i], own.omega_uv[r, i] = omega[0, 0], omega[0, 1]
        own.omega_vv[r, i] = omega[1, 1]
        own.delta_vu[r, i], own.delta_vv[r, i] = delta[1, 0], delta[1, 1]
    out.squares[r] = squares


def prewhitened(
    y: Array, of_x: RegressorMoments, ols: ResidualMoments, window: Window
) -> ResidualMoments:
    """`ols` with the long-run covariances of a window that the kernel does not handle."""
    z, beta = of_x.x - of_x.centre[:, None, None], ols.beta.T[..., None, None]
    u = y - z * (beta[0] + z * (beta[1] + z * beta[2]))
    u -= u.mean(2, keepdims=True)
    u -= of_x.two_way * u.mean(1, keepdims=True)
    eta = np.stack([u, np.diff(of_x.x, prepend=of_x.x0[..., None])], axis=2)
    omega, delta, bandwidth = long_runs(eta, window)
    own = np.array([omega[..., 0, 0], omega[..., 0, 1], omega[..., 1, 1], *delta.T[:, 1].mT])
    return ols._replace(long_run=UnitLongRuns(*np.ascontiguousarray(own)), bandwidth=bandwidth)

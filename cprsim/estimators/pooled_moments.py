"""The two passes over a panel that all pooled estimators share.

X_it = (z, z^2, z^3) for z = x - centre, less its unit means and, with time effects, its period
means. The cubic's moments are always formed; a lower degree uses their leading block.
"""

import numpy as np

from cprsim.numerics.jit import kernel, leaf
from cprsim.numerics.long_run import long_run, workspace
from cprsim.numerics.solve import invert
from cprsim.numerics.vectors import assign, clear, difference, dot, rescale, total
from cprsim.numerics.windows import Window
from cprsim.sample import Array

BETA, STEPS, DERIVATIVES = range(3)  # rows of `vectors`: OLS, sum X v and sum dX/dx
CENTRE, SQUARES = range(2)  # entries of `scalars`: the centre of x and the sum of squared residuals


@kernel
def pooled_moments(
    y: Array, x: Array, x0: Array, degree: int, two_way: bool, window: Window
) -> tuple[Array, ...]:
    """The moments of y and x (R, N, T), which start from x0 (R, N).

    Returns (X'X)^-1 (R, 3, 3), NaN if singular; `vectors` (R, 3, 3); `scalars` (R, 2);
    x0 - centre (R, N); each unit's Omega uu, uv, vv and Delta vu, vv (R, N, 5); and M (R, N).
    """
    count, units, periods = y.shape
    bread, vectors, scalars = np.zeros((count, 3, 3)), np.zeros((count, 3, 3)), np.zeros((count, 2))
    starts, bandwidth = np.zeros((count, units)), np.zeros((count, units))
    covariances = np.zeros((count, units, 5))
    unit_means, period_means = np.empty((units, 4)), np.zeros((4, periods))
    eta, system, cross = np.empty((2, periods)), np.empty((2, 2, 2)), np.empty(3)
    work = workspace(2, periods, window[0])
    for r in range(count):
        scalars[r, CENTRE] = centre = _middle(x[r])
        assign(starts[r], x0[r], centre)
        _normal_equations(y[r], x[r], centre, two_way, unit_means, period_means, bread[r], cross)
        if not invert(bread[r], degree):
            bread[r, 0, 0] = np.nan
            continue
        for a in range(degree):
            vectors[r, BETA, a] = dot(bread[r, a, :degree], cross)
        scalars[r, SQUARES] = _residual_moments(
            y[r], x[r], x0[r], centre, unit_means, period_means, window,
            vectors[r], covariances[r], bandwidth[r], eta, system, work,
        )  # fmt: skip
    return bread, vectors, scalars, starts, covariances, bandwidth


@leaf
def _middle(x: Array) -> float:
    centre = 0.0
    for i in range(len(x)):
        centre += x[i, x.shape[1] // 2]
    return centre / len(x)


@leaf
def _normal_equations(
    y: Array, x: Array, centre: float, two_way: bool,
    unit_means: Array, period_means: Array, gram: Array, cross: Array,
) -> None:  # fmt: skip
    """Fill X'X, X'y and the means of (z, z^2, z^3, y). Period means are net of the grand mean."""
    units, periods = y.shape
    clear(cross)
    for k in range(4):
        clear(period_means[k])
    for i in range(units):
        _add_unit(y[i], x[i], centre, unit_means[i], gram, cross)
        if two_way:
            _add_to_periods(y[i], x[i], centre, period_means)
    for k in range(4):
        assign(period_means[k], period_means[k], total(period_means[k]) / periods)
        rescale(period_means[k], 1 / units)
    for a in range(3):
        cross[a] -= units * dot(period_means[a], period_means[3])
        for b in range(a + 1):
            gram[a, b] -= units * dot(period_means[a], period_means[b])
            gram[b, a] = gram[a, b]


@leaf
def _add_unit(y: Array, x: Array, centre: float, means: Array, gram: Array, cross: Array) -> None:
    """Add one unit's demeaned moments. They are taken about its middle period, to keep digits."""
    n = len(y)
    z0, y0 = x[n // 2] - centre, y[n // 2]
    a = b = c = w = aa = ba = bb = ca = cb = cc = aw = bw = cw = 0.0
    for t in range(n):
        z = x[t] - centre
        at, bt, ct, wt = z - z0, z * z - z0 * z0, z * z * z - z0 * z0 * z0, y[t] - y0
        a, b, c, w = a + at, b + bt, c + ct, w + wt
        aa, ba, bb = aa + at * at, ba + bt * at, bb + bt * bt
        ca, cb, cc = ca + ct * at, cb + ct * bt, cc + ct * ct
        aw, bw, cw = aw + at * wt, bw + bt * wt, cw + ct * wt
    mean_a, mean_b, mean_c = a / n, b / n, c / n
    means[0], means[1], means[2], means[3] = z0 + mean_a, z0**2 + mean_b, z0**3 + mean_c, y0 + w / n
    gram[0, 0] += aa - mean_a * a
    gram[1, 0] += ba - mean_b * a
    gram[1, 1] += bb - mean_b * b
    gram[2, 0] += ca - mean_c * a
    gram[2, 1] += cb - mean_c * b
    gram[2, 2] += cc - mean_c * c
    cross[0] += aw - mean_a * w
    cross[1] += bw - mean_b * w
    cross[2] += cw - mean_c * w


@leaf
def _add_to_periods(y: Array, x: Array, centre: float, sums: Array) -> None:
    first, second, third, of_y = sums[0], sums[1], sums[2], sums[3]
    for t in range(len(y)):
        z = x[t] - centre
        first[t] += z
        second[t] += z * z
        third[t] += z * z * z
        of_y[t] += y[t]


@leaf
def _residual_moments(
    y: Array, x: Array, x0: Array, centre: float, unit_means: Array, period_means: Array,
    window: Window, vectors: Array, covariances: Array, bandwidth: Array,
    eta: Array, system: Array, work: Array,
) -> float:  # fmt: skip
    """Fill sum X v, sum dX/dx and each unit's long-run covariances. Return the sum of u^2."""
    periods = y.shape[1]
    u, v, omega, delta = eta[0], eta[1], system[0], system[1]
    first, second, third, of_y = period_means[0], period_means[1], period_means[2], period_means[3]
    beta1, beta2, beta3 = vectors[BETA, 0], vectors[BETA, 1], vectors[BETA, 2]
    squares = 0.0
    for i in range(len(y)):
        yi, xi = y[i], x[i]
        mean1, mean2, mean3 = unit_means[i, 0], unit_means[i, 1], unit_means[i, 2]
        mean_y = unit_means[i, 3]
        v[0] = xi[0] - x0[i]
        difference(v[1:], xi)
        av = bv = cv = 0.0
        for t in range(periods):
            z = xi[t] - centre
            a, b, c = z - mean1 - first[t], z * z - mean2 - second[t], z * z * z - mean3 - third[t]
            residual = yi[t] - mean_y - of_y[t] - beta1 * a - beta2 * b - beta3 * c
            av, bv, cv = av + a * v[t], bv + b * v[t], cv + c * v[t]
            squares += residual * residual
            u[t] = residual
        vectors[STEPS, 0] += av
        vectors[STEPS, 1] += bv
        vectors[STEPS, 2] += cv
        vectors[DERIVATIVES, 0] += periods
        vectors[DERIVATIVES, 1] += 2 * periods * mean1
        vectors[DERIVATIVES, 2] += 3 * periods * mean2
        bandwidth[i] = long_run(eta, window, omega, delta, work)
        out = covariances[i]
        out[0], out[1], out[2] = omega[0, 0], omega[0, 1], omega[1, 1]
        out[3], out[4] = delta[1, 0], delta[1, 1]
    return squares

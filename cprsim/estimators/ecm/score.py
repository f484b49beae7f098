"""The score of a fit, and its variance clustered by period: "The test" in docs/ecm.md."""

from cprsim.estimators.ecm.moments import Data, on_lags
from cprsim.estimators.ecm.rounds import Restricted, normal_equations, products_of_u
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, empty, sqrt, zeros
from cprsim.numerics.matrices import inverse


@kernel
def score(data: Data, fit: Restricted, matrix: Block) -> tuple[Block, Block]:
    """R d and R V R', for q combinations R theta. X^ is X~ net of the unit's lagged u."""
    (theta, phi, _, df), cross, calendar = fit, data.moments.cross, data.calendar
    (size, units, n), p = data.levels.shape, phi.shape[1]
    a, on_u = zeros((size, size), phi), empty((units, p, size), phi)
    for i in range(units):  # A = sum_i X^_i'X^_i
        swept = on_lags(products_of_u(cross[i], theta, p + 1 + size), cross[i], p)
        a += ((1 - phi[i].sum()) ** 2 + 0 * swept[p, p]) * swept[p + 1 :, p + 1 :]
        on_u[i] = swept[:p, p + 1 :]
    directions, (gram, right) = matrix @ inverse(a), normal_equations(cross, phi)

    by_period = zeros((len(matrix), max(calendar.starts) + n), phi)  # R A^-1 s_t
    for i in range(units):
        gain, start, lags = 1 - phi[i].sum(), calendar.starts[i], data.moments.lags[i]
        e = innovations(lags, data.levels[:, i], phi[i], theta)
        scale = gain * sqrt((calendar.lengths[i] - data.lost) / df[i])
        for k in range(len(matrix)):
            of_u = on_u[i] @ directions[k]
            of_levels = (directions[k] + of_u.sum() * theta) @ data.levels[:, i]
            of_lags, sums = of_u @ lags[:p], by_period[k, start:]
            for t in range(n):
                sums[t] += scale * (of_levels[t] - of_lags[t]) * e[t]
    return directions @ (right - gram @ theta), by_period @ by_period.T


@kernel
def innovations(lags: Block, levels: Block, phi: Block, theta: Block) -> Block:
    """(n,): e = phi(L) u of one unit."""
    weights = empty(len(lags), phi)
    weights[: len(phi)], weights[len(phi)] = -phi, 1.0
    e = weights @ lags
    e -= (weights.sum() * theta) @ levels
    return e

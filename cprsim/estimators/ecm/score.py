"""The score of a fit, and its variance clustered by period: "The test" in docs/ecm.md."""

from cprsim.estimators.ecm.data import Data, over_units
from cprsim.estimators.ecm.moments import on_lags
from cprsim.estimators.ecm.rounds import Restricted, normal_equations, products_of_u
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, empty, minus, sqrt, zeros
from cprsim.numerics.matrices import inverse


@kernel
def score(data: Data, fit: Restricted, matrix: Block) -> tuple[Block, Block]:
    """R d and R V R', for q combinations R theta. X^ is X~ net of the unit's lagged u."""
    (theta, phi, _, df), cross, calendar = fit, data.moments.cross, data.calendar
    levels, counts, p = data.rows.levels, data.rows.counts, phi.shape[1]
    size, units, n = levels.shape
    a, on_u = zeros((size, size), phi), empty((units, p, size), phi)
    for i in range(units):  # A = sum_i X^_i'X^_i
        swept = on_lags(products_of_u(cross[i], theta, p + 1 + size), cross[i], p)
        gain = counts[i] * (1 - phi[i].sum()) + 0 * swept[p, p]  # which is NaN after a failure
        a += gain**2 * swept[p + 1 :, p + 1 :]
        on_u[i] = swept[:p, p + 1 :]
    directions, (gram, right) = matrix @ inverse(over_units(a, data)), normal_equations(data, phi)

    by_period = zeros((len(matrix), max(calendar.starts) + n), phi)  # R A^-1 s_t
    for i in range(units):
        lags, gain = data.moments.lags[i], counts[i] * (1 - phi[i].sum())
        e = innovations(lags, levels[:, i], phi[i], theta)
        scale = gain * sqrt((calendar.lengths[i] - data.lost) / df[i])
        for k in range(len(matrix)):
            of_u = on_u[i] @ directions[k]
            x_hat = (directions[k] + of_u.sum() * theta) @ levels[:, i]
            x_hat, sums = minus(x_hat, of_u, lags[:p], x_hat), by_period[k, calendar.starts[i] :]
            for t in range(n):
                sums[t] += scale * x_hat[t] * e[t]
    by_period = over_units(by_period, data)
    return directions @ (right - gram @ theta), by_period @ by_period.T


@kernel
def innovations(lags: Block, levels: Block, phi: Block, theta: Block) -> Block:
    """(n,): e = phi(L) u of one unit."""
    e = minus(lags[len(phi)], phi, lags[: len(phi)], empty(lags.shape[1], lags))
    return minus(e, (1 - phi.sum()) * theta, levels, e)

"""The fit under R theta = c, from each unit's cross-products alone: steps 1 to 3 of docs/ecm.md."""

from typing import NamedTuple

from cprsim.estimators.ecm.data import Data, over_units
from cprsim.estimators.ecm.dynamics import cap_roots, filtered_ahead
from cprsim.estimators.ecm.moments import on_lags
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, empty, where, zeros
from cprsim.numerics.matrices import inverse, outer

ROUNDS = 3  # a fixed number keeps the statistic continuous in c


class Restricted(NamedTuple):
    theta: Block  # (P,)
    phi: Block  # (N, p)
    capped: Block  # (N,): 1 where phi's largest root is at its cap
    df: Block  # (N,)


@kernel
def fit(data: Data, matrix: Block, values: Block) -> Restricted:
    """Alternate between theta and the phi_i. After a singular system all is NaN.

    At first each unit has its own slopes. Common ones from a static regression can be so far off,
    where y adjusts slowly, that the rounds do not recover.
    """
    cross, phi = data.moments.cross, data.moments.own_phi.copy()
    (units, p), free = phi.shape, matrix.shape[1] - len(matrix)
    capped, df = empty(units, phi), data.moments.spare - free / data.rows.units
    for _ in range(ROUNDS):
        theta, on_free = _slopes(data, phi, matrix, values)
        hat = _lower_triangle(on_free[: len(on_free) * (free > 0)])
        for i in range(units):
            u = on_lags(products_of_u(cross[i], theta, p + 1), cross[i], p)
            b = _bias(data.rows.diagonals[i], hat, phi[i])
            phi[i] = u[:p, p] + u[:p, :p] @ (u[p, p] / df[i] * b)  # G^-1 (g + s^2 b)
            capped[i] = where(cap_roots(phi[i], 1 - 2 / data.calendar.lengths[i]), 1, 0)
    return Restricted(_slopes(data, phi, matrix, values)[0], phi, capped, df)


@kernel
def normal_equations(data: Data, phi: Block) -> tuple[Block, Block]:
    """sum_i X~_i'X~_i and sum_i X~_i' phi_i(L) y_i, where X~_i is phi_i(1) times the levels."""
    p, size = phi.shape[1], len(data.rows.levels)
    gram, right = zeros((size, size), phi), zeros(size, phi)
    for i in range(len(phi)):
        gain, levels = data.rows.counts[i] * (1 - phi[i].sum()), data.moments.cross[i, p + 1 :]
        for a in range(size):
            right[a] += gain * (levels[a, p] - phi[i] @ levels[a, :p])
            for b in range(size):
                gram[a, b] += gain**2 * levels[a, p + 1 + b]
    return over_units(gram, data), over_units(right, data)


@kernel
def _slopes(data: Data, phi: Block, matrix: Block, values: Block) -> tuple[Block, Block]:
    """Pooled least squares under the restrictions, and the free slopes' inverse Gram matrix."""
    gram, right = normal_equations(data, phi)
    on_free = inverse(gram)
    theta = on_free @ right
    for k in range(len(matrix)):
        along = on_free @ matrix[k]
        step = along / (along @ matrix[k])
        theta += (values[k] - theta @ matrix[k]) * step
        on_free -= outer(along, step)
    return theta, on_free


@kernel
def products_of_u(cross: Block, theta: Block, size: int) -> Block:
    """The first `size` rows and columns of `cross`, with u = y - levels'theta in the place of y."""
    first = len(cross) - len(theta)
    on_fit, out = cross[:, first:] @ theta, empty((size, size), cross)
    squares = on_fit[first:] @ theta
    for j in range(size):
        for k in range(j + 1):
            entry = cross[j, k] - on_fit[j] if k < first else cross[j, k]
            out[j, k] = out[k, j] = entry - (on_fit[k] - squares) if j < first else entry
    return out


@kernel
def _lower_triangle(matrix: Block) -> Block:
    entries = empty(len(matrix) * (len(matrix) + 1) // 2, matrix)
    for a in range(len(matrix)):
        entries[a * (a + 1) // 2 : (a + 1) * (a + 2) // 2] = matrix[a, : a + 1]
    return entries


@kernel
def _bias(diagonals: Block, hat: Block, phi: Block) -> Block:
    """b_j = tr(P L^j phi(L)^-1), for P the projection on W plus the unit's hat block."""
    weights, squared_gain = empty(1 + len(hat), phi), (1 - phi.sum()) ** 2
    weights[0] = 1.0
    for j in range(len(hat)):
        weights[1 + j] = squared_gain * hat[j]
    return filtered_ahead(weights @ diagonals[: len(weights)], phi)

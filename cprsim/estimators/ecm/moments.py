"""Each unit's series net of W, and the small matrix of their cross-products."""

from typing import NamedTuple

from cprsim.estimators.ecm.design import Design, Model, lagged
from cprsim.estimators.ecm.dynamics import cap_roots
from cprsim.estimators.effects import Calendar, without_time_effects
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import NAN, Block, empty, minus, where, zeros
from cprsim.numerics.matrices import SINGULAR_PIVOT, outer, sweep


class Moments(NamedTuple):
    """A unit's p + 1 + P variables are y_{t-1}, ..., y_{t-p}, y_t and the levels, all net of W.

    The static fit is taken out of y, so that the cross-products of u lose no digits.
    """

    lags: Block  # (N, p + 1, n): the rows of y
    cross: Block  # (N, p + 1 + P, p + 1 + P)
    spare: Block  # (N,): periods, less the rank of W and p
    own_phi: Block  # (N, p): from each unit's own regression, with its own slopes


@kernel
def collect(y: Block, design: Design, model: Model, calendar: Calendar) -> tuple[Block, Moments]:
    """theta of the static fit, and the moments, for y (N, T)."""
    (size, units, n), p = design.levels.shape, model.orders.order
    y = without_time_effects(y, calendar) if model.two_way else y
    lags, static, spare = empty((units, p + 1, n), y), zeros(size, y), empty(units, y)
    for i in range(units):
        rows, used = lags[i], calendar.lengths[i] - (y.shape[1] - n)
        for j in range(p + 1):
            rows[j, :used] = lagged(y[i, : calendar.lengths[i]], (j + 1) % (p + 1), model.orders)
        rows[:, used:], spare[i] = 0.0, used - design.rank[i] - p
        minus(rows, rows @ design.w[i].T, design.w[i], rows)
        static += design.levels[:, i] @ lags[i, p]
    cross, phi = empty((units, p + 1 + size, p + 1 + size), y), empty((units, p), y)
    for i in range(units):
        levels, own = design.levels[:, i], cross[i]
        fitted = static @ levels
        for j in range(p + 1):
            lags[i, j] -= fitted
        own[: p + 1, : p + 1], own[p + 1 :, p + 1 :] = lags[i] @ lags[i].T, levels @ levels.T
        own[p + 1 :, : p + 1] = levels @ lags[i].T
        own[: p + 1, p + 1 :] = own[p + 1 :, : p + 1].T
        phi[i] = _own_phi(own, p)
        cap_roots(phi[i], 1 - 2 / calendar.lengths[i])
    return static, Moments(lags, cross, spare, phi)


@kernel
def on_lags(u: Block, reference: Block, p: int) -> Block:
    """Regress the other variables of the cross-products u on the first p, in place.

    It is NaN if that leaves as good as nothing of the next one, compared with the `reference`.
    """
    for k in range(p):
        sweep(u, k, reference[k, k])
    u[p, p] = where(u[p, p] > SINGULAR_PIVOT * reference[p, p], u[p, p], NAN)
    return u


@kernel
def _own_phi(cross: Block, p: int) -> Block:
    """One unit's levels may be collinear although the panel's are not, and are then passed over."""
    left = cross.copy()
    for k in range(p + 1, len(cross)):
        scale = where(left[k, k] > SINGULAR_PIVOT * cross[k, k], 1 / left[k, k], 0.0)
        left -= outer(left[k], scale * left[k])
    apart = left[: p + 1, : p + 1]
    regression = on_lags(apart.copy(), apart, p)
    return regression[:p, p] + 0 * regression[p, p]

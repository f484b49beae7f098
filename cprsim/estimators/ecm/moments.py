"""Each unit's series net of W, and the small matrix of their cross-products."""

from typing import NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.sample import Batch
from cprsim.estimators.ecm.design import Design, Model
from cprsim.numerics.tuned.jit import heavy_kernel, helper
from cprsim.numerics.tuned.solve import SINGULAR_PIVOT, project_out
from cprsim.numerics.tuned.vectors import add, assign, combine, dot, dots


class Moments(NamedTuple):
    """Of one panel. For a batch, the first five fields have a leading axis of length R.

    A unit's M = p + 1 + P rows are y_{t-1}, ..., y_{t-p}, y_t and the levels.
    """

    rows: Array  # (N, M, n)
    cross: Array  # (M, M, N): units come last, so that loops over them run in vector registers
    apart: Array  # (M, M, N): the same once each unit has had its own regression on the levels
    diagonals: Array  # (N, 1 + P (P + 1) / 2, n)
    spare: Array  # (N,): periods, less the rank of W and p
    periods: Array  # (N,): that the regression uses
    starts: Array  # (N,): on the panel's calendar
    caps: Array  # (N,): the largest root that phi(L) may have, 1 - 2/T


def collect(batch: Batch, model: Model, design: Design) -> tuple[Moments, Array]:
    """The moments, and the static estimate of theta (R, P).

    Its fit is taken out of y, so that the cross-products of u lose no digits.
    """
    orders, units = model.orders, batch.y.shape[1]
    y = model.net(batch, batch.y[:, :, None])[:, :, 0]
    lagged = model.rows(batch, [(y, lag) for lag in (*range(1, orders.order + 1), 0)])
    rows, cross, static = _cross_products(lagged, design.basis, design.levels)
    periods = batch.lengths - orders.lost
    starts = np.array([start for start, _ in batch.spans or [(0, 0)] * units])
    spare, caps = periods - design.rank - orders.order, 1 - 2 / (periods + orders.lost)
    apart = _net_of_levels(cross, orders.order + 1)
    return Moments(rows, cross, apart, design.diagonals, spare, periods, starts, caps), static


def _net_of_levels(cross: Array, first: int) -> Array:
    """One unit's levels may be collinear although the panel's are not."""
    left = cross.copy()
    for k in range(first, cross.shape[1]):
        pivot = np.where(left[:, k, k] > SINGULAR_PIVOT * cross[:, k, k], left[:, k, k], np.inf)
        left -= left[:, :, k, None] * (left[:, k] / pivot[:, None])[:, None]
    return left


@heavy_kernel
def _cross_products(lagged: Array, basis: Array, levels: Array) -> tuple[Array, Array, Array]:
    (count, units, first, n), size = lagged.shape, levels.shape[1]
    width, fitted = first + size, np.empty(n)
    products = np.zeros(max(basis.shape[2], width))
    rows, cross = np.empty((count, units, width, n)), np.empty((count, width, width, units))
    static = np.zeros((count, size))
    for r in range(count):
        for i in range(units):
            own = rows[r, i]
            for j in range(first):
                assign(own[j], lagged[r, i, j], 0.0)
                project_out(basis[r, i], own[j], products)
            for a in range(size):
                assign(own[first + a], levels[r, a, i], 0.0)
                static[r, a] += dot(own[first + a], own[first - 1])
        for i in range(units):
            own = rows[r, i]
            combine(static[r], own[first:], fitted)
            for j in range(width):
                if j < first:
                    add(own[j], -1.0, fitted)
                dots(own[: j + 1], own[j], products)
                for k in range(j + 1):
                    cross[r, j, k, i] = cross[r, k, j, i] = products[k]
    return rows, cross, static


@helper
def of_replication(each: Moments, r: int) -> Moments:
    own = each.rows[r], each.cross[r], each.apart[r], each.diagonals[r], each.spare[r]
    return Moments(*own, each.periods, each.starts, each.caps)

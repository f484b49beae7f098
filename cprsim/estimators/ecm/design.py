"""The half of the regression that does not depend on y.

W holds the steps of every power up to lag p - 1. So X_t, ..., X_{t-p} all leave one residual on W,
here called the levels, and phi(L) X becomes phi(1) times the levels.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.sample import Batch
from cprsim.estimators.effects import without_time_effects
from cprsim.numerics.tuned.jit import heavy_kernel, inlined
from cprsim.numerics.tuned.polynomial import design
from cprsim.numerics.tuned.solve import COLLINEAR_LENGTH, decompose, project_out
from cprsim.numerics.tuned.vectors import add, assign, clear, dot, rescale

WIDTH = 16  # rows are padded with zeros to a multiple of this, which suits vector registers
# Without deterministic terms the tests reject too often near a unit root. This share of a common
# intercept's bias adjustment mends that.
ABSENT_INTERCEPT = 0.25


class Orders(NamedTuple):
    order: int  # p, of phi(L)
    lags: int  # q, at least p - 1
    leads: int  # r

    @property
    def lost(self) -> int:
        return 1 + self.lags + self.leads

    def shifted(self, series: Array, lag: int) -> Array:
        """series_{t - lag} over the n periods that the regression uses."""
        return series[..., self.lags + 1 - lag : series.shape[-1] - self.leads - lag]


class Model(NamedTuple):
    degrees: tuple[int, ...]
    terms: int  # deterministic ones
    two_way: bool
    orders: Orders

    def net(self, batch: Batch, series: Array) -> Array:
        """series (R, N, S, T) without any time effects, and with zeros after a unit's end."""
        if batch.spans is not None:
            series = np.where(batch.present[:, None], series, 0.0)
        return without_time_effects(series, batch.spans, self.terms) if self.two_way else series

    def rows(self, batch: Batch, series: list[tuple[Array, int]]) -> Array:
        """(R, N, S, n): each of S series (..., T) at its lag, in the periods that a unit uses."""
        (count, units, periods), orders = batch.y.shape, self.orders
        used = periods - orders.lost
        out = _aligned((count, units, len(series), used + -used % WIDTH))
        for j, (values, lag) in enumerate(series):
            out[:, :, j, :used] = orders.shifted(values, lag)
        out[..., used:] = 0.0
        for i, (_, length) in enumerate(batch.spans or ()):
            out[:, i, :, length - orders.lost :] = 0.0
        return out


def _aligned(shape: tuple[int, ...]) -> Array:
    """An empty array that starts on a cache line."""
    room = np.empty(math.prod(shape) + 8)
    return room[-room.ctypes.data % 64 // 8 :][: len(room) - 8].reshape(shape)


class Design(NamedTuple):
    """Rows are zero in the periods that a unit lacks."""

    basis: Array  # (R, N, C, n): W, orthonormal, with zeros for a column that adds nothing
    rank: Array  # (R, N)
    levels: Array  # (R, P, N, n), orthonormal over the whole panel
    to_slopes: Array  # (R, P, P): from their coefficients theta to beta
    diagonals: Array  # (R, N, 1 + P (P + 1) / 2, n): see `_diagonal_sums`
    solved: Array  # (R,)


def prepare(batch: Batch, model: Model) -> Design:
    count, units, regressors, periods = batch.x.shape
    x = np.where(batch.present[:, None], batch.x, batch.x[..., :1]) if batch.spans else batch.x
    centred = min(model.terms, 1)
    stacked, to_raw = design(
        x.transpose(0, 2, 1, 3).reshape(count, regressors, -1), model.degrees, centred
    )
    powers = stacked[:, centred:].reshape(count, -1, units, periods).transpose(0, 2, 1, 3)
    powers = model.net(batch, powers)
    basis = model.rows(batch, _short_run_terms(batch, model, powers))
    levels = model.rows(batch, [(power, 0) for power in np.moveaxis(powers, 2, 0)])
    levels = np.ascontiguousarray(levels.transpose(0, 2, 1, 3))
    rank = _purge(basis, levels)
    pooled = decompose(levels.reshape(*levels.shape[:2], -1))
    levels, to_slopes = pooled.basis.reshape(levels.shape), to_raw[:, centred:, centred:]
    diagonals = _diagonal_sums(basis, levels)
    if not model.terms:
        used = batch.lengths[:, None] - model.orders.lost
        intercept = np.maximum(used - np.arange(diagonals.shape[-1]), 0) / used.sum()
        diagonals[:, :, 0] += ABSENT_INTERCEPT * intercept
    return Design(basis, rank, levels, to_slopes @ pooled.mixing.mT, diagonals, pooled.solved)


def _short_run_terms(batch: Batch, model: Model, powers: Array) -> list[tuple[Array, int]]:
    """The series in W, each with its lag. Controls enter with p lags, as phi(L) gives them."""
    orders, steps = model.orders, np.diff(powers, prepend=0.0)
    time = np.arange(powers.shape[-1]) - powers.shape[-1] / 2
    terms = [(time**power, 0) for power in range(model.terms)]
    is_linear = [power == 0 for degree in model.degrees for power in range(degree)]
    for a, linear in enumerate(is_linear):
        lags = range(-orders.leads, orders.lags + 1) if linear else range(orders.order)
        terms += [(steps[:, :, a], lag) for lag in lags]
    if batch.controls is not None:
        raw = batch.controls[None]
        for controls in (raw, model.net(batch, raw))[: 1 + model.two_way]:
            lags = range(orders.order + 1)
            terms += itertools.product(np.moveaxis(controls, 2, 0), lags)
    return terms


@heavy_kernel
def _purge(basis: Array, levels: Array) -> Array:
    """Orthonormalise each unit's W, and take it out of the levels. Returns its rank."""
    count, units, columns, _ = basis.shape
    rank, unused = np.zeros((count, units), np.int64), np.zeros(columns)
    for r in range(count):
        for i in range(units):
            own = basis[r, i]
            for j in range(columns):
                left = _residual_length(own[:j], own[j], unused)
                if left > 0:
                    rescale(own[j], 1 / left)
                    rank[r, i] += 1
            for a in range(levels.shape[1]):
                _residual_length(own, levels[r, a, i], unused)
    return rank


@inlined
def _residual_length(basis: Array, row: Array, coordinates: Array) -> float:
    """Turn `row` into its residual on the basis, which is zero if only rounding is left."""
    before = dot(row, row)
    left = project_out(basis, row, coordinates)
    if left < 1e-4 * before:
        left = project_out(basis, row, coordinates)
    if left <= COLLINEAR_LENGTH**2 * before:
        clear(row)
        return 0.0
    return math.sqrt(left)


@heavy_kernel
def _diagonal_sums(basis: Array, levels: Array) -> Array:
    """Entry d is the sum of the d-th diagonal of a matrix of one unit.

    The first matrix is the projection on W. For the levels l_a follow l_a l_b' + l_b l_a' for
    b < a and then l_a l_a', for each a in turn.
    """
    (count, units, columns, n), size = basis.shape, levels.shape[1]
    out = np.zeros((count, units, 1 + size * (size + 1) // 2, n))
    both, padded = np.empty(n), np.zeros(n + 2 * WIDTH)
    for r in range(count):
        for i in range(units):
            sums = out[r, i]
            for j in range(columns):
                _add_lag_products(basis[r, i, j], padded, sums[0])
            for a in range(size):
                first = 1 + a * (a + 1) // 2
                _add_lag_products(levels[r, a, i], padded, sums[first + a])
                for b in range(a):
                    assign(both, levels[r, a, i], 0.0)
                    add(both, 1.0, levels[r, b, i])
                    _add_lag_products(both, padded, sums[first + b])
                    add(sums[first + b], -1.0, sums[first + a])
                    add(sums[first + b], -1.0, sums[(b + 1) * (b + 2) // 2])
    return out


@inlined
def _add_lag_products(row: Array, padded: Array, out: Array) -> None:
    """out_k += sum_t row_t row_{t+k}. Four periods go at a time, to pass over `out` less often."""
    assign(padded[: len(row)], row, 0.0)
    for t in range(0, len(row), 4):
        a, b, c, d = padded[t:], padded[t + 1 :], padded[t + 2 :], padded[t + 3 :]
        wa, wb, wc, wd = a[0], b[0], c[0], d[0]
        for k in range(len(row) - t // WIDTH * WIDTH):
            out[k] += wa * a[k] + wb * b[k] + wc * c[k] + wd * d[k]

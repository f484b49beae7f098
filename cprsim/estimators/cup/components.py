"""The factors of equation (14): the leading principal components of w = y - x beta.

They are found by subspace iteration, which can start from those at the last beta. `data` is
(1 + K, N, T): y less x times a first estimate, and then x. With beta's `step` away from that
estimate, w is the combination (1, -step) of these, and so is all that is linear in w.
"""

import functools
from typing import NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Mask, Number, anywhere, empty, number, sqrt, where, zeros
from cprsim.numerics.least_squares import orthonormal, residuals
from cprsim.numerics.matrices import sum_of_squares

MOST_SWEEPS = 5000


class Panel(NamedTuple):
    data: Block  # (1 + K, N, T)
    cross: Block  # (1 + K, 1 + K): its cross-products over units and periods


class Components(NamedTuple):
    factors: Block  # (r, T): F, orthonormal
    loadings: Block  # (r, N): L, orthonormal
    on_factors: Block  # (1 + K, r, N): F times each part of the data
    on_loadings: Block  # (1 + K, r, T): L times each
    error: Number  # at most this far from the true components


@functools.lru_cache(maxsize=32)
def first_guess(rank: int, periods: int) -> Array:
    """(rank, T): smooth waves, roughened so that no data are orthogonal to them."""
    time = np.arange(periods) + 0.5
    waves = np.sin(np.pi * (np.arange(rank)[:, None] + 0.5) * time / periods)
    return np.linalg.qr((waves + 0.01 * np.sin(time**2)).T)[0].T.copy()


@kernel
def weights_of_w(step: Block) -> Block:
    weights = empty(1 + len(step), step)
    weights[0], weights[1:] = 1.0, -step
    return weights


@kernel
def combined(weights: Block, parts: Block) -> Block:
    """The weighted sum of some matrices."""
    count, rows, columns = parts.shape
    return (weights @ parts.reshape((count, rows * columns))).reshape((rows, columns))


@kernel
def from_guess(data: Block, factors: Block) -> Components:
    (columns, units, periods), rank = data.shape, len(factors)
    loadings, on_loadings = zeros((rank, units), data), zeros((columns, rank, periods), data)
    on_factors = _times_each(factors, data, True)
    return Components(factors, loadings, on_factors, on_loadings, number(1.0, data))


@kernel
def components(
    panel: Panel, step: Block, last: Components, wanted: Mask, tolerance: Number
) -> Components:
    """Those at this step, for the samples that are `wanted`. The others keep the `last`."""
    weights, sweeps = weights_of_w(step), 0
    squares = weights @ panel.cross @ weights
    while anywhere(wanted) and sweeps < MOST_SWEEPS:
        loadings = orthonormal(combined(weights, last.on_factors)).rows
        on_loadings = _times_each(loadings, panel.data, False)
        image = combined(weights, on_loadings)
        factors, mixing = orthonormal(image)
        # A sweep multiplies the error by at most the variance left over that of the least factor.
        rate = abs(squares - sum_of_squares(image)) * sum_of_squares(mixing)
        error = sqrt(sum_of_squares(residuals(factors, last.factors)) * min(4 * rate, 1.0))
        last = Components(
            where(wanted, factors, last.factors),
            where(wanted, loadings, last.loadings),
            where(wanted, _times_each(factors, panel.data, True), last.on_factors),
            where(wanted, on_loadings, last.on_loadings),
            where(wanted, error, last.error),
        )
        wanted, sweeps = wanted & (error > tolerance), sweeps + 1
    return last


@kernel
def _times_each(rows: Block, data: Block, over_time: bool) -> Block:
    out = empty((len(data), len(rows), data.shape[1] if over_time else data.shape[2]), data)
    for a in range(len(data)):
        out[a] = rows @ (data[a].T if over_time else data[a])
    return out

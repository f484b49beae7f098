"""Unit and time effects in a panel whose units may cover different periods."""

import functools

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.sample import Batch, Spans
from cprsim.numerics.least_squares import COLLINEAR_LENGTH
from cprsim.numerics.series import detrended

MOST_UNBALANCED_PERIODS = 3000  # their effects solve a system of this size


def without_effects(series: Array, batch: Batch, terms: int, two_way: bool) -> Array:
    """series (N, T) less any time effects, and each unit's deterministic terms and controls."""
    both = np.concatenate([series[:, None], batch.control_rows], axis=1)
    both = np.where(batch.present[:, None], both, 0.0)
    if two_way:
        net = without_time_effects(both[None], batch.spans, terms)[0]
        both = np.concatenate([net, both[:, 1:]], axis=1)
    left = np.zeros_like(series)
    for length in np.unique(batch.lengths):
        units = batch.lengths == length
        own = both[units, :, :length]
        left[units, :length] = net_of(own[:, :1], control_basis(own[:, 1:], terms), terms)[:, 0]
    return left


def control_basis(controls: Array, terms: int) -> Array:
    """(N, C, T): what each unit's controls add to its deterministic terms, as orthonormal rows.

    A control that adds nothing, like another unit's dummy, leaves a row of zeros at the end.
    """
    if not controls.shape[1]:
        return controls
    sizes = np.maximum(np.linalg.norm(controls, axis=-1, keepdims=True), 1e-300)
    _, lengths, rows = np.linalg.svd(detrended(controls / sizes, terms), full_matrices=False)
    return rows * (lengths > COLLINEAR_LENGTH)[..., None]


def net_of(series: Array, basis: Array, terms: int) -> Array:
    """series (..., N, S, T) less the deterministic terms and a `control_basis`."""
    series = detrended(series, terms)
    return series - series @ basis.mT @ basis if basis.shape[1] else series


def without_time_effects(series: Array, spans: Spans | None, terms: int) -> Array:
    """series (R, N, S, T) less its period means. A series that all units share becomes zero.

    Where units come and go, their levels would move those means. The effects are then fitted by
    least squares, jointly with each unit's `terms` deterministic terms.
    """
    if spans is None:
        left = series - series.mean(1, keepdims=True)
    else:
        solver, left = _solver(spans, terms), np.zeros_like(series)
        sums = np.zeros((len(series), series.shape[2], len(solver)))
        for i, (start, length) in enumerate(spans):
            left[:, i, :, :length] = detrended(series[:, i, :, :length], terms)
            sums[..., start : start + length] += left[:, i, :, :length]
        effects = np.einsum("rst,tu->rsu", sums, solver)
        for i, (start, length) in enumerate(spans):
            left[:, i, :, :length] -= detrended(effects[..., start : start + length], terms)
    size, before = (np.einsum("rist,rist->rs", each, each) for each in (left, series))
    left *= (size > 1e-22 * before)[:, None, :, None]
    return left


@functools.lru_cache(maxsize=4)
def _solver(spans: Spans, terms: int) -> Array:
    """The effects solve (sum_i M_i) theta = sum_i M_i z_i, where M_i detrends unit i.

    That leaves open only what the units' own terms absorb, which is set to zero.
    """
    system = np.zeros((max(map(sum, spans)),) * 2)
    for start, length in spans:
        system[start : start + length, start : start + length] += detrended(np.eye(length), terms)
    return np.linalg.pinv(system, rcond=1e-12, hermitian=True)

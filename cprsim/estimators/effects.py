"""Unit and time effects in a panel whose units may cover different periods."""

import functools

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.sample import Batch, Spans
from cprsim.numerics.polynomial import detrend

MOST_UNBALANCED_PERIODS = 3000  # their effects solve a system of this size


def without_effects(series: Array, batch: Batch, terms: int, two_way: bool) -> Array:
    """series (N, T) less any time effects, and each unit's deterministic terms and controls."""
    controls = () if batch.controls is None else np.moveaxis(batch.controls, 1, 0)
    both = np.where(batch.present[:, None], np.stack([series, *controls], axis=1), 0.0)
    both = without_time_effects(both[None], batch.spans, terms)[0] if two_way else both
    for length in np.unique(batch.lengths):
        units = batch.lengths == length
        both[units, :, :length] = detrend(both[units, :, :length], terms)
    for own in both if len(controls) else ():
        own[0] -= np.linalg.lstsq(own[1:].T, own[0])[0] @ own[1:]  # the fit is unique in any case
    return both[:, 0]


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
            left[:, i, :, :length] = detrend(series[:, i, :, :length], terms)
            sums[..., start : start + length] += left[:, i, :, :length]
        effects = np.einsum("rst,tu->rsu", sums, solver)
        for i, (start, length) in enumerate(spans):
            left[:, i, :, :length] -= detrend(effects[..., start : start + length], terms)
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
        system[start : start + length, start : start + length] += detrend(np.eye(length), terms)
    return np.linalg.pinv(system, rcond=1e-12, hermitian=True)

"""Unit and time effects in a panel whose units may cover different periods."""

import functools
from typing import NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.sample import Batch, Spans
from cprsim.core.stack import Stack
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, anywhere, where, zeros
from cprsim.numerics.least_squares import COLLINEAR_LENGTH
from cprsim.numerics.series import detrended

MOST_UNBALANCED_PERIODS = 3000  # their effects solve a system of this size


class Calendar(NamedTuple):
    """Where the units of a panel lie in time, as kernels take it."""

    starts: Array  # (N,)
    lengths: Array  # (N,)
    terms: int  # each unit's deterministic ones
    solver: Array  # for the time effects of an unbalanced panel, and otherwise empty


def calendar_of(batch: Batch, terms: int, two_way: bool) -> Calendar:
    spans, lengths = batch.spans, np.array(batch.lengths)
    starts = np.array(spans)[:, 0] if spans else 0 * lengths
    solver = _solver(spans, terms) if spans and two_way else np.eye(0)
    return Calendar(starts, lengths, terms, solver)


def unpadded(batch: Batch) -> Stack:
    """x, with each unit's first value in the periods that it lacks, so that sums are numbers."""
    if not batch.spans:
        return batch.x
    present, lanes = batch.present[:, None, :, None], batch.x.lanes
    return Stack(np.where(present, lanes, lanes[..., :1, :]), len(batch.x))


def controls_of(batch: Batch, calendar: Calendar, two_way: bool) -> Array:
    """(N, C, T), and with time effects as many more: the controls without these."""
    raw = np.where(batch.present[:, None], batch.control_rows, 0.0)
    each = np.moveaxis(raw, 1, 0)[: raw.shape[1] * two_way]
    return np.hstack([raw, *(without_time_effects(one, calendar)[:, None] for one in each)])


def without_effects(series: Array, batch: Batch, terms: int, two_way: bool) -> Array:
    """series (N, T) less any time effects, and each unit's deterministic terms and controls."""
    calendar = calendar_of(batch, terms, two_way)
    net = without_time_effects(series, calendar) if two_way else series
    controls = controls_of(batch, calendar, two_way)
    left = np.zeros_like(series)
    for length in np.unique(batch.lengths):
        units = batch.lengths == length
        own = detrended(net[units, None, :length], terms)
        basis = control_basis(controls[units, :, :length], terms)
        left[units, :length] = (own - own @ basis.mT @ basis)[:, 0]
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


@kernel
def without_time_effects(panel: Block, calendar: Calendar) -> Block:
    """A panel (N, T) less its period means. A series that all units share becomes zero.

    Where units come and go, their levels would move those means. The effects are then fitted by
    least squares, jointly with each unit's deterministic terms.
    """
    starts, lengths, terms, solver = calendar
    left, squares, before = zeros(panel.shape, panel), 0.0, 0.0
    sums = zeros(max(len(solver), panel.shape[1]), panel)
    for i in range(len(panel)):
        own = panel[i, : lengths[i]]
        sums[starts[i] : starts[i] + len(own)] += detrended(own, terms) if len(solver) else own
    effects = solver @ sums if len(solver) else sums / len(panel)
    for i in range(len(panel)):
        own = panel[i, : lengths[i]]
        net = own - effects[starts[i] : starts[i] + len(own)]
        left[i, : len(own)] = net = detrended(net, terms) if len(solver) else net
        squares, before = squares + net @ net, before + own @ own
    if anywhere(squares <= 1e-22 * before):
        left *= where(squares <= 1e-22 * before, 0.0, 1.0)
    return left


@kernel
def period_means(panel: Block, calendar: Calendar) -> Block:
    """The mean over the units of a panel (N, T), in each period of the calendar.

    It adds up the mean steps, so that it does not jump where a unit comes or goes.
    """
    sums, counts = _summed_steps(panel, calendar)
    return _chained(sums, counts)


@kernel
def with_means_of_others(y: Block, x: Block, z: Block, calendar: Calendar) -> Block:
    """(N, K + 1 + P, T): each unit's x, and the others' `period_means` of y and the powers z."""
    units, regressors, periods = x.shape
    out = zeros((units, regressors + 1 + len(z), periods), y)
    out[:, :regressors] = x
    for j in range(1 + len(z)):
        panel = z[j - 1] if j else y
        sums, counts = _summed_steps(panel, calendar)
        for i, n in enumerate(calendar.lengths):
            others, fewer = sums.copy(), counts.copy()
            _add_steps(others, fewer, panel, calendar, i, -1.0)
            mean = _chained(others, fewer)
            out[i, regressors + j, :n] = mean[calendar.starts[i] : calendar.starts[i] + n]
    return out


@kernel
def _summed_steps(panel: Block, calendar: Calendar) -> tuple[Block, Block]:
    """Each period's sum of steps and their number. Period 0 has the units' first values."""
    sums = zeros(max(calendar.starts + calendar.lengths), panel)
    counts = zeros(len(sums), panel)
    for i in range(len(panel)):
        _add_steps(sums, counts, panel, calendar, i, 1.0)
    return sums, counts


@kernel
def _add_steps(
    sums: Block, counts: Block, panel: Block, calendar: Calendar, i: int, sign: float
) -> None:
    for t in range(calendar.lengths[i]):
        at = calendar.starts[i] + t if t else 0
        sums[at] += sign * (panel[i, t] - panel[i, t - 1] if t else panel[i, 0])
        counts[at] += sign


@kernel
def _chained(sums: Block, counts: Block) -> Block:
    level = 0.0
    for t in range(len(sums)):
        sums[t] = level = level + sums[t] / max(counts[t], 1.0)
    return sums


@functools.lru_cache(maxsize=4)
def _solver(spans: Spans, terms: int) -> Array:
    """The effects solve (sum_i M_i) theta = sum_i M_i z_i, where M_i detrends unit i.

    That leaves open only what the units' own terms absorb, which is set to zero.
    """
    system = np.zeros((max(map(sum, spans)),) * 2)
    for start, length in spans:
        system[start : start + length, start : start + length] += detrended(np.eye(length), terms)
    return np.linalg.pinv(system, rcond=1e-12, hermitian=True)

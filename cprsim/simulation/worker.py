"""Simulate some replications. The draws are returned, so a worker needs no file system."""

import math
from collections import defaultdict
from collections.abc import Sequence
from threading import Event
from typing import NamedTuple

import numpy as np

from cprsim.core.clock import clock
from cprsim.core.protocol import is_built_in
from cprsim.core.stack import width_for
from cprsim.simulation import samples
from cprsim.simulation.cells import Cells
from cprsim.simulation.draws import Draws
from cprsim.simulation.own_samples import OwnProcess
from cprsim.simulation.recording import Recorder
from cprsim.simulation.study import Series

# Observations in a batch: few enough for the cache, and enough to hide Python's overhead.
PANEL_BATCH, SERIES_BATCH = 2**17, 2**16  # the single-series methods hold many rows of regressors
BATCH_SECONDS = 0.2  # that a batch of a user's code should take
MOST_GROWTH = 32  # from one of its batches to the next
OWN_BATCH = 2**18  # observations, where no kernel needs them to stay in the cache


class Task(NamedTuple):
    """Replications start to stop - 1 of some series whose samples have one shape."""

    series: list[Series]
    start: int
    stop: int
    batch: int = 1  # samples to start with, if a user's code runs: its speed may be unknown

    @property
    def cost(self) -> int:
        """Observations, with an allowance for the fixed cost of a fit."""
        size = math.prod(samples.shape_of(self.series[0].dgp)) + 100
        return size * len(self.series) * (self.stop - self.start)

    @property
    def is_built_in(self) -> bool:
        return all(series.is_built_in for series in self.series)


class Piece(NamedTuple):
    """The first replications of a task: as many as there was time for."""

    stop: int
    draws: dict[str, Draws]
    seconds: float
    batch: int  # for a later task of these series


def keep_freed_memory() -> None:
    """Freeing one large block teaches glibc to keep memory.

    Otherwise it hands each batch's temporaries back to the system and faults them in again.
    """
    np.empty(30_000_000, np.uint8)


def _most_samples(units: int, periods: int, in_lanes: bool) -> int:
    room = OWN_BATCH if not in_lanes else PANEL_BATCH if units > 1 else SERIES_BATCH
    width = width_for(periods * units)
    return max(room // (periods * units * width), 1) * width


def record(
    task: Task,
    seed: int,
    seconds: float = math.inf,
    cancelled: Event | None = None,
    compiling: bool = True,
) -> tuple[dict[str, Recorder], Task]:
    """A recorder for each key, and the part of the task that they cover.

    Without `compiling`, a user's code runs as plain Python whatever its decorator.
    """
    by_process = defaultdict(list)
    for series in task.series:
        by_process[series.process].append(series)
    cells = [group[0].dgp for group in by_process.values()]
    periods, *others = samples.shape_of(cells[0])
    in_lanes = any(is_built_in(series.method) for series in task.series)
    size = _most_samples(math.prod(others), periods, True) if task.is_built_in else task.batch
    own = [OwnProcess(cell, in_lanes, compiling) for cell in cells if not is_built_in(cell)]
    count, first, deadline = task.stop - task.start, task.start, clock.now() + seconds
    recorders = {
        s.key: Recorder(s.method, s.dgp, s.questions, count, compiling) for s in task.series
    }
    teams = [[recorders[series.key] for series in group] for group in by_process.values()]
    sharing: dict[int, Cells] = {}  # by the first of them
    keep_freed_memory()
    with np.errstate(all="ignore"):  # a failed replication is NaN, and is counted
        while first < task.stop and (began := clock.now()) < deadline:
            last = min(first + size, task.stop)
            done, most = 0, OWN_BATCH
            for batch in samples.batches(cells, seed, first, last, own):
                if cancelled and cancelled.is_set():
                    return {}, task._replace(stop=task.start)
                if done not in sharing:
                    sharing[done] = Cells(teams[done : done + batch.cells])
                sharing[done].record(first - task.start, batch)
                _, units, periods = batch.y.shape
                done, most = done + batch.cells, min(most, _most_samples(units, periods, in_lanes))
                del batch  # so that the next one can have its memory
            if not task.is_built_in:
                growth = min(BATCH_SECONDS / max(clock.now() - began, 1e-9), MOST_GROWTH)
                size = min(max(int((last - first) * growth), 1), most)
            first = last
    for each in sharing.values():
        each.finish()
    return recorders, task._replace(stop=first, batch=size)


def simulate(task: Task, seed: int, seconds: float, cancelled: Event | None = None) -> Piece:
    began = clock.now()
    recorders, (_, start, stop, batch) = record(task, seed, seconds, cancelled)
    with np.errstate(all="ignore"):
        draws = {key: each.draws().first(stop - start) for key, each in recorders.items()}
    return Piece(stop, draws, clock.now() - began, batch)


def repeat(
    series: list[Series], reps: Sequence[int], seed: int, cancelled: Event | None = None
) -> list[dict[str, Draws]]:
    """Each of these replications by itself."""
    return [simulate(Task(series, rep, rep + 1), seed, math.inf, cancelled).draws for rep in reps]

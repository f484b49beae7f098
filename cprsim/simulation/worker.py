"""Simulate one block. The result is the bytes of its file, so a worker needs no file system."""

import math
import pickle
from collections import defaultdict
from threading import Event

import numpy as np
from threadpoolctl import threadpool_limits

from cprsim.core.errors import require
from cprsim.core.protocol import is_built_in
from cprsim.core.sources import package_fingerprint
from cprsim.simulation import block_file, samples
from cprsim.simulation.plan import Task
from cprsim.simulation.recording import Recorder

# Observations in a batch: few enough for the cache, and enough to hide Python's overhead.
PANEL_BATCH, SERIES_BATCH = 2**18, 2**16  # the single-series methods hold many rows of regressors
MOST_USER_SAMPLES = 50  # in a batch: their size may be unknown


def keep_freed_memory() -> None:
    """Freeing one large block teaches glibc to keep memory.

    Otherwise it hands each batch's temporaries back to the system and faults them in again.
    """
    np.empty(30_000_000, np.uint8)


def record(task: Task, seed: int, cancelled: Event | None = None) -> dict[str, Recorder]:
    """A full recorder for each key, or none after a cancellation."""
    by_process = defaultdict(list)
    for series in task.series:
        by_process[series.process].append(series)
    cells = [group[0].dgp for group in by_process.values()]
    periods, *others = samples.shape_of(cells[0])
    units = math.prod(others)
    size = max(1, (PANEL_BATCH if units > 1 else SERIES_BATCH) // (periods * units))
    size = size if is_built_in(cells[0]) else min(size, MOST_USER_SAMPLES)
    count = task.stop - task.start
    recorders = {s.key: Recorder(s.method, s.dgp, s.questions, count) for s in task.series}
    keep_freed_memory()
    with np.errstate(all="ignore"):  # a failed replication is NaN, and is counted
        for first in range(task.start, task.stop, size):
            batches = samples.batches(cells, seed, first, min(first + size, task.stop))
            for group, batch in zip(by_process.values(), batches, strict=True):
                if cancelled and cancelled.is_set():
                    return {}
                for series in group:
                    recorders[series.key].record(first - task.start, batch)
    return recorders


def simulate(task: Task, seed: int, cancelled: Event | None = None) -> bytes:
    with np.errstate(all="ignore"):
        draws = {key: each.draws() for key, each in record(task, seed, cancelled).items()}
    return block_file.encode(task.start, draws) if draws else b""


def simulate_elsewhere(pickled: bytes, code: str, seed: int) -> bytes:
    """`simulate` in another process, perhaps on another machine."""
    require(
        package_fingerprint() == code, "A worker has another version of cprsim. Install the same."
    )
    with threadpool_limits(1):
        return simulate(pickle.loads(pickled), seed)

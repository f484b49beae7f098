"""Simulate one block. The result is the bytes of its file, so a worker needs no file system."""

import math
import pickle
from collections import defaultdict
from threading import Event

import numpy as np
from threadpoolctl import threadpool_limits

from cprsim.core.errors import require
from cprsim.core.sample import Batch, Estimates
from cprsim.core.sources import digest, module_fingerprint
from cprsim.dgp.base import CompiledDGP
from cprsim.estimators.base import CompiledEstimator
from cprsim.simulation import block_file
from cprsim.simulation.draws import collect
from cprsim.simulation.plan import Task
from cprsim.simulation.study import Series

# Observations in a batch: few enough for the cache, and enough to hide Python's overhead.
PANEL_BATCH, SERIES_BATCH = 2**18, 2**16  # the single-series methods hold many rows of regressors
MOST_USER_SAMPLES = 50  # in a batch: their size may be unknown


def keep_freed_memory() -> None:
    """Freeing one large block teaches glibc to keep memory.

    Otherwise it hands each batch's temporaries back to the system and faults them in again.
    """
    np.empty(30_000_000, np.uint8)


def simulate(task: Task, seed: int, cancelled: Event | None = None) -> bytes:
    by_process = defaultdict(list)
    for series in task.series:
        by_process[series.process].append(series)
    example = task.series[0].dgp
    periods, units = example._shape()[0], math.prod(example._shape()[1:])
    size = max(1, (PANEL_BATCH if units > 1 else SERIES_BATCH) // (periods * units))
    size = size if isinstance(example, CompiledDGP) else min(size, MOST_USER_SAMPLES)
    parts: dict[str, list[tuple[int, Estimates]]] = defaultdict(list)
    undrawn: dict[str, dict[int, str]] = defaultdict(dict)
    keep_freed_memory()
    cells = [group[0].dgp for group in by_process.values()]
    with np.errstate(all="ignore"):  # a failed replication is NaN, and is counted
        for first in range(task.start, task.stop, size):
            offset = first - task.start
            batches = example._batches(cells, seed, first, min(first + size, task.stop))
            for (process, group), batch in zip(by_process.items(), batches, strict=True):
                if cancelled and cancelled.is_set():
                    return b""
                undrawn[process] |= {offset + i: text for i, text in batch.failures.items()}
                for series in group if len(batch.failures) < len(batch.y) else ():
                    parts[series.key].append((offset, estimate(series, batch)))
    draws = {}
    for series in task.series:
        slopes = np.size(series.dgp.beta)
        draws[series.key] = collect(slopes, task.stop - task.start, parts.pop(series.key, []))
        draws[series.key].fail(0, undrawn[series.process])
    return block_file.encode(task.start, draws)


def estimate(series: Series, batch: Batch) -> Estimates:
    estimator, degrees = series.estimator, batch.degrees
    if not isinstance(series.dgp, CompiledDGP):
        require(
            len(degrees) == batch.x.shape[2] and sum(degrees) == np.size(series.dgp.beta),
            f"{type(series.dgp).__name__} draws {batch.x.shape[2]} regressor(s) and has "
            f"{np.size(series.dgp.beta)} true slope(s). Give it a matching field 'degree'.",
        )
    if len(degrees) > 1 and isinstance(estimator, CompiledEstimator):
        require(
            estimator.degrees(degrees)[:-1] == degrees[:-1],
            "A method may differ from the process only in the degree of the last regressor.",
        )
    estimates = estimator._estimate(batch)
    estimates.details = {}
    return estimates


def code_of(task: Task) -> str:
    """The fingerprint of cprsim's own code behind a task, as it is installed here."""
    classes = {c for s in task.series for c in type(s.dgp).__mro__ + type(s.estimator).__mro__}
    modules = {c.__module__ for c in classes if c.__module__.startswith("cprsim.")}
    return digest(*(module_fingerprint(module) for module in sorted(modules)))


def simulate_elsewhere(pickled: bytes, code: str, seed: int) -> bytes:
    """`simulate` in another process, perhaps on another machine."""
    task = pickle.loads(pickled)
    require(code_of(task) == code, "A worker has another version of cprsim. Install the same one.")
    with threadpool_limits(1):
        return simulate(task, seed)

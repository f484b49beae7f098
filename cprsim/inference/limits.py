"""Limit distributions, simulated from fixed random streams and cached on disk."""

import contextlib
import functools
import io
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from cprsim.core.arrays import Array
from cprsim.core.clock import clock
from cprsim.core.cores import usable_cores
from cprsim.core.errors import InputError
from cprsim.core.files import cache_folder, write_atomically
from cprsim.core.loaded import edited_since_import
from cprsim.core.sources import digest, module_fingerprint
from cprsim.core.stack import WIDTH, Stack
from cprsim.core.waiting import say_once
from cprsim.numerics.normals import normals

STEPS = 1000  # of each random walk
LEVELS = (0.10, 0.05, 0.01)
_CHUNK = 5 * WIDTH
_ONE_AT_A_TIME = threading.Lock()
_KEY = np.random.SeedSequence(0).generate_state(3, np.uint64)


def simulate(statistic: Callable[..., Array], draws: int, series: int, *design: Hashable) -> Array:
    """`statistic(normals, *design)` for `draws` samples, given in stacks (R, series, STEPS)."""
    with _ONE_AT_A_TIME:  # so that the threads of a study do not all simulate the same
        return _simulate(statistic, draws, series, *design)


@functools.lru_cache(maxsize=16)
def _simulate(statistic: Callable[..., Array], draws: int, series: int, *design: Hashable) -> Array:
    name = digest(
        statistic.__name__, draws, series, design, module_fingerprint(statistic.__module__)
    )
    root = None if edited_since_import() else cache_folder()
    path = root / "limits" / f"{name}.npz" if root else None
    if path:  # a zip file has checksums, and damage shows as any of several errors
        with contextlib.suppress(Exception), np.load(path) as stored:
            return stored["draws"]

    def chunk(first: int) -> Array:
        drawn = normals(Stack.of(range(first, first + _CHUNK), WIDTH), _KEY, 0, series * STEPS)
        return statistic(Stack(drawn.lanes.reshape(-1, series, STEPS, WIDTH), _CHUNK), *design)

    say_once("Simulating critical values for this design, the first time only.")
    with threadpool_limits(1), clock.paused(), ThreadPoolExecutor(usable_cores()) as pool:
        result = np.concatenate(list(pool.map(chunk, range(0, draws, _CHUNK))))[:draws]
    if path:
        np.savez(content := io.BytesIO(), draws=result)
        with contextlib.suppress(InputError):  # a full cache only costs time
            write_atomically(path, content.getvalue())
    return result


def tail_test(statistics: Array, draws: Array, upper: bool) -> tuple[Array, dict[float, float]]:
    """From sorted draws: the p-values, never below 1/(draws + 1), and the critical values."""
    below = np.searchsorted(draws, statistics)
    pvalues = (1 + (len(draws) - below if upper else below)) / (len(draws) + 1)
    places = {level: int((1 - level if upper else level) * len(draws)) for level in LEVELS}
    critical = {level: float(draws[place]) for level, place in places.items()}
    return np.where(np.isfinite(statistics), pvalues, np.nan), critical

"""The samples of a cell, and the random streams behind them.

A stream depends on the seed, the sample's shape and the replication, and on nothing else.
"""

import functools
import math
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.protocol import DGP, is_built_in
from cprsim.core.sample import Batch
from cprsim.core.stack import Stack, width_for
from cprsim.core.streams import Streams
from cprsim.simulation.own_samples import OwnProcess

FOR_METHODS = (1,)  # ends the key of the stream that a method gets as `sample.rng`


def shape_of(process: DGP) -> tuple[int, ...]:
    """(T, N, M). Cells of one shape get the same random numbers."""
    sizes = (getattr(process, name, 1) for name in "TNM")
    return tuple(size if isinstance(size, int) and size > 0 else 1 for size in sizes)


@functools.lru_cache(maxsize=256)
def _kernel_key(seed: int, process: str, shape: tuple[int, ...]) -> Array:
    sequence = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(process.encode()), *shape))
    return sequence.generate_state(3, np.uint64)


def batches(
    cells: Sequence[Any], seed: int, start: int, stop: int, own: Sequence[OwnProcess] = ()
) -> Iterator[Batch]:
    """Replications start to stop - 1 of some cells that have one class and one shape.

    A caller who comes back for more of a user's process keeps each cell's `own`.
    """
    cls, shape, numbers = type(cells[0]), shape_of(cells[0]), range(start, stop)
    if is_built_in(cls):
        key = _kernel_key(seed, cls.__name__, shape)
        drawn = cls.batches(cells, key, Stack.of(numbers, width_for(math.prod(shape))))
    else:
        streams = Streams(seed, shape, numbers)
        drawn = (cell.draw(streams) for cell in own or map(OwnProcess, cells))
    for_methods = Streams(seed, shape, numbers, FOR_METHODS)
    for batch in drawn:
        batch.stream = for_methods
        yield batch
        del batch

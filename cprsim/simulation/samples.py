"""The samples of a cell, and the random streams behind them.

A stream depends on the seed, the sample's shape and the replication, and on nothing else.
"""

import functools
import math
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cprsim.core.answers import Misuse
from cprsim.core.arrays import Array
from cprsim.core.protocol import DGP, is_built_in
from cprsim.core.sample import Batch, Sample, each_degree
from cprsim.core.stack import Stack, width_for
from cprsim.simulation.warned import listening


def shape_of(process: DGP) -> tuple[int, ...]:
    """(T, N, M). Cells of one shape get the same random numbers."""
    sizes = (getattr(process, name, 1) for name in "TNM")
    return tuple(size if isinstance(size, int) and size > 0 else 1 for size in sizes)


def stream(seed: int, *key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def _method_stream(
    seed: int, shape: tuple[int, ...], first: int, index: int
) -> np.random.Generator:
    return stream(seed, *shape, first + index, 1)


@functools.lru_cache(maxsize=256)
def _kernel_key(seed: int, process: str, shape: tuple[int, ...]) -> Array:
    sequence = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(process.encode()), *shape))
    return sequence.generate_state(3, np.uint64)


def batches(cells: Sequence[Any], seed: int, start: int, stop: int) -> Iterator[Batch]:
    """Replications start to stop - 1 of some cells that have one class and one shape."""
    cls, shape = type(cells[0]), shape_of(cells[0])
    if is_built_in(cls):
        key = _kernel_key(seed, cls.__name__, shape)
        drawn = cls.batches(cells, key, Stack.of(range(start, stop), width_for(math.prod(shape))))
    else:
        drawn = (_one_by_one(cell, seed, start, stop) for cell in cells)
    for batch in drawn:
        batch.stream = functools.partial(_method_stream, seed, shape, start)
        yield batch
        del batch


def _one_by_one(process: DGP, seed: int, start: int, stop: int) -> Batch:
    samples: dict[int, Sample] = {}
    name, shape = type(process).__name__, shape_of(process)
    failures, warnings = dict[int, BaseException](), {}
    with listening() as heard:
        for index in range(stop - start):
            heard.clear()
            try:
                sample = process.draw(stream(seed, *shape, start + index))
            except (Exception, SystemExit) as error:
                failures[index] = error
            else:
                if not isinstance(sample, Sample):
                    raise Misuse(f"{name}.draw must return a cprsim.Sample(y, x).")
                samples[index] = sample.replace()  # the process may fill the same one again
            if heard:
                warnings[index] = list(heard)
    if len({(s.x.shape, s.x0 is None, s.factors is None) for s in samples.values()}) > 1:
        raise Misuse(f"{name}.draw must return samples of one shape within a cell.")
    filler = next(iter(samples.values()), None)
    degrees = _degrees(process, filler) if filler else (1,)
    drawn = [samples.get(index, filler or Sample([0.0], [0.0])) for index in range(stop - start)]
    batch = Batch.of(drawn, degrees, width_for(drawn[0].y.size))
    batch.failures, batch.warnings = failures, warnings
    return batch


def _degrees(process: DGP, sample: Sample) -> tuple[int, ...]:
    regressors, beta = sample.x.shape[2], getattr(process, "beta", None)
    degree = getattr(process, "degree", None)
    if degree is None:
        degree = sample.degree or (np.size(beta) if regressors == 1 and beta is not None else 1)
    return each_degree(degree, regressors) if regressors else ()

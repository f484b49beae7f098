"""What a data-generating process is, and the random streams that feed it."""

import dataclasses
import functools
import itertools
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, require
from cprsim.core.sample import Batch, Layout, Sample
from cprsim.numerics.normals import fill_normals

MOST_OBSERVATIONS = 10_000_000  # in one sample


class DGP:
    """Subclass this as a dataclass, give it the true slopes as `beta`, and write `draw`.

    Every field can be a grid axis. With one regressor, `beta` belongs to x, x^2, and so on;
    with several, to one power each, unless a field `degree` lists their degrees.
    """

    beta: Sequence[float]

    def draw(self, rng: np.random.Generator) -> Sample:
        """One sample. All its randomness must come from `rng`."""
        raise InputError(f"{type(self).__name__} needs a method draw(self, rng).")

    def _shape(self) -> tuple[int, ...]:
        """(T, N, M). Cells of one shape get the same random numbers."""
        sizes = (getattr(self, name, 1) for name in "TNM")
        return tuple(size if isinstance(size, int) and size > 0 else 1 for size in sizes)

    def _rng(self, seed: int, replication: int) -> np.random.Generator:
        return np.random.default_rng(
            np.random.SeedSequence(seed, spawn_key=(*self._shape(), replication))
        )

    @classmethod
    def _batches(cls, cells: Sequence[Self], seed: int, start: int, stop: int) -> Iterator[Batch]:
        """Replications start, ..., stop - 1 of some cells that have one shape."""
        return (cell._batch(seed, start, stop) for cell in cells)

    def _batch(self, seed: int, start: int, stop: int) -> Batch:
        samples: dict[int, Sample] = {}
        failures = {}
        for index in range(stop - start):
            try:
                samples[index] = self.draw(self._rng(seed, start + index))
            except InputError:
                raise
            except Exception as error:
                failures[index] = f"{type(error).__name__} in draw: {error}"
        name = type(self).__name__
        require(
            all(isinstance(sample, Sample) for sample in samples.values()),
            f"{name}.draw must return a cprsim.Sample(y, x).",
        )
        require(
            len({sample.x.shape for sample in samples.values()}) <= 1,
            f"{name}.draw must return samples of one shape within a cell.",
        )
        filler = next(iter(samples.values()), Sample([0.0], [0.0]))
        drawn = [samples.get(index, filler) for index in range(stop - start)]
        batch = Batch.of(drawn, self._degrees(filler.x.shape[2]))
        batch.failures = failures
        return batch

    def _drawn_degrees(self) -> tuple[int, ...]:
        """The degrees of the samples, which only a draw can tell."""
        batches = (self._batch(0, rep, rep + 1) for rep in itertools.count())
        return next(batch.degrees for batch in batches if not batch.failures)

    def _degrees(self, regressors: int) -> tuple[int, ...]:
        default = np.size(self.beta) if regressors == 1 else [1] * regressors
        return tuple(np.atleast_1d(getattr(self, "degree", default)).tolist())


@dataclasses.dataclass(frozen=True)
class CompiledDGP(DGP):
    """A built-in process: it makes a whole batch in a kernel."""

    T: int = 100
    N: int = 1

    def __post_init__(self) -> None:
        for name in "TNM":
            size = getattr(self, name, 1)
            require(size >= 1, f"{name} must be at least 1, not {size}.")
        require(len(self.beta) > 0, "'dgp.beta' needs at least one coefficient.")
        size = self.layout.units * self.T
        require(
            size <= MOST_OBSERVATIONS,
            f"T={self.T:,} with {self.layout.units:,} units gives {size:,} observations a sample. "
            f"The limit is {MOST_OBSERVATIONS:,}.",
        )

    @property
    def layout(self) -> Layout:
        raise NotImplementedError

    @property
    def additive(self) -> bool:
        """Whether a change in beta only adds that change times the powers of x to y."""
        return True

    def identity(self) -> dict[str, Any]:
        """The parameters that determine the samples. Cells that agree in them share their draws."""
        return dataclasses.asdict(self)

    @classmethod
    def superseded(cls, given: set[str]) -> set[str]:
        """The parameters that do nothing once these are given."""
        return set()

    def _key(self, seed: int) -> Array:
        return _stream_key(seed, type(self).__name__, self._shape())

    @classmethod
    def batches(cls, cells: Sequence[Self], key: Array, start: int, stop: int) -> Iterator[Batch]:
        raise NotImplementedError

    @classmethod
    def _batches(cls, cells: Sequence[Self], seed: int, start: int, stop: int) -> Iterator[Batch]:
        return cls.batches(cells, cells[0]._key(seed), start, stop)

    def _batch(self, seed: int, start: int, stop: int) -> Batch:
        return next(self._batches([self], seed, start, stop))


@dataclasses.dataclass(frozen=True)
class FromNormals(CompiledDGP):
    """A process that is given its normals, which all cells that need as many then share."""

    @property
    def normals(self) -> int:
        """How many one sample takes."""
        raise NotImplementedError

    def fill(self, batch: Batch, normals: Array) -> None:
        """Write y and x, which start from zero, given the normals (R, n)."""
        raise NotImplementedError

    @classmethod
    def batches(cls, cells: Sequence[Self], key: Array, start: int, stop: int) -> Iterator[Batch]:
        drawn: dict[int, Array] = {}
        for cell in cells:
            if cell.normals not in drawn:
                drawn[cell.normals] = np.empty((stop - start, cell.normals))
                fill_normals(key, start, drawn[cell.normals])
            units, periods, degrees, _, categories = cell.layout
            y = np.empty((stop - start, units, periods))
            x = np.empty((stop - start, units, len(degrees), periods))
            batch = Batch(y, x, degrees, np.zeros(x.shape[:3]), categories)
            cell.fill(batch, drawn[cell.normals])
            yield batch


@functools.lru_cache(maxsize=256)
def _stream_key(seed: int, process: str, shape: tuple[int, ...]) -> Array:
    sequence = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(process.encode()), *shape))
    return sequence.generate_state(3, np.uint64)

"""What the built-in processes have in common."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import require
from cprsim.core.protocol import DGP
from cprsim.core.sample import MOST_OBSERVATIONS, Batch, Layout, Sample
from cprsim.numerics.tuned.normals import fill_normals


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
        size = self.N * getattr(self, "M", 1) * self.T
        require(
            size <= MOST_OBSERVATIONS,
            f"T={self.T:,} with {size // self.T:,} units gives {size:,} observations a sample. "
            f"The limit is {MOST_OBSERVATIONS:,}.",
        )

    @property
    def layout(self) -> Layout:
        raise NotImplementedError

    @property
    def additive(self) -> bool:
        """Whether a change in beta only adds that change times the powers of x to y."""
        return True

    @property
    def caveat(self) -> str:
        """What a reader of its tables should know."""
        return ""

    def identity(self) -> dict[str, Any]:
        """The parameters that determine the samples. Cells that agree in them share their draws."""
        return dataclasses.asdict(self)

    def idle_parameters(self) -> dict[str, str]:
        """Those that have no effect here, each with the reason."""
        return {}

    @classmethod
    def superseded(cls, given: set[str]) -> set[str]:
        """The parameters that do nothing once these are given."""
        return set()

    @classmethod
    def batches(cls, cells: Sequence[Self], key: Array, start: int, stop: int) -> Iterator[Batch]:
        """Replications start to stop - 1 of some cells of one shape. `key` is three uint64."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator) -> Sample:
        return next(self.batches([self], rng.integers(0, 2**64, 3, np.uint64), 0, 1)).sample(0)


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
            units, periods, degrees, _, categories, *_ = cell.layout
            y = np.empty((stop - start, units, periods))
            x = np.empty((stop - start, units, len(degrees), periods))
            batch = Batch(y, x, degrees, np.zeros(x.shape[:3]), categories)
            cell.fill(batch, drawn[cell.normals])
            yield batch

"""What the built-in processes have in common."""

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import Any, Self, TypeVar

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import require
from cprsim.core.protocol import DGP
from cprsim.core.sample import MOST_OBSERVATIONS, Batch, Layout, Sample, Spans
from cprsim.core.stack import Stack
from cprsim.numerics.normals import fill_normals

Fields = TypeVar("Fields")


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
    def batches(cls, cells: Sequence[Self], key: Array, replications: Stack) -> Iterator[Batch]:
        """Of some cells of one shape, for these replications. A batch may hold several cells."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator) -> Sample:
        key = rng.integers(0, 2**64, 3, np.uint64)
        return next(self.batches([self], key, Stack.of([0], 1))).sample(0)

    def fields_as(self, kind: type[Fields]) -> Fields:
        """Its parameters as a named tuple for a kernel. All but the sizes become floats."""
        values = {name: getattr(self, name) for name in kind.__annotations__}
        for name, value in values.items():
            if kind.__annotations__[name] is not int:
                values[name] = tuple(map(float, value)) if np.ndim(value) else float(value)
        return kind(**values)

    def from_zero(self, y: Stack, x: Stack) -> Batch:
        """The batch of a process whose x starts at zero. An unbalanced one is cut to its spans."""
        if spans := self.layout.spans:
            return Batch(_cut(y, spans), _cut(x, spans), self.layout.degrees, spans=spans)
        start = x.in_each(np.zeros(x.shape[1:3]))
        return Batch(y, x, self.layout.degrees, start, self.layout.categories)


@dataclasses.dataclass(frozen=True)
class FromNormals(CompiledDGP):
    """A process that is given its normals, which all cells that need as many then share."""

    @property
    def normals(self) -> int:
        """How many one sample takes."""
        raise NotImplementedError

    def batch(self, normals: Stack) -> Batch:
        raise NotImplementedError

    @classmethod
    def batches(cls, cells: Sequence[Self], key: Array, replications: Stack) -> Iterator[Batch]:

        @functools.cache
        def drawn(count: int) -> Stack:
            fill_normals(replications, key, 0, out := replications.room_for(count + count % 2))
            return out[:, :count]

        return (cell.batch(drawn(cell.normals)) for cell in cells)


def ragged_layout(units: int, periods: int, degree: int, ragged: float) -> Layout:
    """The units lose from none to that share of the periods, at the start and the end in turn."""
    lost = [int(ragged * periods * i / max(units - 1, 1)) for i in range(units)]
    spans = tuple((0 if i % 2 else each, periods - each) for i, each in enumerate(lost))
    whole = not any(lost)
    return Layout(units, periods, (degree,), whole, spans=None if whole else spans)


def _cut(whole: Stack, spans: Spans) -> Stack:
    """Each unit's span, moved to the front and padded with NaN."""
    lanes = np.full_like(whole.lanes, np.nan)
    for i, (start, length) in enumerate(spans):
        lanes[:, i, ..., :length, :] = whole.lanes[:, i, ..., start : start + length, :]
    return Stack(lanes, len(whole))

"""What passes from a process to a method: one sample, or a batch of them."""

import contextvars
import copy
import functools
import hashlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from cprsim.core.arrays import Array, UnitLongRuns
from cprsim.core.errors import require
from cprsim.core.stack import Stack

Shared = TypeVar("Shared")
Spans = tuple[tuple[int, int], ...]  # each unit's first period, counted from 0, and its length

MOST_OBSERVATIONS = 10_000_000  # in one sample

# While a user's method runs: the degrees of the sample that it was given.
given_degrees = contextvars.ContextVar[tuple[int, ...]]("given_degrees", default=())


class Sample:
    """One data set. It keeps its own copy of the arrays.

    Args:
        y: (T,), (N, T) or (N, M, T).
        x: The same shape, with a last axis of length K if there are several regressors. A
            sample for a unit-root test needs none.
        x0: x in period 0, where that is known.
        factors: (T, r): common factors, for the estimators that observe them.
        degree: The highest power of each regressor, or of the last. A study sets it.
        known: What else the process knows, by name, such as the true errors. An infeasible
            method reads it as `sample.known["u"]`.

    The attributes always have the shapes y (units, T), x (units, T, K) and x0 (units, K). The
    pairs of an N x M panel are its units, with the M categories varying fastest.
    """

    _stream: Callable[[], np.random.Generator] | None = None
    _true_long_run: Callable[[], UnitLongRuns] | None = None

    def __init__(
        self,
        y: ArrayLike,
        x: ArrayLike | None = None,
        x0: ArrayLike | None = None,
        factors: ArrayLike | None = None,
        degree: int | Sequence[int] | None = None,
        known: Mapping[str, Any] | None = None,
    ) -> None:
        y = np.array(y, float, order="C")
        x = np.empty((*y.shape, 0)) if x is None else np.array(x, float, order="C")
        if not 1 <= y.ndim <= 3 or y.shape not in (x.shape, x.shape[:-1]):
            raise ValueError(f"y has shape {y.shape}, so x cannot have shape {x.shape}")
        self.M = y.shape[1] if y.ndim == 3 else 1
        self.y = y.reshape(-1, y.shape[-1])
        self.x = x.reshape(*self.y.shape, x.size // y.size)
        units, periods, regressors = self.x.shape
        self.x0 = self.factors = None
        if x0 is not None:
            x0 = np.asarray(x0, float)
            whole = x0.size == units * regressors
            shape = (units, regressors)
            self.x0 = np.zeros(shape) + (x0.reshape(shape) if whole else x0)
        if factors is not None:
            self.factors = np.array(factors, float, order="C").reshape(periods, -1)
        self.degree = None if degree is None else each_degree(degree, regressors)
        self.known = {name: copy.copy(value) for name, value in known.items()} if known else {}

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        """A method's own random stream, for a bootstrap.

        In a study it depends on the seed and the replication alone. A sample that you made
        yourself is seeded by its data.
        """
        if self._stream is not None:
            return self._stream()
        data = hashlib.sha256(self.y.tobytes() + self.x.tobytes()).digest()
        return np.random.default_rng(int.from_bytes(data))

    def replace(self, **changes: Any) -> "Sample":
        """Another sample with the same `rng`.

        Args:
            changes: A new `y`, `x`, `x0`, `factors`, `degree` or `known`.
        """
        parts: dict[str, Any] = {"y": self.y, "x": self.x, "x0": self.x0, "factors": self.factors}
        parts |= {"degree": self.degree, "known": self.known}
        sample = Sample(**parts | changes)
        if sample.M == 1 and len(sample.y) == len(self.y):
            sample.M = self.M
        sample._stream = lambda: self.rng
        sample._true_long_run = None if changes else self._true_long_run
        return sample

    def periods(self, start: int | None = None, stop: int | None = None) -> "Sample":
        """Some periods, as a sample. The period before them gives x0, and `known` stays whole.

        Args:
            start: The first, counted from 0.
            stop: The one after the last.
        """
        kept = slice(start, stop)
        first = kept.indices(self.y.shape[1])[0]
        return self.replace(
            y=self.y[:, kept],
            x=self.x[:, kept],
            x0=self.x[:, first - 1] if first else self.x0,
            factors=None if self.factors is None else self.factors[kept],
        )


def each_degree(degree: int | Sequence[int], regressors: int) -> tuple[int, ...]:
    """One degree a regressor, from as many or from one for the last."""
    given = degree if isinstance(degree, tuple) else tuple(np.atleast_1d(degree).tolist())
    require(
        len(given) in (min(regressors, 1), regressors),
        f"{len(given)} degrees were given for {regressors} regressor(s). Give one for each, or a "
        "single one for the last.",
    )
    return (1,) * (regressors - len(given)) + given


class Layout(NamedTuple):
    """What a method must know of a sample to accept or refuse it."""

    units: int
    periods: int
    degrees: tuple[int, ...]  # the highest power of each regressor
    knows_start: bool
    categories: int = 1
    controls: int = 0
    spans: Spans | None = None  # of an unbalanced panel

    @property
    def lengths(self) -> list[int]:
        """Of the units, or one for all."""
        return [length for _, length in self.spans] if self.spans else [self.periods]


@dataclass
class Batch:
    """R samples of one layout, with time as the last axis."""

    y: Stack  # (R, N, T)
    x: Stack  # (R, N, K, T)
    degrees: tuple[int, ...]
    x0: Stack | None = None  # (R, N, K)
    categories: int = 1
    factors: Stack | None = None  # (R, r, T)
    true_long_run: Callable[[], UnitLongRuns] | None = None
    spans: Spans | None = None  # if unbalanced: the rows start in column 0, and are padded
    controls: Array | None = None  # (N, C, T), the same in every sample
    detailed: bool = False  # whether estimators also report residuals, bandwidths and the like
    stream: Callable[[int], np.random.Generator] | None = None  # the methods', in each sample
    failures: dict[int, BaseException] = field(default_factory=dict)  # of samples not drawn
    warnings: dict[int, list[str]] = field(default_factory=dict)  # heard while drawing
    flaws: dict[int, str] = field(default_factory=dict)  # of samples that are not finite
    known: dict[str, Any] = field(default_factory=dict)  # R values each
    of_x: dict[Hashable, Any] = field(default_factory=dict)  # one for all batches with this x
    cells: int = 1  # that share this x. Their samples follow each other, each cell in whole groups.
    _shared: dict[Hashable, Any] = field(default_factory=dict, init=False)

    @property
    def layout(self) -> Layout:
        units, periods = self.y.shape[1:]
        known = self.x0 is not None
        controls = 0 if self.controls is None else self.controls.shape[1]
        return Layout(units, periods, self.degrees, known, self.categories, controls, self.spans)

    @property
    def control_rows(self) -> Array:
        """(N, C, T), also where C is 0."""
        units, periods = self.y.shape[1:]
        return np.empty((units, 0, periods)) if self.controls is None else self.controls

    @property
    def one_series(self) -> tuple[Stack, Stack, Stack]:
        """y (R, T), x (R, K, T) and the controls (R, C, T) of the first unit."""
        return self.y[:, 0], self.x[:, 0], self.y.in_each(self.control_rows[0])

    @property
    def lengths(self) -> Array:
        """(N,): the periods of each unit."""
        return np.broadcast_to(self.layout.lengths, self.y.shape[1])

    @property
    def present(self) -> Array:
        """(N, T)."""
        return np.arange(self.y.shape[2]) < self.lengths[:, None]

    def rows_of(self, cell: int) -> slice:
        """Where one of the cells has its samples."""
        stride = len(self.y.lanes) // self.cells * self.y.width
        return slice(cell * stride, len(self.y) - (self.cells - 1 - cell) * stride)

    def of_cell(self, cell: int) -> "Batch":
        if self.cells == 1:
            return self
        rows, groups = self.rows_of(cell), len(self.y.lanes) // self.cells
        count, truth = rows.stop - rows.start, self.true_long_run
        x, x0 = Stack(self.x.lanes, count), self.x0 and Stack(self.x0.lanes, count)
        y = Stack(self.y.lanes[cell * groups : (cell + 1) * groups], count)
        own = replace(self, y=y, x=x, x0=x0, cells=1, of_x=self.of_x.setdefault("one cell", {}))
        own.true_long_run = truth and (lambda: UnitLongRuns(*(each[rows] for each in truth())))
        return own

    def share(self, compute: Callable[..., Shared], *settings: Hashable) -> Shared:
        """`compute(self, *settings)`, computed once for all the methods that ask."""
        return self._recall(self._shared, compute, settings)

    def share_x(self, compute: Callable[..., Shared], *settings: Hashable) -> Shared:
        """The same for what depends on x alone, which cells with other errors then reuse too."""
        return self._recall(self.of_x, compute, settings)

    def _recall(self, memory: dict[Hashable, Any], compute: Any, settings: tuple[Any, ...]) -> Any:
        key = (compute, settings)
        if (found := memory.get(key)) is None:
            found = memory[key] = compute(self, *settings)
        return found

    def sample(self, index: int) -> Sample:
        return next(self.samples([index]))

    def samples(self, indices: Iterable[int]) -> Iterator[Sample]:
        """Copies of some samples, which a user's method is free to change."""
        require(
            self.spans is None and self.controls is None,
            "Only built-in methods take an unbalanced panel or controls.",
        )
        y, x, x0, factors = self.as_in_samples()
        for index in indices:
            sample = Sample.__new__(Sample)  # the shapes need no checking, and this is a hot path
            sample.y, sample.x = y[index].copy(), x[index].copy()
            sample.x0 = None if x0 is None else x0[index].copy()
            sample.factors = None if factors is None else factors[index].copy()
            sample.M, sample.degree = self.categories, self.degrees
            sample.known = {name: copy.copy(each[index]) for name, each in self.known.items()}
            if self.stream is not None:
                sample._stream = functools.partial(self.stream, index)
            if self.true_long_run:
                sample._true_long_run = functools.partial(_one_truth, self.true_long_run, index)
            yield sample

    def as_in_samples(self) -> tuple[Array, Array, Array | None, Array | None]:
        """y (R, N, T), x (R, N, T, K), x0 (R, N, K) and the factors (R, T, r)."""
        x0 = None if self.x0 is None else self.x0.array
        factors = None if self.factors is None else self.factors.array.swapaxes(1, 2)
        return self.y.array, self.x.array.swapaxes(2, 3), x0, factors

    @classmethod
    def of(cls, samples: list[Sample], degrees: tuple[int, ...], width: int = 1) -> "Batch":
        starts = [s.x0 for s in samples if s.x0 is not None]
        factors = [s.factors.T for s in samples if s.factors is not None]
        truths = [s._true_long_run for s in samples if s._true_long_run]

        def truth() -> UnitLongRuns:
            return UnitLongRuns(*np.concatenate([each() for each in truths], axis=1))

        return cls(
            Stack.of([s.y for s in samples], width),
            Stack.of([s.x.transpose(0, 2, 1) for s in samples], width),
            degrees,
            Stack.of(starts, width) if starts else None,
            samples[0].M,
            Stack.of(factors, width) if factors else None,
            truth if len(truths) == len(samples) else None,
        )


def _one_truth(of_all: Callable[[], UnitLongRuns], index: int) -> UnitLongRuns:
    return UnitLongRuns(*(each[index, None] for each in of_all()))

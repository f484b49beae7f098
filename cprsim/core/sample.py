"""What passes from a data-generating process to an estimator, and back."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from cprsim.core.arrays import Array, UnitLongRuns

Shared = TypeVar("Shared")


class Sample:
    """One data set.

    Give `y` as (T,), (N, T) or (N, M, T), and `x` in the same shape, with a last axis of length K
    if there are several regressors. `x0` is x in period 0, where that is known, and `factors`
    (T, r) are common factors for the estimators that observe them.

    The attributes always have the shapes y (units, T), x (units, T, K) and x0 (units, K). The
    pairs of an N x M panel are its units, with the M categories varying fastest.
    """

    def __init__(
        self,
        y: ArrayLike,
        x: ArrayLike,
        x0: ArrayLike | None = None,
        factors: ArrayLike | None = None,
    ) -> None:
        y, x = np.asarray(y, float), np.asarray(x, float)
        if not 1 <= y.ndim <= 3 or y.shape not in (x.shape, x.shape[:-1]):
            raise ValueError(f"y has shape {y.shape}, so x cannot have shape {x.shape}")
        self.M = y.shape[1] if y.ndim == 3 else 1
        self.y = y.reshape(-1, y.shape[-1])
        self.x = x.reshape(*self.y.shape, -1)
        units, periods, regressors = self.x.shape
        self.x0 = self.factors = None
        if x0 is not None:
            x0 = np.asarray(x0, float)
            whole = x0.size == units * regressors
            self.x0 = np.zeros((units, regressors)) + (x0.reshape(units, -1) if whole else x0)
        if factors is not None:
            self.factors = np.asarray(factors, float).reshape(periods, -1)


class Layout(NamedTuple):
    """What an estimator must know of a sample to accept or refuse it."""

    units: int
    periods: int
    degrees: tuple[int, ...]  # the highest power of each regressor
    knows_start: bool
    categories: int = 1


@dataclass
class Batch:
    """R samples of one layout. Time is the last axis, so that kernels run over contiguous rows."""

    y: Array  # (R, N, T)
    x: Array  # (R, N, K, T)
    degrees: tuple[int, ...]
    x0: Array | None = None  # (R, N, K)
    categories: int = 1
    factors: Array | None = None  # (R, r, T)
    true_long_run: Callable[[], UnitLongRuns] | None = None
    lengths: Array | None = None  # (N,): the periods of each unit of an unbalanced panel
    detailed: bool = False  # whether estimators also report residuals, bandwidths and the like
    failures: dict[int, str] = field(default_factory=dict)  # samples that could not be drawn
    of_x: dict[Hashable, Any] = field(default_factory=dict)  # one for all batches with this x
    _shared: dict[Hashable, Any] = field(default_factory=dict, init=False)

    @property
    def layout(self) -> Layout:
        units, periods = self.y.shape[1:]
        return Layout(units, periods, self.degrees, self.x0 is not None, self.categories)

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
        """A copy of one sample, which a user's estimator is free to change."""
        y = self.y[index].copy()
        if self.categories > 1:
            y = y.reshape(-1, self.categories, y.shape[-1])
        return Sample(
            y,
            self.x[index].transpose(0, 2, 1).reshape(*y.shape, -1).copy(),
            None if self.x0 is None else self.x0[index],
            None if self.factors is None else self.factors[index].T.copy(),
        )

    @classmethod
    def of(cls, samples: list[Sample], degrees: tuple[int, ...]) -> "Batch":
        starts = [s.x0 for s in samples if s.x0 is not None]
        factors = [s.factors.T for s in samples if s.factors is not None]
        return cls(
            np.array([s.y for s in samples]),
            np.array([s.x.transpose(0, 2, 1) for s in samples], order="C"),
            degrees,
            np.array(starts) if starts else None,
            samples[0].M,
            np.array(factors, order="C") if factors else None,
        )


@dataclass
class Estimates:
    """One method's results on a batch."""

    coefficients: Array  # (R, P): the deterministic terms, then the slopes
    covariance: Array  # (R, P, P)
    status: Array  # (R,)
    deterministics: int = 0
    b: Array | None = None  # (R,): bandwidth over T, where inference is fixed-b
    messages: dict[int, str] = field(default_factory=dict)  # what a user's code raised
    # For a detailed batch. "residuals" is (R, N, T), with NaN in the periods that a method loses.
    details: dict[str, Array] = field(default_factory=dict)

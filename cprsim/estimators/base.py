"""What an estimator is, and the options that the built-in ones have in common."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike

from cprsim.core.arrays import COLLINEAR, OK, RAISED, Array
from cprsim.core.errors import InputError, require
from cprsim.core.sample import Batch, Estimates, Layout, Sample
from cprsim.numerics import windows

DETERMINISTICS = {"n": 0, "c": 1, "ct": 2}
RULES = {"andrews": windows.ANDREWS, "newey_west": windows.NEWEY_WEST}

Trend = Literal["n", "c", "ct"]
Effects = Literal["individual", "two_way"]
Start = Literal["first", "zero"]


class Estimator:
    """Subclass this as a dataclass, whose fields are the options, and write `estimate`.

    Set `equivariant = True` if neither estimate - beta nor the covariance depends on beta. The
    draws under the null then give the power curve; otherwise each alternative is simulated.
    """

    equivariant: ClassVar[bool] = False

    def estimate(self, sample: Sample) -> tuple[ArrayLike, ArrayLike]:
        """The slopes (P,), in the order of the process's `beta`, and their covariance (P, P)."""
        raise InputError(f"{type(self).__name__} needs a method estimate(self, sample).")

    def _estimate(self, batch: Batch) -> Estimates:
        count, size = len(batch.y), sum(batch.degrees)
        result = Estimates(
            np.full((count, size), np.nan),
            np.full((count, size, size), np.nan),
            np.zeros(count, np.int8),
        )
        for index in (i for i in range(count) if i not in batch.failures):
            try:
                answer = self.estimate(batch.sample(index))
            except InputError:
                raise
            except Exception as error:
                result.status[index] = RAISED
                result.messages[index] = f"{type(error).__name__}: {error}"
                continue
            try:
                slopes, covariance = answer
                result.coefficients[index] = np.reshape(slopes, size)
                result.covariance[index] = np.reshape(covariance, (size, size))
            except (TypeError, ValueError) as error:
                raise InputError(
                    f"{type(self).__name__}.estimate must return the {size} slopes of the process "
                    f"and their {size} x {size} covariance ({error})."
                ) from error
        return result


@dataclass(frozen=True)
class CompiledEstimator(Estimator):
    """A built-in estimator, which works on a whole batch.

    `degree` is the highest power of each regressor, or of the last; None takes the sample's.
    `round_up` rounds a chosen bandwidth up, and `demean` centres the series behind Omega and Delta.
    """

    equivariant: ClassVar[bool] = True
    title: ClassVar[str]
    panel: ClassVar[bool] = True
    highest_degree: ClassVar[int] = 4

    degree: tuple[int, ...] | None = None
    trend: Trend = "c"
    kernel: Literal["bartlett", "parzen", "qs"] = "bartlett"
    bandwidth: Literal["andrews", "newey_west", "nw_t"] | float = "andrews"
    round_up: bool = False
    demean: bool = False

    def __post_init__(self) -> None:
        require(
            isinstance(self.bandwidth, str) or self.bandwidth > 0,
            f"The bandwidth must be above 0, not {self.bandwidth}.",
        )

    @cached_property
    def deterministics(self) -> int:
        return DETERMINISTICS[self.trend]

    @property
    def uses_window(self) -> bool:
        return True

    @property
    def needs_balance(self) -> bool:
        return True

    @property
    def caveat(self) -> str:
        """What a reader of a summary should know of how observed data are treated."""
        return ""

    def window(self, periods: int) -> windows.Window:
        kind, rule = windows.KERNELS[self.kernel], self.bandwidth
        if isinstance(rule, str) and rule in RULES:
            return windows.Window(kind, RULES[rule], 0.0, self.round_up, self.demean)
        fixed = int(4 * (periods / 100) ** (2 / 9)) if rule == "nw_t" else rule
        return windows.Window(kind, windows.FIXED, float(fixed), False, self.demean)

    def degrees(self, of_sample: tuple[int, ...]) -> tuple[int, ...]:
        if self.degree is None:
            return of_sample
        regressors = len(of_sample)
        require(
            len(self.degree) in (1, regressors),
            f"{len(self.degree)} degrees were given for {regressors} regressor(s). Give one for "
            "each, or a single one for the last.",
        )
        return (1,) * (regressors - len(self.degree)) + self.degree

    def fewest_periods(self, layout: Layout) -> int:
        return self.deterministics + sum(layout.degrees) + len(layout.degrees) + 3

    def check(self, layout: Layout) -> None:
        """Refuse a layout, whose degrees are this estimator's, that it cannot handle."""
        allowed = "1" if self.highest_degree == 1 else f"1 to {self.highest_degree}"
        require(
            all(1 <= degree <= self.highest_degree for degree in layout.degrees),
            f"{self.title} takes degree {allowed}, not {', '.join(map(str, layout.degrees))}.",
        )
        require(
            self.panel or layout.units == 1,
            f"{self.title} fits one series, but there are {layout.units} units. Choose one unit, "
            "or a panel estimator such as group_mean.",
        )
        require(
            layout.periods >= self.fewest_periods(layout),
            f"Too few periods: {self.title} needs at least {self.fewest_periods(layout)} for this "
            f"model, but T={layout.periods}.",
        )

    def accept(self, layout: Layout) -> tuple[int, ...]:
        """Check a sample's layout, and return the degrees to fit."""
        if layout not in self._accepted:
            degrees = self.degrees(layout.degrees)
            self.check(layout._replace(degrees=degrees))
            self._accepted[layout] = degrees
        return self._accepted[layout]

    @cached_property
    def _accepted(self) -> dict[Layout, tuple[int, ...]]:
        return {}

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        raise NotImplementedError

    def _estimate(self, batch: Batch) -> Estimates:
        return self.compute(batch, self.accept(batch.layout))


def status_of(solved: ArrayLike) -> Array:
    return np.where(solved, OK, COLLINEAR).astype(np.int8)


def transformed(to_raw: Array, coefficients: Array, covariance: Array) -> tuple[Array, Array]:
    """The coefficients (B, P) and covariance (B, P, P) of the uncentred terms."""
    return (to_raw * coefficients[:, None]).sum(-1), to_raw @ covariance @ to_raw.mT


def start_caveat(start: Start) -> str:
    if start == "first":
        return "The first period only forms the first step of x."
    return "x is taken to start from zero, so the estimates depend on its origin."


def levels_from_start(batch: Batch, start: Start) -> tuple[Array, Array, Array]:
    """y, x and x0. An unknown x0 is the first period's x, or else is taken to be zero."""
    if batch.x0 is not None:
        return batch.y, batch.x, batch.x0
    if start == "zero":
        return batch.y, batch.x, np.zeros(batch.x.shape[:3])
    return batch.y[..., 1:].copy(), batch.x[..., 1:].copy(), batch.x[..., 0].copy()

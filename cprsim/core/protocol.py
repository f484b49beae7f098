"""What a process, an estimator and a test are, built in or the user's."""

from collections.abc import Callable, Mapping, Sequence
from types import FunctionType
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from cprsim.core.arrays import FAILURES, Array
from cprsim.core.errors import InputError, require
from cprsim.core.results import FixedBDesign
from cprsim.core.sample import Sample

Function = TypeVar("Function", bound=Callable[..., Any])


class DGP:
    """Subclass this as a dataclass, and write `draw`.

    Every field can be a grid axis. `beta` holds the true slopes, where a metric needs them. With
    one regressor they belong to x, x^2, and so on; with several, to one power each, unless a
    field `degree` lists their degrees.

    Parameters that are random, but the same in every replication, belong in a method
    `setup(self, rng)`. A study calls it once for each cell, before any `draw`. Its generator
    depends on the study's seed alone.
    """

    beta: Sequence[float]

    def draw(self, rng: np.random.Generator) -> Sample:
        """One sample.

        Args:
            rng: The source of all its randomness.
        """
        raise InputError(f"{type(self).__name__} needs a method draw(self, rng).")


class Estimator:
    """Subclass this as a dataclass, whose fields are the options, and write `estimate`.

    Set `equivariant = True` if neither estimate - beta nor the covariance depends on beta. The
    draws under the null then give the power curve; otherwise each alternative is simulated.
    """

    equivariant: ClassVar[bool] = False

    def estimate(self, sample: Sample) -> Any:
        """The slopes (P,), in the order of the process's `beta`, and their covariance (P, P).

        The covariance may be None, and a dictionary of extras may follow. Return an `Estimate`
        to bring your own p-values or intervals.

        Args:
            sample: The data, which the method may change.
        """
        raise InputError(f"{type(self).__name__} needs a method estimate(self, sample).")


class Test:
    """Subclass this as a dataclass, whose fields are the options, and write `test`.

    `null` says in words what is tested. `cprsim.test` gives the test one unit at a time, or with
    `panel = True` all of them together. A study always gives it the whole sample.

    A test that gives no p-value has a `tail`, which says where it rejects: "left", "right", or
    "both" with half of the level on each side.
    """

    __test__ = False  # for pytest, should a user's tests import a subclass

    null: ClassVar[str] = "the null hypothesis"
    panel: ClassVar[bool] = False
    tail: ClassVar[str]

    def test(self, sample: Sample) -> Any:
        """The statistic, or the statistic and its p-value, which a dictionary of extras may follow.

        For the warp-speed bootstrap, return `statistic, None, {"bootstrap": redrawn}`, with the
        statistic of one bootstrap sample.

        Args:
            sample: The data, which the method may change.
        """
        raise InputError(f"{type(self).__name__} needs a method test(self, sample).")


class Estimate(tuple[Array, Any]):
    """The pair (slopes, covariance), with what else an estimator has to say.

    Args:
        slopes: (P,).
        covariance: (P, P), or None.
        pvalue: From R (q, P) and c (q,) to the p-value of R slopes = c. It replaces the t and
            Wald tests, and an interval is then the stretch of values that it accepts.
        interval: From a slope's position, counted from 0, and a confidence level such as 0.95,
            to the two ends of its interval.
        extras: Numbers by name, such as a bandwidth. A study stores and averages them.
    """

    pvalue: Callable[[Array, Array], float] | None
    interval: Callable[[int, float], ArrayLike] | None
    extras: dict[str, Any]
    # Only built-in estimators set these two.
    degrees: tuple[int, ...] | None = None
    fixed_b: tuple[float, FixedBDesign] | None = None

    def __new__(
        cls,
        slopes: ArrayLike,
        covariance: ArrayLike | None = None,
        *,
        pvalue: Callable[[Array, Array], float] | None = None,
        interval: Callable[[int, float], ArrayLike] | None = None,
        extras: Mapping[str, Any] | None = None,
    ) -> Self:
        slopes = np.array(slopes, float).ravel()
        if covariance is not None:
            covariance = np.array(covariance, float).reshape(len(slopes), len(slopes))
        self = super().__new__(cls, (slopes, covariance))
        self.pvalue, self.interval, self.extras = pvalue, interval, dict(extras or {})
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(self)

    @property
    def slopes(self) -> Array:
        return self[0]

    @property
    def covariance(self) -> Array | None:
        return self[1]


class Outcome(tuple[float, float]):
    """The pair (statistic, pvalue) that a built-in test returns, with its `extras`."""

    extras: dict[str, Any]


class Failure(InputError):
    """A built-in method could not handle one sample."""

    def __init__(self, status: int) -> None:
        super().__init__(status)
        self.status = status

    def __str__(self) -> str:
        return FAILURES[self.status]


def compiled(method: Function) -> Function:
    """Put this on `draw`, `estimate` or `test`, and a study runs it as machine code.

    Numba compiles it, with the functions that it calls and the loop over replications. The
    numbers stay the same up to rounding. A direct call still runs it as plain Python.

    Args:
        method: It may use the part of NumPy that Numba supports, `cprsim.Sample`,
            `cprsim.long_run`, and the fields and other methods of `self`.
    """
    require(
        isinstance(method, FunctionType),
        "Write @cprsim.compiled, with no other decorator, above the method draw, estimate or test.",
    )
    method.__dict__["is_compiled"] = True
    return method


def verb_of(thing: object) -> str:
    """The name of the method that does its work."""
    return "draw" if isinstance(thing, DGP) else "test" if isinstance(thing, Test) else "estimate"


def is_compiled(thing: object) -> bool:
    """Whether a user's process, estimator or test has `@cprsim.compiled` on that method."""
    return getattr(getattr(thing, verb_of(thing)), "is_compiled", False)


def is_built_in(thing: object) -> bool:
    """Whether its class is cprsim's own. A user's subclass is not, so its overrides are used."""
    cls = thing if isinstance(thing, type) else type(thing)
    return cls.__module__.startswith("cprsim.")

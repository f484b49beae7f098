"""Read what a user's `estimate` or `test` returned."""

import math
from collections.abc import Mapping, Sequence
from operator import length_hint
from typing import Any

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, require
from cprsim.core.protocol import Estimate
from cprsim.core.results import Estimates


class Misuse(InputError):
    """A method does not keep to the protocol, so no replication can be trusted."""


def read_estimate(answer: Any, name: str, slopes: int | None) -> Estimate:
    """A tuple is always (slopes, covariance). So is a list, if it can be read that way."""
    try:
        estimate = answer if isinstance(answer, Estimate) else _as_estimate(answer, slopes)
        if estimate.degrees is None and slopes not in (None, len(estimate.slopes)):
            raise ValueError(f"it gave {len(estimate.slopes)}")
    except (TypeError, ValueError) as error:
        wanted = f"the {slopes} slopes of the process" if slopes else "the slopes"
        raise Misuse(
            f"{name}.estimate must return {wanted}, and their covariance or None ({error})."
        ) from error
    return estimate


def _as_estimate(answer: Any, slopes: int | None) -> Estimate:
    if answer is None or (isinstance(answer, tuple) and answer[:1] and answer[0] is None):
        raise TypeError("it gave None")
    if not isinstance(answer, tuple):
        two = isinstance(answer, list | np.ndarray) and np.iterable(answer) and len(answer) == 2
        if not two or (slopes != 1 and np.ndim(answer[0]) == 0 and answer[1] is not None):
            return Estimate(answer)
    first, second, extras = _with_extras(answer)
    return Estimate(first, second, extras=extras)


def _with_extras(answer: Any) -> tuple[Any, Any, Mapping[str, Any]]:
    first, second, *rest = answer
    if len(rest) > 1 or not all(isinstance(each, Mapping) for each in rest):
        raise TypeError("only a dictionary of extras may follow")
    return first, second, rest[0] if rest else getattr(answer, "extras", {})


def read_outcome(answer: Any, name: str) -> tuple[float, float | None, Mapping[str, Any]]:
    """The statistic, any p-value, and the extras."""
    try:
        statistic, pvalue, extras = parts_of_outcome(answer)
        return _number(statistic), None if pvalue is None else _probability(pvalue), extras
    except (TypeError, ValueError) as error:
        raise Misuse(
            f"{name}.test must return the statistic, or the statistic and its p-value ({error})."
        ) from error


def parts_of_outcome(answer: Any) -> tuple[Any, Any, Mapping[str, Any]]:
    if answer is None:
        raise TypeError("it gave None")
    if not np.iterable(answer):
        _refuse_a_decision(answer)
        return answer, None, {}
    return _with_extras((*answer, None) if length_hint(answer) == 1 else answer)


def probabilities(values: Array, name: str) -> Array:
    """The p-values of a test, once they are checked."""
    for value in values[(values < 0) | (values > 1)]:
        read_outcome((0.0, value), name)
    return values


def _number(value: Any) -> float:
    return value if isinstance(value, float) else float(np.asarray(value).item())


def _refuse_a_decision(value: Any) -> None:
    if not isinstance(value, float) and np.asarray(value).dtype == bool:
        raise Misuse("it gave True or False, but cprsim makes the decision, from a number")


def _probability(value: Any) -> float:
    _refuse_a_decision(value)
    number = _number(value)
    if not math.isnan(number) and not -1e-9 <= number <= 1 + 1e-9:
        raise Misuse(f"a p-value of {number:g} is not between 0 and 1")
    return number


def numeric_extras(extras: Mapping[str, Any], name: str) -> dict[str, float]:
    try:
        require(all(key.isidentifier() for key in extras), "a name is not a single word")
        return {key: math.nan if each is None else _number(each) for key, each in extras.items()}
    except (AttributeError, TypeError, ValueError) as error:
        raise Misuse(f"The extras of {name} must be single numbers, by name ({error}).") from error


def form(estimate: Estimate) -> tuple[int, bool]:
    return len(estimate[0]), estimate[1] is None


def stacked(estimates: Sequence[Estimate]) -> Estimates:
    """The slopes and covariances of some estimates of one `form`."""
    slopes, covariances = zip(*estimates, strict=True)
    return from_arrays(np.array(slopes), None if covariances[0] is None else np.array(covariances))


def from_arrays(slopes: Array, covariances: Array | None) -> Estimates:
    """Of shapes (R, P) and (R, P, P)."""
    count, size = slopes.shape
    filled = np.full((count, size, size), np.nan) if covariances is None else covariances
    return Estimates(
        slopes, filled, np.zeros(count, np.int8), has_covariance=covariances is not None
    )


def as_batch(estimate: Estimate) -> Estimates:
    """One estimate, with any inference of its own, as the results on a batch of one."""
    result = stacked([estimate])
    if estimate.fixed_b:
        result.b, result.fixed_b = np.array(estimate.fixed_b[:1]), estimate.fixed_b[1]
    if (pvalue := estimate.pvalue) is not None:

        def pvalues(matrix: Array, values: Array) -> Array:
            if np.isnan(values).any():
                return np.array([np.nan])
            return np.array([_probability(pvalue(matrix[0].copy(), values[0].copy()))])

        result.pvalues = pvalues
    if (interval := estimate.interval) is not None:
        result.intervals = lambda j, level: np.array(interval(j, level), float).reshape(2, 1)
    return result

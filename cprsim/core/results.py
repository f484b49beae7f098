"""What a method gives on a batch of R samples."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cprsim.core.arrays import Array


class FixedBDesign(NamedTuple):
    """With b, all that a fixed-b distribution depends on."""

    kernel: str
    degrees: tuple[int, ...]
    deterministics: int
    first_residual: bool


@dataclass
class Estimates:
    """An estimator's results. Tests are Wald tests, unless it brings `pvalues`."""

    coefficients: Array  # (R, P): the deterministic terms, the slopes and any controls
    covariance: Array  # (R, P, P)
    status: Array  # (R,)
    deterministics: int = 0
    b: Array | None = None  # (R,): bandwidth over T, where inference is fixed-b
    fixed_b: FixedBDesign | None = None
    controls: int = 0
    has_covariance: bool = True  # or else it is NaN
    # From restrictions (R, q, P) and their values (R, q) to p-values (R,). NaN values are skipped.
    pvalues: Callable[[Array, Array], Array] | None = None
    # The same for each null by itself, where `pvalues` are the least on the way to it.
    plain_pvalues: Callable[[Array, Array], Array] | None = None
    # From a coefficient's position and a confidence level to the ends (2, R) of its interval.
    intervals: Callable[[int, float], Array] | None = None
    extras: dict[str, Array] = field(default_factory=dict)  # (R,) each; a study averages them
    # For a detailed batch. "residuals" is (R, N, T), with NaN in the periods that a method loses.
    details: dict[str, Array] = field(default_factory=dict)
    has_wald_statistics: bool = False  # whether its own p-values are those of Wald statistics


@dataclass
class Outcomes:
    """A test's results, each (R,)."""

    statistic: Array
    pvalue: Array
    extras: dict[str, Array] = field(default_factory=dict)
    critical: dict[float, Any] = field(default_factory=dict)  # by level; (R,) or one for all

"""What the built-in estimators have in common."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from cprsim.core.arrays import OK, Array
from cprsim.core.errors import require
from cprsim.core.protocol import Estimate, Estimator, Failure
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch, Layout, Sample
from cprsim.core.stack import Stack
from cprsim.estimators.effects import without_effects
from cprsim.estimators.method import CompiledMethod
from cprsim.lanes.kernel import compiled

Effects = Literal["individual", "two_way"]


@dataclass(frozen=True)
class CompiledEstimator(CompiledMethod, Estimator):
    """A built-in estimator: subclass this and write `compute`."""

    equivariant: ClassVar[bool] = True
    own_inference: ClassVar[bool] = False  # whether its estimates bring p-values
    allows_persistence: ClassVar[bool] = False  # whether its tests hold for persistent errors
    common_slopes: ClassVar[bool] = True  # whether its tests assume them
    observes_factors: ClassVar[bool | None] = False  # None if it may do either

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        raise NotImplementedError

    def check(self, layout: Layout) -> None:
        require(layout.degrees, f"{self.title} needs a regressor, and the sample has no x.")
        super().check(layout)

    def run(self, batch: Batch) -> Estimates:
        """`compute` on a checked batch. The bandwidth and the lag orders become extras."""
        with compiled() if self.iterates else contextlib.nullcontext():
            result = self.compute(batch, self.accept(batch.layout))
        for name in ("bandwidth", "lags", "leads")[not self.uses_window :]:
            if (each := result.details.get(name)) is not None:
                result.extras[name] = each if each.ndim == 1 else each.sum(1) / each.shape[1]
        return result

    def with_terms(
        self, batch: Batch, theta: Stack, covariance: Stack, status: Stack, **details: Stack
    ) -> Estimates:
        """For an estimator whose theta has the deterministic terms and the controls too."""
        result = estimates_of(theta, covariance, status, **details)
        result.deterministics, result.controls = self.deterministics, batch.layout.controls
        return result

    def estimate(self, sample: Sample) -> Estimate:
        batch = self.batch_of(sample)
        with np.errstate(all="ignore"):
            result = self.run(batch)
        if result.status[0] != OK:
            raise Failure(int(result.status[0]))
        first, extras = result.deterministics, {k: v.item() for k, v in result.extras.items()}
        slopes, covariance = result.coefficients[0, first:], result.covariance[0, first:, first:]
        estimate = Estimate(slopes, covariance, extras=extras)
        estimate.degrees = self.degrees(batch.degrees)
        if result.b is not None and result.fixed_b is not None:
            estimate.fixed_b = float(result.b[0]), result.fixed_b
        if (pvalues := result.pvalues) is not None:

            def pvalue(matrix: ArrayLike, values: Array) -> float:
                rows = np.pad(np.array(matrix, float, ndmin=2), ((0, 0), (first, 0)))
                return float(pvalues(rows[None], np.zeros((1, len(rows))) + values)[0])

            estimate.pvalue = pvalue
        return estimate

    def for_data(self, layout: Layout, notes: list[str]) -> dict[str, Self]:
        """The variants that `fit` shows together, by the prefix of their columns."""
        return {"": self}

    @property
    def allows_dependence(self) -> bool:
        """Whether its tests hold if the units' errors are correlated."""
        return False

    def for_one_unit(self) -> "CompiledEstimator":
        """What fits one unit of a panel by itself."""
        changes: dict[str, Any] = {"effects": "individual"} if hasattr(self, "effects") else {}
        return replace(self, **changes)

    def periods_lost(self, estimates: Estimates) -> int:
        """In each unit of observed data."""
        details = estimates.details
        return int(details["lags"][0] + details["leads"][0] + 1) if "lags" in details else 0

    def excuse(self, status: int) -> str | None:
        """A warning, if `fit` may show an estimate in spite of this status."""
        return None

    def findings(self, estimates: Estimates) -> list[str]:
        """What else a summary of a fit to observed data should say."""
        return []

    def doubts(self, batch: Batch, estimates: Estimates) -> list[str]:
        """Warnings about a fit to observed data."""
        return []

    def residuals(self, batch: Batch, estimates: Estimates, degrees: tuple[int, ...]) -> Array:
        """(N, T) for a batch of one: y less the fitted terms and the effects."""
        if "residuals" in estimates.details:
            return estimates.details["residuals"][0]
        left = without_curve(batch, estimates.coefficients[:, estimates.deterministics :], degrees)
        if estimates.deterministics or estimates.controls:
            first, time = estimates.deterministics, np.arange(left.shape[1]) + 1
            if batch.controls is not None:
                left -= estimates.coefficients[0, -estimates.controls :] @ batch.controls
            return left - np.polyval(estimates.coefficients[0, :first][::-1], time)
        return without_effects(left, batch, self.deterministics, self.two_way)

    @property
    def two_way(self) -> bool:
        return getattr(self, "effects", "") == "two_way"


def without_curve(batch: Batch, slopes: Array, degrees: tuple[int, ...]) -> Array:
    """(N, T): y less the powers of x, in a batch of one, for slopes (1, P) or (N, P)."""
    powers = [batch.x[0, :, k] ** p for k, d in enumerate(degrees) for p in range(1, d + 1)]
    return batch.y[0] - sum(slopes[:, j, None] * power for j, power in enumerate(powers))


def estimates_of(slopes: Stack, covariance: Stack, status: Stack, **details: Stack) -> Estimates:
    """From what a kernel returns."""
    arrays = {name: each.array for name, each in details.items()}
    return Estimates(slopes.array, covariance.array, status.array.astype(np.int8), details=arrays)

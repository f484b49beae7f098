"""The pooled mean group of Pesaran, Shin and Smith (1999), with its Hausman test."""

from dataclasses import dataclass

import numpy as np

from cprsim.core.arrays import NOT_CONVERGED, OK, Array
from cprsim.core.errors import require
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch, Layout
from cprsim.estimators.heterogeneous import likelihood
from cprsim.estimators.heterogeneous.units import FromUnits, Regression, mean_and_spread, mean_group
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number
from cprsim.numerics.chi_squared import chi_squared_tails
from cprsim.numerics.matrices import inverse

STARTS, STARTS_FOR_DATA = 6, 100  # of the units' own slopes, in a study and in a fit
APART = 1e-4  # in log likelihood, for two maxima to count as two


@dataclass(frozen=True)
class PooledMeanGroup(FromUnits):
    """Maximum likelihood for ARDLs that share only their long-run slopes.

    Hausman's test compares these with the mean of the units' own long-run slopes.

    Args:
        order: Lags of y.
        lags: Lags of x and its powers.
    """

    title = "Pooled mean group"
    iterates = common_slopes = True

    order: int = 1
    lags: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.order >= 1, "'order', the lags of y, must be at least 1.")
        require(self.lags >= 0, "'lags' cannot be negative.")

    def regression(self, layout: Layout) -> Regression:
        return Regression(self.order, self.lags)

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        units, from_raw = self.units(batch, degrees)
        periods = batch.lengths - self.regression(batch.layout).lost
        most = STARTS_FOR_DATA if batch.detailed else STARTS
        ends, heights = (each.array for each in likelihood.maxima(units, periods, most))
        heights = np.where(np.isnan(heights), -np.inf, heights)
        theta = ends[np.arange(len(ends)), heights.argmax(1)]
        top = likelihood.point(batch.y.beside(theta), units.triangles, periods)
        mean, spread = map(batch.y.beside, mean_and_spread(units.slopes.array))
        fit = _fit(batch.y.beside(theta), top.information, mean, spread, from_raw)
        result = mean_group(units.slopes.array @ from_raw.array)
        result.details["mean_group_slopes"] = result.coefficients
        result.coefficients, result.covariance, hausman = (each.array for each in fit)
        result.status[(result.status == OK) & np.isnan(theta[:, 0])] = NOT_CONVERGED
        ranked = np.sort(heights, 1)
        result.extras["maxima"] = 1.0 + (np.nan_to_num(np.diff(ranked), posinf=0) > APART).sum(1)
        result.extras |= {"hausman": hausman, "adjustment": top.phi.array.mean(1)}
        result.extras["hausman_pvalue"] = chi_squared_tails(hausman, theta.shape[1])
        result.details |= {"log_likelihood": top.height.array, "unit_adjustment": top.phi.array}
        result.details |= {"heights": heights, "ends": ends @ from_raw.array}
        return self.described(result, batch, order=self.order, lags=self.lags)

    def findings(self, estimates: Estimates) -> list[str]:
        found = {name: value.item() for name, value in estimates.extras.items()}
        speed = f"In the mean unit, y closes {-found['adjustment']:.1%} of its gap in a period."
        if np.isnan(found["hausman"]):
            return [speed, "Hausman's test is undefined, since its variance is not positive."]
        figures = f"{found['hausman']:.3f}, with a p-value of {found['hausman_pvalue']:.4f}"
        return [speed, f"Hausman's test of common slopes gives {figures}."]

    def doubts(self, batch: Batch, estimates: Estimates) -> list[str]:
        heights: Array = estimates.details["heights"][0]
        lower = np.where(heights < heights.max() - APART, heights, -np.inf)
        if not np.isfinite(lower.max()):
            return []
        slopes = ", ".join(f"{b:.5g}" for b in estimates.details["ends"][0, lower.argmax()])
        return [
            f"the likelihood has more than one maximum. This is the highest that {len(heights)} "
            f"starts led to. The next is {heights.max() - lower.max():.2f} lower, with the slopes "
            f"{slopes}, and another program may stop there."
        ]


@kernel
def _fit(
    theta: Block, information: Block, mean: Block, spread: Block, from_raw: Block
) -> tuple[Block, Block, Number]:
    """The slopes, their covariance V, and H = d' (V_mean - V)^-1 d, unless that is indefinite."""
    covariance, gap = inverse(information), mean - theta
    hausman = gap @ inverse(spread - covariance) @ gap
    return theta @ from_raw, from_raw.T @ covariance @ from_raw, hausman

"""The mean-group estimators, and common correlated effects."""

import statistics
from dataclasses import dataclass

from cprsim.core.errors import require
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch, Layout
from cprsim.estimators.base import CompiledEstimator
from cprsim.estimators.heterogeneous.units import FromUnits, Regression, Units, mean_group
from cprsim.estimators.series.ols import OLS
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, empty, zeros
from cprsim.numerics.matrices import inverse, outer


@dataclass(frozen=True)
class MeanGroup(FromUnits):
    """Pesaran and Smith (1995): the mean of the units' OLS slopes, with the error of a mean."""

    title = "Mean group"

    @property
    def caveat(self) -> str:
        return (
            "Its tests assume that x does not react to the errors. If it does, they reject far too "
            "often, and --estimator group_ecm is the safer choice."
        )

    def for_one_unit(self) -> CompiledEstimator:
        return super().for_one_unit() if self.uses_means else OLS(self.degree, self.trend)

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        units, from_raw = self.units(batch, degrees)
        return self.described(mean_group(_raw(units.slopes, from_raw).array), batch)


@dataclass(frozen=True)
class CCEMeanGroup(MeanGroup):
    """Pesaran (2006): the same, with the means of y and of each power in every regression."""

    title, uses_means = "CCE mean group", True


@dataclass(frozen=True)
class CCEPooled(CCEMeanGroup):
    """Pesaran (2006): pooled least squares, once each unit is net of those means."""

    title = "CCE pooled"

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        units, from_raw = self.units(batch, degrees)
        result = mean_group(_raw(units.slopes, from_raw).array)
        result.coefficients, result.covariance = (each.array for each in pooled(units, from_raw))
        return self.described(result, batch)


@dataclass(frozen=True)
class CSARDL(FromUnits):
    """Chudik and Pesaran (2015): the mean of the units' long-run slopes, from ARDLs with means.

    Args:
        order: Lags of y.
        lags: Lags of x and its powers.
        mean_lags: Lags of the means. By default the cube root of T, rounded down.
    """

    title, uses_means = "CS-ARDL", True

    order: int = 1
    lags: int = 1
    mean_lags: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.order >= 1, "'order', the lags of y, must be at least 1.")
        require(min(self.lags, self.mean_lags or 0) >= 0, "Lags cannot be negative.")

    def regression(self, layout: Layout) -> Regression:
        usual = int(statistics.median(layout.lengths) ** (1 / 3) + 1e-9)
        mean_lags = usual if self.mean_lags is None else self.mean_lags
        return Regression(self.order, self.lags, mean_lags + 1)

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        (units, from_raw), means = self.units(batch, degrees), self.regression(batch.layout).means
        result = mean_group(_raw(units.slopes, from_raw).array)
        return self.described(result, batch, order=self.order, lags=self.lags, mean_lags=means - 1)


@kernel
def _raw(slopes: Block, from_raw: Block) -> Block:
    return slopes @ from_raw


@kernel
def pooled(units: Units, from_raw: Block) -> tuple[Block, Block]:
    """b = A^-1 sum_i A_i b_i, for A_i = X_i'X_i and their sum A, and its covariance.

    That is N / (N - 1) sum_i g_i g_i', where g_i = A^-1 A_i (b_i - the mean of the b_i).
    """
    (triangles, slopes), (count, size) = units, units.slopes.shape
    grams, total = empty((count, size, size), slopes), zeros((size, size), slopes)
    mean, gap, spread = zeros(size, slopes), zeros(size, slopes), zeros((size, size), slopes)
    for i in range(count):
        grams[i] = triangles[i, :size] @ triangles[i, :size].T
        total += grams[i]
        mean += slopes[i] / count
    to_slopes = inverse(total) @ from_raw
    for i in range(count):
        g = grams[i] @ (slopes[i] - mean) @ to_slopes
        gap += g
        spread += outer(g, g)
    return mean @ from_raw + gap, count / (count - 1) * spread

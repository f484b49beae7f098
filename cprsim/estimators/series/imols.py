"""Integrated modified OLS on one series: Frondel, Grabarczyk and Wagner, section 2."""

import functools
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, require
from cprsim.core.results import Estimates, FixedBDesign
from cprsim.core.sample import Batch, Layout
from cprsim.estimators.base import CompiledEstimator, status_of
from cprsim.estimators.method import KNOWN_START
from cprsim.estimators.series.fmols import single_series_fit
from cprsim.numerics.tuned.long_run import autocovariances
from cprsim.numerics.tuned.polynomial import design
from cprsim.numerics.tuned.solve import Decomposition, decompose
from cprsim.numerics.tuned.windows import FIXED, KERNELS, lag_weights

B_STEPS = 50  # a data-dependent b is a multiple of 1/50


class Integrated(NamedTuple):
    """The regressors xi_t = (partial sums of Z, x_t - x_0), and what follows from them alone."""

    regressors: Decomposition
    to_theta: Array  # (R, P, P + K): from coordinates on their basis to the coefficients of Z
    shape: Array  # (R, P, P): the covariance of theta over omega
    tail_sums: Array  # (R, P + K, T): c_t, the sum of the basis from t to T


def require_full_design(degrees: tuple[int, ...], purpose: str) -> None:
    require(
        sum(degree > 1 for degree in degrees) <= 1,
        f"{purpose} needs a full design, in which at most one regressor has powers. With degrees "
        f"{', '.join(map(str, degrees))} the limit distribution depends on the correlation between "
        "the regressors, so no critical values exist.",
    )


def _integrated(batch: Batch, degrees: tuple[int, ...], terms: int, from_first: bool) -> Integrated:
    """The covariance is omega (xi'xi)^-1 C'C (xi'xi)^-1, where row t of C sums xi from t to T."""
    x = batch.x[:, 0]
    rows, to_raw = design(x, degrees, terms)
    origin = x[..., :1] if from_first else 0.0
    levels = x - (origin if batch.x0 is None else batch.x0[:, 0, :, None])
    regressors = decompose(np.concatenate([rows.cumsum(-1), levels], axis=1))
    tail_sums = np.ascontiguousarray(regressors.basis[..., ::-1].cumsum(-1)[..., ::-1])
    to_theta = to_raw @ regressors.mixing[..., : rows.shape[1]].mT
    return Integrated(
        regressors, to_theta, to_theta @ (tail_sums @ tail_sums.mT) @ to_theta.mT, tail_sums
    )


def _regression(batch: Batch, *model: Hashable) -> tuple[Array, Array]:
    """theta and the residuals, from OLS of the partial sums of y on xi."""
    xi = batch.share_x(_integrated, *model)
    fit = xi.regressors.regress(batch.y[:, 0].cumsum(-1))
    return (xi.to_theta @ fit.coordinates[..., None])[..., 0], fit.residuals


def _adjusting_regressors(batch: Batch, *model: Hashable) -> Decomposition:
    xi = batch.share_x(_integrated, *model)
    return decompose(np.concatenate([xi.regressors.basis, xi.tail_sums.cumsum(-1)], axis=1))


def adjusted_autocovariances(
    batch: Batch, degrees: tuple[int, ...], terms: int, from_first: bool, first_residual: bool
) -> Array:
    """(R, T): the autocovariances, over T, of the differences of the residuals in (23)."""
    model = (degrees, terms, from_first)
    residuals = batch.share(_regression, *model)[1]
    adjusted = batch.share_x(_adjusting_regressors, *model).regress(residuals).residuals
    steps = np.diff(adjusted, prepend=0.0 if first_residual else adjusted[:, :1])
    return autocovariances(steps) / adjusted.shape[-1]


@functools.lru_cache(maxsize=128)
def fixed_b_weights(kernel: str, b: float, periods: int) -> Array:
    """(T,): the weights that turn those autocovariances into omega*, with M = bT."""
    weights = 2 * lag_weights(KERNELS[kernel], b * periods, periods)
    weights[0] = 1.0
    return weights


@dataclass(frozen=True)
class IMOLS(CompiledEstimator):
    """IM-OLS. Standard inference scales the sandwich by FM-OLS's omega.

    With `b`, omega comes from the adjusted residuals with M = bT, and tests are fixed-b.
    "auto" is max(0.02, M/T rounded down to a multiple of 0.02) for the M that `bandwidth` gives.
    `fit` shows both kinds of inference, unless b is "none".
    `first_residual` counts the first adjusted residual as a difference from zero.

    The regression holds x_t - x_0. Where x_0 is unknown it is taken as zero, as in the paper, so
    the estimate depends on the origin of x. `origin="first"` takes x_1 instead and does not.
    """

    title = "IM-OLS"
    panel = False
    unreported = ("b",)

    b: Literal["auto", "none"] | float | None = None
    origin: Literal["zero", "first"] = "zero"
    first_residual: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            self.b is None or isinstance(self.b, str) or 0 < self.b <= 1,
            f"b is the bandwidth as a share of T: keep it above 0 and at most 1, not {self.b}.",
        )

    @property
    def is_fixed_b(self) -> bool:
        return self.b not in (None, "none")

    @property
    def caveat(self) -> str:
        return "The estimate depends on the origin of x." if self.origin == "zero" else ""

    def idle_options(self, knows_start: bool) -> dict[str, str]:
        idle = super().idle_options(knows_start)
        if knows_start:
            idle["origin"] = KNOWN_START
        if not self.is_fixed_b:
            return idle | {"first_residual": "it is for fixed-b inference"}
        idle["prewhiten"] = "fixed-b limits hold only without it"
        if self.b != "auto":
            idle |= dict.fromkeys(("bandwidth", "round_up", "demean"), "b sets the bandwidth")
        return idle

    def fewest_periods(self, layout: Layout) -> int:
        standard = super().fewest_periods(layout)
        return 2 * standard - 3 if self.is_fixed_b else standard

    def check(self, layout: Layout) -> None:
        super().check(layout)
        if self.is_fixed_b:
            require_full_design(layout.degrees, "Fixed-b inference")

    def for_data(self, layout: Layout, notes: list[str]) -> dict[str, Self]:
        """Unless a b is given, it follows the bandwidth, and is skipped where it cannot be had."""
        standard = {"": replace(self, b=None)}
        if self.b is not None:
            return standard | ({"fixed_b_": self} if self.is_fixed_b else {})
        rule = self.bandwidth
        fixed = replace(
            self, b="auto" if isinstance(rule, str) else min(rule / layout.periods, 1.0)
        )
        try:
            fixed.accept(layout)
        except InputError as error:
            notes.append(f"No fixed-b inference. {error}")
            return standard
        return standard | {"fixed_b_": fixed}

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        count, _, periods = batch.y.shape
        model = (degrees, self.deterministics, self.origin == "first")
        regressors, _, shape, _ = batch.share_x(_integrated, *model)
        theta, status, b = batch.share(_regression, *model)[0], status_of(regressors.solved), None
        window = self.window(periods)._replace(prewhiten=self.prewhiten and not self.is_fixed_b)
        bandwidth = np.full(count, window.bandwidth)
        if not self.is_fixed_b or (self.b == "auto" and window.rule != FIXED):
            modified = batch.share(single_series_fit, *model[:2], window)
            omega, bandwidth = modified.omega, modified.bandwidth
            status = np.where(regressors.solved, modified.status, status)
        if self.is_fixed_b:
            products = batch.share(adjusted_autocovariances, *model, self.first_residual)
            if not isinstance(self.b, int | float):
                steps = np.floor(np.nan_to_num(bandwidth) * B_STEPS / periods + 1e-9)
                b = np.clip(steps, 1, B_STEPS) / B_STEPS
                weights = np.array(
                    [fixed_b_weights(self.kernel, each, periods) for each in b.tolist()]
                )
            else:
                b, weights = np.full(count, self.b), fixed_b_weights(self.kernel, self.b, periods)
            omega, bandwidth = np.einsum("...j,...j->...", products, weights), b * periods
        details = {"bandwidth": bandwidth, "omega": omega}
        covariance = omega[:, None, None] * shape
        result = Estimates(theta, covariance, status, self.deterministics, b, details=details)
        if self.is_fixed_b:
            ordered = tuple(sorted(degrees))
            result.fixed_b = FixedBDesign(
                self.kernel, ordered, self.deterministics, self.first_residual
            )
        return result

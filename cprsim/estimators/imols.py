"""Integrated modified OLS on one series: Frondel, Grabarczyk and Wagner, section 2."""

import functools
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from cprsim.errors import require
from cprsim.estimators.base import CompiledEstimator, status_of, transformed
from cprsim.estimators.fmols import single_series_fit
from cprsim.numerics.long_run import autocovariances
from cprsim.numerics.polynomial import design
from cprsim.numerics.solve import LeastSquares, least_squares
from cprsim.numerics.windows import KERNELS, lag_weights
from cprsim.sample import Array, Batch, Estimates, Layout

B_STEPS = 50  # a data-dependent b is a multiple of 1/50


class Integrated(NamedTuple):
    theta: Array  # (R, P)
    shape: Array  # (R, P, P): the covariance of theta over omega
    fit: LeastSquares
    tail_sums: Array  # (R, P + K, T): c_t, the sum of the basis from t to T


def require_full_design(degrees: tuple[int, ...], purpose: str) -> None:
    require(
        sum(degree > 1 for degree in degrees) <= 1,
        f"{purpose} needs a full design, in which at most one regressor has powers. With degrees "
        f"{', '.join(map(str, degrees))} the limit distribution depends on the correlation between "
        "the regressors, so no critical values exist.",
    )


def integrated_regression(
    batch: Batch, degrees: tuple[int, ...], terms: int, from_first: bool
) -> Integrated:
    """OLS of the partial sums of y on xi_t = (partial sums of Z, x_t - x_0), and its sandwich.

    The covariance is omega (xi'xi)^-1 C'C (xi'xi)^-1, where row t of C sums xi from t to T.
    """
    x = batch.x[:, 0]
    rows, to_raw = design(x, degrees, terms)
    origin = x[..., :1] if from_first else 0.0
    levels = x - (origin if batch.x0 is None else batch.x0[:, 0, :, None])
    regressors = np.concatenate([rows.cumsum(-1), levels], axis=1)
    fit = least_squares(regressors, batch.y[:, 0].cumsum(-1))
    tail_sums = np.ascontiguousarray(fit.basis[..., ::-1].cumsum(-1)[..., ::-1])
    size = rows.shape[1]
    leading = fit.mixing[..., :size]
    shape = leading.mT @ (tail_sums @ tail_sums.mT) @ leading
    return Integrated(*transformed(to_raw, fit.coefficients[:, :size], shape), fit, tail_sums)


def adjusted_autocovariances(
    batch: Batch, degrees: tuple[int, ...], terms: int, from_first: bool, first_residual: bool
) -> Array:
    """(R, T): the autocovariances, over T, of the differences of the residuals in (23)."""
    _, _, fit, tail_sums = batch.share(integrated_regression, degrees, terms, from_first)
    regressors = np.concatenate([fit.basis, tail_sums.cumsum(-1)], axis=1)
    adjusted = least_squares(regressors, fit.residuals).residuals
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
    `first_residual` counts the first adjusted residual as a difference from zero.

    The regression holds x_t - x_0. Where x_0 is unknown it is taken as zero, as in the paper, so
    the estimate depends on the origin of x. `origin="first"` takes x_1 instead and does not.
    """

    title = "IM-OLS"
    panel = False

    b: Literal["auto"] | float | None = None
    origin: Literal["zero", "first"] = "zero"
    first_residual: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            self.b is None or isinstance(self.b, str) or 0 < self.b <= 1,
            f"b is the bandwidth as a share of T: keep it above 0 and at most 1, not {self.b}.",
        )

    def fewest_periods(self, layout: Layout) -> int:
        standard = super().fewest_periods(layout)
        return standard if self.b is None else 2 * standard - 3

    def check(self, layout: Layout) -> None:
        super().check(layout)
        if self.b is not None:
            require_full_design(layout.degrees, "Fixed-b inference")

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        count, _, periods = batch.y.shape
        model = (degrees, self.deterministics, self.origin == "first")
        theta, shape, fit, _ = batch.share(integrated_regression, *model)
        status, b = status_of(fit.solved), None
        if self.b is None or self.b == "auto":
            modified = batch.share(single_series_fit, *model[:2], self.window(periods))
            omega, bandwidth = modified.omega, modified.bandwidth
            status = np.where(fit.solved, modified.status, status)
        if self.b is not None:
            if self.b == "auto":
                steps = np.floor(np.nan_to_num(bandwidth) * B_STEPS / periods + 1e-9)
                b = np.clip(steps, 1, B_STEPS) / B_STEPS
            else:
                b = np.full(count, self.b)
            values, which = np.unique(b, return_inverse=True)
            weights = np.array([fixed_b_weights(self.kernel, value, periods) for value in values])
            products = batch.share(adjusted_autocovariances, *model, self.first_residual)
            omega = np.einsum("rj,rj->r", products, weights[which])
            bandwidth = b * periods
        details = {"bandwidth": bandwidth, "omega": omega}
        covariance = omega[:, None, None] * shape
        return Estimates(theta, covariance, status, self.deterministics, b, details=details)

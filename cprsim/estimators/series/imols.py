"""Integrated modified OLS on one series: Frondel, Grabarczyk and Wagner, section 2."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from cprsim.core.arrays import COLLINEAR, OK, Array
from cprsim.core.errors import InputError, require
from cprsim.core.results import Estimates, FixedBDesign
from cprsim.core.sample import Batch, Layout
from cprsim.core.stack import WIDTH, Stack
from cprsim.estimators.base import CompiledEstimator
from cprsim.estimators.method import KNOWN_START
from cprsim.estimators.series.fmols import series_fit
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty, where, zeros
from cprsim.numerics.fourier import autocovariances
from cprsim.numerics.least_squares import Basis, coefficients, is_collinear, orthonormal, residuals
from cprsim.numerics.matrices import joined
from cprsim.numerics.polynomial import Model, design
from cprsim.numerics.series import partial_sums, steps_from
from cprsim.numerics.windows import FIXED, KERNELS, lag_weights

B_STEPS = 50  # a data-dependent b is a multiple of 1/50


class Integrated(NamedTuple):
    """The regressors xi_t = (partial sums of Z, x_t - x_0) of (11), and what they alone give."""

    xi: Basis  # whose `mixing` leads to theta, and leaves out the coefficients of x
    shape: Block  # (P, P): the covariance of theta over omega
    status: Number


@kernel
def integrated(x: Block, origin: Block, model: Model) -> Integrated:
    """For x (K, T). The shape is (xi'xi)^-1 C'C (xi'xi)^-1 of (21)."""
    (z, from_raw), levels = design(x, x[:0], model), empty(x.shape, x)
    for k in range(len(x)):
        levels[k] = x[k] - origin[k]
    rows, mixing = orthonormal(joined(partial_sums(z), levels))
    xi, c = Basis(rows, mixing[:, : len(z)] @ from_raw), _sums_to_the_end(rows)
    status = where(is_collinear(xi), COLLINEAR, OK)
    return Integrated(xi, xi.mixing.T @ (c @ c.T) @ xi.mixing, status)


@kernel
def _sums_to_the_end(xi: Block) -> Block:
    """C: its column t sums xi from t to T."""
    c = empty(xi.shape, xi)
    for j in range(len(xi)):
        total = 0.0
        for t in range(xi.shape[1] - 1, -1, -1):
            c[j, t] = total = total + xi[j, t]
    return c


@kernel
def _theta(y: Block, xi: Basis) -> Block:
    """OLS of the partial sums of y on xi: (11)."""
    return coefficients(partial_sums(y[None])[0], xi)


@kernel
def _adjusting(xi: Block) -> Block:
    """Orthonormal rows for xi and the z_t of (22), which are the partial sums of C."""
    return orthonormal(joined(xi, partial_sums(_sums_to_the_end(xi)))).rows


@kernel
def _adjusted_products(y: Block, adjusting: Block, first_residual: bool) -> Block:
    """(T,): the autocovariances of the differences of the adjusted residuals (23)."""
    adjusted = residuals(partial_sums(y[None]), adjusting)
    before = zeros(1, y) if first_residual else adjusted[:, 0]
    return autocovariances(steps_from(before, adjusted)[0]) / len(y)


@kernel
def _fixed_b_omega(products: Block, kind: int, bandwidth: Number) -> Number:
    """omega*, which follows (23)."""
    return 2 * (lag_weights(kind, bandwidth, len(products)) @ products) - products[0]


def _integrated(batch: Batch, model: Model, from_first: bool) -> Integrated:
    x = batch.x[:, 0]
    origin = x[:, :, 0] if from_first else x.in_each(np.zeros(x.shape[1]))
    return integrated(x, origin if batch.x0 is None else batch.x0[:, 0], model)


def _estimate(batch: Batch, model: Model, from_first: bool) -> Stack:
    return _theta(batch.y[:, 0], batch.share_x(_integrated, model, from_first).xi)


def _adjusting_rows(batch: Batch, model: Model, from_first: bool) -> Stack:
    return _adjusting(batch.share_x(_integrated, model, from_first).xi.rows)


def adjusted_products(batch: Batch, model: Model, from_first: bool, first_residual: bool) -> Stack:
    rows = batch.share_x(_adjusting_rows, model, from_first)
    return _adjusted_products(batch.y[:, 0], rows, first_residual)


def fixed_b_weights(name: str, b: Array, periods: int) -> Array:
    """(B, T): what turns autocovariances into omega*, for a kernel and B values of b."""
    weights = 2 * lag_weights(KERNELS[name], Stack.of(b * periods, WIDTH), periods).array
    weights[:, 0] = 1.0
    return weights


def require_full_design(degrees: tuple[int, ...], purpose: str) -> None:
    require(
        sum(degree > 1 for degree in degrees) <= 1,
        f"{purpose} needs a full design, in which at most one regressor has powers. With degrees "
        f"{', '.join(map(str, degrees))} the limit distribution depends on the correlation between "
        "the regressors, so no critical values exist.",
    )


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
        (count, _, periods), model = batch.y.shape, (self.model(degrees), self.origin == "first")
        of_x, theta = batch.share_x(_integrated, *model), batch.share(_estimate, *model)
        window = self.window(periods)
        window = window._replace(prewhiten=None) if self.is_fixed_b else window
        status, bandwidth, b = of_x.status.array, np.full(count, window.bandwidth), None
        if not self.is_fixed_b or (self.b == "auto" and window.rule != FIXED):
            modified = batch.share(series_fit, model[0], window)
            omega, bandwidth = modified.omega.array, modified.bandwidth.array
            status = np.where(status == OK, modified.status.array, status)
        if self.is_fixed_b:
            steps = np.floor(np.nan_to_num(bandwidth) * B_STEPS / periods + 1e-9)
            b = np.clip(steps, 1, B_STEPS) / B_STEPS if self.b == "auto" else np.full(count, self.b)
            products = batch.share(adjusted_products, *model, self.first_residual)
            bandwidth = b * periods
            omega = _fixed_b_omega(products, window.kind, products.beside(bandwidth)).array
        covariance, terms = omega[:, None, None] * of_x.shape.array, self.deterministics
        result = Estimates(theta.array, covariance, status.astype(np.int8), terms, b)
        result.details = {"bandwidth": bandwidth, "omega": omega}
        if self.is_fixed_b:
            ordered = tuple(sorted(degrees))
            result.fixed_b = FixedBDesign(self.kernel, ordered, terms, self.first_residual)
        return result

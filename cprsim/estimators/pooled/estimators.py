"""Pooled OLS, modified OLS and FM-OLS: de Jong and Wagner, sections 3 and 4."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, require
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch, Layout
from cprsim.estimators.base import Effects
from cprsim.estimators.method import WINDOW
from cprsim.estimators.pooled.corrections import MODIFIED, OLS, SANDWICH, STANDARD, pooled
from cprsim.estimators.pooled.moments import Regressors, regressors
from cprsim.estimators.start import FromStart, Start, levels_from_start
from cprsim.numerics.windows import Window


class Model(NamedTuple):
    degree: int
    two_way: bool
    start: Start


@dataclass(frozen=True)
class Pooled(FromStart):
    """y_it = alpha_i + (gamma_t) + beta_1 x_it + beta_2 x_it^2 + beta_3 x_it^3 + u_it.

    Each unit's Omega and Delta come from the pooled OLS residuals and the steps of x, with its
    own bandwidth. `infeasible` puts the process's true values in their place.
    """

    highest_degree = 3
    unreported = ("infeasible",)

    trend: Literal["c"] = "c"
    effects: Effects = "individual"
    infeasible: bool = False

    @property
    def variant(self) -> int:
        raise NotImplementedError

    def idle_options(self, knows_start: bool) -> dict[str, str]:
        idle = super().idle_options(knows_start)
        if not self.uses_window:
            idle["infeasible"] = idle["kernel"]
        elif self.infeasible:
            idle |= dict.fromkeys(WINDOW, "it takes the true long-run covariances")
        return idle

    def check(self, layout: Layout) -> None:
        super().check(layout)
        require(
            len(layout.degrees) == 1,
            f"{self.title} takes one regressor and its powers. For several, use group_mean.",
        )
        require(
            self.effects == "individual" or layout.units > 1,
            "Time effects need at least two units.",
        )

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        model = Model(degrees[0], self.effects == "two_way", self.start)
        window = self.window(batch.y.shape[-1])
        found, which = batch.share(_all_variants, model, window, self.infeasible), self.variant
        beta, covariance, status, bandwidths = found
        details = {"bandwidth": bandwidths}
        return Estimates(beta[:, which], covariance[:, which], status[:, which], details=details)


def _regressors(batch: Batch, model: Model) -> Regressors:
    _, x, x0 = levels_from_start(batch, model.start)
    return regressors(x[:, :, 0], x0[:, :, 0], model.degree, model.two_way)


def _all_variants(batch: Batch, model: Model, window: Window, infeasible: bool) -> list[Array]:
    (y, x, _), of_x = levels_from_start(batch, model.start), batch.share_x(_regressors, model)
    truth = y[:, :0]
    if infeasible:
        if batch.true_long_run is None:
            raise InputError(
                "Only the 'polynomial' process knows its true long-run covariances, and only "
                "without a break or inertia."
            )
        truth = y.beside(np.stack(batch.true_long_run(), axis=1))
    beta, covariance, status, bandwidths = pooled(y, x[:, :, 0], of_x, truth, model.two_way, window)
    each = bandwidths.array if batch.detailed else bandwidths.array.sum(1) / y.shape[1]
    return [beta.array, covariance.array, status.array.astype(np.int8), each]


@dataclass(frozen=True)
class PooledOLS(Pooled):
    """The within estimator. Its textbook variance ignores serial correlation and endogeneity."""

    title = "Pooled OLS"
    variant = OLS

    @property
    def uses_window(self) -> bool:
        return False


@dataclass(frozen=True)
class PooledModifiedOLS(Pooled):
    """OLS less its second-order bias, (22), with the sandwich variance (44) and (45)."""

    title = "Pooled modified OLS"
    variant = MODIFIED

    def doubts(self, batch: Batch, estimates: Estimates) -> list[str]:
        steps = np.diff(batch.x[0, :, 0])
        drift = np.sqrt(max(((steps.mean(1) / steps.std(1)) ** 2).mean() - 4 / steps.shape[1], 0))
        warning = (
            f"x drifts by {drift:.2f} standard deviations a period, and modified OLS assumes no "
            "drift, so its tests reject too often. Use --estimator pooled_fmols or ecm."
        )
        return super().doubts(batch, estimates) + [warning] * bool(drift > 0.1)


@dataclass(frozen=True)
class PooledFMOLS(Pooled):
    """FM-OLS with the standard variance (48) or the sandwich (46) and (47)."""

    title = "Pooled FM-OLS"

    variance: Literal["standard", "sandwich"] = "standard"

    @property
    def variant(self) -> int:
        return STANDARD if self.variance == "standard" else SANDWICH

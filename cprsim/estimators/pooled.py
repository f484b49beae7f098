"""Pooled OLS, modified OLS and FM-OLS: de Jong and Wagner, sections 3 and 4."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cprsim.errors import require
from cprsim.estimators.base import (
    CompiledEstimator,
    Effects,
    Start,
    levels_from_start,
    start_caveat,
)
from cprsim.estimators.pooled_corrections import FMOLS, MODIFIED, OLS, STANDARD, all_estimators
from cprsim.estimators.pooled_moments import pooled_moments
from cprsim.numerics.windows import Window
from cprsim.sample import Array, Batch, Estimates, Layout


@dataclass(frozen=True)
class Pooled(CompiledEstimator):
    """y_it = alpha_i + (gamma_t) + beta_1 x_it + beta_2 x_it^2 + beta_3 x_it^3 + u_it.

    Each unit's Omega and Delta come from the pooled OLS residuals and the steps of x, with its
    own bandwidth. `infeasible` puts the process's true values in their place.
    """

    highest_degree = 3

    trend: Literal["c"] = "c"
    effects: Effects = "individual"
    start: Start = "first"
    infeasible: bool = False

    @property
    def variant(self) -> int:
        raise NotImplementedError

    @property
    def caveat(self) -> str:
        return start_caveat(self.start)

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
        model = (degrees[0], self.effects == "two_way", self.window(batch.y.shape[-1]), self.start)
        beta, covariance, status, bandwidth = batch.share(_estimates, *model, self.infeasible)
        which, details = self.variant, {"bandwidth": bandwidth}
        return Estimates(beta[which], covariance[which], status[which], details=details)


def _moments(
    batch: Batch, degree: int, two_way: bool, window: Window, start: Start
) -> tuple[int, tuple[Array, ...]]:
    y, x, x0 = levels_from_start(batch, start)
    return y.shape[-1], pooled_moments(y, x[:, :, 0], x0[:, :, 0], degree, two_way, window)


def _estimates(
    batch: Batch, degree: int, two_way: bool, window: Window, start: Start, infeasible: bool
) -> tuple[Array, Array, Array, Array]:
    periods, (*moments, long_run, bandwidth) = batch.share(_moments, degree, two_way, window, start)
    if infeasible:
        known = batch.true_long_run
        require(known is not None, "Only the 'polynomial' process knows its long-run covariances.")
        long_run = np.asarray(known)
    bread, vectors, scalars, starts = moments
    results = all_estimators(bread, vectors, scalars, starts, long_run, periods, degree, two_way)
    return *results, bandwidth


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


@dataclass(frozen=True)
class PooledFMOLS(Pooled):
    """FM-OLS with the standard variance (48) or the sandwich (46) and (47)."""

    title = "Pooled FM-OLS"

    variance: Literal["standard", "sandwich"] = "standard"

    @property
    def variant(self) -> int:
        return STANDARD if self.variance == "standard" else FMOLS

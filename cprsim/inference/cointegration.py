"""Residual-based tests for a cointegrating polynomial regression (Wagner 2013)."""

import functools
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.results import Outcomes
from cprsim.core.sample import Batch, Layout
from cprsim.estimators.series.fmols import modified_residuals, single_series_fit
from cprsim.estimators.series.imols import require_full_design
from cprsim.estimators.series.ols import static_regression
from cprsim.inference.base import CompiledTest
from cprsim.inference.limits import STEPS, simulate, tail_test
from cprsim.numerics.tuned.long_run import long_runs
from cprsim.numerics.tuned.modified import corrections
from cprsim.numerics.tuned.polynomial import design
from cprsim.numerics.tuned.solve import least_squares

DRAWS = 50_000


@dataclass(frozen=True)
class ResidualTest(CompiledTest):
    name: ClassVar[str]
    rejects = "Large"

    def statistic(self, batch: Batch, degrees: tuple[int, ...]) -> tuple[Array, Array]:
        """The statistic and the bandwidth, each (R,)."""
        raise NotImplementedError

    def check(self, layout: Layout) -> None:
        super().check(layout)
        require_full_design(layout.degrees, f"The {self.title}")

    def conventions(self) -> dict[str, Any]:
        return {"trend": self.trend, "degree": self.degree}

    def settings(self) -> dict[str, Any]:
        """Programs read these keys from the JSON of every test."""
        return super().settings() | {"steps": 1, "dof": False}

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Outcomes:
        statistic, bandwidth = self.statistic(batch, degrees)
        residuals = batch.share(static_regression, degrees, self.deterministics)[0].residuals
        exact = np.abs(residuals).max(-1) <= 1e-10 * np.abs(batch.y[:, 0]).max(-1)
        statistic = np.where(exact, np.nan, statistic)
        draws = null_draws(self.name, degrees, self.deterministics)
        pvalue, critical = tail_test(statistic, draws, upper=True)
        return Outcomes(statistic, pvalue, {"bandwidth": bandwidth}, critical)


@dataclass(frozen=True)
class CT(ResidualTest):
    """CT = sum_t (sum_{j<=t} u+_j)^2 / ((T-1)^2 omega), on the residuals u+ of FM-OLS."""

    name, title, null = "ct", "CT test", "cointegration"

    def statistic(self, batch: Batch, degrees: tuple[int, ...]) -> tuple[Array, Array]:
        terms, window = self.deterministics, self.window(batch.y.shape[-1])
        fit = batch.share(single_series_fit, degrees, terms, window)
        sums = modified_residuals(batch, fit, degrees, terms).cumsum(-1)
        return (sums**2).sum(-1) / (sums.shape[-1] ** 2 * fit.omega), fit.bandwidth


@dataclass(frozen=True)
class PU(ResidualTest):
    """PU = T^2 omega / sum_t u_t^2, on the residuals u of OLS.

    omega is the long-run variance of y's residual given those of x, in a VAR(1) for (y, x).
    """

    name, title, null = "pu", "PU test", "no cointegration"

    def statistic(self, batch: Batch, degrees: tuple[int, ...]) -> tuple[Array, Array]:
        levels = np.concatenate([batch.y, batch.x[:, 0]], axis=1)
        columns, periods = levels.shape[1:]
        lagged = design(levels[..., :-1], (1,) * columns, self.deterministics)[0]
        var = least_squares(np.repeat(lagged[:, None], columns, axis=1), levels[..., 1:])
        omega, delta, bandwidth = long_runs(var.residuals, self.window(periods))
        u = batch.share(static_regression, degrees, self.deterministics)[0].residuals
        return periods**2 * corrections(omega, delta)[2] / (u**2).sum(-1), bandwidth


@functools.lru_cache(maxsize=8)
def null_draws(test: str, degrees: tuple[int, ...], terms: int) -> Array:
    """Sorted draws of the limit of "ct" or "pu" under its null."""
    draws = simulate(_limits, DRAWS, 1 + len(degrees), tuple(sorted(degrees)), terms)
    return np.sort(draws[:, ["ct", "pu"].index(test)])


def _limits(normals: Array, degrees: tuple[int, ...], terms: int) -> Array:
    """(R, 2): CT for white noise and PU for a random walk, with omega = 1 known."""
    walks = normals.cumsum(-1)
    fit = least_squares(design(walks[:, 1:], degrees, terms)[0], normals[:, 0])
    walk = walks[:, 0]
    spurious = (walk**2).sum(-1) - ((fit.basis @ walk[..., None]) ** 2).sum((1, 2))
    return np.column_stack(
        [(fit.residuals.cumsum(-1) ** 2).sum(-1) / STEPS**2, STEPS**2 / spurious]
    )

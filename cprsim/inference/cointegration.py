"""Residual-based tests for a cointegrating polynomial regression (Wagner 2013)."""

import functools
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.results import Outcomes
from cprsim.core.sample import Batch, Layout
from cprsim.core.stack import Stack
from cprsim.estimators.series import fmols
from cprsim.estimators.series.imols import require_full_design
from cprsim.estimators.series.ols import static_basis
from cprsim.inference.base import CompiledTest
from cprsim.inference.limits import simulate, tail_test
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number
from cprsim.numerics.least_squares import orthonormal, residuals, residuals_on
from cprsim.numerics.long_run import endogeneity, long_run
from cprsim.numerics.matrices import joined, sum_of_squares
from cprsim.numerics.polynomial import Model, design
from cprsim.numerics.series import detrended, partial_sums
from cprsim.numerics.windows import Window

DRAWS = 50_000


@kernel
def ct(u: Block, omega: Number) -> Number:
    return sum_of_squares(partial_sums(u[None])) / (len(u) ** 2 * omega)


@kernel
def pu(y: Block, x: Block, u: Block, terms: int, window: Window) -> tuple[Number, Number]:
    """The statistic and the bandwidth."""
    levels = joined(y[None], x)
    errors = residuals_on(detrended(levels[:, 1:], terms), detrended(levels[:, :-1], terms))
    omega, delta, bandwidth = long_run(errors, window)
    return len(y) ** 2 * endogeneity(omega, delta).omega / (u @ u), bandwidth


def _ols_residuals(batch: Batch, model: Model) -> Stack:
    return residuals(batch.y[:, 0], batch.share_x(static_basis, model).rows)


@dataclass(frozen=True)
class ResidualTest(CompiledTest):
    name: ClassVar[str]
    rejects = "Large"

    def statistic(self, batch: Batch, model: Model, window: Window) -> tuple[Stack, Stack]:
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
        model = self.model(degrees)
        statistic, bandwidth = self.statistic(batch, model, self.window(batch.y.shape[-1]))
        u = batch.share(_ols_residuals, model)
        exact = np.abs(u).max(-1) <= 1e-10 * np.abs(batch.y[:, 0]).max(-1)
        values = np.where(exact, np.nan, statistic)
        draws = null_draws(self.name, degrees, self.deterministics)
        pvalue, critical = tail_test(values, draws, upper=True)
        return Outcomes(values, pvalue, {"bandwidth": bandwidth.array}, critical)


@dataclass(frozen=True)
class CT(ResidualTest):
    """CT = sum_t (sum_{j<=t} u+_j)^2 / ((T-1)^2 omega), on the residuals u+ of FM-OLS."""

    name, title, null = "ct", "CT test", "cointegration"

    def statistic(self, batch: Batch, model: Model, window: Window) -> tuple[Stack, Stack]:
        of_x = batch.share_x(fmols.series_regressors, model)
        fit = batch.share(fmols.series_fit, model, window)
        return ct(fmols.modified_residuals(batch.y[:, 0], of_x, fit), fit.omega), fit.bandwidth


@dataclass(frozen=True)
class PU(ResidualTest):
    """PU = T^2 omega / sum_t u_t^2, on the residuals u of OLS.

    omega is the long-run variance of y's residual given those of x, in a VAR(1) for (y, x).
    """

    name, title, null = "pu", "PU test", "no cointegration"

    def statistic(self, batch: Batch, model: Model, window: Window) -> tuple[Stack, Stack]:
        u = batch.share(_ols_residuals, model)
        return pu(batch.y[:, 0], batch.x[:, 0], u, model.terms, window)


@functools.lru_cache(maxsize=8)
def null_draws(test: str, degrees: tuple[int, ...], terms: int) -> Array:
    """Sorted draws of the limit of "ct" or "pu" under its null."""
    draws = simulate(_limits, DRAWS, 1 + len(degrees), Model(tuple(sorted(degrees)), terms))
    return np.sort(draws[:, ["ct", "pu"].index(test)])


def _limits(normals: Stack, model: Model) -> Array:
    return np.column_stack(_ct_and_pu(normals, model))


@kernel
def _ct_and_pu(normals: Block, model: Model) -> tuple[Number, Number]:
    """CT for white noise and PU for a random walk, with omega = 1 known."""
    walks = partial_sums(normals)
    z = orthonormal(design(walks[1:], walks[:0], model).rows).rows
    spurious = residuals(walks[0], z)
    return ct(residuals(normals[0], z), 1.0), len(spurious) ** 2 / (spurious @ spurious)

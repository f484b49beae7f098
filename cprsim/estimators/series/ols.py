"""OLS on one series."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch
from cprsim.estimators.base import CompiledEstimator, status_of, transformed
from cprsim.numerics.tuned.long_run import bandwidths_of, long_runs
from cprsim.numerics.tuned.polynomial import design
from cprsim.numerics.tuned.solve import Decomposition, LeastSquares, decompose


def _static_design(
    batch: Batch, degrees: tuple[int, ...], terms: int
) -> tuple[Decomposition, Array]:
    rows, to_raw = design(batch.x[:, 0], degrees, terms, batch.controls)
    return decompose(rows), to_raw


def static_regression(
    batch: Batch, degrees: tuple[int, ...], terms: int
) -> tuple[LeastSquares, Array]:
    """OLS of y on Z_t = (1, t, powers of x_t) over all periods, and the map to raw coefficients."""
    regressors, to_raw = batch.share_x(_static_design, degrees, terms)
    return regressors.regress(batch.y[:, 0]), to_raw


@dataclass(frozen=True)
class OLS(CompiledEstimator):
    """OLS with the variance s^2 (Z'Z)^-1, or the HAC sandwich on the scores Z_t u_t.

    The sandwich takes the bandwidth of (u_t, x_t - x_{t-1}), t = 2, ..., T. Neither variance
    gives valid tests when the regressors are endogenous.
    """

    title = "OLS"
    panel = False
    no_controls = None

    variance: Literal["textbook", "hac"] = "textbook"

    @property
    def uses_window(self) -> bool:
        return self.variance == "hac"

    @property
    def caveat(self) -> str:
        return "Tests are not valid if x is endogenous."

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        fit, to_raw = batch.share(static_regression, degrees, self.deterministics)
        size, periods = fit.basis.shape[1:]
        details = {}
        if self.variance == "textbook":
            covariance = ((fit.residuals**2).sum(-1) / (periods - size))[:, None, None] * fit.bread
        else:
            window = self.window(periods)
            eta = np.concatenate([fit.residuals[:, None, 1:], np.diff(batch.x[:, 0])], axis=1)
            details["bandwidth"] = bandwidths_of(eta, window)
            scores = fit.basis * fit.residuals[:, None]
            meat = periods * long_runs(scores, window, details["bandwidth"])[0]
            covariance = fit.mixing.mT @ meat @ fit.mixing
        estimates = transformed(to_raw, fit.coefficients, covariance)
        terms, controls = self.deterministics, batch.layout.controls
        return Estimates(
            *estimates, status_of(fit.solved), terms, controls=controls, details=details
        )

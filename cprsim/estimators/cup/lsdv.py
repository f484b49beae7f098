"""The within estimator for several regressors, from which the Cup estimators start."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch
from cprsim.estimators.base import CompiledEstimator, status_of
from cprsim.numerics.tuned.polynomial import detrend
from cprsim.numerics.tuned.solve import LeastSquares, least_squares


def pooled(y: Array, x: Array) -> LeastSquares:
    """Pooled least squares of y (R, N, T) on x (R, N, K, T), which may be overwritten."""
    rows = x.transpose(0, 2, 1, 3).reshape(len(x), x.shape[2], -1)
    return least_squares(rows, y.reshape(len(y), -1))


def within(batch: Batch, terms: int) -> LeastSquares:
    return pooled(detrend(batch.y, terms), detrend(batch.x, terms))


@dataclass(frozen=True)
class LSDV(CompiledEstimator):
    """The within estimator with its textbook variance. It ignores the factors."""

    title = "LSDV"
    highest_degree = 1

    trend: Literal["c", "ct"] = "c"

    @property
    def uses_window(self) -> bool:
        return False

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        fit = batch.share(within, self.deterministics)
        _, units, regressors, periods = batch.x.shape
        freedom = units * (periods - self.deterministics) - regressors
        variance = np.einsum("rt,rt->r", fit.residuals, fit.residuals) / freedom
        return Estimates(
            fit.coefficients, variance[:, None, None] * fit.bread, status_of(fit.solved)
        )

"""The estimator of Bai, Kao and Ng for observed factors."""

from dataclasses import dataclass

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import require
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch
from cprsim.estimators.base import CompiledEstimator
from cprsim.estimators.cup.lsdv import pooled
from cprsim.estimators.cup.step import Factored, mean_bandwidth, modified_step, sandwich
from cprsim.estimators.method import Kernel
from cprsim.numerics.tuned.polynomial import detrend
from cprsim.numerics.tuned.solve import decompose


@dataclass(frozen=True)
class LSFM(CompiledEstimator):
    """Equation (10): one fully modified step from least squares on observed factors."""

    title = "LSFM"
    highest_degree = 1
    observes_factors = True

    kernel: Kernel = "qs"

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        require(batch.factors is not None, "LSFM needs observed factors, and the sample has none.")
        count, units, periods = batch.y.shape
        terms, window = self.deterministics, self.window(periods)
        factors = decompose(detrend(np.array(batch.factors), terms)).basis

        def defactored(series: Array) -> Array:
            flat = detrend(series, terms).reshape(count, -1, periods)
            return (flat - flat @ factors.mT @ factors).reshape(series.shape)

        first = pooled(defactored(batch.y), defactored(batch.x))
        u = first.residuals.reshape(batch.y.shape)
        factored = Factored(u, detrend(batch.x, terms), factors, np.zeros((count, units)))
        details = {"bandwidth": mean_bandwidth(factored, window)}
        change, _, errors, status = modified_step(factored, window, details["bandwidth"])
        if batch.detailed:
            details["residuals"] = u - np.einsum("rk,rnkt->rnt", change, defactored(batch.x))
        covariance = sandwich(factored, errors, terms, window)
        return Estimates(first.coefficients + change, covariance, status, details=details)

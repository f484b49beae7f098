"""The estimator of Bai, Kao and Ng for observed factors."""

from dataclasses import dataclass

from cprsim.core.errors import InputError
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch
from cprsim.estimators.base import CompiledEstimator, estimates_of
from cprsim.estimators.cup.lsdv import pooled
from cprsim.estimators.cup.step import Factored, mean_bandwidth, modified_step, sandwich
from cprsim.estimators.method import Kernel
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty, zeros
from cprsim.numerics.least_squares import orthonormal, residuals
from cprsim.numerics.long_run import at_bandwidth
from cprsim.numerics.matrices import joined
from cprsim.numerics.series import detrended, trends
from cprsim.numerics.windows import Window


@kernel
def lsfm(
    y: Block, x: Block, observed: Block, terms: int, window: Window
) -> tuple[Block, Block, Number, Number, Block]:
    """beta, its covariance, the status, the bandwidth and the residuals."""
    (units, regressors, periods), factors = x.shape, orthonormal(detrended(observed, terms)).rows
    common = joined(trends(terms, periods, y), factors)
    first = pooled(y, x, common).beta
    u, x_net = empty(y.shape, y), empty((regressors, units, periods), y)
    for i in range(units):
        u[i], x_net[:, i] = residuals(y[i] - first @ x[i], common), detrended(x[i], terms)
    factored = Factored(u, x_net, factors, zeros(units, y))
    bandwidth = mean_bandwidth(factored, window)
    move, u_plus = modified_step(factored, at_bandwidth(window, bandwidth))
    covariance = sandwich(factored, u_plus, terms, window)
    for i in range(units):
        u[i] -= residuals(move.change @ x[i], common)
    return first + move.change, covariance, move.status, bandwidth, u


@dataclass(frozen=True)
class LSFM(CompiledEstimator):
    """Equation (10): one fully modified step from least squares on observed factors."""

    title = "LSFM"
    highest_degree = 1
    observes_factors = True

    kernel: Kernel = "qs"

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        if batch.factors is None:
            raise InputError("LSFM needs observed factors, and the sample has none.")
        window = self.window(batch.y.shape[-1])
        *fit, bandwidth, u = lsfm(batch.y, batch.x, batch.factors, self.deterministics, window)
        return estimates_of(*fit, bandwidth=bandwidth, **{"residuals": u} if batch.detailed else {})

"""OLS on one series."""

from dataclasses import dataclass
from typing import Literal

from cprsim.core.arrays import COLLINEAR, OK
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch
from cprsim.estimators.base import CompiledEstimator
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty, where
from cprsim.numerics.least_squares import Basis, bread, coefficients, is_collinear, residuals
from cprsim.numerics.long_run import at_bandwidth, long_run, prepared
from cprsim.numerics.matrices import joined
from cprsim.numerics.polynomial import Model, basis_of, design
from cprsim.numerics.series import steps
from cprsim.numerics.windows import Window


@kernel
def _static_basis(x: Block, controls: Block, model: Model) -> Basis:
    return basis_of(design(x, controls, model), 0, x.shape[1])


def static_basis(batch: Batch, model: Model) -> Basis:
    """Of Z_t = (1, t, powers of x_t, controls), over all periods."""
    return _static_basis(*batch.one_series[1:], model)


@kernel
def textbook(y: Block, z: Basis) -> tuple[Block, Block, Number]:
    """theta, s^2 (Z'Z)^-1 and the status."""
    u = residuals(y, z.rows)
    covariance = u @ u / (len(y) - len(z.rows)) * bread(z)
    return coefficients(y, z), covariance, where(is_collinear(z), COLLINEAR, OK)


@kernel
def hac(y: Block, x: Block, z: Basis, window: Window) -> tuple[Block, Block, Number, Number]:
    """The same with the sandwich, and then the bandwidth."""
    u, scores = residuals(y, z.rows), empty(z.rows.shape, y)
    bandwidth = prepared(joined(u[None, 1:], steps(x)), window).bandwidth
    for j in range(len(scores)):
        scores[j] = z.rows[j] * u
    meat = len(y) * long_run(scores, at_bandwidth(window, bandwidth)).omega
    status = where(is_collinear(z), COLLINEAR, OK)
    return coefficients(y, z), z.mixing.T @ meat @ z.mixing, status, bandwidth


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
        y, z = batch.y[:, 0], batch.share_x(static_basis, self.model(degrees))
        if self.variance == "textbook":
            return self.with_terms(batch, *textbook(y, z))
        theta, covariance, status, bandwidth = hac(y, batch.x[:, 0], z, self.window(y.shape[1]))
        return self.with_terms(batch, theta, covariance, status, bandwidth=bandwidth)

"""FM-OLS on one series. Group-mean FM-OLS runs the same kernel on each unit."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from cprsim.core.arrays import COLLINEAR, OK, SINGULAR
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch
from cprsim.estimators.base import CompiledEstimator
from cprsim.estimators.series.ols import static_basis
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, where
from cprsim.numerics.least_squares import Basis, bread, is_collinear, orthonormal, residuals
from cprsim.numerics.long_run import endogeneity, long_run
from cprsim.numerics.matrices import joined
from cprsim.numerics.polynomial import Model, derivative_sums, design
from cprsim.numerics.series import steps, steps_from
from cprsim.numerics.windows import Window


class Regressors(NamedTuple):
    """What does not depend on y. The regression has the n periods in which x has a step."""

    v: Block  # (K, n): the steps
    z: Basis  # of Z over these periods
    derivatives: Block  # (K, P): sum_t dZ_t/dx_k over all periods, in the terms of that basis


class FullyModified(NamedTuple):
    theta: Block  # (P,)
    covariance: Block  # (P, P)
    status: Number
    omega: Number  # the long-run variance of u given v
    g: Block  # (K,)
    coordinates: Block  # (P,): theta in the terms of the basis
    bandwidth: Number


@kernel
def regressors(x: Block, x0: Block, known: bool, controls: Block, model: Model) -> Regressors:
    """For x (K, T) and controls (C, T). Unless x0 (K,) is `known`, the first period has no step."""
    v, (z, from_raw) = steps_from(x0, x) if known else steps(x), design(x, controls, model)
    rows, mixing = orthonormal(z[:, -v.shape[1] :])
    return Regressors(v, Basis(rows, mixing @ from_raw), derivative_sums(z, model) @ mixing.T)


@kernel
def system(y: Block, static: Block, v: Block) -> Block:
    """eta = (u, v), where u is the OLS residual on `static`, the basis over all periods."""
    return joined(residuals(y, static)[None, -v.shape[1] :], v)


@kernel
def fully_modified(y: Block, static: Block, of_x: Regressors, window: Window) -> FullyModified:
    """theta = (Z'Z)^-1 (Z'y+ - C): Wagner and Hong (2016), and Wagner and Reichold's (8).

    y+ = y - g'v, and C = sum_k Delta+_k sum_t dZ_t/dx_k. The variance is omega (Z'Z)^-1.
    """
    v, z, derivatives = of_x
    big_omega, delta, bandwidth = long_run(system(y, static, v), window)
    g, delta_plus, omega = endogeneity(big_omega, delta)
    y_plus = y[-v.shape[1] :] - g @ v
    coordinates = z.rows @ y_plus - delta_plus @ derivatives
    status = where(is_collinear(z), COLLINEAR, where(omega > 0, OK, SINGULAR))
    theta, covariance = coordinates @ z.mixing, omega * bread(z)
    return FullyModified(theta, covariance, status, omega, g, coordinates, bandwidth)


@kernel
def modified_residuals(y: Block, of_x: Regressors, fit: FullyModified) -> Block:
    """(n,): y+ - Z theta."""
    return y[-of_x.v.shape[1] :] - fit.g @ of_x.v - fit.coordinates @ of_x.z.rows


@kernel
def _from_residuals(
    y: Block, of_x: Regressors, fit: FullyModified, window: Window
) -> tuple[Block, Number]:
    """The covariance and omega, where omega is the long-run variance of the FM residuals."""
    omega = long_run(modified_residuals(y, of_x, fit)[None], window).omega[0, 0]
    return omega * bread(of_x.z), omega


def series_regressors(batch: Batch, model: Model) -> Regressors:
    _, x, controls = batch.one_series
    return regressors(x, x[:, :, 0], False, controls, model)


def series_fit(batch: Batch, model: Model, window: Window) -> FullyModified:
    static, of_x = batch.share_x(static_basis, model), batch.share_x(series_regressors, model)
    return fully_modified(batch.y[:, 0], static.rows, of_x, window)


@dataclass(frozen=True)
class FMOLS(CompiledEstimator):
    """FM-OLS over t = 2, ..., T, with the variance omega (Z'Z)^-1.

    omega is Omega_uu - Omega_uv g, or with `variance="residual"` the long-run variance of the FM
    residuals, with its own bandwidth, as in the tables of Frondel et al.
    """

    title = "FM-OLS"
    panel = False
    no_controls = None

    variance: Literal["conditional", "residual"] = "conditional"

    def periods_lost(self, estimates: Estimates) -> int:
        return 1

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        model, window = self.model(degrees), self.window(batch.y.shape[-1])
        fit = batch.share(series_fit, model, window)
        covariance, omega = fit.covariance, fit.omega
        if self.variance == "residual":
            of_x = batch.share_x(series_regressors, model)
            covariance, omega = _from_residuals(batch.y[:, 0], of_x, fit, window)
        details = {"bandwidth": fit.bandwidth, "omega": omega}
        return self.with_terms(batch, fit.theta, covariance, fit.status, **details)

"""FM-OLS on one series. Group-mean FM-OLS runs the same kernel on each unit."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from cprsim.core.arrays import COLLINEAR, OK, SINGULAR
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch
from cprsim.estimators.base import CompiledEstimator
from cprsim.estimators.series.ols import static_basis
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty, minus, where
from cprsim.numerics.least_squares import Basis, bread, is_collinear, orthonormal
from cprsim.numerics.long_run import Prepared, covariances, endogeneity, long_run, prepared
from cprsim.numerics.polynomial import Model, derivative_sums, design
from cprsim.numerics.series import steps, steps_from
from cprsim.numerics.windows import Window


class Regressors(NamedTuple):
    """What does not depend on y. The regression has the n periods in which x has a step."""

    v: Block  # (K, n): the steps
    z: Basis  # of Z over these periods. The next two are in its terms.
    on_steps: Block  # (K, P): Z'v_k
    derivatives: Block  # (K, P): sum_t dZ_t/dx_k, over all periods


class FirstStage(NamedTuple):
    on_y: Block  # (P,): Z'y, in the terms of the basis
    eta: Prepared  # (u, v)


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
    derivatives = derivative_sums(z, model) @ mixing.T
    return Regressors(v, Basis(rows, mixing @ from_raw), v @ rows.T, derivatives)


@kernel
def first_stage(y: Block, static: Block, of_x: Regressors, window: Window) -> FirstStage:
    """u is the residual of OLS on `static`, the orthonormal rows of Z over all periods."""
    (regressors, n), on_y = of_x.v.shape, static @ y
    eta = empty((1 + regressors, n), y)
    minus(y[-n:], on_y, static[:, -n:], eta[0])
    eta[1:] = of_x.v
    return FirstStage(on_y if n == len(y) else of_x.z.rows @ y[-n:], prepared(eta, window))


@kernel
def second_stage(first: FirstStage, of_x: Regressors, window: Window) -> FullyModified:
    """theta = (Z'Z)^-1 (Z'y+ - C): Wagner and Hong (2016), and Wagner and Reichold's (8).

    y+ = y - g'v, and C = sum_k Delta+_k sum_t dZ_t/dx_k. The variance is omega (Z'Z)^-1.
    """
    big_omega, delta, bandwidth = covariances(first.eta, window)
    g, delta_plus, omega = endogeneity(big_omega, delta)
    coordinates = first.on_y - g @ of_x.on_steps - delta_plus @ of_x.derivatives
    theta, covariance = coordinates @ of_x.z.mixing, omega * bread(of_x.z)
    status = where(is_collinear(of_x.z), COLLINEAR, where(omega > 0, OK, SINGULAR))
    return FullyModified(theta, covariance, status, omega, g, coordinates, bandwidth)


@kernel
def fully_modified(y: Block, static: Block, of_x: Regressors, window: Window) -> FullyModified:
    return second_stage(first_stage(y, static, of_x, window), of_x, window)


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

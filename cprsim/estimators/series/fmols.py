"""FM-OLS on one series. Group-mean FM-OLS runs the same kernel on each unit."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from cprsim.core.arrays import COLLINEAR, OK, SINGULAR, Array
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch
from cprsim.estimators.base import CompiledEstimator
from cprsim.numerics.tuned.jit import inlined, kernel
from cprsim.numerics.tuned.long_run import (
    bandwidth_of,
    bandwidths_of,
    long_run,
    long_runs,
    workspace,
)
from cprsim.numerics.tuned.modified import endogeneity, fill_shift
from cprsim.numerics.tuned.polynomial import design, fill_design
from cprsim.numerics.tuned.solve import orthonormalise, project_out
from cprsim.numerics.tuned.vectors import assign, clear, difference, dot, total
from cprsim.numerics.tuned.windows import FIXED, Window


class FullyModified(NamedTuple):
    """B fully modified regressions with P coefficients and K regressors."""

    theta: Array  # (B, P)
    bread: Array  # (B, P, P): (Z'Z)^-1
    omega: Array  # (B,): the long-run variance of u given the steps of x
    g: Array  # (B, K): Omega_vv^-1 Omega_vu
    bandwidth: Array  # (B,)
    status: Array  # (B,)


class Regressors(NamedTuple):
    """The half of B fully modified regressions that does not depend on y."""

    basis: Array  # (B, P, T): Z, orthonormalised
    to_theta: Array  # (B, P, P): from coordinates on the basis to the coefficients of Z
    bread: Array  # (B, P, P): (Z'Z)^-1 over the periods that have a step
    steps: Array  # (B, K, T or T - 1): v
    on_steps: Array  # (B, K, P): the coordinates of each v
    on_derivatives: Array  # (B, K, P): the coordinates of each regressor's part of A, over Delta+
    solved: Array  # (B,)


def prepare(
    x: Array, x0: Array | None, controls: Array, degrees: tuple[int, ...], terms: int
) -> Regressors:
    """From x (B, K, T) and x0 (B, K). Without x0 the first period has no step.

    The series take the controls (N, C, T) in turn.
    """
    start = np.empty((0, 0)) if x0 is None else np.ascontiguousarray(x0)
    (count, regressors, periods), size = x.shape, terms + sum(degrees) + controls.shape[1]
    out = Regressors(
        basis=np.empty((count, size, periods)),
        to_theta=np.empty((count, size, size)),
        bread=np.empty((count, size, size)),
        steps=np.empty((count, regressors, periods - (x0 is None))),
        on_steps=np.empty((count, regressors, size)),
        on_derivatives=np.empty((count, regressors, size)),
        solved=np.empty(count, bool),
    )
    _prepare_each(np.ascontiguousarray(x), start, controls.copy(), np.array(degrees), terms, out)
    return out


def fully_modified(
    y: Array, regressors: Regressors, window: Window, together: int = 1
) -> FullyModified:
    """theta = (Z'Z)^-1 (Z'y+ - A) for y (B, T) (Wagner and Hong 2016; Wagner and Reichold, (8)).

    y+ = y - g'v. A is zero for the deterministics, and Delta+_j k sum_t x_jt^(k-1) for power k of
    regressor j. A first period without a step enters only the OLS residuals and these sums.
    Each `together` series in a row share the mean of their bandwidths.
    """
    y, given = np.ascontiguousarray(y), np.empty((0, 2, 0, 0))
    if not window.prewhiten:
        return _fit_each(y, regressors, window, together, given)
    u = y - (y[:, None] @ regressors.basis.mT @ regressors.basis)[:, 0]
    eta = np.concatenate([u[:, None, -regressors.steps.shape[-1] :], regressors.steps], axis=1)
    bandwidth = bandwidths_of(eta, window).reshape(-1, together).mean(1).repeat(together)
    given = np.stack(long_runs(eta, window, bandwidth)[:2], axis=1)
    return _fit_each(y, regressors, window, together, given)._replace(bandwidth=bandwidth)


@kernel
def _prepare_each(
    x: Array, x0: Array, controls: Array, degrees: Array, terms: int, out: Regressors
) -> None:
    regressors, size = out.on_steps.shape[1:]
    to_raw, mixing = np.empty((size, size)), np.empty((size, size))
    derivatives, first, lost = np.zeros((regressors, size)), np.empty(size), int(len(x0) == 0)
    for i in range(len(x)):
        basis, steps = out.basis[i], out.steps[i]
        fill_design(x[i], degrees, terms, basis, to_raw)
        for c in range(controls.shape[1]):
            assign(basis[size - controls.shape[1] + c], controls[i % len(controls), c], 0.0)
        _derivative_sums(basis, degrees, terms, derivatives)
        out.solved[i] = orthonormalise(basis, mixing)
        for k in range(regressors):
            steps[k, 0] = 0.0 if lost else x[i, k, 0] - x0[i, k]
            difference(steps[k, 1 - lost :], x[i, k])
            for j in range(size):
                out.on_steps[i, k, j] = dot(steps[k], basis[j, lost:])
                out.on_derivatives[i, k, j] = dot(derivatives[k], mixing[j])
        _inverse_gram(basis, lost, to_raw, mixing, first, out.to_theta[i], out.bread[i])


@inlined
def _derivative_sums(rows: Array, degrees: Array, terms: int, out: Array) -> None:
    """out[j] gets k sum_t x_j^(k-1) in the place of regressor j's power k."""
    first = terms
    for j in range(len(degrees)):
        out[j, first] = rows.shape[1]
        for power in range(2, degrees[j] + 1):
            out[j, first + power - 1] = power * total(rows[first + power - 2])
        first += degrees[j]


@inlined
def _boost(basis: Array, lost: int) -> float:
    """Without the first period the basis has the Gram matrix I - q q', for its first column q.

    The inverse is I + boost q q', so no second decomposition is needed.
    """
    leverage = 0.0
    for j in range(len(basis) if lost else 0):
        leverage += basis[j, 0] ** 2
    return lost / (1 - leverage)


@inlined
def _inverse_gram(
    basis: Array,
    lost: int,
    to_raw: Array,
    mixing: Array,
    first: Array,
    to_theta: Array,
    bread: Array,
) -> None:
    boost = _boost(basis, lost)
    for a in range(len(basis)):
        first[a] = 0.0
        for j in range(len(basis)):
            to_theta[a, j] = dot(to_raw[a], mixing[j])
            first[a] += to_theta[a, j] * basis[j, 0]
        for b in range(a + 1):
            bread[a, b] = bread[b, a] = dot(to_theta[a], to_theta[b]) + boost * first[a] * first[b]


@kernel
def _fit_each(
    y: Array, z: Regressors, window: Window, together: int, given: Array
) -> FullyModified:
    """`given` holds each series' Omega and Delta, or else is empty."""
    basis, steps = z.basis, z.steps
    (count, size, periods), (regressors, n) = basis.shape, steps.shape[1:]
    theta, g = np.empty((count, size)), np.zeros((count, regressors))
    omega, bandwidth, status = np.empty(count), np.empty(count), np.empty(count, np.int8)
    etas, coordinates = np.empty((together, 1 + regressors, n)), np.empty((together, size))
    u, first_residuals = np.empty(periods), np.empty(together)
    system = np.empty((3, 1 + regressors, 1 + regressors))
    shift, delta_plus = np.empty(size), np.empty(regressors)
    work = workspace(1 + regressors, periods, window.kind)
    for first in range(0, count, together):
        mean = 0.0
        for j, i in enumerate(range(first, first + together)):
            first_residuals[j] = _ols_step(y[i], basis[i], steps[i], u, coordinates[j], etas[j])
            mean += bandwidth_of(etas[j], window, work)
        fixed = Window(window.kind, FIXED, mean / together, False, False, False)
        for j, i in enumerate(range(first, first + together)):
            own = given[i] if len(given) else system
            if not len(given):
                bandwidth[i] = long_run(etas[j], fixed, own[0], own[1], work)
            omega[i] = endogeneity(own[0], own[1], g[i], delta_plus, system[2])
            status[i] = COLLINEAR if not z.solved[i] else OK if omega[i] > 0 else SINGULAR
            fill_shift(g[i], delta_plus, z.on_steps[i], z.on_derivatives[i], shift)
            for a in range(size):  # Z'u is zero over all T periods, and not without the first
                shift[a] += (periods - n) * first_residuals[j] * basis[i, a, 0]
            _modify(basis[i], periods - n, shift, coordinates[j], z.to_theta[i], theta[i])
    return FullyModified(theta, z.bread, omega, g, bandwidth, status)


@inlined
def _ols_step(
    y: Array, basis: Array, steps: Array, u: Array, coordinates: Array, eta: Array
) -> float:
    """Fill the OLS coordinates and eta = (u, v). Return the first residual, which eta may lack."""
    lost = len(y) - eta.shape[1]
    residuals = u if lost else eta[0]
    assign(residuals, y, 0.0)
    clear(coordinates)
    project_out(basis, residuals, coordinates)
    if lost:
        assign(eta[0], u[1:], 0.0)
    for k in range(len(steps)):
        assign(eta[1 + k], steps[k], 0.0)
    return residuals[0]


@inlined
def _modify(
    basis: Array, lost: int, shift: Array, coordinates: Array, to_theta: Array, theta: Array
) -> None:
    along = 0.0
    for a in range(len(shift)):
        along += basis[a, 0] * shift[a]
    along *= _boost(basis, lost)
    for a in range(len(shift)):
        coordinates[a] -= shift[a] + along * basis[a, 0]
    for a in range(len(shift)):
        theta[a] = dot(coordinates, to_theta[a])


def _one_series(batch: Batch, degrees: tuple[int, ...], terms: int) -> Regressors:
    return prepare(batch.x[:, 0], None, batch.control_rows, degrees, terms)


def single_series_fit(
    batch: Batch, degrees: tuple[int, ...], terms: int, window: Window
) -> FullyModified:
    return fully_modified(batch.y[:, 0], batch.share_x(_one_series, degrees, terms), window)


def modified_residuals(
    batch: Batch, fit: FullyModified, degrees: tuple[int, ...], terms: int
) -> Array:
    """y+ - Z theta for t = 2, ..., T, as (R, T - 1)."""
    x = batch.x[:, 0]
    rows, to_raw = design(x, degrees, terms, batch.controls)
    centred = np.linalg.solve(to_raw, fit.theta[..., None])
    return (batch.y[:, 0] - (centred.mT @ rows)[:, 0])[:, 1:] - (fit.g[:, None] @ np.diff(x))[:, 0]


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
        window, terms = self.window(batch.y.shape[-1]), self.deterministics
        fit = batch.share(single_series_fit, degrees, terms, window)
        omega = fit.omega
        if self.variance == "residual":
            residuals = modified_residuals(batch, fit, degrees, terms)
            omega = long_runs(residuals[:, None], window)[0][:, 0, 0]
        covariance = omega[:, None, None] * fit.bread
        details = {"bandwidth": fit.bandwidth, "omega": omega}
        controls = batch.layout.controls
        return Estimates(
            fit.theta, covariance, fit.status, terms, controls=controls, details=details
        )

"""FM-OLS on one series. Group-mean FM-OLS runs the same kernel on each unit."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from cprsim.estimators.base import CompiledEstimator
from cprsim.numerics.jit import kernel, leaf
from cprsim.numerics.long_run import long_run, long_runs, workspace
from cprsim.numerics.polynomial import design, fill_design
from cprsim.numerics.solve import endogeneity, orthonormalise, project_out
from cprsim.numerics.vectors import assign, clear, difference, dot, total
from cprsim.numerics.windows import Window
from cprsim.sample import COLLINEAR, OK, SINGULAR, Array, Batch, Estimates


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


def prepare(x: Array, x0: Array | None, degrees: tuple[int, ...], terms: int) -> Regressors:
    """From x (B, K, T) and x0 (B, K). Without x0 the first period has no step."""
    start = np.empty((0, 0)) if x0 is None else np.ascontiguousarray(x0)
    return Regressors(*_prepare_each(np.ascontiguousarray(x), start, np.array(degrees), terms))


def fully_modified(y: Array, regressors: Regressors, window: Window) -> FullyModified:
    """theta = (Z'Z)^-1 (Z'y+ - A) for y (B, T) (Wagner and Hong 2016; Wagner and Reichold, (8)).

    y+ = y - g'v. A is zero for the deterministics, and Delta+_j k sum_t x_jt^(k-1) for power k of
    regressor j. A first period without a step enters only the OLS residuals and these sums.
    """
    basis, to_theta, bread = regressors[:3]
    theta, *results = _fit_each(np.ascontiguousarray(y), basis, to_theta, *regressors[3:], window)
    return FullyModified(theta, bread, *results)


@kernel
def _prepare_each(x: Array, x0: Array, degrees: Array, terms: int) -> tuple[Array, ...]:
    count, regressors, periods = x.shape
    size, lost = terms, int(len(x0) == 0)
    for degree in degrees:
        size += degree
    basis, steps = np.empty((count, size, periods)), np.empty((count, regressors, periods - lost))
    to_theta, bread = np.empty((count, size, size)), np.empty((count, size, size))
    on_steps, on_derivatives = (
        np.empty((count, regressors, size)),
        np.empty((count, regressors, size)),
    )
    solved, to_raw, mixing = (
        np.empty(count, np.bool_),
        np.empty((size, size)),
        np.empty((size, size)),
    )
    derivatives, first = np.zeros((regressors, size)), np.empty(size)
    for i in range(count):
        fill_design(x[i], degrees, terms, basis[i], to_raw)
        _derivative_sums(basis[i], degrees, terms, derivatives)
        solved[i] = orthonormalise(basis[i], mixing)
        for k in range(regressors):
            steps[i, k, 0] = 0.0 if lost else x[i, k, 0] - x0[i, k]
            difference(steps[i, k, 1 - lost :], x[i, k])
            for j in range(size):
                on_steps[i, k, j] = dot(steps[i, k], basis[i, j, lost:])
                on_derivatives[i, k, j] = dot(derivatives[k], mixing[j])
        _inverse_gram(basis[i], lost, to_raw, mixing, first, to_theta[i], bread[i])
    return basis, to_theta, bread, steps, on_steps, on_derivatives, solved


@leaf
def _derivative_sums(rows: Array, degrees: Array, terms: int, out: Array) -> None:
    """out[j] gets k sum_t x_j^(k-1) in the place of regressor j's power k."""
    first = terms
    for j in range(len(degrees)):
        out[j, first] = rows.shape[1]
        for power in range(2, degrees[j] + 1):
            out[j, first + power - 1] = power * total(rows[first + power - 2])
        first += degrees[j]


@leaf
def _boost(basis: Array, lost: int) -> float:
    """Without the first period the basis has the Gram matrix I - q q', for its first column q.

    The inverse is I + boost q q', so no second decomposition is needed.
    """
    leverage = 0.0
    for j in range(len(basis) if lost else 0):
        leverage += basis[j, 0] ** 2
    return lost / (1 - leverage)


@leaf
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
    y: Array, basis: Array, to_theta: Array, steps: Array, on_steps: Array, on_derivatives: Array,
    solved: Array, window: Window,
) -> tuple[Array, ...]:  # fmt: skip
    (count, size, periods), (regressors, n) = basis.shape, steps.shape[1:]
    theta, g = np.empty((count, size)), np.zeros((count, regressors))
    omega, bandwidth, status = np.empty(count), np.empty(count), np.empty(count, np.int8)
    # The residuals start one place before eta, which then lacks a first period that has no step.
    memory = np.empty(periods + regressors * n)
    u, eta = memory[:periods], memory[periods - n :].reshape(1 + regressors, n)
    system, vectors = np.empty((3, 1 + regressors, 1 + regressors)), np.empty((3, size))
    coordinates, change, delta_plus = vectors[0], vectors[1], vectors[2]
    work = workspace(1 + regressors, periods, window[0])
    for i in range(count):
        assign(u, y[i], 0.0)
        clear(coordinates)
        project_out(basis[i], u, coordinates)
        for k in range(regressors):
            assign(eta[1 + k], steps[i, k], 0.0)
        bandwidth[i] = long_run(eta, window, system[0], system[1], work)
        omega[i] = endogeneity(system[0], system[1], g[i], delta_plus, system[2])
        status[i] = COLLINEAR if not solved[i] else OK if omega[i] > 0 else SINGULAR
        along = 0.0
        for j in range(size):  # the coordinates of Z'(u - g'v) - A; u sums to zero over all T
            change[j] = (n - periods) * u[0] * basis[i, j, 0]
            for k in range(regressors):
                change[j] -= g[i, k] * on_steps[i, k, j] + delta_plus[k] * on_derivatives[i, k, j]
            along += basis[i, j, 0] * change[j]
        along *= _boost(basis[i], periods - n)
        for j in range(size):
            coordinates[j] += change[j] + along * basis[i, j, 0]
        for a in range(size):
            theta[i, a] = dot(coordinates, to_theta[i, a]) if status[i] == OK else np.nan
    return theta, omega, g, bandwidth, status


def _one_series(batch: Batch, degrees: tuple[int, ...], terms: int) -> Regressors:
    return prepare(batch.x[:, 0], None, degrees, terms)


def single_series_fit(
    batch: Batch, degrees: tuple[int, ...], terms: int, window: Window
) -> FullyModified:
    return fully_modified(batch.y[:, 0], batch.share_x(_one_series, degrees, terms), window)


def modified_residuals(
    batch: Batch, fit: FullyModified, degrees: tuple[int, ...], terms: int
) -> Array:
    """y+ - Z theta for t = 2, ..., T, as (R, T - 1)."""
    x = batch.x[:, 0]
    rows, to_raw = design(x, degrees, terms)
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

    variance: Literal["conditional", "residual"] = "conditional"

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        window, terms = self.window(batch.y.shape[-1]), self.deterministics
        fit = batch.share(single_series_fit, degrees, terms, window)
        omega = fit.omega
        if self.variance == "residual":
            residuals = modified_residuals(batch, fit, degrees, terms)
            omega = long_runs(residuals[:, None], window)[0][:, 0, 0]
        covariance = omega[:, None, None] * fit.bread
        details = {"bandwidth": fit.bandwidth, "omega": omega}
        return Estimates(fit.theta, covariance, fit.status, terms, details=details)

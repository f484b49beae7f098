"""FM-OLS on one series. Group-mean FM-OLS runs the same kernel on each unit."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from cprsim.estimators.base import CompiledEstimator
from cprsim.numerics.jit import kernel, leaf
from cprsim.numerics.long_run import long_run, long_runs, workspace
from cprsim.numerics.polynomial import design, fill_design
from cprsim.numerics.solve import endogeneity, orthonormalise, project_out
from cprsim.numerics.vectors import add, assign, clear, difference, dot, total
from cprsim.numerics.windows import Window
from cprsim.sample import COLLINEAR, SINGULAR, Array, Batch, Estimates


class FullyModified(NamedTuple):
    """B fully modified regressions with P coefficients and K regressors."""

    theta: Array  # (B, P)
    bread: Array  # (B, P, P): (Z'Z)^-1
    omega: Array  # (B,): the long-run variance of u given the steps of x
    g: Array  # (B, K): Omega_vv^-1 Omega_vu
    bandwidth: Array  # (B,)
    status: Array  # (B,)


def fully_modified(
    y: Array, x: Array, x0: Array | None, degrees: tuple[int, ...], terms: int, window: Window
) -> FullyModified:
    """theta = (Z'Z)^-1 (Z'y+ - A) for y (B, T) and x (B, K, T), with `terms` deterministic terms.

    y+ = y - g'v for the steps v of x. A is zero for the deterministics, and Delta+_j k sum_t
    x_jt^(k-1) for power k of regressor j (Wagner and Hong 2016; Wagner and Reichold, (8)).
    Without x0 (B, K) the first period has no v: it enters the OLS step and the sums in A only.
    """
    count, size = len(y), terms + sum(degrees)
    fit = FullyModified(
        np.full((count, size), np.nan),
        np.full((count, size, size), np.nan),
        np.full(count, np.nan),
        np.zeros((count, len(degrees))),
        np.full(count, np.nan),
        np.zeros(count, np.int8),
    )
    start = np.empty((0, 0)) if x0 is None else np.ascontiguousarray(x0)
    y, x = np.ascontiguousarray(y), np.ascontiguousarray(x)
    _fit_each(y, x, start, np.array(degrees), terms, window, *fit)
    return fit


@kernel
def _fit_each(
    y: Array, x: Array, x0: Array, degrees: Array, terms: int, window: Window,
    theta: Array, bread: Array, omega: Array, g: Array, bandwidth: Array, status: Array,
) -> None:  # fmt: skip
    regressors, periods = x.shape[1:]
    size, lost = theta.shape[1], int(len(x0) == 0)
    rows, eta = np.empty((size, periods)), np.empty((1 + regressors, periods - lost))
    residuals, v = np.empty(periods), np.empty((regressors, periods - lost))
    square, vectors = np.empty((3, size, size)), np.empty((4, size))
    system = np.empty((2, 1 + regressors, 1 + regressors))
    work = workspace(1 + regressors, periods, window[0])
    to_raw, mixing, scratch = square[0], square[1], square[2]
    coordinates, correction, moments, delta_plus = vectors[0], vectors[1], vectors[2], vectors[3]
    for i in range(len(y)):
        fill_design(x[i], degrees, terms, rows, to_raw)
        _derivative_sums(rows, degrees, terms, correction)
        if not orthonormalise(rows, mixing):
            status[i] = COLLINEAR
            continue
        _stack_system(y[i], x[i], x0, i, rows, coordinates, residuals, v, eta)
        bandwidth[i] = long_run(eta, window, system[0], system[1], work)
        omega[i] = endogeneity(system[0], system[1], g[i], delta_plus, scratch)
        if not omega[i] > 0:
            status[i] = SINGULAR
            continue
        first = terms
        for k in range(regressors):
            add(residuals[lost:], -g[i, k], v[k])
            for j in range(first, first + degrees[k]):
                correction[j] *= delta_plus[k]
            first += degrees[k]
        for j in range(size):
            moments[j] = dot(rows[j, lost:], residuals[lost:]) - dot(mixing[j], correction)
        _solve(rows, lost, coordinates, moments, to_raw, mixing, scratch, theta[i], bread[i])


@leaf
def _derivative_sums(rows: Array, degrees: Array, terms: int, out: Array) -> None:
    """k sum_t x^(k-1) for the row of each power k."""
    clear(out)
    first = terms
    for k in range(len(degrees)):
        out[first] = rows.shape[1]
        for power in range(2, degrees[k] + 1):
            out[first + power - 1] = power * total(rows[first + power - 2])
        first += degrees[k]


@leaf
def _stack_system(
    y: Array, x: Array, x0: Array, i: int, basis: Array,
    coordinates: Array, residuals: Array, v: Array, eta: Array,
) -> None:  # fmt: skip
    """The OLS step, and eta = (u, v). `v` is kept apart because eta may get demeaned."""
    known = int(len(x0) > 0)
    assign(residuals, y, 0.0)
    clear(coordinates)
    project_out(basis, residuals, coordinates)
    assign(eta[0], residuals[1 - known :], 0.0)
    for k in range(len(x)):
        if known:
            v[k, 0] = x[k, 0] - x0[i, k]
        difference(v[k, known:], x[k])
        assign(eta[1 + k], v[k], 0.0)


@leaf
def _solve(
    basis: Array, lost: int, coordinates: Array, moments: Array, to_raw: Array, mixing: Array,
    chain: Array, theta: Array, bread: Array,
) -> None:  # fmt: skip
    """Add the FM step to the OLS coordinates, and map both to the raw terms.

    Without the first period the basis has the Gram matrix I - q q', for its first column q.
    The inverse is I + q q' / (1 - q'q), so no second decomposition is needed.
    """
    size = len(theta)
    leverage = along = 0.0
    for j in range(size):
        leverage += basis[j, 0] ** 2
        along += basis[j, 0] * moments[j]
    boost = 1 / (1 - leverage) if lost else 0.0
    for j in range(size):
        coordinates[j] += moments[j] + boost * along * basis[j, 0]
    for a in range(size):
        theta[a] = moments[a] = 0.0
        for j in range(size):
            entry = 0.0
            for k in range(j + 1):
                entry += to_raw[a, k] * mixing[j, k]
            chain[a, j] = entry
            theta[a] += entry * coordinates[j]
            moments[a] += entry * basis[j, 0]
        for b in range(a + 1):
            bread[a, b] = bread[b, a] = dot(chain[a], chain[b]) + boost * moments[a] * moments[b]


def single_series_fit(
    batch: Batch, degrees: tuple[int, ...], terms: int, window: Window
) -> FullyModified:
    return fully_modified(batch.y[:, 0], batch.x[:, 0], None, degrees, terms, window)


def modified_residuals(
    batch: Batch, fit: FullyModified, degrees: tuple[int, ...], terms: int
) -> Array:
    """y+ - Z theta for t = 2, ..., T, as (R, T - 1)."""
    x = batch.x[:, 0]
    rows, to_raw = design(x, degrees, terms)
    centred = np.linalg.solve(to_raw, fit.theta[..., None])
    residuals = batch.y[:, 0] - (centred * rows).sum(1)
    return residuals[:, 1:] - (fit.g[..., None] * np.diff(x)).sum(1)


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

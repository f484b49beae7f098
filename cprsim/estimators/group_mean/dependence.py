"""Group-mean FM-OLS for dependent units: Remarks 1 and 2 of Wagner and Reichold.

The kernels take y (N, T), x (N, K, T), x0 (N, K) and orthonormal controls (N, C, T).
"""

from cprsim.core.arrays import COLLINEAR, OK
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty, number, where, zeros
from cprsim.numerics.least_squares import Basis, bread, is_collinear, orthonormal, residuals
from cprsim.numerics.long_run import at_bandwidth, endogeneity, long_run, prepared
from cprsim.numerics.matrices import joined
from cprsim.numerics.polynomial import Model, derivative_sums, design, panel_powers
from cprsim.numerics.series import detrended, steps_from
from cprsim.numerics.windows import Window


@kernel
def robust_variance(
    y: Block, x: Block, x0: Block, controls: Block, g: Block, model: Model, window: Window
) -> Block:
    """(15): sum_ij Omega_ij H_i H_j' / N^2, with H = (X'X)^-1 X' and each unit's g (N, K).

    Omega is the long-run covariance of all the units' u - g'v.
    """
    (units, periods), size = y.shape, sum(model.degrees)
    errors, h = empty(y.shape, y), empty((units, size, periods), y)
    for i in range(units):
        z, from_raw = design(x[i], x[i, :0], model)
        rows, mixing = orthonormal(residuals(z, controls[i]))
        h[i] = (mixing @ from_raw).T[model.terms :] @ rows
        errors[i] = residuals(residuals(y[i], controls[i]), rows) - g[i] @ steps_from(x0[i], x[i])
    omega, covariance = long_run(errors, window).omega, zeros((size, size), y)
    weighted = (omega @ h.reshape((units, size * periods))).reshape(h.shape)
    for i in range(units):
        covariance += h[i] @ weighted[i].T
    return covariance / units**2


@kernel
def with_time_effects(
    y: Block, x: Block, x0: Block, controls: Block, model: Model, window: Window, common: bool
) -> tuple[Block, Block, Number, Block]:
    """The slopes, their covariance, the status and the bandwidths (N,), which may be `common`.

    Removing the mean over N units is the matrix m = I - 1/N. It scales each unit's long-run
    covariances by 1 - 1/N, gives unit i the bias sum_j m_ij^2 C_j, and leaves the covariance
    omega m_ij.
    """
    (units, regressors, periods), (powers, from_raw) = x.shape, panel_powers(x, model.degrees, 1)
    size = len(powers)
    data = empty((units, size + 1 + regressors, periods), y)  # X, y and v
    derivatives, mean = empty((units, regressors, size), y), zeros(data.shape[1:], y)
    mean_derivatives = zeros((regressors, size), y)
    for i in range(units):
        data[i] = joined(powers[:, i], joined(y[i, None], steps_from(x0[i], x[i])))
        derivatives[i] = derivative_sums(powers[:, i], Model(model.degrees, 0))
        mean += data[i] / units
        mean_derivatives += derivatives[i] / units

    mixings, coordinates = empty((units, size, size), y), empty((units, size), y)
    bandwidths, status = empty(units, y), number(OK, y)
    for i in range(units):  # OLS, which leaves the basis in the place of X, and u in that of y
        data[i] -= mean
        net = residuals(detrended(data[i, : size + 1], model.terms), controls[i])
        z = orthonormal(net[:size])
        data[i, :size], mixings[i], coordinates[i] = z.rows, z.mixing, z.rows @ net[size]
        data[i, size] = residuals(net[size], z.rows)
        bandwidths[i] = prepared(data[i, size:], window).bandwidth
        status = where(is_collinear(z), COLLINEAR, status)
    if common:
        bandwidths[:] = bandwidths.sum() / units

    omega = delta = zeros((1 + regressors, 1 + regressors), y)
    for i in range(units):
        own = long_run(data[i, size:], at_bandwidth(window, bandwidths[i]))
        omega, delta = omega + own.omega / (units - 1), delta + own.delta / (units - 1)
    g, delta_plus, conditional = endogeneity(omega, delta)

    beta, breads, h = zeros(size, y), zeros((size, size), y), zeros((size, periods), y)
    for i in range(units):
        z, v = Basis(data[i, :size], mixings[i]), data[i, size + 1 :]
        bias = delta_plus @ ((1 - 2 / units) * derivatives[i] + mean_derivatives / units)
        beta += (coordinates[i] - z.rows @ (g @ v) - z.mixing @ bias) @ z.mixing / units
        breads += bread(z)
        h += z.mixing.T @ z.rows
    covariance = conditional * (breads - h @ h.T / units) / units**2
    return beta @ from_raw, from_raw.T @ covariance @ from_raw, status, bandwidths

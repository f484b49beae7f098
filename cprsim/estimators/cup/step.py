"""The fully modified step of Bai, Kao and Ng as Theorem 1 has it, and the variance (15)."""

from typing import NamedTuple

from cprsim.core.arrays import SINGULAR
from cprsim.estimators.cup.components import Panel, combined, weights_of_w
from cprsim.estimators.cup.iteration import (
    Move,
    State,
    Stop,
    advanced,
    after_one_step,
    goes_on,
    restarted,
    solution,
    with_last_factors,
)
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, anywhere, empty, where, zeros
from cprsim.numerics.least_squares import Basis, is_collinear, orthonormal, residuals
from cprsim.numerics.long_run import endogeneity, long_run, prepared
from cprsim.numerics.matrices import inverse, joined
from cprsim.numerics.series import steps
from cprsim.numerics.windows import Window


class Factored(NamedTuple):
    """A panel, taken apart at some estimate. A bar is the residual on the loadings."""

    u: Block  # (N, T)
    x_bar: Block  # (K, N, T)
    factors: Block  # (r, T), orthonormal
    leverage: Block  # (N,): a_ii / N, each unit's weight in its own fitted factor part


@kernel
def factor_out(panel: Panel, state: State) -> Factored:
    factors, loadings, _, on_loadings, _ = state.components
    bars, leverage = empty(panel.data.shape, factors), empty(loadings.shape[1], factors)
    for a in range(len(bars)):
        bars[a] = panel.data[a] - loadings.T @ on_loadings[a]
    for i in range(len(leverage)):
        leverage[i] = loadings[:, i] @ loadings[:, i]
    return Factored(combined(weights_of_w(state.step), bars), bars[1:], factors, leverage)


@kernel
def mean_bandwidth(factored: Factored, window: Window) -> Number:
    """The mean of the units' bandwidths for (u, steps of x_bar). F has no scale."""
    u, total = factored.u, 0.0
    for i in range(len(u)):
        total += prepared(joined(u[i, None, 1:], steps(factored.x_bar[:, i])), window).bandwidth
    return total / len(u)


@kernel
def modified_step(factored: Factored, window: Window) -> tuple[Move, Block]:
    """(Z'Z)^-1 sum_i [Z_i'u+_i - (T-1) (Delta+_xi - delta_i'Delta+_Fi)] of (16), and u+ (N, T - 1).

    Z_i = M_F x_bar_i over t = 2, ..., T, and u+_i = u_i - g_i'(steps of x_bar_i and of F). Each
    unit has its own long-run covariances: their mean would miss a correlation with the factors
    that differs by unit.
    """
    u, x_bar, factors, _ = factored
    (regressors, units, periods), f = x_bar.shape, orthonormal(factors[:, 1:])
    factor_steps, u_plus = f.mixing @ steps(factors), empty((units, periods - 1), u)
    gram, score, omega = zeros((regressors, regressors), u), zeros(regressors, u), 0.0
    for i in range(units):
        b = joined(steps(x_bar[:, i]), factor_steps)
        covariances = long_run(joined(u[i, None, 1:], b), window)
        g, delta_plus, omega_i = endogeneity(covariances.omega, covariances.delta)
        u_plus[i] = u[i, 1:] - g @ b
        delta_i = x_bar[:, i, 1:] @ f.rows.T
        z = x_bar[:, i, 1:] - delta_i @ f.rows
        bias = delta_plus[:regressors] - delta_i @ delta_plus[regressors:]
        gram += z @ z.T
        score += z @ u_plus[i] - (periods - 1) * bias
        omega += omega_i / units
    return failing_if_singular(solution(gram, score, omega), omega, f), u_plus


@kernel
def failing_if_singular(move: Move, omega: Number, f: Basis) -> Move:
    """omega is NaN after collinear factors, and otherwise for a singular long-run covariance."""
    status = where(is_collinear(f), move.status, where(omega != omega, SINGULAR, move.status))
    return Move(move.change, move.distance, status)


@kernel
def iterate(panel: Panel, start: State, stop: Stop, window: Window) -> tuple[State, Block]:
    """CupFM: alternate (16) and (17) until the slopes settle. Returns the last u+ too."""
    state = restarted(start)
    errors = zeros(panel.data[0, :, 1:].shape, start.step)
    while anywhere(goes_on(state, stop)):
        move, u_plus = modified_step(factor_out(panel, state), window)
        errors = where(goes_on(state, stop), u_plus, errors)
        state = advanced(panel, state, move, stop)
    state = with_last_factors(panel, state, stop)
    return (state if stop.iterations > 1 else after_one_step(state, start)), errors


@kernel
def sandwich(factored: Factored, errors: Block, terms: int, window: Window) -> Block:
    """Equation (15): (Z'Z)^-1 sum_i omega_i Z_i'Z_i (Z'Z)^-1.

    omega_i is the long-run variance of unit i's `errors` (N, n). It is divided by the share of
    that variance which is left after fitting the factors and the loadings.
    """
    _, x_bar, factors, leverage = factored
    regressors, units, periods = x_bar.shape
    gram, meat = zeros((regressors, regressors), errors), zeros((regressors, regressors), errors)
    for i in range(units):
        z = residuals(x_bar[:, i], factors)
        left = max(1 - leverage[i], 1e-8) * (1 - (len(factors) + terms) / periods)
        own = z @ z.T
        gram += own
        meat += long_run(errors[i, None], window).omega[0, 0] / left * own
    return inverse(gram) @ meat @ inverse(gram)

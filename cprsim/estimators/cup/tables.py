"""The step (16) of Bai, Kao and Ng as their tables need it, over t = 2, ..., T.

It differs from Theorem 1 in three ways: it averages Omega and Delta over the units, transposes
Delta, and weighs with M_F x in place of M_F x_bar.

A bar is the residual on the loadings across units: x_bar = (I - L'L) x for orthonormal L (r, N),
and u is the bar of w = y - x beta. Any sum over units that is bilinear in two barred series is
therefore the sum for the plain series, less the same form of the r series L x. So the data pass
through the lag window once, and each step filters only a few series of length T.
"""

from typing import NamedTuple

from cprsim.estimators.cup.components import Panel, weights_of_w
from cprsim.estimators.cup.iteration import (
    Move,
    State,
    Stop,
    advanced,
    after_one_step,
    goes_on,
    restarted,
    solution,
)
from cprsim.estimators.cup.step import failing_if_singular
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, anywhere, empty, where, zeros
from cprsim.numerics.least_squares import Basis, orthonormal, residuals
from cprsim.numerics.long_run import endogeneity, long_run
from cprsim.numerics.matrices import identity, inverse, joined, outer
from cprsim.numerics.series import steps
from cprsim.numerics.windows import Window


class Sums(NamedTuple):
    """Over units, of what no step changes. The S = 1 + 2K series are y, x and the steps of x."""

    omega: Block  # (S, S)
    delta: Block  # (S, S)
    products: Block  # (K, S): of x with them all
    data: Block  # (1 + K, T)


@kernel
def pooled_sums(data: Block, window: Window) -> Sums:
    columns, units, periods = data.shape
    size = 2 * columns - 1
    omega, delta = zeros((size, size), data), zeros((size, size), data)
    products, total = zeros((columns - 1, size), data), zeros((columns, periods), data)
    series = empty((size, periods - 1), data)
    for i in range(units):
        series[:columns] = data[:, i, 1:]
        for k in range(1, columns):
            for t in range(periods - 1):
                series[columns - 1 + k, t] = data[k, i, t + 1] - data[k, i, t]
        own = long_run(series, window)
        omega += own.omega
        delta += own.delta
        products += series[1:columns] @ series.T
        total += data[:, i]
    return Sums(omega, delta, products, total)


@kernel
def iterate(
    panel: Panel, sums: Sums, start: State, stop: Stop, window: Window
) -> tuple[State, Block]:
    """Alternate (16) and (17). Returns omega (x'M_F x)^-1 of the last step too."""
    state = restarted(start)
    covariance = zeros((len(start.step), len(start.step)), start.step)
    while anywhere(goes_on(state, stop)):
        move, gram, omega = _step(panel.data, sums, state, window)
        covariance = where(goes_on(state, stop), omega * inverse(gram), covariance)
        state = advanced(panel, state, move, stop)
    return (state if stop.iterations > 1 else after_one_step(state, start)), covariance


@kernel
def _step(data: Block, sums: Sums, state: State, window: Window) -> tuple[Move, Block, Number]:
    """sum_i [x_i'M_F (w_i - g'(steps of x_bar_i and F)) - n (Delta+_x - delta_i'Delta+_F)]."""
    factors, loadings, _, on_loadings, _ = state.components
    (columns, units, periods), weights = data.shape, weights_of_w(state.step)
    f, regressors = orthonormal(factors[:, 1:]), columns - 1
    factor_steps, barred = f.mixing @ steps(factors), sums.data.copy()  # the sum of the bars
    for r in range(len(factors)):
        barred -= loadings[r].sum() * on_loadings[:, r]
    omega, delta = _mean_long_run(sums, weights, on_loadings, barred, factor_steps, units, window)
    g, delta_plus, conditional = endogeneity(omega, delta.T)

    products = _defactored_products(data, sums, state, f)
    score = products[:, :columns] @ weights - products[:, columns:] @ g[:regressors]
    for r in range(len(factors)):  # from the steps of x to those of x_bar
        loaded = on_loadings[1:, r]
        score += residuals(loaded[:, 1:], f.rows) @ (g[:regressors] @ steps(loaded))
    score -= residuals(sums.data[1:, 1:], f.rows) @ (g[regressors:] @ factor_steps)
    bias = units * delta_plus[:regressors] - barred[1:, 1:] @ f.rows.T @ delta_plus[regressors:]
    move = solution(products[:, 1:columns], score - (periods - 1) * bias, conditional)
    return failing_if_singular(move, conditional, f), products[:, 1:columns], conditional


@kernel
def _mean_long_run(
    sums: Sums, weights: Block, on_loadings: Block, barred: Block, factor_steps: Block, units: int,
    window: Window,
) -> tuple[Block, Block]:  # fmt: skip
    """Omega and Delta of (u, steps of x_bar, steps of F), averaged over the units."""
    columns = len(weights)
    # The factors are common, so they meet only the mean of the rest.
    omega, delta, _ = long_run(joined(_system(weights, barred) / units, factor_steps), window)
    to_system = identity(2 * columns - 1, weights)[columns - 1 :]
    to_system[0, :columns] = weights
    own_omega = to_system @ sums.omega @ to_system.T
    own_delta = to_system @ sums.delta @ to_system.T
    for r in range(len(factor_steps)):
        loaded = long_run(_system(weights, on_loadings[:, r]), window)
        own_omega -= loaded.omega
        own_delta -= loaded.delta
    omega[:columns, :columns], delta[:columns, :columns] = own_omega / units, own_delta / units
    return omega, delta


@kernel
def _system(weights: Block, levels: Block) -> Block:
    """From (y, x) over all periods to (w, steps of x) from the second on."""
    return joined((weights @ levels)[None, 1:], steps(levels[1:]))


@kernel
def _defactored_products(data: Block, sums: Sums, state: State, f: Basis) -> Block:
    """(K, S): sum_i x_i' M_F (y_i, x_i, steps of x_i), where f is F without its first period."""
    (columns, units, periods), rank = data.shape, len(f.rows)
    factors, _, on_factors, _, _ = state.components
    on_f, padded = empty((2 * columns - 1, rank, units), data), zeros((rank, periods + 1), data)
    padded[:, 1:periods] = f.rows
    for a in range(columns):
        on_f[a] = f.mixing @ (on_factors[a] - outer(factors[:, 0], data[a, :, 0]))
    for k in range(1, columns):  # summation by parts moves the steps from x to f
        on_f[columns - 1 + k] = -steps(padded) @ data[k].T
    flat = on_f.reshape((len(on_f), rank * units))
    return sums.products - flat[1:columns] @ flat.T

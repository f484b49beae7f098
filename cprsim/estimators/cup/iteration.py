"""How the Cup estimators iterate, and the least squares iteration of equations (13) and (14)."""

import math
from typing import NamedTuple

from cprsim.core.arrays import COLLINEAR, NOT_CONVERGED, OK
from cprsim.estimators.cup.components import Components, Panel, components, from_guess, weights_of_w
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Mask, Number, anywhere, minus, number, sqrt, where, zeros
from cprsim.numerics.matrices import inverse
from cprsim.numerics.series import detrended

FINER = 1e-3  # the tolerance for the factors, relative to that for the slopes


class Stop(NamedTuple):
    iterations: int
    tolerance: Number  # in standard errors


class State(NamedTuple):
    """Where an iteration stands. A sample moves as long as its status is NOT_CONVERGED."""

    step: Block  # (K,): beta less the first estimate
    components: Components
    iterations: Number
    status: Number


class Move(NamedTuple):
    change: Block  # (K,)
    distance: Number  # its length in standard errors
    status: Number


@kernel
def fill_panel(y: Block, x: Block, first: Block, terms: int, data: Block) -> Block:
    """Fill a `Panel`'s data from y (N, T), x (N, K, T) and the first estimate. Return its `cross`.

    The deterministic terms are taken out, as in section 4.1.
    """
    cross = zeros((len(data), len(data)), y)
    for i in range(len(y)):
        minus(y[i], first, x[i], data[0, i])
        data[1:, i] = x[i]
        if terms:
            data[:, i] = detrended(data[:, i], terms)
        cross += data[:, i] @ data[:, i].T
    return cross


@kernel
def at_first_estimate(panel: Panel, guess: Block, stop: Stop) -> State:
    zero = number(0.0, guess)
    state = State(zeros(len(panel.data) - 1, guess), from_guess(panel.data, guess), zero, zero)
    closely = Stop(stop.iterations, stop.tolerance / 100)  # no later step mends a two-step estimate
    return with_new_factors(panel, state, zero == 0, closely)


@kernel
def with_new_factors(panel: Panel, state: State, wanted: Mask, stop: Stop) -> State:
    """(14), or (17)."""
    found = components(panel, state.step, state.components, wanted, FINER * stop.tolerance)
    return State(state.step, found, state.iterations, state.status)


@kernel
def with_last_factors(panel: Panel, state: State, stop: Stop) -> State:
    return with_new_factors(panel, state, state.iterations > 0, stop)


@kernel
def restarted(state: State) -> State:
    like = state.status
    return State(state.step, state.components, number(0, like), number(NOT_CONVERGED, like))


@kernel
def after_one_step(state: State, start: State) -> State:
    """Where one step is all that was asked, it has converged if its start had."""
    status = where(state.status == NOT_CONVERGED, start.status, state.status)
    return State(state.step, state.components, max(start.iterations, 1), status)


@kernel
def solution(gram: Block, score: Block, variance: Number) -> Move:
    """The change that solves gram change = score."""
    change = inverse(gram) @ score
    distance = sqrt(abs(change @ score / variance))
    return Move(change, distance, where(distance < math.inf, OK, COLLINEAR))


@kernel
def advanced(panel: Panel, state: State, move: Move, stop: Stop) -> State:
    """After a move, and with new factors for the samples that will move again."""
    moving = state.status == NOT_CONVERGED
    settled = (move.distance <= stop.tolerance) & (state.components.error <= FINER * stop.tolerance)
    status = where(move.status != OK, move.status, where(settled, OK, NOT_CONVERGED))
    state = State(
        where(moving, state.step + move.change, state.step),
        state.components,
        state.iterations + where(moving, 1, 0),
        where(moving, status, state.status),
    )
    return with_new_factors(panel, state, goes_on(state, stop), stop)


@kernel
def goes_on(state: State, stop: Stop) -> Mask:
    return (state.status == NOT_CONVERGED) & (state.iterations < stop.iterations)


@kernel
def least_squares(panel: Panel, start: State, stop: Stop) -> State:
    """Cup: alternate (13) and (14) until the slopes settle."""
    (columns, units, periods), state = panel.data.shape, restarted(start)
    while anywhere(goes_on(state, stop)):
        on_factors, weights = state.components.on_factors, weights_of_w(state.step)
        explained = on_factors.reshape((columns, on_factors.shape[1] * units))
        left = panel.cross - explained @ explained.T  # sum_i (y_i, x_i)' M_F (y_i, x_i)
        variance = weights @ left @ weights / (units * periods)
        state = advanced(panel, state, solution(left[1:, 1:], left[1:] @ weights, variance), stop)
    return with_last_factors(panel, state, stop)

"""The fit under R theta = c, from each unit's cross-products alone."""

from typing import NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.estimators.ecm.dynamics import cap_roots, filter_backwards
from cprsim.estimators.ecm.moments import Moments
from cprsim.numerics.tuned.jit import helper, inlined
from cprsim.numerics.tuned.solve import SINGULAR_PIVOT, invert
from cprsim.numerics.tuned.vectors import add, add_products, assign, clear, combine, dot, total

ROUNDS = 4  # a fixed number keeps the statistic continuous in c


class State(NamedTuple):
    """One fit, and its scratch."""

    theta: Array  # (P,)
    phi: Array  # (p, N)
    gain: Array  # (N,): phi(1)
    df: Array  # (N,)
    capped: Array  # (N,)
    free: Array  # (P, P): the inverse of the filtered levels' Gram matrix, on the free slopes
    swept: Array  # (M, M, N): see `_regress_on_lags`
    bias: Array  # (p, N): b
    by_unit: Array  # (M + 1, N)
    by_slope: Array  # (2, P)
    by_lag: Array  # (2, p)
    weights: Array  # (1 + P (P + 1) / 2,)
    diagonals: Array  # (n + p,)


@helper
def new_state(moments: Moments, size: int) -> State:
    """For the moments of a batch, with `size` slopes."""
    _, units, width, n = moments.rows.shape
    p = width - size - 1
    return State(
        theta=np.empty(size),
        phi=np.zeros((p, units)),
        gain=np.empty(units),
        df=np.empty(units),
        capped=np.empty(units),
        free=np.empty((size, size)),
        swept=np.empty((width, width, units)),
        bias=np.empty((p, units)),
        by_unit=np.empty((width + 1, units)),
        by_slope=np.empty((2, size)),
        by_lag=np.empty((2, p)),
        weights=np.empty(moments.diagonals.shape[2]),
        diagonals=np.zeros(n + p),
    )


@inlined
def fit(moments: Moments, matrix: Array, values: Array, state: State) -> bool:
    """Alternate between theta and the phi_i. False if a system is singular.

    In the first round each unit has its own slopes. Common ones from a static regression can be
    so far off, where y adjusts slowly, that four rounds do not recover.
    """
    (p, units), free = state.phi.shape, len(state.theta) - len(matrix)
    clear(state.theta)
    for j in range(p):
        clear(state.bias[j])
    for i in range(units):
        state.df[i] = moments.spare[i] - free / units
    for done in range(ROUNDS + 1):
        if done > 0 and not _update_slopes(moments.cross, matrix, values, state):
            return False
        width = p + 1 if done < ROUNDS else len(state.swept)  # the score needs the levels too
        if not _regress_on_lags(moments.cross if done > 0 else moments.apart, width, state):
            return False
        if 0 < done < ROUNDS:
            _update_bias(moments.diagonals, free > 0, state)
        if done < ROUNDS:
            _update_phi(moments.caps, state)
    return True


@inlined
def filtered_moment(cross: Array, state: State) -> float:
    """sum_i phi_i(1) (cross_p - sum_j phi_ij cross_j), for one row (M, N) of the cross-products."""
    filtered, p = state.by_unit[-1], len(state.phi)
    assign(filtered, cross[p], 0.0)
    for j in range(p):
        add_products(filtered, -1.0, state.phi[j], cross[j])
    return dot(filtered, state.gain)


@inlined
def pooled_gram(cross: Array, state: State, out: Array) -> None:
    """out (P, P) = sum_i phi_i(1)^2 times the levels' block of `cross`."""
    first, squares = len(state.phi) + 1, state.by_unit[-1]
    clear(squares)
    add_products(squares, 1.0, state.gain, state.gain)
    for a in range(len(out)):
        for b in range(a + 1):
            out[a, b] = out[b, a] = dot(squares, cross[first + a, first + b])


@inlined
def _update_slopes(cross: Array, matrix: Array, values: Array, state: State) -> bool:
    """Pooled least squares of phi_i(L) y on phi_i(1) levels. The restrictions enter one by one."""
    theta, free, right, along = state.theta, state.free, state.by_slope[0], state.by_slope[1]
    size = len(theta)
    for a in range(size):
        right[a] = filtered_moment(cross[len(state.phi) + 1 + a], state)
    pooled_gram(cross, state, free)
    if not invert(free, size):
        return False
    for a in range(size):
        theta[a] = dot(free[a], right)
    for k in range(len(matrix)):
        for a in range(size):
            along[a] = dot(free[a], matrix[k])
        length = dot(along, matrix[k])
        add(theta, (values[k] - dot(theta, matrix[k])) / length, along)
        for a in range(size):
            add(free[a], -along[a] / length, along)
    return True


@inlined
def _regress_on_lags(cross: Array, width: int, state: State) -> bool:
    """Regress the first `width` of u_{t-1}, ..., u_{t-p}, u_t and the levels on the lags of u.

    `swept` is left with G^-1 in the lags' block, the coefficients to the right of it, and the
    residuals' cross-products below these.
    """
    swept, factor = state.swept, state.by_unit[-1]
    _cross_products_of_u(cross, width, state)
    for k in range(len(state.phi) + 1):
        singular = False
        for i in range(len(factor)):
            singular |= not swept[k, k, i] > SINGULAR_PIVOT * cross[k, k, i]
        if singular or k == len(state.phi):
            return not singular
        for i in range(len(factor)):
            factor[i], swept[k, k, i] = 1 / swept[k, k, i], 1.0
        for column in range(width):
            _multiply(swept[k, column], factor)
        for j in range(width):
            if j != k:
                assign(factor, swept[j, k], 0.0)
                clear(swept[j, k])
                for column in range(width):
                    add_products(swept[j, column], -1.0, factor, swept[k, column])
    return True


@inlined
def _multiply(out: Array, factor: Array) -> None:
    for i in range(len(out)):
        out[i] *= factor[i]


@inlined
def _cross_products_of_u(cross: Array, width: int, state: State) -> None:
    """Put u = y - levels'theta in the place of y."""
    first, on_fit, squares = len(state.phi) + 1, state.by_unit, state.by_unit[-1]
    for j in range(len(cross)):
        combine(state.theta, cross[j, first:], on_fit[j])
    combine(state.theta, on_fit[first:], squares)
    for j in range(width):
        for k in range(j + 1):
            entry, own, row, column = state.swept[j, k], cross[j, k], on_fit[j], on_fit[k]
            j_is_u, k_is_u = 1.0 * (j < first), 1.0 * (k < first)
            for i in range(len(entry)):
                entry[i] = own[i] - k_is_u * row[i] - j_is_u * (column[i] - squares[i])
            assign(state.swept[k, j], entry, 0.0)


@inlined
def _update_bias(diagonals: Array, any_free: bool, state: State) -> None:
    """b_j = tr(P L^j phi(L)^-1), for P the projection on W plus the unit's hat block."""
    weights, phi, h = state.weights, state.by_lag[0], state.diagonals
    for i in range(len(diagonals)):
        weights[0], at = 1.0, 1
        for a in range(len(state.free) if any_free else 0):
            for b in range(a + 1):
                weights[at] = state.gain[i] ** 2 * state.free[a, b]
                at += 1
        for j in range(len(phi)):
            phi[j] = state.phi[j, i]
        combine(weights[:at], diagonals[i], h[: diagonals.shape[2]])
        filter_backwards(h, phi)
        for j in range(len(phi)):
            state.bias[j, i] = h[j + 1]


@inlined
def _update_phi(caps: Array, state: State) -> None:
    """phi = G^-1 (g + s^2 b), with its roots capped."""
    swept, phi, p = state.swept, state.by_lag[0], len(state.phi)
    for i in range(len(caps)):
        variance = swept[p, p, i] / state.df[i]
        for j in range(p):
            phi[j] = swept[j, p, i]
            for k in range(p):
                phi[j] += variance * swept[j, k, i] * state.bias[k, i]
        state.capped[i] = cap_roots(phi, caps[i], state.by_lag[1])
        state.gain[i] = 1 - total(phi)
        for j in range(p):
            state.phi[j, i] = phi[j]

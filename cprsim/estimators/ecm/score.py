"""The score of a fit, and its variance clustered by period."""

import math
from typing import NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.estimators.ecm.moments import Moments
from cprsim.estimators.ecm.rounds import State, filtered_moment, fit, pooled_gram
from cprsim.numerics.tuned.jit import helper, inlined
from cprsim.numerics.tuned.solve import invert
from cprsim.numerics.tuned.vectors import add_products, clear, combine, dot


class Score(NamedTuple):
    """For q combinations R theta. X~ is the filtered levels, and X^ is X~ net of lagged u."""

    step: Array  # (q,): R d, for d = A^-1 sum X~'e
    variance: Array  # (q, q): R V R'
    by_period: Array  # (q, periods): R A^-1 s_t
    information: Array  # (P, P): A = sum X^'X^, and then its inverse
    gradient: Array  # (P,): sum X~'e
    directions: Array  # (q, P): R A^-1
    weights: Array  # (M,)
    series: Array  # (2, n)


@helper
def new_score(moments: Moments, size: int, combinations: int) -> Score:
    """For the moments of a batch, with `size` slopes."""
    width, n = moments.rows.shape[2:]
    return Score(
        np.empty(combinations),
        np.empty((combinations, combinations)),
        np.empty((combinations, moments.starts.max() + n)),
        np.empty((size, size)),
        np.empty(size),
        np.empty((combinations, size)),
        np.empty(width),
        np.empty((2, n)),
    )


@helper
def fit_and_score(
    moments: Moments, restricted: Array, values: Array, matrix: Array, state: State, score: Score
) -> bool:
    """Fit under `restricted` theta = values, and fill the score of `matrix` theta."""
    if not (fit(moments, restricted, values, state) and _information(moments.cross, state, score)):
        return False
    for k in range(len(matrix)):
        for a in range(len(state.theta)):
            score.directions[k, a] = dot(matrix[k], score.information[a])
        score.step[k] = dot(score.directions[k], score.gradient)
        clear(score.by_period[k])
    _sum_by_period(moments, state, score)
    for k in range(len(matrix)):
        for j in range(len(matrix)):
            score.variance[k, j] = dot(score.by_period[k], score.by_period[j])
    return True


@inlined
def _information(cross: Array, state: State, score: Score) -> bool:
    """Fill the gradient and A^-1."""
    size, first = len(state.theta), len(state.phi) + 1
    pooled_gram(cross, state, score.information)
    for a in range(size):
        fitted = dot(score.information[a], state.theta)
        score.gradient[a] = filtered_moment(cross[first + a], state) - fitted
    pooled_gram(state.swept, state, score.information)
    return invert(score.information, size)


@inlined
def _sum_by_period(moments: Moments, state: State, score: Score) -> None:
    """Add up sqrt(n / df) R A^-1 X^_t e_t. Both series are combinations of a unit's rows."""
    theta, p, weights = state.theta, len(state.phi), score.weights
    e, along = score.series[0], score.series[1]
    for i in range(len(moments.rows)):
        for j in range(p):
            weights[j] = -state.phi[j, i]
        weights[p] = 1.0
        for a in range(len(theta)):
            weights[p + 1 + a] = -state.gain[i] * theta[a]
        combine(weights, moments.rows[i], e)
        scale = state.gain[i] * math.sqrt(moments.periods[i] / state.df[i])
        for k in range(len(score.step)):
            direction, of_lags = score.directions[k], 0.0
            for j in range(p + 1):
                weights[j] = 0.0
                for a in range(len(theta) if j < p else 0):
                    weights[j] -= direction[a] * state.swept[j, p + 1 + a, i]
                of_lags += weights[j]
            for a in range(len(theta)):
                weights[p + 1 + a] = direction[a] - of_lags * theta[a]
            combine(weights, moments.rows[i], along)
            start = moments.starts[i]
            add_products(score.by_period[k, start : start + len(e)], scale, along, e)

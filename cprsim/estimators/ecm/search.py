"""The kernels that Python calls: the estimate, and the test on the way from it to the null.

Far from the truth phi goes to its cap, and the statistic can fall again. So the test takes the
largest value on the way. It walks back from the null over a fixed grid of distances, and climbs
every peak that it passes.
"""

import math
from typing import NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.estimators.ecm.moments import Moments, of_replication
from cprsim.estimators.ecm.rounds import State, new_state
from cprsim.estimators.ecm.score import Score, fit_and_score, new_score
from cprsim.numerics.tuned.jit import heavy_kernel, helper
from cprsim.numerics.tuned.solve import invert
from cprsim.numerics.tuned.vectors import assign, dot

FARTHEST = 1024.0  # standard errors. A null beyond that is tested there.
STRIDE = 1.2  # from one distance of the grid to the next
CLIMBS = 16
GOLDEN = (3 - math.sqrt(5)) / 2


class Fitted(NamedTuple):
    theta: Array  # (R, P); NaN after a failure
    covariance: Array  # (R, P, P)
    phi: Array  # (R, p, N)
    capped: Array  # (R, N)


class Way(NamedTuple):
    """The hypotheses matrix theta = start + distance direction, in standard errors."""

    matrix: Array  # (q, P)
    start: Array  # (q,)
    direction: Array  # (q,)


@heavy_kernel
def estimates(moments: Moments, size: int) -> Fitted:
    (count, units, width, _), identity = moments.rows.shape, np.eye(size)
    theta, covariance = np.full((count, size), np.nan), np.empty((count, size, size))
    phi, capped = np.empty((count, width - size - 1, units)), np.empty((count, units))
    state, score = new_state(moments, size), new_score(moments, size, size)
    for r in range(count):
        own = of_replication(moments, r)
        if fit_and_score(own, np.empty((0, size)), np.empty(0), identity, state, score):
            assign(theta[r], state.theta, 0.0)
        for a in range(size):
            assign(covariance[r, a], score.variance[a], 0.0)
        for j in range(len(state.phi)):
            assign(phi[r, j], state.phi[j], 0.0)
        assign(capped[r], state.capped, 0.0)
    return Fitted(theta, covariance, phi, capped)


@heavy_kernel
def statistics(moments: Moments, ways: Way, distances: Array, largest: bool) -> Array:
    """(R,): at these distances, or the largest up to them. A distance that is NaN is skipped."""
    count, restrictions, size = ways.matrix.shape
    state, score = new_state(moments, size), new_score(moments, size, restrictions)
    found = np.full(count, np.nan)
    for r in range(count):
        if distances[r] >= 0:
            own, end = of_replication(moments, r), min(distances[r], FARTHEST)
            way = Way(ways.matrix[r], ways.start[r], ways.direction[r])
            found[r] = _statistic(own, way, end, state, score)
            if largest:
                found[r] = _largest(own, way, end, found[r], state, score)
    return found


@helper
def _statistic(moments: Moments, way: Way, distance: float, state: State, score: Score) -> float:
    """(R d)' (R V R')^-1 (R d). It is zero where u has become so smooth that no fit exists."""
    restrictions, values = len(way.start), np.empty(len(way.start))
    for k in range(restrictions):
        values[k] = way.start[k] + distance * way.direction[k]
    statistic = 0.0
    fitted = fit_and_score(moments, way.matrix, values, way.matrix, state, score)
    if fitted and invert(score.variance, restrictions):
        for k in range(restrictions):
            statistic += score.step[k] * dot(score.variance[k], score.step)
    return statistic


@helper
def _largest(
    moments: Moments, way: Way, end: float, at_end: float, state: State, score: Score
) -> float:
    outer, here, height, largest, rose = end, end, at_end, at_end, False
    step = math.floor(math.log(max(end, 1e-9) / 1.001) / math.log(STRIDE))
    inner = end / 1.0001  # this first point tells whether the statistic falls at the end
    # The walk ends at a p-value above about 0.15, once Wald's statistic is small too. A larger
    # panel smooths out the ripples, so there 0.1 will do.
    quiet = len(way.start) + (0.7 if len(state.df) < 10 else 1.2) * math.sqrt(2 * len(way.start))
    while here * here > 2 * quiet or (height > quiet and here > 0.01):
        found = _statistic(moments, way, inner, state, score)
        if rose and found < height:
            peak = _climb(moments, way, (inner, here, outer), height, state, score)
            largest = max(largest, peak)
        outer, here, height, rose = here, inner, found, found > height
        inner, step, largest = STRIDE ** float(step), step - 1, max(largest, found)
    return largest


@helper
def _climb(
    moments: Moments, way: Way, bracket: tuple[float, float, float], height: float,
    state: State, score: Score,
) -> float:  # fmt: skip
    """Golden-section search, from three points of which the middle one is the highest."""
    low, top, high = bracket
    for _ in range(CLIMBS):
        trial = top + GOLDEN * (high - top if high - top > top - low else low - top)
        found = _statistic(moments, way, trial, state, score)
        if found > height:
            trial, top, height = top, trial, found
        low, high = (trial, high) if trial < top else (low, trial)
    return height

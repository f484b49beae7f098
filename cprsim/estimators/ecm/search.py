"""The kernels that Python calls: the estimate, and the test on the way from it to the null.

Far from the truth phi goes to its cap, and the statistic can fall again. So the test takes the
largest value on the way. It walks back from the null over a fixed grid of distances, and climbs
every peak that it passes.
"""

import math
from typing import NamedTuple

from cprsim.estimators.ecm.data import Data
from cprsim.estimators.ecm.rounds import Restricted, fit
from cprsim.estimators.ecm.score import score
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import NAN, Block, Mask, Number, anywhere, floor, log, sqrt, where
from cprsim.numerics.least_squares import orthonormal
from cprsim.numerics.matrices import identity, inverse

FARTHEST = 1024.0  # standard errors. A null beyond that is tested there.
STRIDE = 1.2  # from one distance of the grid to the next
CLIMBS = 16
GOLDEN = (3 - math.sqrt(5)) / 2


class Fitted(NamedTuple):
    beta: Block  # (P,); NaN after a failure
    covariance: Block  # (P, P)
    to_slopes: Block  # as in `Design`
    theta_covariance: Block
    free: Restricted


class Way(NamedTuple):
    """The hypotheses matrix theta = start + distance direction, in standard errors."""

    matrix: Block  # (q, P)
    start: Block  # (q,)
    direction: Block  # (q,)


@kernel
def estimate(data: Data, static: Block, to_slopes: Block) -> Fitted:
    """The fit without a restriction."""
    everything = identity(len(to_slopes), to_slopes)
    free = fit(data, everything[:0], everything[0, :0])
    v = score(data, free, everything)[1]
    beta = where(v[0, 0] == v[0, 0], static + free.theta, NAN) @ to_slopes
    return Fitted(beta, to_slopes.T @ v @ to_slopes, to_slopes, v, free)


@kernel
def statistic(data: Data, fitted: Fitted, matrix: Block, values: Block, largest: bool) -> Number:
    """Q for matrix beta = values, or the `largest` on the way there. Values of NaN are skipped."""
    rows, mixing = orthonormal(matrix @ fitted.to_slopes.T)
    gap = mixing @ (values - matrix @ fitted.beta)
    distance = sqrt(gap @ inverse(rows @ fitted.theta_covariance @ rows.T) @ gap)
    wanted, end = distance >= 0, min(distance, FARTHEST)
    if not anywhere(wanted):
        return distance
    way = Way(rows, rows @ fitted.free.theta, gap / max(distance, 1e-300))
    found = _at(data, way, end)
    return where(wanted, _walk(data, way, end, found, wanted) if largest else found, NAN)


@kernel
def _at(data: Data, way: Way, distance: Number) -> Number:
    """(R d)' (R V R')^-1 (R d). It is zero where u has become so smooth that no fit exists."""
    restricted = fit(data, way.matrix, way.start + distance * way.direction)
    step, variance = score(data, restricted, way.matrix)
    q = step @ inverse(variance) @ step
    return where(q == q, q, 0.0)


@kernel
def _walk(data: Data, way: Way, end: Number, at_end: Number, going: Mask) -> Number:
    outer, here, height, largest, rose = end, end, at_end, at_end, end < 0
    power = floor(log(max(end, 1e-9) / 1.001) / math.log(STRIDE))
    inner = end / 1.0001  # this first point tells whether the statistic falls at the end
    # The walk ends at a p-value above about 0.15, once Wald's statistic is small too. A larger
    # panel smooths out the ripples, so there 0.1 will do.
    restrictions, units = len(way.start), data.rows.units
    quiet = restrictions + (0.7 if units < 10 else 1.2) * math.sqrt(2 * restrictions)
    while True:
        going &= (here * here > 2 * quiet) | ((height > quiet) & (here > 0.01))
        if not anywhere(going):
            return largest
        found = _at(data, way, inner)
        peaked = going & rose & (found < height)
        if anywhere(peaked):
            peak = _climb(data, way, inner, here, outer, height)
            largest = where(peaked, max(largest, peak), largest)
        largest = where(going, max(largest, found), largest)
        outer, here, height, rose = here, inner, found, found > height
        inner, power = STRIDE**power, power - 1


@kernel
def _climb(data: Data, way: Way, low: Number, top: Number, high: Number, height: Number) -> Number:
    """Golden-section search, from three points of which the middle one is the highest."""
    for _ in range(CLIMBS):
        trial = top + GOLDEN * where(high - top > top - low, high - top, low - top)
        found = _at(data, way, trial)
        better = found > height
        trial, top = where(better, top, trial), where(better, trial, top)
        height = max(height, found)
        low, high = where(trial < top, trial, low), where(trial < top, high, trial)
    return height

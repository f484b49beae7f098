"""The half of the regression that does not depend on y.

W holds the steps of every power up to lag p - 1. So X_t, ..., X_{t-p} all leave one residual on W,
here called the levels, and phi(L) X becomes phi(1) times the levels.
"""

from typing import NamedTuple

from cprsim.estimators.effects import Calendar, without_time_effects
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, empty, floor, zeros
from cprsim.numerics.fourier import cospectrum, lag_products, roots_for, transform
from cprsim.numerics.least_squares import beyond, orthonormal, span
from cprsim.numerics.matrices import sum_of_squares
from cprsim.numerics.polynomial import panel_powers
from cprsim.numerics.series import steps, trends

# Without deterministic terms the tests reject too often near a unit root. This share of a common
# intercept's bias adjustment mends that.
ABSENT_INTERCEPT = 0.25


class Orders(NamedTuple):
    order: int  # p, of phi(L)
    lags: int  # q, at least p - 1
    leads: int  # r

    @property
    def lost(self) -> int:
        return 1 + self.lags + self.leads


class Model(NamedTuple):
    degrees: tuple[int, ...]
    terms: int  # deterministic ones
    two_way: bool
    orders: Orders
    endogenous: int  # so many of the first regressors get the lags and leads of their steps


class Design(NamedTuple):
    """A unit's rows hold the n_i periods that the regression uses, and then zeros."""

    w: Block  # (N, C, n): W, orthonormal, with zeros for a row that adds nothing
    rank: Block  # (N,)
    levels: Block  # (P, N, n), orthonormal over the whole panel
    to_slopes: Block  # (P, P): their coefficients theta times this are beta
    diagonals: Block  # (N, 1 + P (P + 1) / 2, n): see `_diagonal_sums`


@kernel
def lagged(series: Block, lag: int, orders: Orders) -> Block:
    """series_{t - lag} over the periods that the regression uses, for one unit's series."""
    return series[orders.lags + 1 - lag : len(series) - orders.leads - lag]


@kernel
def prepare(x: Block, controls: Block, model: Model, calendar: Calendar) -> Design:
    """For x (N, K, T) and controls (N, C, T)."""
    (powers, from_raw), orders = panel_powers(x, model.degrees, min(model.terms, 1)), model.orders
    (size, units, periods), lost = powers.shape, 1 + orders.lags + orders.leads
    for a in range(size * model.two_way):
        powers[a] = without_time_effects(powers[a], calendar)
    columns = len(_short_run_terms(powers[:, 0], controls[0], model))
    w, rank = empty((units, columns, periods - lost), x), empty(units, x)
    levels = zeros((size, units, periods - lost), x)
    for i in range(units):
        length = calendar.lengths[i]
        own = span(_short_run_terms(powers[:, i, :length], controls[i, :, :length], model))
        w[i, :, : length - lost], w[i, :, length - lost :] = own, 0.0
        rank[i] = floor(sum_of_squares(own) + 0.5)
        for a in range(size):
            levels[a, i, : length - lost] = beyond(lagged(powers[a, i, :length], 0, orders), own)
    pooled = orthonormal(levels.reshape((size, units * (periods - lost))))
    levels = pooled.rows.reshape(levels.shape)
    diagonals = _diagonal_sums(w, levels)
    for i in range(units * (model.terms == 0)):
        n, everyone = calendar.lengths[i] - lost, sum(calendar.lengths) - units * lost
        for d in range(n):
            diagonals[i, 0, d] += ABSENT_INTERCEPT * (n - d) / everyone
    return Design(w, rank, levels, pooled.mixing @ from_raw, diagonals)


@kernel
def _short_run_terms(powers: Block, controls: Block, model: Model) -> Block:
    """One unit's W. Controls enter with p lags, as phi(L) gives them."""
    (p, lags, leads), terms, regressors = model.orders, model.terms, len(model.degrees)
    n, row, a = powers.shape[1] - 1 - lags - leads, terms, 0
    size = model.endogenous * (1 + lags + leads) + (len(powers) - model.endogenous) * p
    w, changes = empty((terms + size + len(controls) * (p + 1), n), powers), steps(powers)
    w[:terms] = trends(terms, n, powers)
    for k in range(regressors):
        for power in range(model.degrees[k]):
            for lag in range(0, p) if power or k >= model.endogenous else range(-leads, lags + 1):
                w[row], row = changes[a, lags - lag : lags - lag + n], row + 1
            a += 1
    for c in range(len(controls)):
        for lag in range(p + 1):
            w[row], row = lagged(controls[c], lag, model.orders), row + 1
    return w


@kernel
def _diagonal_sums(w: Block, levels: Block) -> Block:
    """Entry d is the sum of the d-th diagonal of a matrix of one unit.

    The first matrix is the projection on W. For the levels l_a follow l_a l_b' + l_b l_a' for
    b < a and then l_a l_a', for each a in turn.
    """
    (size, units, n), roots = levels.shape, roots_for(levels.shape[2], w)
    sums = empty((units, 1 + size * (size + 1) // 2, n), w)
    of_levels = empty((size, len(roots), 2), w)
    for i in range(units):
        spectrum, row = zeros(len(roots), w), 1
        for j in range(w.shape[1]):
            z = transform(w[i, j], roots)
            spectrum += cospectrum(z, z)
        sums[i, 0] = lag_products(spectrum, roots)[:n]
        for a in range(size):
            of_levels[a] = transform(levels[a, i], roots)
            for b in range(a + 1):
                both = lag_products(cospectrum(of_levels[a], of_levels[b]), roots)
                sums[i, row], row = (1 + (b < a)) * both[:n], row + 1
    return sums

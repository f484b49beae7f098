"""Each unit's error-correction regression.

It regresses y's step on y's last level and past steps, the deterministic terms, the powers at
t - 1, and the powers' steps from t - lags to t + leads.
"""

from typing import NamedTuple

from cprsim.estimators.effects import Calendar
from cprsim.inference.panel.regressions import lagged_rows
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, zeros
from cprsim.numerics.least_squares import orthonormal, residuals
from cprsim.numerics.matrices import joined, swept
from cprsim.numerics.series import leads_and_lags, trends


class Terms(NamedTuple):
    """The regressors apart from y's own past. Columns start at period lags + 1, counted from 0."""

    levels: Block  # (N, L, T): the deterministic terms and the powers at t - 1
    basis: Block  # (N, C, T): orthonormal rows for these and the powers' steps
    to_levels: Block  # (N, C, L): from coordinates in the basis to the levels' coefficients


class Correction(NamedTuple):
    own: Block  # (lags + 1,): the coefficients of y's past steps, and then of its last level
    on_levels: Block  # (L,)
    residuals: Block  # (n,)


def count_terms(deterministics: int, powers: int, lags: int, leads: int) -> int:
    """The coefficients, and the periods that the leads cost."""
    return deterministics + powers * (lags + leads + 2) + lags + 1 + leads


@kernel
def terms_of(z: Block, calendar: Calendar, lags: int, leads: int) -> Terms:
    size, units, periods = z.shape
    first, count = calendar.terms + size, calendar.terms + size * (lags + leads + 2)
    levels, basis = zeros((units, first, periods), z), zeros((units, count, periods), z)
    to_levels = zeros((units, count, first), z)
    for i, length in enumerate(calendar.lengths):
        own, n = z[:, i, :length], length - lags - 1
        levels[i, :, :n] = joined(trends(calendar.terms, n, z), own[:, lags:-1])
        rows = joined(levels[i, :, : n - leads], leads_and_lags(own, lags, leads))
        basis[i, :, : n - leads], mixing = orthonormal(rows)
        to_levels[i] = mixing[:, :first]
    return Terms(levels, basis, to_levels)


@kernel
def correction(y: Block, terms: Terms, i: int, lags: int, leads: int) -> Correction:
    """For unit i, whose periods y holds."""
    n = len(y) - lags - leads - 1
    rows, basis = lagged_rows(y, lags, n), terms.basis[i, :, :n]
    net = residuals(rows, basis)
    own = swept(net @ net.T, lags + 1)[: lags + 1, lags + 1]
    rest = rows[lags + 1] - own @ rows[: lags + 1]
    return Correction(own, basis @ rest @ terms.to_levels[i], residuals(rest, basis))

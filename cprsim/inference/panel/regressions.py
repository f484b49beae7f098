"""The regressions that the panel tests share.

A panel is (N, T), and the powers of its regressors z are (P, N, T). Unit i fills the first
`calendar.lengths[i]` columns.
"""

from typing import NamedTuple

from cprsim.estimators.effects import Calendar
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import NAN, Block, Number, empty, minus, sqrt, where, zeros
from cprsim.numerics.least_squares import beyond, orthonormal, residuals
from cprsim.numerics.matrices import joined, swept
from cprsim.numerics.series import detrended, trends

EXACT = 1e-14  # a regression that leaves less of the steps' squares has no error to test


class Adjustment(NamedTuple):
    """A regression of a series' step on its last level, with all other terms partialled out."""

    product: Number  # of the level and the step
    squares: Number  # of the level
    variance: Number  # of the residual, with its degrees of freedom


@kernel
def lagged_rows(series: Block, lags: int, n: int) -> Block:
    """(lags + 2, n): the steps at lags 1 to `lags`, the last level, and the step itself.

    The columns are the first n periods that have them all.
    """
    rows, change = empty((lags + 2, n), series), series[1:] - series[:-1]
    for j in range(lags):
        rows[j] = change[lags - 1 - j : lags - 1 - j + n]
    rows[lags], rows[lags + 1] = series[lags : lags + n], change[lags : lags + n]
    return rows


@kernel
def adjustment(cross: Block, df: int, step_squares: Number) -> Adjustment:
    """From the cross-products of `lagged_rows`."""
    level = len(cross) - 2
    net = swept(cross, level)
    product, squares = net[level, level + 1], net[level, level]
    left = net[level + 1, level + 1] - product * product / squares
    return Adjustment(product, squares, where(left > EXACT * step_squares, left / df, NAN))


@kernel
def dickey_fuller(series: Block, lags: int, others: Block) -> Adjustment:
    """The augmented regression, which also holds some orthonormal rows `others` (C, n)."""
    count, n = others.shape
    rows = lagged_rows(series, lags, n)
    step_squares = rows[lags + 1] @ rows[lags + 1]
    if count:
        minus(rows, rows @ others.T, others, rows)
    return adjustment(rows @ rows.T, n - count - lags - 1, step_squares)


@kernel
def t_ratio(fit: Adjustment) -> Number:
    return fit.product / sqrt(fit.squares * fit.variance)


@kernel
def unit_bases(z: Block, calendar: Calendar) -> Block:
    """(N, terms + P, T): each unit's deterministic terms and powers, as orthonormal rows."""
    bases = zeros((z.shape[1], calendar.terms + len(z), z.shape[2]), z)
    for i, n in enumerate(calendar.lengths):
        bases[i, :, :n] = orthonormal(joined(trends(calendar.terms, n, z), z[:, i, :n])).rows
    return bases


@kernel
def unit_residuals(y: Block, bases: Block, calendar: Calendar) -> Block:
    """Of each unit's own regression. They are zero where it fits exactly or is collinear."""
    e = zeros(y.shape, y)
    for i, n in enumerate(calendar.lengths):
        e[i, :n] = beyond(y[i, :n], bases[i, :, :n])
    return e


def of_steps(calendar: Calendar, terms: int) -> Calendar:
    """For a panel's steps, in a regression with so many deterministic terms."""
    return calendar._replace(lengths=calendar.lengths - 1, terms=terms)


@kernel
def all_steps(z: Block) -> Block:
    return z[:, :, 1:] - z[:, :, :-1]


@kernel
def pooled_basis(z: Block, calendar: Calendar) -> Block:
    """(P, N, T): the powers net of each unit's terms, orthonormal over the whole panel."""
    net = zeros(z.shape, z)
    for i, n in enumerate(calendar.lengths):
        net[:, i, :n] = detrended(z[:, i, :n], calendar.terms)
    return orthonormal(net.reshape((len(z), z.shape[1] * z.shape[2]))).rows.reshape(z.shape)


@kernel
def pooled_residuals(y: Block, basis: Block, calendar: Calendar) -> Block:
    """Of the regression with common slopes, given its `pooled_basis`."""
    net, size = zeros(y.shape, y), y.shape[0] * y.shape[1]
    for i, n in enumerate(calendar.lengths):
        net[i, :n] = detrended(y[i, :n], calendar.terms)
    return residuals(net.reshape(size), basis.reshape((len(basis), size))).reshape(y.shape)

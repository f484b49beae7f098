"""Least squares by Gram-Schmidt, which keeps the digits that normal equations would lose."""

import math
from typing import NamedTuple

from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import NAN, Block, Mask, Number, anywhere, empty, minus, sqrt, where, zeros

# A row is collinear with those before it once less than this share of its length is left.
COLLINEAR_LENGTH = 1e-10


class Basis(NamedTuple):
    """Orthonormal rows that span some regressors Z, of which they are `mixing @ Z`.

    So the coefficients of y are `(rows @ y) @ mixing`, and (ZZ')^-1 is `mixing.T @ mixing`.
    """

    rows: Block  # (P, T)
    mixing: Block  # (P, P)


@kernel
def orthonormal(z: Block) -> Basis:
    """Of regressors (P, T). From the first collinear one on, it is NaN."""
    return _gram_schmidt(z, NAN)


@kernel
def span(z: Block) -> Block:
    """Orthonormal rows for regressors (P, T) of any rank. One that adds nothing leaves zeros."""
    return _gram_schmidt(z, 0.0).rows


@kernel
def beyond(series: Block, rows: Block) -> Block:
    """The residual of a series on orthonormal rows to full accuracy, or zeros if it has none."""
    left, weights, squares = _take_out(series, rows)
    return where(_is_independent(weights, squares), left, 0.0)


@kernel
def _take_out(series: Block, rows: Block) -> tuple[Block, Block, Number]:
    """The residual, the coordinates, and the residual's sum of squares."""
    weights = rows @ series
    left = minus(series, weights, rows, empty(len(series), series))
    squares = left @ left
    again = squares < 1e-3 * (weights @ weights)  # so little is no longer orthogonal to the rows
    if anywhere(again):
        more = where(again, rows @ left, 0.0)
        minus(left, more, rows, left)
        weights += more
        squares = left @ left
    return left, weights, squares


@kernel
def _is_independent(weights: Block, squares: Number) -> Mask:
    return (squares > COLLINEAR_LENGTH**2 * (weights @ weights)) & (squares < math.inf)


@kernel
def _gram_schmidt(z: Block, if_collinear: float) -> Basis:
    rows, mixing = empty(z.shape, z), zeros((len(z), len(z)), z)
    for j in range(len(z)):
        left, weights, squares = _take_out(z[j], rows[:j])
        scale = where(_is_independent(weights, squares), 1 / sqrt(squares), if_collinear)
        for t in range(len(left)):
            rows[j, t] = scale * left[t]
        mixing[j] = (-scale * weights) @ mixing[:j]
        mixing[j, j] = scale
    return Basis(rows, mixing)


@kernel
def coefficients(y: Block, basis: Basis) -> Block:
    """(P,), for y (T,)."""
    return (basis.rows @ y) @ basis.mixing


@kernel
def residuals(series: Block, rows: Block) -> Block:
    """Of one series (T,) or of several (S, T), on orthonormal rows (P, T)."""
    return minus(series, series @ rows.T, rows, empty(series.shape, series))


@kernel
def residuals_on(series: Block, z: Block) -> Block:
    """The same on any regressors (P, T)."""
    return residuals(series, orthonormal(z).rows)


@kernel
def bread(basis: Basis) -> Block:
    """(ZZ')^-1."""
    return basis.mixing.T @ basis.mixing


@kernel
def is_collinear(basis: Basis) -> Mask:
    last = basis.mixing[len(basis.mixing) - 1, 0]
    return last != last

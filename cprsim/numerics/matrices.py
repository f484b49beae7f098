"""Small matrices. A singular one gives NaN, and is never patched up."""

import math

from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import NAN, Block, Number, empty, where, zeros

SINGULAR_PIVOT = 1e-11  # relative to the matrix's own diagonal, so that units do not matter


@kernel
def identity(size: int, like: Block) -> Block:
    out = zeros((size, size), like)
    for j in range(size):
        out[j, j] = 1.0
    return out


@kernel
def outer(a: Block, b: Block) -> Block:
    return a[:, None] @ b[None]


@kernel
def joined(top: Block, bottom: Block) -> Block:
    """The rows of one matrix, and then those of the other."""
    out = empty((len(top) + len(bottom), top.shape[1]), top)
    out[: len(top)], out[len(top) :] = top, bottom
    return out


@kernel
def sum_of_squares(matrix: Block) -> Number:
    total = 0.0
    for j in range(len(matrix)):
        total += matrix[j] @ matrix[j]
    return total


@kernel
def sweep(cross: Block, k: int, squares: Number) -> None:
    """Regress all other variables of a matrix of cross-products on variable k, in place.

    Once a set of variables is swept, its block is its inverse, the block to the right of that
    holds the coefficients, and the rest the cross-products of the residuals. `squares` is what
    entry (k, k) was at first: if hardly any of it is left, everything becomes NaN.
    """
    pivot = cross[k, k]
    scale = where((pivot > SINGULAR_PIVOT * abs(squares)) & (pivot < math.inf), 1 / pivot, NAN)
    cross[k, k] = 1.0
    for b in range(len(cross)):
        cross[k, b] *= scale
    for a in range(len(cross)):
        if a != k:
            factor, cross[a, k] = cross[a, k], 0.0
            for b in range(len(cross)):
                cross[a, b] -= factor * cross[k, b]


@kernel
def swept(cross: Block, count: int) -> Block:
    """A copy in which the first `count` variables are swept."""
    out = cross.copy()
    for k in range(count):
        sweep(out, k, cross[k, k])
    return out


@kernel
def inverse(matrix: Block) -> Block:
    """Of a positive definite matrix."""
    return swept(matrix, len(matrix))

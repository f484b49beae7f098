"""Least squares and small symmetric systems. A singular one is reported, never patched up."""

import math
from typing import NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.numerics.tuned.jit import inlined, kernel
from cprsim.numerics.tuned.vectors import assign, clear, dot, rescale

# A column is collinear once less than this share of its length is left. Both tests are relative
# to the column itself, so they do not depend on units.
COLLINEAR_LENGTH = 1e-10
SINGULAR_PIVOT = 1e-11


@inlined
def project_out(basis: Array, series: Array, coordinates: Array) -> float:
    """Turn `series` into its residual on orthonormal rows, and add what it loses to `coordinates`.

    Returns the sum of squared residuals. Four rows go at a time, to pass over the series less
    often; a last group that is short repeats a row with no weight.
    """
    last, squares = len(basis) - 1, 0.0
    if last < 0:
        return dot(series, series)
    for j in range(0, last + 1, 4):
        j1, j2, j3 = min(j + 1, last), min(j + 2, last), min(j + 3, last)
        a, b, c, d = basis[j], basis[j1], basis[j2], basis[j3]
        wa = wb = wc = wd = squares = 0.0
        for t in range(len(series)):
            wa, wb = wa + a[t] * series[t], wb + b[t] * series[t]
            wc, wd = wc + c[t] * series[t], wd + d[t] * series[t]
        wb, wc, wd = wb * (j1 > j), wc * (j2 > j1), wd * (j3 > j2)
        for t in range(len(series)):
            series[t] -= wa * a[t] + wb * b[t] + wc * c[t] + wd * d[t]
            squares += series[t] * series[t]
        for row, weight in ((j, wa), (j1, wb), (j2, wc), (j3, wd)):
            coordinates[row] += weight
    return squares


@inlined
def orthonormalise(rows: Array, mixing: Array) -> bool:
    """Gram-Schmidt in place on rows (P, T). False if they are collinear.

    Afterwards new row j = sum_i mixing[j, i] old row i, so (Z'Z)^-1 = mixing' mixing.
    """
    for j in range(len(rows)):
        row, weights = rows[j], mixing[j]
        clear(weights)
        left = removed = 0.0
        for _ in range(2):  # a row that loses nearly all its length needs a second sweep
            left, removed = project_out(rows[:j], row, weights), dot(weights, weights)
            if left > 1e-3 * removed:
                break
        if not COLLINEAR_LENGTH**2 * removed < left < math.inf:
            return False
        scale = 1 / math.sqrt(left)
        rescale(row, scale)
        for k in range(j):  # from coordinates on the new rows to weights on the old
            weight = 0.0
            for i in range(k, j):
                weight -= weights[i] * mixing[i, k]
            weights[k] = scale * weight
        weights[j] = scale
    return True


@inlined
def invert(matrix: Array, size: int) -> bool:
    """Invert in place the leading block of a positive definite matrix. False if it is singular."""
    for k in range(size):
        # Gauss-Jordan, given up when a step would cancel a later pivot.
        pivot = matrix[k, k]
        if not 0 < pivot < math.inf:
            return False
        for j in range(k + 1, size):
            if (
                not matrix[j, j] - matrix[j, k] * matrix[k, j] / pivot
                > SINGULAR_PIVOT * matrix[j, j]
            ):
                return False
        matrix[k, k] = 1.0
        for j in range(size):
            matrix[k, j] /= pivot
        for i in range(size):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
    return True


@inlined
def sandwich(bread: Array, meat: Array, scale: float, out: Array) -> None:
    """out = scale bread meat bread', on the leading blocks of out's size."""
    size = len(out)
    for a in range(size):
        for b in range(a + 1):
            entry = 0.0
            for i in range(size):
                for j in range(size):
                    entry += bread[a, i] * meat[i, j] * bread[b, j]
            out[a, b] = out[b, a] = scale * entry


@kernel
def inverses(matrices: Array) -> Array:
    """The inverse of each positive definite matrix in (B, P, P); NaN for a singular one."""
    result = matrices.copy()
    for i in range(len(result)):
        if not invert(result[i], result.shape[1]):
            for j in range(result.shape[1]):
                assign(result[i, j], result[i, j], math.nan)
    return result


class LeastSquares(NamedTuple):
    """Regressions of y (..., T) on rows (..., P, T). Collinear ones are NaN."""

    basis: Array  # (..., P, T), orthonormal
    mixing: Array  # (..., P, P): basis = mixing @ rows
    solved: Array  # (...)
    coordinates: Array  # (..., P): basis @ y
    residuals: Array  # (..., T)

    @property
    def coefficients(self) -> Array:
        return (self.coordinates[..., None, :] @ self.mixing)[..., 0, :]

    @property
    def bread(self) -> Array:
        """(Z'Z)^-1."""
        return self.mixing.mT @ self.mixing


class Decomposition(NamedTuple):
    """The half of `LeastSquares` that does not depend on y."""

    basis: Array
    mixing: Array
    solved: Array

    def regress(self, y: Array) -> LeastSquares:
        count, (size, periods) = self.solved.size, self.basis.shape[-2:]
        coordinates, residuals = np.zeros(self.mixing.shape[:-1]), np.array(y, order="C")
        flat = residuals.reshape(count, periods), coordinates.reshape(count, size)
        _project_each(self.basis.reshape(count, size, periods), *flat)
        return LeastSquares(*self, coordinates, residuals)


@kernel
def _orthonormalise_each(rows: Array, mixing: Array) -> Array:
    solved = np.empty(len(rows), np.bool_)
    for i in range(len(rows)):
        solved[i] = orthonormalise(rows[i], mixing[i])
        for j in range(0 if solved[i] else rows.shape[1]):
            assign(rows[i, j], rows[i, j], math.nan)
    return solved


@kernel
def _project_each(basis: Array, y: Array, coordinates: Array) -> None:
    for i in range(len(basis)):
        project_out(basis[i], y[i], coordinates[i])


def decompose(rows: Array) -> Decomposition:
    """Orthonormalise rows (..., P, T). If they are contiguous, the basis overwrites them."""
    *outer, size, periods = rows.shape
    basis, mixing, count = (
        np.ascontiguousarray(rows),
        np.zeros((*outer, size, size)),
        math.prod(outer),
    )
    solved = _orthonormalise_each(
        basis.reshape(count, size, periods), mixing.reshape(count, size, size)
    )
    return Decomposition(basis, mixing, solved.reshape(outer))


def least_squares(rows: Array, y: Array) -> LeastSquares:
    return decompose(rows).regress(y)

"""The regression of y on Z and on the leads and lags S of the steps of x.

S is long, and its rows are shifts of one another. So it is never written out: the regression is
partitioned, with a basis for Z and the cross-products of S net of Z.
"""

from typing import NamedTuple

from cprsim.core.arrays import COLLINEAR, OK
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty, minus, where
from cprsim.numerics.least_squares import Basis, bread, residuals
from cprsim.numerics.long_run import long_run
from cprsim.numerics.matrices import inverse, sweep
from cprsim.numerics.polynomial import Model, basis_of, design
from cprsim.numerics.series import leads_and_lags
from cprsim.numerics.windows import Window


class Regressors(NamedTuple):
    """What does not depend on y, for L rows of S."""

    z: Basis
    precision: Block  # (L, L): the inverse of the cross-products of S net of Z
    shape: Block  # (P, P): the block of Z in the inverse of all the cross-products


class Dynamic(NamedTuple):
    theta: Block  # (P,)
    covariance: Block  # (P, P)
    status: Number
    bandwidth: Number
    residuals: Block  # (n,)


@kernel
def regressors(x: Block, controls: Block, model: Model, lags: int, leads: int) -> Regressors:
    z = basis_of(design(x, controls, model), lags + 1, x.shape[1] - leads)
    s = leads_and_lags(x, lags, leads)
    on_z = s @ z.rows.T
    precision = inverse(_cross_products(s, len(x)) - on_z @ on_z.T)
    spill = on_z @ z.mixing
    return Regressors(z, precision, bread(z) + spill.T @ precision @ spill)


@kernel
def dols(y: Block, x: Block, of_x: Regressors, lags: int, leads: int, window: Window) -> Dynamic:
    (z, precision, shape), s = of_x, leads_and_lags(x, lags, leads)
    y = y[lags + 1 : len(y) - leads]
    on_steps = precision @ (s @ residuals(y, z.rows))
    left = minus(y, on_steps, s, empty(len(y), y))
    coordinates = z.rows @ left
    u = minus(left, coordinates, z.rows, left)
    omega, _, bandwidth = long_run(u[None], window)
    status = where(shape[0, 0] > 0, OK, COLLINEAR)
    return Dynamic(coordinates @ z.mixing, omega[0, 0] * shape, status, bandwidth, u)


@kernel
def sums_of_squares(
    y: Block, x: Block, controls: Block, model: Model, lags: int, leads: int
) -> Block:
    """(lags + 1, leads + 1): of the residuals for all orders up to these, on a common sample."""
    z = basis_of(design(x, controls, model), lags + 1, len(y) - leads)
    s, u = leads_and_lags(x, lags, leads), residuals(y[lags + 1 : len(y) - leads], z.rows)
    size, on_z = len(s), s @ z.rows.T
    cross, squares = empty((size + 1, size + 1), y), empty((lags + 1, leads + 1), y)
    cross[:size, :size] = _cross_products(s, len(x)) - on_z @ on_z.T
    cross[size, :size] = cross[:size, size] = s @ u
    cross[size, size] = u @ u
    for fewer in range(lags + 1):  # the leads come last, so one pass gives all their numbers
        first = fewer * len(x)
        left = cross[first:, first:].copy()
        last = len(left) - 1
        for k in range(last):
            sweep(left[k:, k:], 0, cross[first + k, first + k])
            squares[lags - fewer, max((first + k) // len(x) - lags, 0)] = left[last, last]
    return squares


@kernel
def _cross_products(s: Block, regressors: int) -> Block:
    """S S'. Moving both rows on by a period only exchanges the products at the two ends."""
    cross, last = empty((len(s), len(s)), s), s.shape[1] - 1
    cross[:, :regressors] = s @ s[:regressors].T
    cross[:regressors] = cross[:, :regressors].T.copy()
    for a in range(regressors, len(s)):
        for b in range(regressors, len(s)):
            j, k = a - regressors, b - regressors
            cross[a, b] = cross[j, k] + s[a, last] * s[b, last] - s[j, 0] * s[k, 0]
    return cross

"""The within estimator for several regressors, from which the Cup estimators start."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from cprsim.core.arrays import COLLINEAR, OK
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch
from cprsim.estimators.base import CompiledEstimator, estimates_of
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty, minus, where
from cprsim.numerics.least_squares import bread, is_collinear, orthonormal, residuals
from cprsim.numerics.series import trends


class Pooled(NamedTuple):
    beta: Block  # (K,)
    covariance: Block  # (K, K): s^2 (X'X)^-1
    status: Number


@kernel
def pooled(y: Block, x: Block, common: Block) -> Pooled:
    """Least squares of y (N, T) on x (N, K, T), with each unit's own coefficients on `common`.

    That is (D, T), and orthonormal.
    """
    units, regressors, periods = x.shape
    net = empty((regressors, units, periods), y)
    for i in range(units):
        minus(x[i], x[i] @ common.T, common, net[:, i])
    basis = orthonormal(net.reshape((regressors, units * periods)))
    rows = basis.rows.reshape(net.shape)
    coordinates, squares = rows[:, 0] @ y[0], 0.0
    for i in range(1, units):
        coordinates += rows[:, i] @ y[i]
    for i in range(units):
        u = residuals(y[i], common)
        minus(u, coordinates, rows[:, i], u)
        squares += u @ u
    variance = squares / (units * (periods - len(common)) - regressors)
    status = where(is_collinear(basis), COLLINEAR, OK)
    return Pooled(coordinates @ basis.mixing, variance * bread(basis), status)


@kernel
def _within(y: Block, x: Block, terms: int) -> Pooled:
    return pooled(y, x, trends(terms, y.shape[1], y))


def within(batch: Batch, terms: int) -> Pooled:
    return _within(batch.y, batch.x, terms)


@dataclass(frozen=True)
class LSDV(CompiledEstimator):
    """The within estimator with its textbook variance. It ignores the factors."""

    title = "LSDV"
    highest_degree = 1

    trend: Literal["c", "ct"] = "c"

    @property
    def uses_window(self) -> bool:
        return False

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        return estimates_of(*batch.share(within, self.deterministics))

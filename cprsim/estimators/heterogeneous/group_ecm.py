"""The estimator `group_ecm`. docs/ecm.md has the method and its evidence."""

import functools
from dataclasses import dataclass

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch, Layout
from cprsim.core.stack import Stack
from cprsim.estimators.base import CompiledEstimator
from cprsim.estimators.ecm import search
from cprsim.estimators.ecm.data import Data, rows_of
from cprsim.estimators.ecm.design import Model, Orders, prepare
from cprsim.estimators.ecm.estimator import ECM, LEAST_FREEDOM, dynamics
from cprsim.estimators.ecm.moments import collect
from cprsim.estimators.effects import (
    Calendar,
    calendar_of,
    controls_of,
    unpadded,
    with_means_of_others,
)
from cprsim.estimators.heterogeneous.units import mean_group, powers_of, require_units
from cprsim.numerics.chi_squared import wald_statistics

# As for ecm. Any bias that the units share adds up, and the leads remove that of feedback to x.
RULES = (
    (80, 0, Orders(2, 3, 3)),
    (40, 0, Orders(2, 2, 3)),
    (0, 0, Orders(2, 1, 2)),
    (0, 0, Orders(2, 1, 1)),
    (0, 0, Orders(1, 1, 1)),
    (0, 0, Orders(1, 0, 0)),
)


@dataclass(frozen=True)
class GroupECM(ECM):
    """The mean of the units' own `ecm` slopes, with the error of a mean.

    Each unit's regression also holds the means of y and of each power over the other units, as
    further regressors without leads. Tests are Hotelling's, so one restriction has Student's t
    with N - 1 degrees of freedom.
    """

    title, rules = "Group error-correction estimator", RULES
    fits_each_unit, common_slopes = True, False

    @property
    def caveat(self) -> str:
        return (
            "The estimate is the mean of the units' own slopes, and its error comes from their "
            "spread. This method is cprsim's own, and rests on simulation."
        )

    def idle_options(self, knows_start: bool) -> dict[str, str]:
        taken = {"effects": "the means of the other units take up any time effects"}
        return super().idle_options(knows_start) | taken

    def for_one_unit(self) -> CompiledEstimator:
        return ECM(self.degree, self.trend, order=self.order, lags=self.lags, leads=self.leads)

    def _needed(self, layout: Layout, orders: Orders) -> int:
        steps = len(layout.degrees) * (orders.lost - orders.order)
        lagged = (orders.order + 1) * (2 * sum(layout.degrees) + 1 + layout.controls) + orders.order
        return orders.lost + self.deterministics + steps + lagged + LEAST_FREEDOM

    def _random_walk_decay(self, layout: Layout) -> float:
        """Each slope that a unit has to itself, with its mean, makes a random walk look tamer."""
        return super()._random_walk_decay(layout) + 7 * sum(layout.degrees)

    def check(self, layout: Layout) -> None:
        require_units(self.title, layout)
        super().check(layout)

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        orders, size = self.orders(batch.layout._replace(degrees=degrees)), sum(degrees)
        model = Model(
            (*degrees, *[1] * (1 + size)), self.deterministics, False, orders, len(degrees)
        )
        calendar = calendar_of(batch, model.terms, False)
        z = batch.share_x(powers_of, degrees, model.terms)[0]
        x = with_means_of_others(batch.y, unpadded(batch), z, calendar)
        controls, found = controls_of(batch, calendar, False), dict[str, Array]()
        for n in np.unique(batch.lengths).tolist():
            these = np.flatnonzero(batch.lengths == n) if batch.spans else slice(None)
            own = batch.y[:, these, :n], x[:, these, :, :n], x.in_each(controls[these, :, :n])
            for name, values in _each_alone(*own, model, batch.detailed).items():
                tail = batch.y.shape[2:] if name == "innovations" else values.shape[2:]
                whole = found.setdefault(name, np.zeros((*batch.y.shape[:2], *tail)))
                whole[(slice(None), these, *map(slice, values.shape[2:]))] = values
        result = mean_group(found.pop("slopes")[..., :size])
        result.details |= found
        result.details |= {k: np.full(len(batch.y), n) for k, n in orders._asdict().items()}
        moments = result.coefficients, result.covariance, batch.layout.units
        result.pvalues = functools.partial(_hotelling, *moments)
        result.intervals, result.has_wald_statistics = functools.partial(_student, *moments), True
        return result


def _each_alone(
    y: Stack, x: Stack, controls: Stack, model: Model, detailed: bool
) -> dict[str, Array]:
    """Arrays (R, N, ...) for units of one length, each of which `ecm` takes as a single series."""
    calendar = Calendar(np.zeros(1, int), np.array(y.shape[2:]), model.terms, np.eye(0))
    series, regressors, dummies = (each.units_apart()[:, None] for each in (y, x, controls))
    design = prepare(regressors, dummies, model, calendar)
    static, moments = collect(series, design, model, calendar)
    data = Data(moments, rows_of(design, False), calendar, model.orders.lost)
    fitted = search.estimate(data, static, design.to_slopes)
    found = {"slopes": fitted.beta.units_together(y).array}
    if detailed:
        each = dynamics(Batch(series, regressors, model.degrees), model.orders, data, fitted.free)
        for name, values in each.items():
            found[name] = series.beside(values[:, 0]).units_together(y).array
    return found


def _hotelling(slopes: Array, covariance: Array, units: int, matrix: Array, values: Array) -> Array:
    """(R,): of matrix (R, q, P) beta = values (R, q). W (N - q) / (q (N - 1)) is F(q, N - q)."""
    from scipy.special import fdtrc

    q, gap = matrix.shape[1], (matrix * slopes[:, None]).sum(2) - values
    wald = wald_statistics(gap.T, (matrix @ covariance @ matrix.swapaxes(1, 2)).T)
    return fdtrc(q, units - q, wald * (units - q) / (q * (units - 1)))


def _student(slopes: Array, covariance: Array, units: int, j: int, confidence: float) -> Array:
    from scipy.special import stdtrit

    width = stdtrit(units - 1, (1 + confidence) / 2) * np.sqrt(covariance[:, j, j])
    return np.array([slopes[:, j] - width, slopes[:, j] + width])

"""Each unit's own regression, reduced to a small triangle that holds all its cross-products."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from cprsim.core.arrays import COLLINEAR, OK, Array
from cprsim.core.errors import InputError, require
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch, Layout
from cprsim.core.stack import Stack
from cprsim.estimators.base import CompiledEstimator
from cprsim.estimators.effects import Calendar, calendar_of, controls_of, unpadded
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, anywhere, empty, minus, sqrt, where, zeros
from cprsim.numerics.least_squares import COLLINEAR_LENGTH, orthonormal, residuals, span
from cprsim.numerics.matrices import joined
from cprsim.numerics.polynomial import panel_powers
from cprsim.numerics.series import steps, trends


class Regression(NamedTuple):
    """With order 0 it is y_t on the powers z_t. Else it is y's step on z_t and y_{t-1}.

    That is an ARDL(order, lags) in levels, since the steps of y at lags 1 to order - 1 and those
    of z at lags 0 to lags - 1 are partialled out. So are the deterministic terms and the controls.
    """

    order: int = 0
    lags: int = 0
    means: int = 0  # so many periods' means of y and z are partialled out too, from t backwards

    @property
    def lost(self) -> int:
        return max(self.order, self.lags, self.means - 1)


class Units(NamedTuple):
    """S is the number of regressors that are left: the P powers, and perhaps y_{t-1}."""

    triangles: Block  # (N, S + 1, S + 1): row j has the coordinates of regressor j; the last, y's
    slopes: Block  # (N, P): each unit's own, in the long run. NaN if it is collinear.


@kernel
def regress(y: Block, z: Block, controls: Block, calendar: Calendar, model: Regression) -> Units:
    """For y (N, T), the powers z (P, N, T) and the controls (N, C, T)."""
    (starts, lengths, terms, _), (order, lags, count) = calendar, model
    lost, size = max(order, lags, count - 1), len(z) + min(order, 1)
    triangles, slopes = zeros((len(y), size + 1, size + 1), y), empty((len(y), len(z)), y)
    means, common = _means(y, z, calendar) if count else y[:0].copy(), y[:0].copy()
    for i, n in enumerate(lengths):
        if i == 0 or starts[i] != starts[i - 1] or n != lengths[i - 1]:
            common = trends(terms, n - lost, y)
            for lag in range(count):
                common = joined(common, means[:, starts[i] + lost - lag : starts[i] + n - lag])
            common = span(common) if count else common
        rows = _beyond(_rows(y[i, :n], z[:, i, :n], controls[i, :, :n], model), common)
        own = len(rows) - size - 1
        rows = _beyond(rows[own:], span(rows[:own])) if own else rows
        basis, mixing = orthonormal(rows[:size])
        triangles[i, :, :size], e = rows @ basis.T, residuals(rows[size], basis)
        triangles[i, size, size], b = sqrt(e @ e), triangles[i, size, :size] @ mixing
        slopes[i] = b[: len(z)] / (0 - b[size - 1]) if order else b
    return Units(triangles, slopes)


@kernel
def _rows(y: Block, z: Block, controls: Block, model: Regression) -> Block:
    """What one unit partials out, then its regressors, and then what they explain."""
    (order, lags, count), n, size = model, len(y), len(z)
    lost, first = max(order, lags, count - 1), len(controls) + max(order - 1, 0)
    rows = empty((first + size * (lags + 1) + min(order, 1) + 1, n - lost), y)
    rows[: len(controls)] = controls[:, lost:]
    for lag in range(order):  # lag 0 goes last
        row = len(controls) + lag - 1 if lag else len(rows) - 1
        rows[row] = y[lost - lag : n - lag] - y[lost - lag - 1 : n - lag - 1]
    for lag in range(lags):
        rows[first + lag * size : first + (lag + 1) * size] = steps(z[:, lost - lag - 1 : n - lag])
    level = first + size * (lags + 1)
    rows[level - size : level], rows[level] = (
        z[:, lost:],
        y[lost - min(order, 1) : n - min(order, 1)],
    )
    return rows


@kernel
def _beyond(rows: Block, basis: Block) -> Block:
    """The residuals on orthonormal rows, in place. Where only rounding is left, they are zero."""
    weights = rows @ basis.T
    minus(rows, weights, basis, rows)
    for j in range(len(rows)):
        is_lost = rows[j] @ rows[j] <= COLLINEAR_LENGTH**2 * (weights[j] @ weights[j])
        if anywhere(is_lost):
            rows[j] = where(is_lost, 0.0, rows[j])
    return rows


@kernel
def _means(y: Block, z: Block, calendar: Calendar) -> Block:
    """(1 + P, periods): of y and of each power, over the units that have the period."""
    starts, lengths, _, _ = calendar
    means = zeros((1 + len(z), max(starts + lengths)), y)
    counts = zeros(means.shape[1], y)
    for i, n in enumerate(lengths):
        means[0, starts[i] : starts[i] + n] += y[i, :n]
        means[1:, starts[i] : starts[i] + n] += z[:, i, :n]
        counts[starts[i] : starts[i] + n] += 1.0
    for j in range(len(means)):
        means[j] /= counts
    return means


def mean_and_spread(slopes: Array) -> tuple[Array, Array]:
    """Of (R, N, P): the mean, and its covariance sum (b_i - b)(b_i - b)' / (N (N - 1))."""
    units, gaps = slopes.shape[1], slopes - slopes.mean(1, keepdims=True)
    return slopes.mean(1), (gaps[..., None] * gaps[:, :, None]).sum(1) / (units * (units - 1))


def mean_group(slopes: Array) -> Estimates:
    """From the units' slopes (R, N, P). One unit that fails makes its sample fail."""
    status = np.where(np.isfinite(slopes).all(2), OK, COLLINEAR).astype(np.int8)
    details = {"unit_slopes": slopes, "unit_status": np.asarray(status)}
    return Estimates(*mean_and_spread(slopes), status.max(1), details=details)


@dataclass(frozen=True)
class FromUnits(CompiledEstimator):
    """An estimator that combines the units' own regressions. The panel may be unbalanced."""

    fits_each_unit = allows_persistence = True
    common_slopes, no_controls = False, None
    uses_means: ClassVar[bool] = False  # over the units, against common shocks and trends

    @property
    def uses_window(self) -> bool:
        return False

    @property
    def needs_balance(self) -> bool:
        return False

    @property
    def allows_dependence(self) -> bool:
        return self.uses_means

    def regression(self, layout: Layout) -> Regression:
        return Regression(means=int(self.uses_means))

    def fewest_periods(self, layout: Layout) -> int:
        model, size = self.regression(layout), sum(layout.degrees)
        terms = self.deterministics + layout.controls + model.order + size * (1 + model.lags)
        return model.lost + terms + model.means * (1 + size) + 3

    def check(self, layout: Layout) -> None:
        require_units(self.title, layout)
        super().check(layout)

    def for_one_unit(self) -> CompiledEstimator:
        raise InputError(
            f"{self.title} cannot fit one unit by itself, so leave out --by-unit. In Python, "
            'fit.details["unit_slopes"] has the slopes that it finds in each unit.'
        )

    def periods_lost(self, estimates: Estimates) -> int:
        return int(estimates.details["periods_lost"][0])

    def units(self, batch: Batch, degrees: tuple[int, ...]) -> tuple[Units, Stack]:
        """Also the matrix (P, P) that takes slopes of the centred powers to those of the raw."""
        z, from_raw = batch.share_x(powers_of, degrees, self.deterministics)
        calendar = calendar_of(batch, self.deterministics, False)
        controls = z.in_each(controls_of(batch, calendar, False))
        model = self.regression(batch.layout._replace(degrees=degrees))
        return regress(batch.y, z, controls, calendar, model), from_raw

    def described(self, result: Estimates, batch: Batch, **orders: Any) -> Estimates:
        """With the periods lost, and these orders, among its details."""
        for name, value in ({"periods_lost": self.regression(batch.layout).lost} | orders).items():
            result.details[name] = np.full(len(result.status), value)
        return result


def require_units(title: str, layout: Layout) -> None:
    fewest = sum(layout.degrees) + 1
    require(
        layout.units >= fewest,
        f"{title} needs a panel of at least {fewest} units for this model, since it compares their "
        f"slopes. There are {layout.units}.",
    )


def powers_of(batch: Batch, degrees: tuple[int, ...], terms: int) -> tuple[Stack, Stack]:
    return panel_powers(unpadded(batch), degrees, min(terms, 1))

"""The test of common slopes of Pesaran and Yamagata (2008), as Stata's xthst computes it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from cprsim.core.arrays import Array
from cprsim.core.results import Outcomes
from cprsim.core.sample import Layout
from cprsim.core.stack import Stack
from cprsim.estimators.ecm.dynamics import cap_roots
from cprsim.estimators.effects import Calendar
from cprsim.inference.panel import lags
from cprsim.inference.panel.base import Generators, Panels
from cprsim.inference.panel.bootstrap import Null, in_levels
from cprsim.inference.panel.correction import correction, count_terms, terms_of
from cprsim.inference.panel.lagged import LaggedTest
from cprsim.inference.panel.regressions import lagged_rows, pooled_basis, unit_bases, unit_residuals
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty, minus, zeros
from cprsim.numerics.matrices import inverse
from cprsim.numerics.series import autoregression, detrended

LEADS = 1  # in the bootstrap's regression


class Regressors(NamedTuple):
    bases: Block  # (N, terms + P, T), the `unit_bases`
    common: Block  # (N, P, P): from common slopes to the coordinates that they give each unit


@kernel
def regressors(z: Block, calendar: Calendar) -> Regressors:
    bases, pooled = unit_bases(z, calendar), pooled_basis(z, calendar)
    common = empty((len(bases), len(z), len(z)), z)
    for i in range(len(bases)):
        common[i] = bases[i, calendar.terms :] @ pooled[:, i].T
    return Regressors(bases, common)


@kernel
def delta(y: Block, given: Regressors, calendar: Calendar) -> Number:
    """The adjusted Delta: sum_i (d_i - P) / sqrt(N var d_i).

    d_i = (b_i - b)' X_i'X_i (b_i - b) / s_i^2 is the distance of a unit's own slopes from the
    weighted common ones, and s_i^2 is its residual variance under the unweighted ones.
    """
    (bases, common), terms = given, calendar.terms
    units, size = common.shape[:2]
    own, left, pooled = empty((units, size), y), empty(units, y), zeros(size, y)
    for i, n in enumerate(calendar.lengths):
        coordinates = bases[i, :, :n] @ y[i, :n]
        e = minus(y[i, :n], coordinates, bases[i, :, :n], empty(n, y))
        own[i], left[i] = coordinates[terms:], e @ e
        pooled += own[i] @ common[i]
    weights, gram, right = empty(units, y), zeros((size, size), y), zeros(size, y)
    for i, n in enumerate(calendar.lengths):
        gap = own[i] - common[i] @ pooled
        weights[i] = (n - terms) / (left[i] + gap @ gap)
        gram += weights[i] * (common[i].T @ common[i])
        right += weights[i] * (own[i] @ common[i])
    weighted, total = inverse(gram) @ right, 0.0
    for i, n in enumerate(calendar.lengths):
        gap, variance = (
            own[i] - common[i] @ weighted,
            2 * size * (n - terms - size - 1) / (n - terms + 1),
        )
        total += (weights[i] * (gap @ gap) - size) / (units * variance) ** 0.5
    return total


@kernel
def stationary_errors(y: Block, z: Block, calendar: Calendar, lags: int) -> Null:
    """The null that all slopes are zero, with the errors of each unit's own long-run relation.

    The part of the errors that the steps of x explain stays as it is in every redraw.
    """
    fitted, innovations, phi = zeros(y.shape, y), zeros(y.shape, y), empty((len(y), lags + 1), y)
    terms, first = terms_of(z, calendar, lags, LEADS), calendar.terms
    static = unit_residuals(y, unit_bases(z, calendar), calendar)
    for i, n in enumerate(calendar.lengths):
        own, on_levels, e = correction(y[i, :n], terms, i, lags, LEADS)
        rows = lagged_rows(y[i, :n] + on_levels[first:] / own[lags] @ z[:, i, :n], lags, len(e))
        explained, used = zeros(n, y), slice(lags + 1, n - LEADS)
        explained[used] = detrended(rows[lags + 1] - own @ rows[: lags + 1] - e, first)
        phi[i] = _unbiased(own, (first + len(z)) / len(e), n)
        innovations[i, :n] = static[i, :n]  # for the periods that the regression loses
        for j in range(lags + 1):
            innovations[i, j + 1 : n] -= phi[i, j] * static[i, : n - j - 1]
        innovations[i, used] = e
        fitted[i, :n] = autoregression(explained, phi[i])
    return Null(fitted, innovations, phi)


@kernel
def _unbiased(own: Block, share: float, periods: int) -> Block:
    """phi of order p, where the regressors in levels are this share of the observations.

    Least squares puts the sum of phi too low, by about share (p (1 - sum phi_j) + 2 sum j phi_j).
    The bootstrap would then understate how far the slopes scatter by chance.
    """
    lags = len(own) - 1
    bias = share * (2 + (1 - lags) * own[lags] - 2 * own[:lags].sum())
    phi = in_levels(own[:lags], min(own[lags] + bias, -1 / periods))
    cap_roots(phi, 1 - 1 / periods)
    return phi


@dataclass(frozen=True)
class Slopes(LaggedTest):
    """Asks whether the units' slopes lie further apart than their errors explain.

    It assumes that each unit is cointegrated. Only its bootstrap has lags.
    """

    title, null, tail = "Pesaran-Yamagata test", "common slopes", "right"
    measure = "the adjusted Delta"
    if_rejected = "the slopes differ between the units"
    if_not = "the data fit common slopes"
    table_assumes = "independent units, exogenous regressors and errors without autocorrelation"

    def idle_options(self, knows_start: bool) -> dict[str, str]:
        idle = super().idle_options(knows_start)
        return idle | ({"lags": idle["seed"]} if "seed" in idle else {})

    def terms(self, layout: Layout, lags: int) -> int:
        if self.pvalue == "table":
            return self.deterministics + sum(layout.degrees)
        return count_terms(self.deterministics, sum(layout.degrees), lags, LEADS)

    def outcomes(self, panels: Panels, generators: Generators) -> Outcomes:
        """The table's p-value is two-sided, as in xthst."""
        if self.pvalue == "bootstrap":
            return super().outcomes(panels, generators)
        statistic = delta(panels.y, regressors(panels.z, panels.calendar), panels.calendar).array
        return Outcomes(statistic, self.from_normal(statistic, "both"))

    def wanted_lags(self, panels: Panels, most: int) -> Array:
        y, z, calendar, _ = panels
        e = unit_residuals(y, unit_bases(z, calendar), calendar)
        return lags.for_levels(e, calendar, most, calendar.terms + z.shape[1])

    def null_model(self, panels: Panels, lags: int) -> Null:
        return stationary_errors(panels.y, panels.z, panels.calendar, lags)

    def given(self, z: Stack, calendar: Calendar, lags: int) -> Any:
        return regressors(z, calendar)

    def statistic(self, y: Stack, given: Any, calendar: Calendar, lags: int) -> Array:
        return delta(y, given, calendar).array

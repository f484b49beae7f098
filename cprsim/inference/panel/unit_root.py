"""Panel unit-root tests: Im, Pesaran and Shin (2003), and Pesaran (2007)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from cprsim.core.arrays import Array
from cprsim.core.results import Outcomes
from cprsim.core.sample import Layout
from cprsim.core.stack import Stack
from cprsim.estimators.effects import Calendar, period_means
from cprsim.inference.limits import LEVELS
from cprsim.inference.panel import published
from cprsim.inference.panel.lagged import LaggedTest
from cprsim.inference.panel.regressions import dickey_fuller, lagged_rows, t_ratio
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number
from cprsim.numerics.least_squares import orthonormal
from cprsim.numerics.matrices import joined
from cprsim.numerics.series import trends


@kernel
def ips(y: Block, calendar: Calendar, lags: int) -> Number:
    """The mean of the units' augmented Dickey-Fuller t-ratios, for y (N, T)."""
    total = 0.0
    for i, n in enumerate(calendar.lengths):
        total += t_ratio(dickey_fuller(y[i, :n], lags, trends(calendar.terms, n - lags - 1, y)))
    return total / len(y)


@kernel
def cips(y: Block, calendar: Calendar, lags: int) -> Number:
    """The same, where each regression also holds the last level and the steps of the mean of y."""
    starts, lengths, terms, _ = calendar
    mean, others, total = period_means(y, calendar), y[:0].copy(), 0.0
    for i, n in enumerate(lengths):
        if i == 0 or starts[i] != starts[i - 1] or n != lengths[i - 1]:
            of_mean = lagged_rows(mean[starts[i] : starts[i] + n], lags, n - lags - 1)
            others = orthonormal(joined(trends(terms, n - lags - 1, y), of_mean)).rows
        total += t_ratio(dickey_fuller(y[i, :n], lags, others))
    return total / len(y)


@dataclass(frozen=True)
class PanelUnitRoot(LaggedTest):
    """A test on y alone."""

    null, takes_x = "a unit root in every unit", False
    if_rejected = "at least some units are stationary"
    if_not = "the data fit a unit root in every unit"

    degree: None = field(default=None, init=False)


@dataclass(frozen=True)
class IPS(PanelUnitRoot):
    """The mean t-ratio. Its table standardises it to W, which is read at T, as Stata does."""

    title = "Im-Pesaran-Shin test"
    measure = "the mean of the units' Dickey-Fuller t-ratios"
    table_assumes = "independent units"

    def statistic(self, y: Stack, given: Any, calendar: Calendar, lags: int) -> Array:
        return ips(y, calendar, lags).array

    def table(self, statistic: Array, layout: Layout, lags: int) -> Outcomes:
        self.require_table(self.trend != "n", "has no case without an intercept")
        moments = published.IPS[self.deterministics]
        self.require_table(lags < moments.shape[1], f"ends at 8 lags, and there are {lags}")
        fewest = np.array(published.IPS_PERIODS)[np.isfinite(moments[0, lags])][0]
        self.require_table(
            min(layout.lengths) >= fewest,
            f"starts at {fewest} periods for {lags} lag(s), and there are {min(layout.lengths)}",
        )
        mean, variance = (
            np.interp(layout.lengths, published.IPS_PERIODS, each[lags]).mean() for each in moments
        )
        w = (statistic - mean) * np.sqrt(layout.units / variance)
        return Outcomes(statistic, ndtr(w), {"W": w})


@dataclass(frozen=True)
class CIPS(PanelUnitRoot):
    """The mean t-ratio given the cross-section mean, not truncated."""

    title = "Pesaran CIPS test"
    measure = "the mean of the units' Dickey-Fuller t-ratios, given the mean of all units"
    table_assumes = "one common factor and a balanced panel"

    def caveats(self, layout: Layout, found: Mapping[str, Any]) -> list[str]:
        rough = (
            "It has only the levels 1%, 5% and 10%. The p-value is read from a normal curve "
            "through them, so it is rough outside that range."
        )
        return super().caveats(layout, found) + [rough] * (self.pvalue == "table")

    def terms(self, layout: Layout, lags: int) -> int:
        return super().terms(layout, lags) + lags + 2

    def statistic(self, y: Stack, given: Any, calendar: Calendar, lags: int) -> Array:
        return cips(y, calendar, lags).array

    def table(self, statistic: Array, layout: Layout, lags: int) -> Outcomes:
        sizes, periods = published.CIPS_SIZES, float(np.mean(layout.lengths))
        self.require_table(
            min(layout.units, periods) >= sizes[0],
            f"starts at {sizes[0]} units and periods, and N={layout.units}, T={periods:g}",
        )
        cuts = [
            float(np.interp(layout.units, sizes, [np.interp(periods, sizes, row) for row in rows]))
            for rows in published.CIPS[self.deterministics]
        ]
        ten, five, one = ndtri(LEVELS)
        below, above = (five - one) / (cuts[1] - cuts[2]), (ten - five) / (cuts[0] - cuts[1])
        z = five + (statistic - cuts[1]) * np.where(statistic < cuts[1], below, above)
        return Outcomes(statistic, ndtr(z), {}, dict(zip(LEVELS, cuts, strict=True)))

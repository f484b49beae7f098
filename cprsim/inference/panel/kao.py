"""Kao's (1999) five tests of no cointegration in a regression with common slopes."""

from dataclasses import dataclass
from typing import Any

from cprsim.core.arrays import Array
from cprsim.core.results import Outcomes
from cprsim.core.sample import Layout
from cprsim.core.stack import Stack
from cprsim.estimators.effects import Calendar
from cprsim.inference.panel.lagged import CointegrationTest
from cprsim.inference.panel.regressions import (
    adjustment,
    all_steps,
    lagged_rows,
    pooled_basis,
    pooled_residuals,
    t_ratio,
)
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty, sqrt, zeros
from cprsim.numerics.long_run import bartlett
from cprsim.numerics.matrices import joined, swept

FORMS = {"adf": "ADF", "df_t_star": "DF* t", "df_rho_star": "DF* rho"}
FORMS |= {"df_t": "DF t", "df_rho": "DF rho"}


@kernel
def kao(
    y: Block, basis: Block, steps: Block, calendar: Calendar, lags: int, bandwidth: Number
) -> Block:
    """The five `FORMS`, from the pooled autoregression of the residuals on the `pooled_basis`."""
    units, e = len(y), pooled_residuals(y, basis, calendar)
    plain, augmented = zeros((2, 2), y), zeros((lags + 2, lags + 2), y)
    for i, n in enumerate(calendar.lengths):
        rows, longer = lagged_rows(e[i, :n], 0, n - 1), lagged_rows(e[i, :n], lags, n - lags - 1)
        plain += rows @ rows.T
        augmented += longer @ longer.T
    total = calendar.lengths.sum()
    simple = adjustment(plain, total - units, plain[1, 1])
    t = t_ratio(simple)
    t_adf = t_ratio(adjustment(augmented, total - (units + 1) * (lags + 1), plain[1, 1]))
    rho = total / units * simple.product / simple.squares  # T (rho - 1)
    r = _variance_ratio(y, steps, calendar, bandwidth)
    shift, spread, found = sqrt(1.5 * units * r), sqrt(0.5 / r + 0.3 * r), empty(5, y)
    found[0], found[1] = (t_adf + shift) / spread, (t + shift) / spread
    found[2] = (rho + 3 * r) * sqrt(units / (3 + 7.2 * r * r))
    found[3], found[4] = 1.25**0.5 * t + (1.875 * units) ** 0.5, (rho + 3) * (units / 10.2) ** 0.5
    return found


@kernel
def _variance_ratio(y: Block, steps: Block, calendar: Calendar, bandwidth: Number) -> Number:
    """The variance of y's steps given the powers' steps (P, N, T - 1), over the long-run one."""
    size = len(steps)
    short, long = zeros((size + 1, size + 1), y), zeros((size + 1, size + 1), y)
    for i, n in enumerate(calendar.lengths):
        w = joined(steps[:, i, : n - 1], (y[i, 1:n] - y[i, : n - 1])[None])
        short += w @ w.T / (n - 1)
        long += bartlett(w, bandwidth)
    return swept(short, size)[size, size] / swept(long, size)[size, size]


@dataclass(frozen=True)
class Kao(CointegrationTest):
    """Tests the residuals of the regression with common slopes for a unit root."""

    title, forms, common_slopes = "Kao test", FORMS, True
    if_rejected = "there is cointegration. That the slopes are common is assumed, and not tested"
    if_not = "no cointegration with common slopes was found"

    form: str = "adf"

    @property
    def uses_window(self) -> bool:
        return self.form not in ("df_t", "df_rho")

    def given(self, z: Stack, calendar: Calendar, lags: int) -> Any:
        return pooled_basis(z, calendar), all_steps(z)

    def statistic(self, y: Stack, given: Any, calendar: Calendar, lags: int) -> Array:
        basis, steps = given
        found = kao(y, basis, steps, calendar, lags, self.bandwidth_for(calendar))
        return found.array[:, list(FORMS).index(self.form)]

    def table(self, statistic: Array, layout: Layout, lags: int) -> Outcomes:
        self.require_table(self.trend == "c", "holds only for intercepts without trends")
        return super().table(statistic, layout, lags)

"""Westerlund's (2007) four tests of no error correction, as Stata's xtwest computes them."""

from dataclasses import dataclass
from typing import Any

from cprsim.core.arrays import Array
from cprsim.core.errors import require
from cprsim.core.sample import Layout
from cprsim.core.stack import Stack
from cprsim.estimators.effects import Calendar
from cprsim.inference.panel import published
from cprsim.inference.panel.correction import Terms, correction, count_terms, terms_of
from cprsim.inference.panel.lagged import CointegrationTest
from cprsim.inference.panel.regressions import dickey_fuller, lagged_rows, t_ratio
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, sqrt, zeros
from cprsim.numerics.long_run import bartlett
from cprsim.numerics.series import detrended

FORMS = {"gt": "Gt", "ga": "Ga", "pt": "Pt", "pa": "Pa"}


@kernel
def westerlund(
    y: Block, terms: Terms, calendar: Calendar, lags: int, leads: int, only_gt: bool,
    bandwidth: Number,
) -> Block:  # fmt: skip
    """Gt, Ga, Pt / sqrt(N) and Pa, from the coefficient of y_{t-1} in each unit's regression."""
    found, product, squares, variance, freedom = zeros(4, y), 0.0, 0.0, 0.0, 0.0
    for i, length in enumerate(calendar.lengths):
        n = length - lags - leads - 1
        fit = dickey_fuller(y[i, :length], lags, terms.basis[i, :, :n])
        found[0] += t_ratio(fit) / len(y)
        if not only_gt:
            df = n - terms.basis.shape[1] - lags - 1
            gain = _gain(y[i, :length], terms, i, lags, leads, calendar.terms, bandwidth)
            found[1] += df * fit.product / fit.squares / gain / len(y)
            product, squares = product + fit.product / gain, squares + fit.squares
            variance, freedom = variance + fit.variance / gain**2, freedom + df / len(y)
    if not only_gt:
        found[2], found[3] = product / sqrt(squares * variance), freedom * product / squares
    return found


@kernel
def _gain(
    y: Block, terms: Terms, i: int, lags: int, leads: int, deterministics: int, bandwidth: Number
) -> Number:
    """alpha_i(1) = omega_u / omega_y, where u is the residual with the powers' steps left in."""
    fit, rows = correction(y, terms, i, lags, leads), lagged_rows(y, lags, len(y) - lags - 1)
    u = rows[lags + 1] - fit.own @ rows[: lags + 1]
    u -= fit.on_levels @ terms.levels[i, :, : len(u)]
    steps = detrended(y[1:] - y[:-1], max(deterministics - 1, 0))
    return sqrt(bartlett(u[None], bandwidth)[0, 0] / bartlett(steps[None], bandwidth)[0, 0])


@dataclass(frozen=True)
class Westerlund(CointegrationTest):
    """Tests whether y moves back towards its long-run value, in each unit's own regression."""

    title, forms, moments = "Westerlund test", FORMS, published.WESTERLUND
    null = "no error correction"
    if_rejected = "at least some units return to a long-run relation"
    if_not = "no return to a long-run relation was found"

    form: str = "gt"
    leads: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.leads >= 0, f"'leads' cannot be negative: {self.leads}.")

    @property
    def uses_window(self) -> bool:
        return self.form != "gt"

    def terms(self, layout: Layout, lags: int) -> int:
        return count_terms(self.deterministics, sum(layout.degrees), lags, self.leads)

    def given(self, z: Stack, calendar: Calendar, lags: int) -> Any:
        return terms_of(z, calendar, lags, self.leads)

    def statistic(self, y: Stack, given: Any, calendar: Calendar, lags: int) -> Array:
        options = lags, self.leads, self.form == "gt", self.bandwidth_for(calendar)
        found = westerlund(y, given, calendar, *options).array
        powers = given.levels.shape[2] - calendar.terms
        return self.standardised(found, y.shape[1], powers, list(FORMS).index(self.form))

"""Pedroni's (1999, 2004) seven tests of no cointegration, as Stata's xtpedroni computes them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.stack import Stack
from cprsim.estimators.effects import Calendar
from cprsim.inference.panel import published
from cprsim.inference.panel.lagged import CointegrationTest
from cprsim.inference.panel.regressions import (
    Adjustment,
    all_steps,
    dickey_fuller,
    of_steps,
    t_ratio,
    unit_bases,
)
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, sqrt, zeros
from cprsim.numerics.least_squares import beyond, residuals
from cprsim.numerics.long_run import bartlett

# Each form's place in what the kernel returns, and in the table.
COLUMNS = {"group_adf": 4, "group_pp": 4, "group_rho": 3}
COLUMNS |= {"panel_adf": 2, "panel_pp": 2, "panel_rho": 1, "panel_v": 0}


@kernel
def pedroni(
    y: Block, levels: Block, steps: Block, calendar: Calendar, lags: int, augmented: bool,
    pooled: bool, bandwidth: Number,
) -> Block:  # fmt: skip
    """Panel v, panel rho, panel t, group rho and group t: Table 1 of Pedroni (1999).

    `levels` are the `unit_bases` of the powers, and `steps` those of their steps. The first three
    statistics weigh each unit by the long-run variance of y's steps, and need `pooled`.
    """
    found, product, squares, variance = zeros(5, y), 0.0, 0.0, 0.0
    for i, n in enumerate(calendar.lengths):
        e = beyond(y[i, :n], levels[i, :, :n])
        nothing = y[:0, : n - lags - 1]
        fit = dickey_fuller(e, lags, nothing) if augmented else _corrected(e, bandwidth)
        found[3] += n * fit.product / fit.squares
        found[4] += t_ratio(fit)
        if pooled:
            eta = residuals(y[i, 1:n] - y[i, : n - 1], steps[i, :, : n - 1])
            weight = 1 / bartlett(eta[None], bandwidth)[0, 0]
            product += weight * fit.product / n
            squares += weight * fit.squares / n**2
            variance += weight * fit.variance / len(y)
    found /= len(y) ** 0.5
    if pooled:
        found[0], found[1] = len(y) ** 1.5 / squares, len(y) ** 0.5 * product / squares
        found[2] = product / sqrt(variance * squares)
    return found


@kernel
def _corrected(e: Block, bandwidth: Number) -> Adjustment:
    """Phillips and Perron's correction for serial correlation, in the place of lags."""
    last, step = e[:-1], e[1:] - e[:-1]
    product, squares = last @ step, last @ last
    u = step - product / squares * last
    long_run = bartlett(u[None], bandwidth)[0, 0]
    return Adjustment(product - len(e) * (long_run - u @ u / len(u)) / 2, squares, long_run)


@dataclass(frozen=True)
class Pedroni(CointegrationTest):
    """Tests the residuals of each unit's own regression for a unit root."""

    title, moments = "Pedroni test", published.PEDRONI
    forms = {
        form: form.replace("_", " ").replace("adf", "ADF").replace("pp", "PP") for form in COLUMNS
    }

    form: str = "group_adf"

    @property
    def uses_window(self) -> bool:
        return self.form != "group_adf"

    @property
    def tail(self) -> str:  # type: ignore[override]
        return "right" if self.form == "panel_v" else "left"

    def given(self, z: Stack, calendar: Calendar, lags: int) -> Any:
        return unit_bases(z, calendar), unit_bases(all_steps(z), of_steps(calendar, 0))

    def statistic(self, y: Stack, given: Any, calendar: Calendar, lags: int) -> Array:
        kind = self.form.endswith("adf"), self.form.startswith("panel")
        levels, steps = given
        found = pedroni(y, levels, steps, calendar, lags, *kind, self.bandwidth_for(calendar)).array
        powers = steps.shape[2]
        return self.standardised(
            found / np.sqrt(y.shape[1]), y.shape[1], powers, COLUMNS[self.form]
        )

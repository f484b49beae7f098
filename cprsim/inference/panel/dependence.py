"""Pesaran's (2004, 2021) CD test of whether the units are correlated."""

import itertools
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import require
from cprsim.core.results import Outcomes
from cprsim.core.sample import Layout
from cprsim.estimators.effects import Calendar
from cprsim.inference.panel import bootstrap
from cprsim.inference.panel.base import Generators, Panels, PanelTest
from cprsim.inference.panel.regressions import all_steps, of_steps, unit_bases, unit_residuals
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, sqrt, zeros
from cprsim.numerics.series import detrended

LEAST_OVERLAP = 3  # periods that a pair of units must share


@kernel
def cd(e: Block, signs: Block, calendar: Calendar, order: Array, bounds: Array) -> Number:
    """sum_{i<j} sqrt(T_ij) r_ij / sqrt(pairs), with r_ij over the T_ij periods that both have.

    Each unit of e (N, T) is multiplied by its sign. Units with the same periods are summed before
    they are multiplied: each such group is `order` between two `bounds`.
    """
    (starts, lengths, _, _), total, pairs = calendar, 0.0, 0
    for g in range(len(bounds) - 1):
        for h in range(g + 1):
            these, those = order[bounds[g] : bounds[g + 1]], order[bounds[h] : bounds[h + 1]]
            i, j = these[0], those[0]
            first = max(starts[i], starts[j])
            n = min(starts[i] + lengths[i], starts[j] + lengths[j]) - first
            if n >= LEAST_OVERLAP:
                a = _sum_of_directions(e, signs, these, first - starts[i], n)
                b = a if g == h else _sum_of_directions(e, signs, those, first - starts[j], n)
                alone = len(these) * (g == h)  # products of a unit with itself
                total += n**0.5 * (a @ b - alone) / (1 + (g == h))
                pairs += (len(these) * len(those) - alone) // (1 + (g == h))
    return total / pairs**0.5


@kernel
def _sum_of_directions(e: Block, signs: Block, units: Array, first: int, n: int) -> Block:
    total = zeros(n, e)
    for i in units:
        centred = detrended(e[i, first : first + n], 1)
        total += signs[i] / sqrt(centred @ centred) * centred
    return total


@dataclass(frozen=True)
class CD(PanelTest):
    """On the residuals of each unit's own regression, or without x on the steps of y.

    Its bootstrap gives each unit one random sign, and so allows for any autocorrelation.
    """

    title, null, tail, takes_x = "Pesaran CD test", "uncorrelated units", "both", None
    measure = "the scaled mean correlation between the units"
    if_rejected = "the units are correlated"
    if_not = "no correlation between the units was found"
    table_assumes = "errors without autocorrelation"

    pvalue: Literal["bootstrap", "table"] = "table"

    def degrees(self, of_sample: tuple[int, ...]) -> tuple[int, ...]:
        return super().degrees(of_sample) if of_sample else ()

    def check(self, layout: Layout) -> None:
        super().check(layout)
        spans, least = sorted(layout.spans or [(0, layout.periods)] * 2), LEAST_OVERLAP + 1
        require(
            any(min(a + n - b, m) >= least for (a, n), (b, m) in itertools.pairwise(spans)),
            f"The {self.title} needs two units that have {least} periods in common.",
        )

    def outcomes(self, panels: Panels, generators: Generators) -> Outcomes:
        y, z, calendar, layout = panels
        if not layout.degrees:
            y, z = all_steps(y[:, None])[:, 0], all_steps(z)
            calendar = of_steps(calendar, max(calendar.terms - 1, 1))
        e = unit_residuals(y, unit_bases(z, calendar), calendar)
        order = np.lexsort((calendar.lengths, calendar.starts))
        changes = np.flatnonzero(np.diff(calendar.starts[order]) | np.diff(calendar.lengths[order]))
        groups = calendar, order, np.array([0, *changes + 1, layout.units])
        statistic = cd(e, e.in_each(np.ones(layout.units)), *groups).array
        if self.pvalue == "table":
            return Outcomes(statistic, self.from_normal(statistic, self.tail))
        draws = [
            bootstrap.redrawn(
                lambda signs, own: cd(own[0], signs, *groups).array,
                (e,), r, (self.redraws, layout.units), e, generators(r),
            )
            for r in range(len(e))
        ]  # fmt: skip
        return self.bootstrapped(statistic, draws)

"""The questions of `diagnose`, and the estimator that their answers allow."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cprsim.core.options import build, parameters
from cprsim.core.sample import Batch
from cprsim.core.stack import Stack
from cprsim.estimators.effects import with_means_of_others
from cprsim.inference.panel import regressions
from cprsim.inference.panel.base import Panels, PanelTest
from cprsim.inference.panel.dependence import CD
from cprsim.inference.panel.pedroni import Pedroni
from cprsim.inference.panel.slopes import Slopes
from cprsim.inference.panel.unit_root import CIPS, IPS
from cprsim.lanes.kernel import compiled

YES, NO, UNCLEAR = "yes", "no", "cannot tell"
LEVEL, DOUBT = 0.05, 0.10  # between the two, the data cannot tell
HORIZON = 4  # periods, over which a common trend should stand out against common shocks
FEWEST_UNITS = 5  # for the means of other units to stand for a common trend


class Answer(NamedTuple):
    topic: str
    test: str = ""
    statistic: float = math.nan
    pvalue: float = math.nan
    answer: str = UNCLEAR

    def by(self, level: float, if_rejected: str, if_not: str) -> "Answer":
        clear = if_rejected if self.pvalue <= level else if_not if self.pvalue > DOUBT else UNCLEAR
        return self._replace(answer=clear)


class Questions:
    """Of one sample without controls. `options` go to the tests that have them."""

    def __init__(self, batch: Batch, options: Mapping[str, Any]) -> None:
        self.batch, self.options, self.units = batch, options, batch.layout.units
        with compiled():
            self.panels: Panels = self.made(Pedroni).panels(batch, batch.degrees)

    def made(self, kind: type[PanelTest], **more: Any) -> PanelTest:
        own = {key: value for key, value in self.options.items() if key in parameters(kind)}
        return build(kind, own | {"pvalue": "bootstrap"} | more)

    def ask(self, topic: str, kind: type[PanelTest], batch: Batch, **more: Any) -> Answer:
        """It has no p-value if the sample is too short for the test, or the test fails."""
        test, name = self.made(kind, **more), kind.__name__.lower()
        if min(batch.layout.lengths) >= test.fewest_periods(batch.layout):
            found = test.compute(batch, batch.degrees)
            if np.isfinite(found.statistic + found.pvalue).item():
                return Answer(topic, name, found.statistic.item(), found.pvalue.item())
        return Answer(topic, name)

    def alone(self, series: Any, spans: Any) -> Batch:
        y = Stack.of([series], 1)
        return Batch(y, y[:, :, None][:, :, :0], (), spans=spans, stream=self.batch.stream)

    def dependence(self) -> Answer:
        return self.ask("dependent", CD, self.batch).by(LEVEL, YES, NO)

    def integration(self, series: Any, dependent: bool) -> Answer:
        """Yes, if a unit root is rejected in the steps of a series (N, T), but not in its levels.

        A series that drifts is allowed a trend.
        """
        kind, spans = CIPS if dependent and self.units >= FEWEST_UNITS else IPS, self.batch.spans
        steps, shorter = np.diff(series), spans and tuple((start, n - 1) for start, n in spans)
        drift = np.nanmean(steps, 1) ** 2 / np.nanvar(steps, 1) * self.batch.lengths
        trend = "ct" if np.median(drift) > 1 or self.options.get("trend") == "ct" else "c"
        levels = self.ask("integrated", kind, self.alone(series, spans), trend=trend)
        if (levels := levels.by(LEVEL, NO, YES)).answer == YES:
            once = self.ask("", kind, self.alone(steps, shorter), trend="c").pvalue <= LEVEL
            return levels if once else levels._replace(answer=UNCLEAR)
        return levels

    def long_run(self) -> Iterator[Answer]:
        """Cointegration gets two chances in a panel, each at half the level.

        The test for a common trend has half the level too, since it runs on residuals.
        """
        twice = self.units >= FEWEST_UNITS
        plain = self.ask("cointegrated", Pedroni, self.batch).by(LEVEL / (1 + twice), YES, NO)
        yield plain
        with_means = self._given_means().by(LEVEL / 2, YES, NO) if twice else plain
        yield from [with_means] * twice
        if self.units == 1:
            return
        slopes, trend = Answer("slopes_differ"), Answer("common_trend")
        if plain.answer == YES:  # which the test of slopes assumes
            slopes = self.ask(slopes.topic, Slopes, self.batch).by(LEVEL, YES, NO)
        yield slopes
        if YES in (plain.answer, with_means.answer):
            if_not = YES if plain.answer == NO else UNCLEAR
            trend = self._common_part(slopes.answer == YES).by(LEVEL / 2, NO, if_not)
        yield trend

    def _given_means(self) -> Answer:
        (y, z, calendar, _), batch = self.panels, self.batch
        with compiled():
            x = with_means_of_others(y, y.beside(batch.x.array), z, calendar)
        degrees = *batch.degrees, *[1] * (1 + z.shape[1])
        wider = replace(batch, x=Stack.of(x.array, 1), degrees=degrees)
        return self.ask("cointegrated_given_means", Pedroni, wider)

    def _common_part(self, own_slopes: bool) -> Answer:
        """Test the residuals' first principal component for a unit root.

        Unlike their mean, it also finds a trend that raises some units and lowers others. Its
        weights come from changes: those of the levels would seek out chance persistence.
        """
        y, z, calendar, _ = self.panels
        with compiled():
            if own_slopes:
                e = regressions.unit_residuals(y, regressions.unit_bases(z, calendar), calendar)
            else:
                e = regressions.pooled_residuals(y, regressions.pooled_basis(z, calendar), calendar)
        panel = np.zeros((self.units, max(calendar.starts + calendar.lengths)))
        for row, own, start, n in zip(panel, e[0], calendar.starts, calendar.lengths, strict=True):
            row[start : start + n] = own[:n] / np.diff(own[:n]).std()
        present = (panel != 0).sum(0)
        panel = panel[:, 2 * present >= present.max()]
        changes = panel[:, HORIZON:] - panel[:, :-HORIZON]
        component = np.linalg.svd(changes, full_matrices=False)[0][:, :1].T @ panel
        lags = self.options.get("lags", 1)  # one series says too little to choose them
        return self.ask("common_trend", IPS, self.alone(component, None), lags=lags)


def advised(answers: Mapping[str, str]) -> str | None:
    """From each topic's answer. `ecm` is the more precise, and `group_ecm` assumes less."""
    if YES not in (answers["cointegrated"], answers.get("cointegrated_given_means")):
        return None
    is_plain = all(answers.get(topic, NO) == NO for topic in ("slopes_differ", "common_trend"))
    return "ecm" if is_plain else "group_ecm"

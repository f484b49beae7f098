"""The panel tests that have lags, and the ones among them that test for cointegration."""

import statistics
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import require, unknown
from cprsim.core.results import Outcomes
from cprsim.core.sample import Layout
from cprsim.core.stack import Stack
from cprsim.estimators.effects import Calendar
from cprsim.inference.panel import bootstrap, lags, regressions
from cprsim.inference.panel.base import Generators, Panels, PanelTest
from cprsim.inference.panel.bootstrap import Null

LEAST_FREEDOM = 5  # that each unit's regression keeps


@dataclass(frozen=True)
class LaggedTest(PanelTest):
    """Subclass this, and write `statistic` and `table`. By default its null is a unit root.

    Args:
        lags: Past steps in each unit's regression and in the bootstrap. None chooses them.
    """

    common_slopes: ClassVar[bool] = False  # under the null

    lags: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.lags is None or self.lags >= 0, f"'lags' cannot be negative: {self.lags}.")

    def given(self, z: Stack, calendar: Calendar, lags: int) -> Any:
        """What the statistic needs of the powers. All redraws share it."""
        return None

    def statistic(self, y: Stack, given: Any, calendar: Calendar, lags: int) -> Array:
        raise NotImplementedError

    def table(self, statistic: Array, layout: Layout, lags: int) -> Outcomes:
        """With the published p-values. It refuses a layout that the table lacks."""
        return Outcomes(statistic, self.from_normal(statistic, self.tail))

    def terms(self, layout: Layout, lags: int) -> int:
        """The coefficients of one unit's largest regression."""
        return self.deterministics + sum(layout.degrees) + lags + 1

    def null_model(self, panels: Panels, lags: int) -> Null:
        return bootstrap.random_walks(panels.y, self._steps(panels)[0], panels.calendar, lags)

    def wanted_lags(self, panels: Panels, most: int) -> Array:
        return lags.for_steps(*self._steps(panels), most)

    def _steps(self, panels: Panels) -> tuple[Stack, Calendar]:
        """The steps of y that those of the powers do not explain, and their calendar."""
        y, z = regressions.all_steps(panels.y[:, None])[:, 0], regressions.all_steps(panels.z)
        short = regressions.of_steps(panels.calendar, max(self.deterministics - 1, 0))
        if self.common_slopes:
            return regressions.pooled_residuals(y, regressions.pooled_basis(z, short), short), short
        return regressions.unit_residuals(y, regressions.unit_bases(z, short), short), short

    def fewest_periods(self, layout: Layout) -> int:
        lags = 1 if self.lags is None else self.lags
        return lags + 1 + self.terms(layout, lags) + LEAST_FREEDOM

    def check(self, layout: Layout) -> None:
        super().check(layout)
        if self.pvalue == "table":
            self.table(np.zeros(0), layout, self.lags or 0)

    def findings(self, layout: Layout, found: Mapping[str, Any]) -> list[str]:
        if "lags" not in found:
            return super().findings(layout, found)
        chosen = ", chosen from the data" * (self.lags is None)
        count = f"{found['lags']:g} lag{'s' * (found['lags'] != 1)}"
        return [*super().findings(layout, found), f"The regressions have {count}{chosen}."]

    def caveats(self, layout: Layout, found: Mapping[str, Any]) -> list[str]:
        most = self.most_lags(layout, min(layout.lengths))
        is_capped = self.lags is None and found.get("lags") == most
        return super().caveats(layout, found) + [
            f"The shortest unit leaves room for only {most} lag(s). If the data need more, the "
            f"{self.title} rejects too often."
        ] * (is_capped and most < min(4, self.most_lags(layout, 1000)))

    def require_table(self, condition: bool, fault: str) -> None:
        require(condition, f"The table of the {self.title} {fault}. Use the bootstrap p-value.")

    def outcomes(self, panels: Panels, generators: Generators) -> Outcomes:
        """The samples that have the same lags go to the kernels together."""
        count, chosen = len(panels.y), self._lags(panels)
        whole = Outcomes(np.full(count, np.nan), np.full(count, np.nan), {"lags": chosen})
        for lag in np.unique(np.nan_to_num(chosen, nan=1)).astype(int).tolist():
            these = np.flatnonzero(np.nan_to_num(chosen, nan=1) == lag)
            some = panels._replace(y=panels.y.take(these), z=panels.z.take(these))
            part = self._with_lags(some, lag, map(generators, these.tolist()))
            whole.statistic[these], whole.pvalue[these] = part.statistic, part.pvalue
            for name, values in part.extras.items():
                whole.extras.setdefault(name, np.full(count, np.nan))[these] = values
            for level, values in part.critical.items():
                whole.critical.setdefault(level, np.full(count, np.nan))[these] = values
        whole.statistic[np.isnan(chosen + whole.pvalue)] = np.nan
        return whole

    def _lags(self, panels: Panels) -> Array:
        if self.lags is not None:
            return np.full(len(panels.y), float(self.lags))
        return self.wanted_lags(panels, self.most_lags(panels.layout, min(panels.layout.lengths)))

    def most_lags(self, layout: Layout, periods: float) -> int:
        """The most that are chosen. A unit of so many periods keeps a third of them as freedom."""
        most = min(8, 8 * (statistics.median(layout.lengths) / 100) ** 0.25, periods / 4)
        spare = periods - 1 - max(LEAST_FREEDOM, periods / 3)
        return max(
            p for p in range(1, 9) if p == 1 or p <= min(most, spare - self.terms(layout, p))
        )

    def _with_lags(self, panels: Panels, lags: int, streams: Iterable[Any]) -> Outcomes:
        y, z, calendar, layout = panels
        statistic = self.statistic(y, given := self.given(z, calendar, lags), calendar, lags)
        if self.pvalue == "table":
            return self.table(statistic, layout, lags)

        def again(signs: Stack, model: tuple[Any, Null]) -> Array:
            redrawn = bootstrap.redraw(model[1], signs, calendar)
            return self.statistic(redrawn, model[0], calendar, lags)

        model = given, self.null_model(panels, lags)
        shape = self.redraws, int(max(calendar.starts + calendar.lengths))
        draws = [bootstrap.redrawn(again, model, r, shape, y, rng) for r, rng in enumerate(streams)]
        return self.bootstrapped(statistic, draws)


@dataclass(frozen=True)
class CointegrationTest(LaggedTest):
    """A family of statistics, each standardised as if every power were a regressor of its own.

    Args:
        bandwidth: M of Bartlett's window, which is one more than the lags that Stata asks for.
        form: Which of the statistics.
    """

    null = "no cointegration"
    if_rejected = "at least some units are cointegrated"
    if_not = "no cointegration was found"
    table_assumes = "independent units, and regressors without powers or drift"
    forms: ClassVar[dict[str, str]]  # each in words
    moments: ClassVar[dict[int, Array] | None] = None

    bandwidth: Literal["nw_t"] | float = "nw_t"
    form: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        form = self.form.lower().replace("-", "_").replace(" ", "_")
        if form not in self.forms:
            raise unknown(f"form of the {self.title}", self.form, self.forms)
        object.__setattr__(self, "form", form)

    @property
    def measure(self) -> str:  # type: ignore[override]
        return f"the {self.forms[self.form]} form, as a z-score"

    def bandwidth_for(self, calendar: Calendar) -> float:
        return self.window(int(calendar.lengths.mean())).bandwidth

    def _beyond_table(self, powers: int) -> str:
        most = self.moments[self.deterministics].shape[1] if self.moments else powers
        return f"ends at {most} regressors, and x and its powers are {powers}" * (powers > most)

    def standardised(self, means: Array, units: int, powers: int, column: int) -> Array:
        """sqrt(N) (mean - mu) / sqrt(nu) for one column of `means` (R, S), if the table has it."""
        if self.moments is None or self._beyond_table(powers):
            return means[:, column]
        mean, variance = self.moments[self.deterministics][:, powers - 1, column]
        return (means[:, column] - mean) * np.sqrt(units / variance)

    def table(self, statistic: Array, layout: Layout, lags: int) -> Outcomes:
        fault = self._beyond_table(sum(layout.degrees))
        self.require_table(not fault, fault)
        return super().table(statistic, layout, lags)

    def findings(self, layout: Layout, found: Mapping[str, Any]) -> list[str]:
        width = self.window(int(np.mean(layout.lengths))).bandwidth
        window = f"Long-run variances use Bartlett's window with a bandwidth of {width:g}."
        return super().findings(layout, found) + [window] * self.uses_window

    def caveats(self, layout: Layout, found: Mapping[str, Any]) -> list[str]:
        notes = super().caveats(layout, found)
        if self.pvalue == "table" and max(layout.degrees) > 1:
            notes.append("With powers of x the table does not apply. Use the bootstrap p-value.")
        if self.pvalue == "table" and found["pvalue"] > 0.5:
            notes.append("Stata's xtcointtest ignores the sign, and would print 1 - p.")
        if fault := self._beyond_table(sum(layout.degrees)):
            notes.append(f"The statistic is not standardised, since the table {fault}.")
        return notes

"""Cointegration and unit-root tests on a user's data, one row a unit."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cprsim.core.errors import listing, require
from cprsim.core.protocol import Test
from cprsim.core.results import Outcomes
from cprsim.core.sample import Batch, Layout
from cprsim.data import balance as balancing
from cprsim.data.panel import Data, Panel, assemble, load_rows, selection
from cprsim.fitting.methods import choose, warn_of_idle_options
from cprsim.inference.base import CompiledTest
from cprsim.registry.lookup import TESTS
from cprsim.report import test_summary


class TestResult:
    """One test on each unit. Printing it shows `summary()`.

    `statistic` and `pvalue` are numbers for one series, and Series by unit for a panel.
    """

    __test__ = False  # for pytest, should a user import it

    def __init__(self, summary: test_summary.TestSummary) -> None:
        self._summary = summary
        self.name, self.null, self.notes = summary.name, summary.null, summary.notes
        self.statistic = test_summary.by_unit(summary.table, "statistic")
        self.pvalue = test_summary.by_unit(summary.table, "pvalue")

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self.export("html")

    def summary(self) -> str:
        return self.export("text")

    def tidy(self) -> pd.DataFrame:
        """One row a unit: the statistic, p-value, critical values and the conclusion at 5%."""
        return self._summary.table.copy()

    def export(self, format: str = "text") -> str:
        """The result as "text", "json", "csv", "latex" or "html"."""
        return test_summary.document(self._summary).export(format)


def test(
    frame: Data,
    test: str | Test | type[Test],
    y: str,
    x: str | Sequence[str] | None = None,
    *,
    unit: str | Sequence[str] | None = None,
    time: str | None = None,
    log: bool = False,
    units: Sequence[str] | None = None,
    first: object = None,
    last: object = None,
    balance: bool = False,
    **options: Any,
) -> TestResult:
    """Run "ct" or "pu" on y and x, or "pp" or "pp_fixed_b" on y, or your own class or instance.

    The arguments are as in `fit`.
    The `options` are degree, trend, kernel, bandwidth, round_up and demean; and for the unit-root
    tests `steps` of detrending (1 or 2), `dof` for the textbook form of "pp", and a fixed `b`.
    """
    name, method = choose(test, TESTS, options)
    chosen = selection(
        [y, x], {"unit": unit, "time": time, "units": units, "first": first, "last": last}
    )
    regressors = len(chosen.variables) - 1
    wanted = "a regression: give y and x" if method.takes_x else "one series: give y and no x"
    require(method.takes_x in (None, regressors > 0), f"The test {name} is for {wanted}.")
    degrees = method.degrees((1,) * regressors)

    rows = load_rows(frame, chosen)
    panel = assemble(balancing.cut_to_balance(rows, False) if balance else rows, log)
    layout = Layout(1, int(panel.lengths.max()), degrees, False)
    panel.require_periods(method.fewest_periods(layout), "the test")
    method.check(layout)
    panel.require_variation(regressors, method.deterministics, not method.panel)
    warn_of_idle_options(options, [method], panel)
    with np.errstate(all="ignore"):
        table = pd.concat(_tables(method, panel, degrees)).sort_index().reset_index(drop=True)
    failed = table["unit"][table[["statistic", "pvalue"]].isna().any(axis=1)]
    require(
        failed.empty,
        f"The test failed for {listing(failed.replace('', 'the series'))}: the regression is "
        "collinear or fits exactly, or the bandwidth exceeds the periods.",
    )
    verdicts = np.where(table["pvalue"] <= 0.05, "reject", "do not reject")
    table["conclusion"] = [f"{verdict} {method.null}" for verdict in verdicts]
    fitted = {"degree": degrees or None}
    summary = test_summary.TestSummary(
        name=name,
        title=f"{method.title}: {panel.relation(regressors)}",
        null=method.null,
        rejects=method.rejects,
        unit_heading=" / ".join(rows.unit_columns),
        table=table,
        sample=panel.sample(),
        sample_in_words=panel.describe(),
        settings={k: v for k, v in (method.settings() | fitted).items() if v is not None},
        conventions=method.conventions() | fitted,
        notes=panel.rows.notes,
    )
    return TestResult(summary)


test.__test__ = False  # type: ignore[attr-defined]


def _tables(method: CompiledTest, panel: Panel, degrees: tuple[int, ...]) -> Iterator[pd.DataFrame]:
    """The units of each length are tested together, as a batch of single series."""
    if method.panel:
        balancing.require_balance(panel.rows, False, method.title)
        yield _table(method.run(panel.batch(degrees)), ["all"], panel.lengths[0])
        return
    for length in np.unique(panel.lengths):
        these = np.flatnonzero(panel.lengths == length)
        together = panel.batch(degrees, these)
        apart = Batch(together.y[0, :, None], together.x[0, :, None], degrees)
        names = [panel.rows.unit_name(unit) for unit in these]
        yield _table(method.run(apart), names, length).set_axis(these)


def _table(outcomes: Outcomes, names: list[str], periods: int) -> pd.DataFrame:
    columns = {"unit": names, "periods": periods, "statistic": outcomes.statistic}
    columns |= {"pvalue": outcomes.pvalue}
    columns |= {name: values for name, values in outcomes.extras.items() if name not in columns}
    columns |= {f"critical_{100 * level:g}": cut for level, cut in outcomes.critical.items()}
    return pd.DataFrame(columns)

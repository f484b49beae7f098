"""Cointegration and unit-root tests on a user's data, one row a unit."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cprsim.core.errors import listing, require
from cprsim.core.protocol import Test
from cprsim.core.results import Outcomes
from cprsim.core.sample import Batch, Layout
from cprsim.data import balance as balancing
from cprsim.data.panel import Panel
from cprsim.fitting import request
from cprsim.fitting.doubts import doubt_the_data
from cprsim.fitting.estimating import panel_for
from cprsim.fitting.methods import choose, warn_of_idle_options
from cprsim.inference.base import CompiledTest
from cprsim.registry.lookup import TESTS
from cprsim.report import test_summary
from cprsim.report.exports import Printable


class TestResult(Printable):
    """One test on each unit. Printing it shows `summary()`.

    `statistic` and `pvalue` are numbers for one series, and Series by unit for a panel.
    """

    __test__ = False  # for pytest, should a user import it

    def __init__(self, summary: test_summary.TestSummary) -> None:
        self._summary = summary
        self.name, self.null, self.notes = summary.name, summary.null, summary.notes
        self.statistic = test_summary.by_unit(summary.table, "statistic")
        self.pvalue = test_summary.by_unit(summary.table, "pvalue")

    def tidy(self) -> pd.DataFrame:
        """One row a unit: the statistic, p-value, critical values and the conclusion at 5%."""
        return self._summary.table.copy()

    def export(self, format: str = "text") -> str:
        """The result as text.

        Args:
            format: "text", "json", "csv", "latex" or "html".
        """
        return test_summary.document(self._summary).export(format)


def test(
    frame: Any,
    test: str | Test | type[Test],
    y: Any,
    x: Any = None,
    *,
    unit: Any = None,
    time: Any = None,
    log: bool = False,
    units: Sequence[str] | None = None,
    first: object = None,
    last: object = None,
    balance: bool = False,
    controls: Any = None,
    exclude: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | Sequence[str] | None = None,
    drop_gaps: bool = False,
    **options: Any,
) -> TestResult:
    """Test each unit for cointegration or for a unit root.

    Args:
        frame: As in `fit`. None if y and x are arrays.
        test: "ct" or "pu" for y and x, "pp" or "pp_fixed_b" for y, or your own class or instance.
        y: As in `fit`.
        x: As in `fit`.
        unit: As in `fit`.
        time: As in `fit`.
        log: Take logarithms of y and x.
        units: Use only these units.
        first: The first period to use.
        last: The last period to use.
        balance: Cut to a balanced panel.
        controls: Refused, since they would change the critical values.
        exclude: Units to leave out.
        where: Keep only the rows with these values.
        drop_gaps: Drop the units that have a gap, or too few periods.
        options: The test's, such as `degree`, `trend`, `kernel` and `bandwidth`.

    Returns:
        The statistics and p-values.
    """
    name, method = choose(test, TESTS, options)
    arguments = {"y": y, "x": x, "controls": controls, "log": log, "unit": unit, "time": time}
    arguments |= {"units": units, "first": first, "last": last, "exclude": exclude, "where": where}
    arguments |= {"drop_gaps": drop_gaps, "balance": balance}
    frame, arguments, counts = request.count_variables(frame, arguments)
    counts["x"], counts["y"] = (regressors := counts["x"] + counts["y"] - 1), 1
    wanted = "a regression: give y and x" if method.takes_x else "one series: give y and no x"
    require(method.takes_x in (None, regressors > 0), f"The test {name} is for {wanted}.")
    degrees = method.degrees((1,) * regressors)

    panel = panel_for(request.load(frame, arguments, counts), method)
    layout = Layout(1, int(panel.lengths.max()), degrees, False, controls=panel.controls)
    panel.require_periods(method.fewest_periods(layout), "the test")
    method.check(layout)
    panel.require_variation(method.deterministics, not method.panel)
    doubt_the_data(panel)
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
        title=f"{method.title}: {panel.relation}",
        null=method.null,
        rejects=method.rejects,
        unit_heading=" / ".join(panel.rows.unit_columns),
        table=table,
        sample=panel.sample(),
        sample_in_words=panel.describe(),
        settings={k: v for k, v in (method.settings() | fitted).items() if v is not None},
        conventions=method.conventions() | fitted,
        depends_on_units=method.depends_on_units and not panel.all_logged,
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
        apart = Batch(together.y.units_apart()[:, None], together.x.units_apart()[:, None], degrees)
        names = [panel.rows.unit_name(unit) for unit in these]
        yield _table(method.run(apart), names, length).set_axis(these)


def _table(outcomes: Outcomes, names: list[str], periods: int) -> pd.DataFrame:
    columns = {"unit": names, "periods": periods, "statistic": outcomes.statistic}
    columns |= {"pvalue": outcomes.pvalue}
    columns |= {name: values for name, values in outcomes.extras.items() if name not in columns}
    columns |= {f"critical_{100 * level:g}": cut for level, cut in outcomes.critical.items()}
    return pd.DataFrame(columns)

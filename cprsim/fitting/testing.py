"""Tests on a user's data: of a whole panel, or of each unit."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cprsim.core.errors import InputError, require
from cprsim.core.protocol import Test
from cprsim.core.results import Outcomes
from cprsim.core.sample import Batch
from cprsim.data.panel import Panel
from cprsim.fitting import describing
from cprsim.fitting.checking import checked
from cprsim.fitting.doubts import doubt_the_data
from cprsim.fitting.methods import choose, share_options, warn_of_idle_options
from cprsim.fitting.request import Loaded, Request
from cprsim.fitting.test_result import TestResult, TestResults
from cprsim.inference.base import CompiledTest
from cprsim.registry.lookup import TESTS
from cprsim.report import test_summary

Given = str | Test | type[Test]


def test(
    frame: Any,
    test: Given | Sequence[Given],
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
) -> Any:
    """Test for unit roots, cointegration, common slopes, or dependence between the units.

    Args:
        frame: As in `fit`. None if y and x are arrays.
        test: A name, your own class or instance, or a list of these. For a whole panel there are
            "ips" and "cips" for y; "pedroni", "kao", "westerlund" and "slopes" for y and x; and
            "cd" for either. For each unit there are "pp" and "pp_fixed_b" for y, and "ct" and
            "pu" for y and x.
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
        options: The test's, such as `degree`, `trend`, `lags`, `pvalue` and `seed`. Of several
            tests, each gets those that it has.

    Returns:
        A `TestResult`, or for a list of tests `TestResults`.
    """
    request = Request(frame, locals())
    several = isinstance(test, list | tuple)
    tests: Any = test if several else [test]
    require(tests, "The list of tests is empty.")
    shares = share_options(tests, TESTS, options) if several else [options]
    chosen = [choose(each, TESTS, own) for each, own in zip(tests, shares, strict=True)]
    counts = request.counts
    counts["x"], counts["y"] = (regressors := counts["x"] + counts["y"] - 1), 1
    for name, method in chosen:
        wanted = "a regression: give y and x" if method.takes_x else "one series: give y and no x"
        may_ignore_x = several and regressors and any(m.takes_x is not False for _, m in chosen)
        suits = method.takes_x in (None, regressors > 0) or may_ignore_x
        require(suits, f"The test {name} is for {wanted}.")
    data = request.load()
    if not several:
        return TestResult(summary_of(data, *chosen[0], options))
    data = data.shared_by(method for _, method in chosen)
    return TestResults([summary_of(data, name, method, {}) for name, method in chosen])


test.__test__ = False  # type: ignore[attr-defined]


def summary_of(
    data: Loaded, name: str, method: CompiledTest, options: Mapping[str, Any]
) -> test_summary.TestSummary:
    """`options` are those that the user gave, which get a warning if they do nothing."""
    panel = data.panel_for(method)
    batch = checked(panel, method, each_alone=not method.panel)
    layout, degrees = batch.layout, batch.degrees
    doubt_the_data(panel)
    warn_of_idle_options(options, [method], panel)
    with np.errstate(all="ignore"):
        table = pd.concat(_tables(method, panel, degrees)).sort_index().reset_index(drop=True)
        if len(failed := table["unit"][table[["statistic", "pvalue"]].isna().any(axis=1)]):
            names = panel.names if method.panel else [*failed.replace("", "the series")]
            raise InputError(method.why_it_failed(batch, names))
    verdicts = np.where(table["pvalue"] <= 0.05, "reject", "do not reject")
    table["conclusion"] = [f"{verdict} {method.null}" for verdict in verdicts]
    fitted, first = {"degree": degrees or None}, table.to_dict("records")[0]
    panel.rows.notes.extend(method.caveats(layout, first))
    subject = describing.relation(panel) if degrees else describing.shown(panel, 0)
    return test_summary.TestSummary(
        name=name,
        title=f"{method.title}: {subject}",
        null=method.null,
        rejects=method.rejects,
        unit_heading=" / ".join(panel.rows.unit_columns),
        table=table,
        sample=describing.sample(panel),
        sample_in_words=describing.describe(panel),
        settings={k: v for k, v in (method.settings() | fitted).items() if v is not None},
        conventions=method.conventions() | fitted,
        depends_on_units=method.depends_on_units and not describing.all_logged(panel),
        notes=panel.rows.notes,
        findings=method.findings(layout, first),
    )


def _tables(method: CompiledTest, panel: Panel, degrees: tuple[int, ...]) -> Iterator[pd.DataFrame]:
    """The units of each length are tested together, as a batch of single series."""
    if method.panel:
        yield _table(method.run(panel.batch(degrees)), ["all"], panel.lengths.max())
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

"""Cointegration and unit-root tests on a user's data, one row a unit."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from cprsim.core.arrays import Array
from cprsim.core.errors import listing, require, unknown
from cprsim.core.options import build, parameters
from cprsim.core.sample import Batch, Layout
from cprsim.data import balance as balancing
from cprsim.data.panel import Data, Panel, assemble, load_rows, selection
from cprsim.estimators.base import CompiledEstimator
from cprsim.estimators.series.ols import static_regression
from cprsim.fitting import presentation
from cprsim.inference import cointegration, unit_root
from cprsim.inference.limits import LEVELS, tail_test
from cprsim.report.sheet import Sheet

TESTS = {  # the title and the null
    "ct": ("CT test", "cointegration"),
    "pu": ("PU test", "no cointegration"),
    "pp": ("Phillips-Perron test", "a unit root"),
    "pp_fixed_b": ("Fixed-b Phillips-Perron test", "a unit root"),
}


@dataclass(frozen=True)
class Settings(CompiledEstimator):
    """The estimators' model and window, and the options of the unit-root tests."""

    title = "The test"

    steps: Literal[1, 2] = 1
    dof: bool = False
    b: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            self.b is None or 0 < self.b <= 1, f"b must be above 0 and at most 1, not {self.b}."
        )

    def fewest_periods(self, layout: Layout) -> int:
        return super().fewest_periods(layout) + len(layout.degrees) + 2


class TestResult:
    """One test on each unit. Printing it shows `summary()`.

    `statistic` and `pvalue` are numbers for one series, and Series by unit for a panel.
    """

    __test__ = False  # for pytest, should a user import it

    def __init__(self, name: str, settings: Settings, panel: Panel, table: pd.DataFrame) -> None:
        self._settings, self._panel, self._table = settings, panel, table
        self.name, self.null, self.notes = name, TESTS[name][1], panel.rows.notes
        self.statistic, self.pvalue = self._column("statistic"), self._column("pvalue")

    def _column(self, name: str) -> Any:
        column = self._table.set_index("unit")[name]
        return column if len(column) > 1 else column.tolist()[0]

    def __repr__(self) -> str:
        return self.summary()

    def summary(self) -> str:
        return self.export("text")

    def tidy(self) -> pd.DataFrame:
        """One row a unit: the statistic, p-value, critical values and the conclusion at 5%."""
        return self._table.copy()

    def export(self, format: str = "text") -> str:
        """The result as "text", "json", "csv" or "latex"."""
        panel, table, settings = self._panel, self._table, self._settings
        figures = ["statistic", "pvalue", *table.filter(like="critical").columns]
        rows = [
            [
                row["unit"],
                str(row["periods"]),
                *(f"{row[name]:.4f}" for name in figures),
                row["conclusion"],
            ]
            for row in table.to_dict("records")
        ]
        headings = [
            "periods",
            "statistic",
            "p-value",
            *(f"{level:.0%}" for level in LEVELS),
            "at 5%",
        ]
        used = {
            key: value for key, value in dataclasses.asdict(settings).items() if value is not None
        }
        unit_root_test = self.name.startswith("pp")
        shown = ("trend", "steps", "dof", "b") if unit_root_test else ("trend", "degree")
        notes = [
            f"The null is {self.null}. {'Small' if unit_root_test else 'Large'} values reject it. "
            "Critical values and p-values are simulated for this design.",
            panel.describe(),
            presentation.describe_window(settings, table["bandwidth"]),
            presentation.describe_conventions({key: used.get(key) for key in shown}),
            *self.notes,
        ]
        title = f"{TESTS[self.name][0]}: {panel.relation(len(panel.rows.variables) - 1)}"
        stub = " / ".join(panel.rows.unit_columns)
        sheet = Sheet(title, [stub], [(heading,) for heading in headings], [rows], notes)
        content: dict[str, Any] = {"test": self.name, "null": self.null}
        for name in table.columns.drop("unit"):
            content[name] = self._column(name).to_dict() if len(table) > 1 else self._column(name)
        content |= {"sample": panel.sample(), "settings": used, "notes": self.notes}
        return presentation.export(format, sheet, table, content)


def test(
    frame: Data,
    test: str,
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
    """Run "ct" or "pu" on y and x, or "pp" or "pp_fixed_b" on y. The arguments are as in `fit`.

    The `options` are degree, trend, kernel, bandwidth, round_up and demean; and for the unit-root
    tests `steps` of detrending (1 or 2), `dof` for the textbook form of "pp", and a fixed `b`.
    """
    if test not in TESTS:
        raise unknown("test", test, TESTS)
    chosen = selection(
        [y, x], {"unit": unit, "time": time, "units": units, "first": first, "last": last}
    )
    regressors, unit_root_test = len(chosen.variables) - 1, test.startswith("pp")
    wanted = "one series: give y and no x" if unit_root_test else "a regression: give y and x"
    require(
        regressors == 0 if unit_root_test else regressors > 0, f"The test {test} is for {wanted}."
    )
    given = {key: value for key, value in options.items() if value is not None}
    foreign = {"pp": {"degree", "b"}, "pp_fixed_b": {"degree", "dof"}}.get(
        test, {"steps", "dof", "b"}
    )
    for key in given.keys() - (known := parameters(Settings).keys() - foreign):
        raise unknown(f"option for the test {test}", key, sorted(known))
    require(not {"b", "bandwidth"} <= given.keys(), "Give b or the bandwidth, not both.")
    settings = build(Settings, given)
    degrees = settings.degrees((1,) * regressors)

    rows = load_rows(frame, chosen)
    panel = assemble(balancing.cut_to_balance(rows, False) if balance else rows, log)
    layout = Layout(1, int(panel.lengths.max()), degrees, False)
    panel.require_periods(settings.fewest_periods(layout), "the test")
    settings.check(layout)
    panel.require_variation(regressors, settings.deterministics, True)
    statistic, bandwidth = np.empty((2, len(panel.lengths)))
    for length in np.unique(panel.lengths):
        these = panel.lengths == length
        together = panel.batch(degrees, these)
        apart = Batch(together.y[0, :, None], together.x[0, :, None], degrees)
        with np.errstate(all="ignore"):
            statistic[these], bandwidth[these] = _statistics(test, apart, settings)
    failed = [panel.names[i] or "the series" for i in np.flatnonzero(~np.isfinite(statistic))[:9]]
    require(
        not failed,
        f"The test failed for {listing(failed)}: the regression is collinear or fits exactly.",
    )

    records = []
    for name, periods, value, m in zip(
        panel.names, panel.lengths, statistic, bandwidth, strict=True
    ):
        if unit_root_test:
            b = m / periods if test == "pp_fixed_b" else None
            require(
                (b or 0) <= 1,
                f"The bandwidth {m:g} exceeds the {periods} periods, so b is above 1.",
            )
            draws = unit_root.null_draws(
                settings.deterministics, settings.steps, settings.kernel, b
            )
        else:
            draws = cointegration.null_draws(test, degrees, settings.deterministics)
        pvalue, critical = tail_test(value, draws, upper=not unit_root_test)
        record = {
            "unit": name,
            "periods": periods,
            "statistic": value,
            "pvalue": pvalue,
            "bandwidth": m,
        }
        record |= {f"critical_{100 * level:g}": cut for level, cut in critical.items()}
        records.append(
            record
            | {"conclusion": f"{'reject' if pvalue <= 0.05 else 'do not reject'} {TESTS[test][1]}"}
        )
    settings = dataclasses.replace(settings, degree=degrees or None)
    return TestResult(test, settings, panel, pd.DataFrame(records))


test.__test__ = False  # type: ignore[attr-defined]


def _statistics(name: str, batch: Batch, settings: Settings) -> tuple[Array, Array]:
    periods, terms = batch.y.shape[-1], settings.deterministics
    if settings.b is not None:
        settings = dataclasses.replace(settings, bandwidth=settings.b * periods)
    window = settings.window(periods)
    if name.startswith("pp"):
        fixed_b = name == "pp_fixed_b"
        return unit_root.pp_statistic(
            batch.y[:, 0], terms, settings.steps, fixed_b, settings.dof, window
        )
    compute = cointegration.ct_statistic if name == "ct" else cointegration.pu_statistic
    statistic, bandwidth = compute(batch, terms, window)
    residuals = static_regression(batch, batch.degrees, terms)[0].residuals
    exact = np.abs(residuals).max(-1) <= 1e-10 * np.abs(batch.y[:, 0]).max(-1)
    return np.where(exact, np.nan, statistic), bandwidth

"""The summary of a test on each unit."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from cprsim.report.conventions import UNITS, describe_model, describe_own, describe_window
from cprsim.report.exports import Document
from cprsim.report.sheet import Sheet


@dataclass(frozen=True)
class TestSummary:
    name: str
    title: str
    null: str
    rejects: str  # "Large" or "Small" values of a built-in test, and else empty
    unit_heading: str
    table: pd.DataFrame  # as `TestResult.tidy` gives it
    sample: dict[str, Any]
    sample_in_words: str
    settings: dict[str, Any]
    conventions: dict[str, Any]
    depends_on_units: bool
    notes: list[str]


def by_unit(table: pd.DataFrame, name: str) -> Any:
    """A Series, or for one unit its number."""
    column = table.set_index("unit")[name]
    return column if len(column) > 1 else column.tolist()[0]


def document(test: TestSummary) -> Document:
    table = test.table
    figures = {"statistic": "statistic", "pvalue": "p-value"}
    figures |= {name: f"{name[9:]}%" for name in table if name.startswith("critical_")}
    rows = [
        [
            row["unit"],
            str(row["periods"]),
            *(f"{row[name]:.4f}" for name in figures),
            row["conclusion"],
        ]
        for row in table.to_dict("records")
    ]
    notes = [f"The null is {test.null}.", test.sample_in_words]
    if test.rejects:
        notes[0] += (
            f" {test.rejects} values reject it. Critical values and p-values are simulated for "
            "this design."
        )
        model = describe_model(test.conventions, {}, len(table))
        notes += [model, describe_window(test.settings, table["bandwidth"])]
        notes += [UNITS] * test.depends_on_units
        if max(degrees := test.settings.get("degree") or [1]) > 1:
            notes[2] += f" The regression has degree {', '.join(map(str, degrees))}."
    else:
        notes += filter(None, [describe_own(test.conventions)])
    notes += test.notes
    headings: list[tuple[str, ...]] = [(name,) for name in ("periods", *figures.values(), "at 5%")]
    content: dict[str, Any] = {"test": test.name, "null": test.null}
    for name in table.columns.drop("unit"):
        content[name] = by_unit(table, name).to_dict() if len(table) > 1 else by_unit(table, name)
    content |= {"sample": test.sample, "settings": test.settings, "notes": test.notes}
    return Document(Sheet(test.title, [test.unit_heading], headings, [rows], notes), table, content)

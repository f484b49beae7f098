"""The summary of a test on data, or of several."""

from collections.abc import Sequence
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
    findings: list[str]  # of a built-in test on a whole panel, in words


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
    notes = [*_explanation(test), *test.notes]
    headings: list[tuple[str, ...]] = [(name,) for name in ("periods", *figures.values(), "at 5%")]
    sheet = Sheet(test.title, [test.unit_heading], headings, [rows], notes)
    return Document(sheet, table, _content(test))


def together(tests: Sequence[TestSummary]) -> Document:
    """One table. The notes give each test's finding, and then what they have in common."""
    table = pd.concat([t.table.assign(test=t.name) for t in tests], ignore_index=True)
    table.insert(0, "test", table.pop("test"))
    table["conclusion"] = table.pop("conclusion")
    stubs = ["test", "unit"] if len(table) > len(tests) else ["test"]
    rows = [
        [*(row[stub] for stub in stubs), f"{row['statistic']:.4f}", f"{row['pvalue']:.4f}"]
        + [row["conclusion"]]
        for row in table.to_dict("records")
    ]
    own = [[note for note in _explanation(t) if note != t.sample_in_words] for t in tests]
    notes = [f"{t.name} ({t.title}). {' '.join(said)}" for t, said in zip(tests, own, strict=True)]
    notes += dict.fromkeys(note for t in tests for note in (t.sample_in_words, *t.notes))
    sheet = Sheet("Tests", stubs, [("statistic",), ("p-value",), ("at 5%",)], [rows], notes)
    return Document(sheet, table, {"tests": [*map(_content, tests)]})


def _explanation(test: TestSummary) -> list[str]:
    notes = [f"The null is {test.null}.", test.sample_in_words]
    if not (test.rejects or test.findings):
        return notes + [*filter(None, [describe_own(test.conventions)])]
    model = describe_model(test.conventions, {}, test.sample["units"])
    if max(degrees := test.settings.get("degree") or [1]) > 1:
        model += f" The regression has degree {', '.join(map(str, degrees))}."
    if test.findings:
        return [test.findings[0], " ".join([*test.findings[1:], model]), test.sample_in_words]
    notes[0] += (
        f" {test.rejects} values reject it. Critical values and p-values are simulated for "
        "this design."
    )
    notes += [model, describe_window(test.settings, test.table["bandwidth"])]
    return notes + [UNITS] * test.depends_on_units


def _content(test: TestSummary) -> dict[str, Any]:
    table, content = test.table, dict[str, Any](test=test.name, null=test.null)
    for name in table.columns.drop("unit"):
        content[name] = by_unit(table, name).to_dict() if len(table) > 1 else by_unit(table, name)
    content |= {"findings": test.findings} if test.findings else {}
    return content | {"sample": test.sample, "settings": test.settings, "notes": test.notes}

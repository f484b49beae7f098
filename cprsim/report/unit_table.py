"""A table with a row for each unit's own fit."""

from typing import NamedTuple

import pandas as pd

from cprsim.report import fit_summary
from cprsim.report.exports import Document
from cprsim.report.fit_summary import FitSummary, amount, stretch
from cprsim.report.sheet import Sheet
from cprsim.report.side_by_side import stacked


class Units(NamedTuple):
    whole: FitSummary | None
    each: dict[str, FitSummary]
    notes: list[str]


def export(units: Units, format: str) -> str:
    """The whole panel's table comes first, except in CSV."""
    first = next(iter(units.each.values()))
    whole = None if units.whole is None else fit_summary.document(units.whole)
    content = dict(whole.content if whole else {"estimator": first.estimator, "notes": []})
    content["notes"] = [*content["notes"], *units.notes]
    content["by_unit"] = {name: fit_summary.document(f).content for name, f in units.each.items()}
    own = Document(_sheet(units), _table(units), content).export(format)
    return own if whole is None or format in ("json", "csv") else f"{whole.export(format)}\n\n{own}"


def _table(units: Units) -> pd.DataFrame:
    """A turning point is a further term."""
    tables = {}
    for name, fit in units.each.items():
        turns = fit.turning_points.rename(columns={"point": "estimate"})
        turns["term"] = [f"{t.kind} at {t.regressor}" for t in turns.itertuples()]
        parts = [fit.terms, *[turns[["term", "estimate", "low", "high"]]] * bool(len(turns))]
        tables[name] = pd.concat(parts)
    return stacked(tables, "unit")


def _sheet(units: Units) -> Sheet:
    first, rows = next(iter(units.each.values())), []
    has_turns = max(first.settings["degree"]) > 1
    for name, fit in units.each.items():
        row = [name, f"{fit.nobs:,}"]
        row += [f"{t.estimate:#.5g} ({t.std_error:#.3g})" for t in fit.terms.itertuples()]
        turns = list(fit.turning_points.itertuples())
        points = "; ".join(
            f"{t.kind[:3]} {'far outside' if t.far_outside else amount(t.point)}"
            + "*" * (not t.inside_sample)
            for t in turns
        )
        intervals = "; ".join(
            stretch(t.fieller_low, t.fieller_high, t.fieller_shape) for t in turns
        )
        rows.append(
            row + [points or "none", intervals] * has_turns + [f"{t.pvalue:.4f}" for t in fit.tests]
        )
    headings = [
        "used",
        *map(first.label, first.terms["term"]),
        *["turning point", f"{100 * first.level:g}% interval"] * has_turns,
    ]
    headings += [f"p of {test.null}" for test in first.tests]
    key = "Standard errors are in parentheses."
    key += (
        " * marks a point outside the unit's data. Intervals hold the values that a test accepts."
        * has_turns
    )
    title = f"{first.name}, each unit by itself: {first.relation}"
    return Sheet(title, ["unit"], [(name,) for name in headings], [rows], [key, *units.notes])

"""Compare a summary with a paper's printed table."""

import csv
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from cprsim.core.files import BUNDLED
from cprsim.core.text import assignments, plain

Record = dict[str, Any]  # a row of the summary

PUBLISHED = BUNDLED / "experiments" / "published"
STANDARD_ERRORS = 3.5
FEWEST_REPS = 200  # with fewer, the errors are so wide that much would agree with anything
_WHAT = ("method", "target", "metric")


class Comparison(NamedTuple):
    ours: Record
    cell: tuple[str, ...]
    printed: str
    scale: float
    allowed: float  # in printed units, like `gap`

    @property
    def gap(self) -> float:
        return self.ours["value"] * self.scale - float(self.printed)

    @property
    def agrees(self) -> bool:
        return abs(self.gap) <= self.allowed

    @property
    def place(self) -> str:
        return assignments({axis: self.ours[axis] for axis in self.cell})

    @property
    def shown(self) -> str:
        """Our value, as the paper would print it."""
        return f"{self.ours['value'] * self.scale:.{len(self.printed.partition('.')[2])}f}"


def read_table(name: str) -> list[dict[str, str]]:
    with (PUBLISHED / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def cell_axes(table: list[dict[str, str]]) -> tuple[str, ...]:
    return tuple(column for column in table[0] if column not in (*_WHAT, "printed", "scale"))


def comparable(value: Any) -> object:
    """The same for a value and for the ways of typing it: 0.5, "0.50" and "0,5"."""
    text = "" if value is None else plain(value).replace(" ", "").replace("−", "-")
    try:
        return plain(float(text.strip("[]").replace(",", "." if text[:1] != "[" else ",")) + 0.0)
    except ValueError:
        return text.casefold() if text.casefold() in ("true", "false") else text


def key(row: Mapping[str, Any], axes: Iterable[str]) -> tuple[object, ...]:
    return tuple(comparable(row.get(column)) for column in (*axes, *_WHAT))


def compare(
    records: Iterable[Record],
    table: list[dict[str, str]],
    their_reps: int,
    fixed: Record | None = None,
) -> list[Comparison]:
    """An entry agrees within 3.5 standard errors of the difference, plus half its last digit.

    The paper's standard error is taken to be ours, rescaled to its number of replications. A rate
    of 0 or 1 gets the error that one other outcome would give it. `fixed` has the values of
    the table's columns that the records lack.
    """
    axes, fixed = cell_axes(table), fixed or {}
    printed, shown = (
        {key(row, axes): row for row in table},
        tuple(a for a in axes if a not in fixed),
    )
    found, metrics = [], {row["metric"] for row in table}
    for ours in records:
        if ours["metric"] in metrics and (row := printed.get(key(fixed | ours, axes))):
            scale, digits = float(row["scale"]), len(row["printed"].partition(".")[2])
            reps = ours["reps"] - ours["failed"]
            error = (ours["mcse"] or 1 / max(reps, 1)) * math.sqrt(1 + reps / their_reps)
            allowed = STANDARD_ERRORS * error * scale + 0.5 * 10**-digits
            found.append(Comparison(ours, shown, row["printed"], scale, allowed))
    return found


def verdict(comparisons: list[Comparison]) -> list[str]:
    if not comparisons:
        return ["Verdict: the paper has none of these cells."]
    differing = [comparison for comparison in comparisons if not comparison.agrees]
    count = f"{len(comparisons) - len(differing)} of {len(comparisons)}"
    lines = [f"Verdict: {count} entries agree with the published ones."]
    if differing:
        lines[0] += " These differ (*):"
    return lines + [
        f"  {c.place} {c.ours['method']} {c.ours['metric']}: {c.shown}, printed {c.printed}"
        for c in differing
    ]

"""Turn a table with periods as columns into one with a row for each unit and period."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cprsim.core.errors import InputError, listing, require, unknown
from cprsim.data import cells

_PERIOD_COLUMN = re.compile(
    r"(?P<stem>.*?)[ _.]?(?P<period>[12]\d{3}(?:[ -]?[qm]\d\d?|-\d\d(?:-\d\d)?)?)"
    r"(?: \[yr.*\]| 00:00:00)?",
    re.IGNORECASE,
)
_COPY = "\0copy"  # a name that no file has


def period_columns(frame: pd.DataFrame) -> dict[str, dict[str, int]]:
    """For each stem, as in gdp1990 or plain 1990, the position of each period's column."""
    stems: dict[str, dict[str, int]] = defaultdict(dict)
    for position, name in enumerate(frame.columns):
        if found := _PERIOD_COLUMN.fullmatch(cells.label(name)):
            require(
                found["period"] not in stems[found["stem"]], f"The column '{name}' is there twice."
            )
            stems[found["stem"]][found["period"]] = position
    return {stem: columns for stem, columns in stems.items() if len(columns) > 2}


def lengthen(
    frame: pd.DataFrame, variables: Sequence[str], units: Sequence[str], time: str
) -> tuple[pd.DataFrame, str]:
    """The long table with these columns, and a note on how it was read.

    A variable is a stem of the columns' names, or a value in a column such as "Indicator Code".
    If the table holds a single series, any one name will do for it.
    """
    stems = period_columns(frame)
    used = {position for columns in stems.values() for position in columns.values()}
    labels = frame.iloc[:, [i for i in range(frame.shape[1]) if i not in used]]
    keys = [labels.iloc[:, cells.match(unit, labels.columns, "column")] for unit in units]
    others = [
        c.fillna("").map(cells.label)
        for _, c in labels.items()
        if all(c.name != k.name for k in keys)
    ]

    def series(variable: str) -> tuple[dict[str, int], pd.Series | slice]:
        if cells.fold(variable) in map(cells.fold, stems):
            return list(stems.values())[cells.match(variable, list(stems), "series")], slice(None)
        if len(stems) > 1:
            raise unknown("series", variable, stems)
        (columns,) = stems.values()
        for column in others:
            if (rows := column.map(cells.fold) == cells.fold(variable)).any():
                return columns, rows
        filled = frame.iloc[:, list(columns.values())].map(cells.looks_numeric).any(axis=1)
        repeated = bool(keys) and pd.concat(keys, axis=1)[filled].duplicated().any()
        if len(variables) > 1 or repeated:
            indicators = min(others, key=lambda column: column[filled].nunique(), default=None)
            names = [] if indicators is None else indicators[filled].unique()
            raise InputError(
                f"The periods are columns, and no rows are marked '{variable}'. "
                + (f"The series are: {listing(names)}." if len(names) else "They hold one series.")
            )
        return columns, slice(None)

    parts = []
    for variable in variables:
        columns, rows = series(variable)
        block = frame.loc[rows].iloc[:, list(columns.values())]
        if not all(cells.is_numeric(column) for _, column in block.items()):
            mark = frame.attrs.get("decimal") or "".join(frame.attrs.get("marks", ()))
            block = block.apply(_as_text, comma=mark == ",")
        part = {
            unit: np.repeat(key.loc[rows].to_numpy(), len(columns))
            for unit, key in zip(units, keys, strict=True)
        }
        part |= {time: np.tile(list(columns), len(block)), variable: block.to_numpy().ravel()}
        long = pd.DataFrame(part, np.repeat(block.index, len(columns)))
        # Duplicate rows must survive the merge, so that they are reported.
        long[_COPY] = long.groupby([*units, time], dropna=False).cumcount()
        parts.append(long)
    merged = parts[0]
    for part_frame in parts[1:]:
        merged = merged.merge(part_frame, "outer", [*units, time, _COPY])
    return merged.drop(columns=[_COPY]), f"The periods are columns, read as {listing(variables)}."


def _as_text(column: pd.Series, comma: bool) -> pd.Series:
    """Columns that were already numbers go back to the file's way of writing them."""
    text = column.astype("string")
    return text.str.replace(".", ",") if comma and cells.is_numeric(column) else text

"""Turn a table with periods as columns into one with a row for each unit and period."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cprsim.core.arrays import Array
from cprsim.core.errors import listing, require, unknown
from cprsim.data import cells, measures

_PERIOD_COLUMN = re.compile(
    r"(?P<stem>.*?)[ _.]?(?P<period>[12]\d{3}(?:[ -]?[qmsh]\d\d?|-\d\d(?:-\d\d)?)?)"
    r"(?: \[yr.*\]| 00:00:00)?",
    re.IGNORECASE,
)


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


def _labels(frame: pd.DataFrame) -> pd.DataFrame:
    used = {position for each in period_columns(frame).values() for position in each.values()}
    return frame.iloc[:, [i for i in range(frame.shape[1]) if i not in used]]


def holds(frame: pd.DataFrame, variable: str) -> bool:
    stems = period_columns(frame)
    marked = measures.marked(_labels(frame), variable) if stems else None
    return cells.has(variable, stems) or marked is not None


def lengthen(
    frame: pd.DataFrame, variables: Sequence[str], units: Sequence[str], time: str
) -> tuple[pd.DataFrame, str]:
    """The long table with these columns, and a note on how it was read.

    A variable is a stem of the columns' names, or a value in a column such as "Indicator Code".
    If the table holds a single series, any one name will do for it.
    """
    stems, labels = period_columns(frame), _labels(frame)
    keys = [cells.column(labels, unit) for unit in units]
    others = labels.drop(columns=[key.name for key in keys])
    read_as = list(variables)

    def series(variable: str) -> tuple[dict[str, int], Array]:
        if cells.has(variable, stems):
            columns = list(stems.values())[cells.match(variable, list(stems), "series")]
        elif len(stems) > 1:
            raise unknown("series", variable, stems)
        else:
            (columns,) = stems.values()
        block = frame.iloc[:, list(columns.values())]
        rows = np.any([_has_number(column) for _, column in block.items()], axis=0)
        if not cells.has(variable, stems):
            if (marked := measures.marked(others, variable)) is None:
                only = measures.only_series(others[rows], variable, len(variables) == 1)
                read_as[0] += f", which is {only}" if only else ""
            else:
                rows = marked
        measures.require_one_each(labels[rows], [key.name for key in keys], variable)
        return columns, rows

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
        parts.append(pd.DataFrame(part, np.repeat(block.index, len(columns))))
    merged = measures.side_by_side(parts, [*units, time])
    return merged, f"The periods are columns, read as {listing(read_as)}."


def _has_number(column: pd.Series) -> Array:
    found = column.notna() if cells.is_numeric(column) else cells.labels(column).str.contains(r"\d")
    return found.to_numpy(bool)


def _as_text(column: pd.Series, comma: bool) -> pd.Series:
    """Columns that were already numbers go back to the file's way of writing them."""
    text = column.astype("string")
    return text.str.replace(".", ",") if comma and cells.is_numeric(column) else text

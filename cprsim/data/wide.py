"""Turn a table with periods as columns into one with a row for each unit and period."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cprsim.core.arrays import Array
from cprsim.core.errors import listing, require, unknown
from cprsim.data import cells, measures, periods

_PERIOD_COLUMN = re.compile(
    r"(?P<stem>.*?)[ _.]?(?P<period>[12]\d{3}"
    r"(?:[ -]?[qmsh]\d\d?|-\d\d(?:-\d\d)?|[-/]\d\d(?:\d\d)?)?)"
    r"(?: \[yr.*\]| 00:00:00)?",
    re.IGNORECASE,
)
_FORECASTS = r"estimates.start.after|latest.actual.annual.data|last.actual.*"
LEFT_OUT = "were left out"


def period_columns(frame: pd.DataFrame) -> dict[str, dict[str, int]]:
    """For each stem, as in gdp1990 or plain 1990, the position of each period's column."""
    return {stem: own for stem, (own, _) in _runs(frame).items() if len(own) > 2}


def _runs(frame: pd.DataFrame) -> dict[str, tuple[dict[str, int], list[int]]]:
    """Also the columns after each run, which repeat its last period for a growth rate or share."""
    runs: dict[str, tuple[dict[str, int], list[int]]] = defaultdict(lambda: ({}, []))
    for position, name in enumerate(frame.columns):
        if found := _PERIOD_COLUMN.fullmatch(cells.label(name)):
            (own, after), period = runs[found["stem"]], found["period"]
            last = next(reversed(own), "")
            if period == last or (after and period not in own and period[:4] < last):
                after.append(position)
            else:
                twice = frame.columns[after[0]] if after else name
                require(not after and period not in own, f"The column '{twice}' is there twice.")
                own[period] = position
    return runs


def with_units_down(frame: pd.DataFrame, time: pd.Series, unit: str) -> pd.DataFrame:
    """From a table with a row for each period and a column for each unit."""
    dated = time.notna().to_numpy() & (cells.labels(time) != "").to_numpy()
    calendar, places = periods.places_of(time)
    dated &= ~np.isnan(places)
    values = frame.loc[dated, [name for name in frame if name != time.name and cells.label(name)]]
    names = [calendar.name(int(place)) for place in places[dated]]
    turned = values.T.set_axis(names, axis=1).rename_axis(unit).reset_index().infer_objects()
    turned.attrs = frame.attrs
    return turned


def _labels(frame: pd.DataFrame) -> pd.DataFrame:
    runs = (run for run in _runs(frame).values() if len(run[0]) > 2)
    used = {position for own, after in runs for position in (*own.values(), *after)}
    return frame.iloc[:, [i for i in range(frame.shape[1]) if i not in used]]


def holds(frame: pd.DataFrame, variable: str) -> bool:
    stems = period_columns(frame)
    marked = measures.marked(_labels(frame), variable) if stems else None
    return cells.has(variable, stems) or marked is not None


def lengthen(
    frame: pd.DataFrame, variables: Sequence[str], units: Sequence[str], time: str
) -> tuple[pd.DataFrame, str, int | None]:
    """The long table with these columns, a note on how it was read, and where forecasts start.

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

    parts, last_observed = [], list[int]()
    for variable in variables:
        columns, rows = series(variable)
        for name in (name for name in labels if re.fullmatch(_FORECASTS, cells.fold(name))):
            years = pd.to_numeric(cells.labels(labels[name][rows]).str.extract(r"(\d{4})")[0])
            last_observed += years.dropna().astype(int).tolist()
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
    note = f"The periods are columns, read as {listing(read_as)}."
    if after := [at for _, positions in _runs(frame).values() for at in positions]:
        note += (
            f" The last {len(after)} of them, headed {listing(frame.columns[after])}, {LEFT_OUT}, "
            "as growth rates or shares."
        )
    return merged, note, min(last_observed, default=None)


def _has_number(column: pd.Series) -> Array:
    found = column.notna() if cells.is_numeric(column) else cells.labels(column).str.contains(r"\d")
    return found.to_numpy(bool)


def _as_text(column: pd.Series, comma: bool) -> pd.Series:
    """Columns that were already numbers go back to the file's way of writing them."""
    text = column.astype("string")
    return text.str.replace(".", ",") if comma and cells.is_numeric(column) else text

"""From any table to clean rows: one for each unit and period, with every variable a number."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import SupportsIndex

import numpy as np
import pandas as pd

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, listing, require, unknown
from cprsim.data import cells, periods, wide
from cprsim.data.periods import Calendar

TIME_NAMES = ("year", "time", "date", "period", "quarter", "month")


@dataclass(frozen=True)
class Selection:
    """Which columns and rows to use."""

    variables: tuple[str, ...]
    unit: tuple[str, ...] = ()
    time: str | None = None
    units: tuple[str, ...] = ()
    first: str | None = None
    last: str | None = None


@dataclass(frozen=True)
class Observations:
    """Rows sorted by unit and period."""

    variables: list[str]  # as the table spells them
    unit_columns: list[str]
    time_column: str
    units: list[tuple[str, ...]]
    calendar: Calendar
    unit: Array  # (rows,): positions in `units`
    place: Array  # (rows,): on the calendar
    values: Array  # (rows, variables)
    notes: list[str]

    def take(self, rows: Array) -> "Observations":
        used, unit = np.unique(self.unit[rows], return_inverse=True)
        units = [self.units[i] for i in used]
        return replace(
            self, units=units, unit=unit, place=self.place[rows], values=self.values[rows]
        )

    def unit_name(self, unit: SupportsIndex) -> str:
        return " / ".join(self.units[unit])

    def where(self, row: int) -> str:
        period = f"{self.time_column} {self.calendar.name(int(self.place[row]))}"
        return f"{self.unit_name(self.unit[row])}, {period}" if self.unit_columns else period

    def span(self, first: int, last: int) -> str:
        ends = dict.fromkeys(self.calendar.name(int(place)) for place in (first, last))
        return " to ".join(ends)


def observations(frame: pd.DataFrame, selection: Selection) -> Observations:
    """The chosen rows that have every variable."""
    require(len(frame), "The table has no rows.")
    notes, marks, decimal = (
        list(frame.attrs.get("notes", ())),
        frame.attrs.get("marks", ()),
        frame.attrs.get("decimal"),
    )
    frame, selection = _long(frame, selection, notes)

    def column(name: str) -> pd.Series:
        return frame.iloc[:, cells.match(name, frame.columns, "column")]

    variables, keys = list(map(column, selection.variables)), list(map(column, selection.unit))
    time = None if selection.time is None else column(selection.time)
    names = [
        cells.label(each.name) for each in (*variables, *keys, *([] if time is None else [time]))
    ]
    for name in {name for name in names if names.count(name) > 1}:
        raise InputError(
            f"The column '{name}' is given twice. y, x, unit and time must all differ."
        )
    values, wrong = map(
        np.column_stack, zip(*(cells.numbers(v, marks, decimal) for v in variables), strict=True)
    )
    calendar, place, is_data = _places(time, values)
    if not is_data.all():
        notes.append(f"{(~is_data).sum():,} row(s) of notes were skipped.")
    unit, units = _units(keys, len(frame))
    count = len(variables)
    found = Observations(
        names[:count], names[count : count + len(keys)], "row" if time is None else names[-1],
        units, calendar, unit, place, values, notes,
    )  # fmt: skip

    rows = np.flatnonzero(is_data & _chosen(found, selection.units, is_data))
    for row in rows[np.isnan(place[rows])][:1]:
        assert time is not None
        text = "" if pd.isna(time.iloc[row]) else cells.label(time.iloc[row])
        raise InputError(
            f"In row {frame.index[row]}, '{text}' in column '{time.name}' is not a period."
        )
    require(len(rows), f"The columns {listing(found.variables)} hold no numbers.")
    rows = rows[periods.between(calendar, place[rows], selection.first, selection.last)]
    require(len(rows), "No period lies in the chosen range.")
    rows = rows[np.lexsort((place[rows], unit[rows]))]
    for row, at in np.argwhere(wrong[rows])[:1]:
        raise InputError(
            f"Column '{names[at]}' has the text '{variables[at].iloc[rows[row]]}' among its "
            f"numbers, at {found.where(rows[row])} ({wrong[rows].sum():,} such cell(s)). "
            "Correct it or leave it empty."
        )
    return _complete(
        replace(found, place=np.nan_to_num(place).astype(np.int64)).take(rows), selection
    )


def _long(
    frame: pd.DataFrame, selection: Selection, notes: list[str]
) -> tuple[pd.DataFrame, Selection]:
    """Named indices become columns, periods become rows, and an evident time column is found."""
    frame = frame.copy(deep=False)
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        frame.index = frame.index.rename(frame.index.name or "date")
        if selection.time is None:
            selection = replace(selection, time=frame.index.name)
    if levels := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(levels)
    present = {cells.fold(name): name for name in frame.columns}
    if not any(cells.fold(name) in present for name in selection.variables) and wide.period_columns(
        frame
    ):
        selection = replace(selection, time=selection.time or "period")
        asked = [*selection.variables, *selection.unit, selection.time or ""]
        require(len(set(asked)) == len(asked), "The names for y, x, unit and time must all differ.")
        frame, note = wide.lengthen(frame, selection.variables, selection.unit, asked[-1])
        notes.append(note)
    elif selection.time is None:
        taken = set(map(cells.fold, (*selection.variables, *selection.unit)))
        evident = [present[name] for name in TIME_NAMES if name in present and name not in taken]
        require(
            len(evident) < 2, f"The time column may be {' or '.join(evident)}. Choose with --time."
        )
        require(
            evident or not selection.unit, "A panel needs its time column. Name it with --time."
        )
        selection = replace(selection, time=evident[0] if evident else None)
        notes.append(
            f"The time column is '{evident[0]}'." if evident else "The rows are taken as periods."
        )
    frame.attrs = {}  # pandas copies them at every step
    return frame, selection


def _places(time: pd.Series | None, values: Array) -> tuple[Calendar, Array, Array]:
    """Each row's period, and which rows are data. A note has neither a period nor a number."""
    has_number = np.isfinite(values).sum(1) > 0
    if time is None:
        inside = np.maximum.accumulate(has_number) & np.maximum.accumulate(has_number[::-1])[::-1]
        return periods.COUNTING, np.cumsum(inside).astype(float), inside
    codes, distinct = pd.factorize(time)
    texts = [cells.label(value) for value in distinct]
    calendar, places = periods.read_periods(texts, str(time.name))
    place = np.append(places, np.nan)[codes]
    return calendar, place, has_number | ~np.isnan(place)


def _units(keys: Sequence[pd.Series], rows: int) -> tuple[Array, list[tuple[str, ...]]]:
    """Units in alphabetical order, so that the order of the rows cannot matter."""
    combined, levels = np.zeros(rows, np.int64), []
    for key in keys:
        codes, distinct = pd.factorize(key)
        names = [" ".join(cells.label(value).split()) for value in distinct] + [""]
        spelling: dict[str, str] = {}
        for name in sorted(names):
            spelling.setdefault(cells.fold(name), name)
        order = sorted(spelling, key=lambda n: (0, int(n), n) if n.isdecimal() else (1, 0, n))
        rank = {folded: position for position, folded in enumerate(order)}
        combined = combined * len(order) + np.array([rank[cells.fold(n)] for n in names])[codes]
        levels.append([spelling[folded] for folded in order])
    used, unit = np.unique(combined, return_inverse=True)
    positions = np.unravel_index(used, [len(level) for level in levels]) if keys else ()
    return unit, [
        tuple(level[at[i]] for level, at in zip(levels, positions, strict=True))
        for i in range(len(used))
    ]


def _chosen(found: Observations, wanted: Sequence[str], is_data: Array) -> Array:
    """With two unit columns, a name restricts the column that it belongs to."""
    require(found.unit_columns or not wanted, "To choose units, name their column with --unit.")
    levels = [
        {cells.fold(unit[i]): unit[i] for unit in found.units}
        for i in range(len(found.unit_columns))
    ]
    for name in wanted:
        if not any(cells.fold(name) in level for level in levels):
            known = [part for i in np.unique(found.unit[is_data]) for part in found.units[i]]
            raise unknown("unit", name, known)
    keep = np.ones(len(found.units), bool)
    for i, level in enumerate(levels):
        if names := {level[name] for name in map(cells.fold, wanted) if name in level}:
            keep &= [unit[i] in names for unit in found.units]
    return keep[found.unit]


def _complete(found: Observations, selection: Selection) -> Observations:
    has_number = ~np.isnan(found.values).all(1)
    nameless = np.array(["" in unit for unit in found.units])[found.unit]
    for row in np.flatnonzero(nameless & has_number)[:1]:
        raise InputError(
            f"A row for {found.calendar.name(found.place[row])} has no "
            f"{listing(found.unit_columns)}. Fill it in. In pandas, read Namibia's NA with "
            "keep_default_na=False."
        )
    repeated = np.flatnonzero(
        (np.diff(found.unit) == 0) & (np.diff(found.place) == 0) & ~nameless[1:]
    )
    if len(repeated):
        remedy = (
            "Remove them." if found.unit_columns else "If this is a panel, name its --unit column."
        )
        places = dict.fromkeys(f"({found.where(row)})" for row in repeated[:50])
        raise InputError(
            f"There are {len(repeated):,} duplicate row(s): {listing(places, 4)}. {remedy}"
        )
    whole = ~np.isnan(found.values).any(1)
    empty = [
        name
        for name, column in zip(found.variables, found.values.T, strict=True)
        if np.isnan(column).all()
    ]
    require(not empty, f"The column {listing(map(repr, empty))} has no numbers in the chosen rows.")
    require(whole.any(), f"No row has all of {listing(found.variables)}.")
    lost = [found.unit_name(i) for i in np.setdiff1d(found.unit[~nameless], found.unit[whole])]
    require(
        not (lost and selection.units),
        f"No period has all of {listing(found.variables)} for {listing(lost)}.",
    )
    if lost:
        found.notes.append(f"Left out for want of data: {listing(lost)}.")
    if not whole.all():
        found.notes.append(f"{(~whole).sum():,} row(s) with missing values were left out.")
    if found.calendar.step > 1:
        found.notes.append(f"The periods are {found.calendar.step} apart.")
    return found.take(np.flatnonzero(whole))

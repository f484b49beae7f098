"""From any table to clean rows: one for each unit and period, with every variable a number."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, SupportsIndex

import numpy as np
import pandas as pd

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, listing, require, unknown, warn
from cprsim.data import aggregates, cells, keys, overlaps, periods, spacing
from cprsim.data.expressions import Node
from cprsim.data.layouts import Long
from cprsim.data.periods import Calendar
from cprsim.data.selection import Selection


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
    source: Array  # (rows,): positions in the table
    notes: list[str]
    formulas: Sequence[Node] = ()  # of the variables
    labels: pd.Index | None = None  # of all the table's rows, if it is a user's data frame

    def take(self, rows: Array) -> "Observations":
        used, unit = np.unique(self.unit[rows], return_inverse=True)
        parts = {name: getattr(self, name)[rows] for name in ("place", "values", "source")}
        return replace(self, units=[self.units[i] for i in used], unit=unit, **parts)

    def unit_name(self, unit: SupportsIndex) -> str:
        return " / ".join(self.units[unit])

    def where(self, row: int) -> str:
        period = f"{self.time_column} {self.calendar.name(int(self.place[row]))}"
        return f"{self.unit_name(self.unit[row])}, {period}" if self.unit_columns else period

    def span(self, first: int, last: int) -> str:
        ends = dict.fromkeys(self.calendar.name(int(place)) for place in (first, last))
        return " to ".join(ends)


def observations(
    table: Long, selection: Selection, attributes: Mapping[str, Any], notes: list[str]
) -> Observations:
    """The chosen rows that have every variable. `attributes` are those that `read` leaves."""
    found, wrong = dated_rows(table, selection, attributes, notes)
    for row, at in np.argwhere(wrong)[:1]:
        text = cells.column(table.frame, selection.variables[at]).iloc[found.source[row]]
        raise InputError(
            f"Column '{found.variables[at]}' has the text '{text}' among its numbers, at "
            f"{found.where(row)} ({wrong.sum():,} such cell(s)). Correct it or leave it empty."
        )

    def advice() -> str:
        own = [*(cells.column(table.frame, name) for name in selection.unit), table.time]
        used = [cells.column(table.frame, name).name for name in selection.variables]
        others = table.frame.drop(columns=used).iloc[found.source]
        known = pd.concat(own, axis=1).iloc[found.source]
        return keys.advice_on_duplicates(known, others, bool(selection.unit))

    found = _complete(found, selection, advice)
    for doubt in (*overlaps.sums_of_others(found), *filter(None, [overlaps.misspelt(found)])):
        warn(notes, doubt)
    return found


def dated_rows(
    table: Long, selection: Selection, attributes: Mapping[str, Any], notes: list[str]
) -> tuple[Observations, Array]:
    """The chosen rows, and which of their cells hold text in place of a number."""
    frame, time, marks = table.frame, table.time, attributes.get("marks", ())
    variables, own = (
        [cells.column(frame, n) for n in names] for names in (selection.variables, selection.unit)
    )
    read = [cells.numbers(column, marks, attributes.get("decimal")) for column in variables]
    values, wrong = map(np.column_stack, zip(*read, strict=True))
    calendar, place, is_data = _places(time, values, notes)
    unit, units = _units(own, len(frame))
    found = Observations(
        variables=list(map(_spelling, selection.variables, variables)),
        unit_columns=[cells.label(key.name) for key in own],
        time_column=keys.ROWS if time is None else cells.label(time.name),
        units=units,
        calendar=calendar,
        unit=unit,
        place=place,
        values=values,
        source=np.arange(len(frame)),
        notes=notes,
    )

    rows = np.flatnonzero(is_data & _chosen(found, selection, is_data))
    for row in rows[np.isnan(place[rows])][:1]:
        assert time is not None
        text = "" if pd.isna(time.iloc[row]) else cells.label(time.iloc[row])
        name = found.unit_name(found.unit[row]) if own else ""
        require(
            text,
            f"Row {frame.index[row]}{f' ({name})' * bool(name)} has numbers, but its column "
            f"'{time.name}' is empty. If it is a total, delete it"
            + f" or add --exclude {shlex.quote(name)}" * bool(name)
            + ". Otherwise fill in its period.",
        )
        raise InputError(
            f"In row {frame.index[row]}, '{text}' in column '{time.name}' is not a period."
        )
    require(len(rows), f"The columns {listing(found.variables)} hold no numbers.")
    rows = rows[periods.between(calendar, place[rows], selection.first, selection.last)]
    require(len(rows), "No period lies in the chosen range.")
    rows = rows[np.lexsort((place[rows], unit[rows]))]
    if flags := sum(int(cells.flagged(column)[rows].sum()) for column in variables):
        notes.append(f"{flags:,} value(s) carry a flag, such as p for provisional, and are used.")
    return replace(found, place=np.nan_to_num(place).astype(np.int64)).take(rows), wrong[rows]


def _spelling(asked: str, column: pd.Series) -> str:
    """The table's own, unless only a part of it was asked for."""
    return cells.label(column.name if cells.fold(asked) == cells.fold(column.name) else asked)


def _places(
    time: pd.Series | None, values: Array, notes: list[str]
) -> tuple[Calendar, Array, Array]:
    """Each row's period, and which rows are data. A note has neither a period nor a number."""
    has_number = np.isfinite(values).sum(1) > 0
    if time is None:
        is_data = np.maximum.accumulate(has_number) & np.maximum.accumulate(has_number[::-1])[::-1]
        calendar, place = periods.COUNTING, np.cumsum(is_data).astype(float)
    else:
        calendar, place = periods.places_of(time)
        is_data = has_number | ~np.isnan(place)
        notes += filter(None, [calendar.note])
        # FRED-MD has a row of codes, headed "Transform:", above the first period.
        above = cells.labels(time.iloc[: np.argmax(~np.isnan(place))])
        is_data[: len(above)] &= ~above.str.fullmatch(r"[^\W\d]\D*").to_numpy(bool)
    if not is_data.all():
        notes.append(f"{(~is_data).sum():,} row(s) of notes or codes were skipped.")
    return calendar, place, is_data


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


def _chosen(found: Observations, selection: Selection, is_data: Array) -> Array:
    """With two unit columns, a name restricts the column that it belongs to."""
    wanted, excluded = selection.units, set(map(cells.fold, selection.exclude))
    require(
        found.unit_columns or not (wanted or excluded),
        "To choose units, name their column with --unit.",
    )
    levels = [
        {cells.fold(unit[i]): unit[i] for unit in found.units}
        for i in range(len(found.unit_columns))
    ]
    for name in (*wanted, *(name for name in selection.exclude if name != aggregates.KEYWORD)):
        if not any(cells.fold(name) in level for level in levels):
            known = [part for i in np.unique(found.unit[is_data]) for part in found.units[i]]
            raise unknown("unit", name, known)

    def is_excluded(name: str) -> bool:
        as_a_sum = aggregates.KEYWORD in excluded and aggregates.is_aggregate(name)
        return as_a_sum or cells.fold(name) in excluded

    keep = np.array([not any(map(is_excluded, unit)) for unit in found.units])
    if not keep.all():
        found.notes.append(f"Excluded: {listing(map(found.unit_name, np.flatnonzero(~keep)), 80)}.")
    if aggregates.KEYWORD in excluded and not any(
        aggregates.is_aggregate(name) for unit in found.units for name in unit
    ):
        found.notes.append(
            "No unit's name is that of a known aggregate, so none was excluded as one."
        )
    for i, level in enumerate(levels):
        if names := {level[name] for name in map(cells.fold, wanted) if name in level}:
            keep &= [unit[i] in names for unit in found.units]
    require(keep[found.unit[is_data]].any() or not excluded, "Every unit is excluded.")
    return keep[found.unit]


def _complete(found: Observations, selection: Selection, advice: Callable[[], str]) -> Observations:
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
        places = dict.fromkeys(f"({found.where(row)})" for row in repeated[:50])
        raise InputError(
            f"There are {len(repeated):,} duplicate row(s): {listing(places, 4)}. {advice()}"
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
    found = found.take(np.flatnonzero(whole))
    calendar, place = spacing.respaced(found.calendar, found.place, found.notes)
    return replace(found, calendar=calendar, place=place)

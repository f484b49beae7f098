"""From any layout of a table to a row for each unit and period, and a column for each variable."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cprsim.core.arrays import Array
from cprsim.core.errors import require, unknown
from cprsim.data import cells, expressions, keys, measures, periods, wide
from cprsim.data.selection import Selection


class Long(NamedTuple):
    frame: pd.DataFrame
    time: pd.Series | None  # None where the rows are the periods
    reshaped: bool
    forecasts_after: int | None = None  # the first year after which some series is not observed


def holds(frame: pd.DataFrame, variable: str) -> bool:
    """Whether a column, or some rows, have this name."""
    if cells.has(variable, frame.columns):
        return True
    if wide.period_columns(frame):
        return wide.holds(frame, variable)
    return measures.marked(frame, variable) is not None


def with_units_in_rows(frame: pd.DataFrame, selection: Selection, notes: list[str]) -> pd.DataFrame:
    """Turn a table that has a column for each unit. It names neither a variable nor the unit."""
    names = [name for each in selection.variables for name in expressions.names_in(each)]
    if len(selection.unit) != 1 or cells.has(selection.unit[0], frame.columns):
        return frame
    if frame.shape[1] < 3 or wide.period_columns(frame) or any(holds(frame, n) for n in names):
        return frame
    time_names = [selection.time] if selection.time else keys.TIME_NAMES
    named = [cells.column(frame, n) for n in time_names if cells.has(n, frame.columns)]
    time = named[0] if named else frame.iloc[:, 0]
    others = frame.iloc[:200].drop(columns=time.name)
    numeric = [column.map(cells.looks_numeric).any() for _, column in others.items()]
    distinct = [text for text in cells.labels(time) if text]
    is_dated = len(set(distinct)) == len(distinct) and periods.are_periods(distinct[:40])
    if not is_dated or np.mean(numeric) < 0.8 or measures.has_value_column(frame):
        return frame
    turned = wide.with_units_down(frame, time, selection.unit[0])
    if not wide.period_columns(turned):
        return frame
    notes.append(f"In {frame.attrs.get('file', 'one table')}, each column is read as one unit.")
    return turned


def lengthened(frame: pd.DataFrame, selection: Selection, notes: list[str]) -> Long:
    variables, units, last = selection.variables, selection.unit, None
    if any(cells.has(name, frame.columns) for name in variables):
        return Long(frame, keys.find_time(frame, selection, notes), False)
    if wide.period_columns(frame):
        asked = [*variables, *units, name := selection.time or "period"]
        require(len(set(asked)) == len(asked), "The names for y, x, unit and time must all differ.")
        frame, note, last = wide.lengthen(frame, variables, units, name)
    elif any(holds(frame, v) for v in variables) or selection.nameless_series:
        time = keys.find_time(frame, replace(selection, variables=()), notes)
        require(time is not None, "This table needs its time column. Name it with --time.")
        assert time is not None
        parts = [part for part in str(time.name).split(", ") if time.name not in frame]
        own = [cells.column(frame, unit) for unit in units]
        frame, note = measures.spread(frame.drop(columns=parts), variables, [*own, time])
        name = str(time.name)
    else:
        raise unknown("column", variables[0], filter(cells.label, frame.columns))
    notes.append(note)
    return Long(frame, frame[name], True, last)


def chosen_rows(frames: Sequence[pd.DataFrame], where: Sequence[tuple[str, str]]) -> list[Array]:
    """For each table: the rows that have one of the wanted values, if it has the column."""
    kept = [np.ones(len(frame), bool) for frame in frames]
    for name in dict(where):
        owners = [i for i, frame in enumerate(frames) if cells.has(name, frame.columns)]
        if not owners:
            raise unknown("column", name, [column for frame in frames for column in frame.columns])
        texts = {i: cells.labels(cells.column(frames[i], name)) for i in owners}
        present = list(dict.fromkeys(text for each in texts.values() for text in each.unique()))
        values = [value for column, value in where if column == name]
        for value in (value for value in values if not cells.has(value, present)):
            raise unknown(f"value of {name}", value, present)
        wanted = [text for text in present if any(cells.has(value, [text]) for value in values)]
        for i in owners:
            kept[i] &= texts[i].isin(wanted).to_numpy()
    require(all(rows.any() for rows in kept), "No row has all the values that --where asks for.")
    return kept

"""From what a user gives as data to clean rows of the variables that they ask for."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, listing, require, warn
from cprsim.data import cells, expressions, joining, keys, layouts
from cprsim.data.expressions import Node
from cprsim.data.observations import Observations, observations
from cprsim.data.reading import read
from cprsim.data.selection import Selection

Table: TypeAlias = pd.DataFrame | str | os.PathLike[str]
Data: TypeAlias = Table | Sequence[Table] | Mapping[str, Any]


def hints(chosen: Selection) -> list[str]:
    """Names that a file may have, which help to find its header."""
    inside = [name for variable in chosen.variables for name in expressions.names_in(variable)]
    return [*inside, *chosen.unit, *filter(None, [chosen.time])]


def load_rows(data: Data, chosen: Selection, lenient: bool = False) -> Observations:
    """With `lenient`, a value that an expression cannot give counts as missing."""
    given: list[Any] = list(data) if isinstance(data, list | tuple) else [data]
    require(
        given and all(isinstance(each, pd.DataFrame | str | os.PathLike) for each in given),
        "The data must be a pandas DataFrame, a file's path, or a list of these.",
    )
    frames = [f if isinstance(f, pd.DataFrame) else read(f, columns=hints(chosen)) for f in given]
    notes = [note for frame in frames for note in frame.attrs.get("notes", ())]
    require(all(map(len, frames)), "The table has no rows.")
    index, attributes = frames[0].index, frames[0].attrs
    for i, frame in enumerate(frames):
        frames[i], keyed = keys.keys_of_index(frame, chosen)
        chosen = keyed if i == 0 else chosen
        frames[i] = layouts.with_units_in_rows(frames[i], chosen, notes)
    if chosen.where:
        kept = layouts.chosen_rows(frames, chosen.where)
        frames, index = [f[rows] for f, rows in zip(frames, kept, strict=True)], index[kept[0]]

    formulas = [_formula(text, frames) for text in chosen.variables]
    _require_different(chosen)
    computed = [name for node in formulas if node.operands for name in node.names()]
    dates = {name for name in computed if cells.has(name, ["year", chosen.time])}
    inputs = {cells.fold(n): n for node in formulas for n in node.names() if n not in dates}
    require(inputs, "Only the time would be used. Name a column.")
    plain = replace(chosen, variables=tuple(inputs.values()))
    if len(frames) > 1:
        (table, plain), attributes = joining.joined(frames, plain, notes), {"marks": ["."]}
    else:
        table = layouts.lengthened(frames[0], plain, notes)
    table.frame.attrs = {}  # pandas copies them at every step
    found = observations(table, plain, attributes, notes)
    if (last := table.forecasts_after) and _years(found).max() > last:
        warn(
            notes,
            f"the file marks values after {last} as estimates or forecasts, for some units or for "
            f"all. They are used as data. To leave them out, add --to {last}.",
        )
    if isinstance(data, pd.DataFrame) and not table.reshaped:
        found = replace(found, labels=_labels(table, plain, index))
    return _computed(
        found, list(inputs), dict(zip(chosen.variables, formulas, strict=True)), lenient
    )


def _formula(text: str, frames: Sequence[pd.DataFrame]) -> Node:
    """A name that the data have is never read as an expression."""
    names = expressions.names_in(text)[1:]
    if names == [text] or any(layouts.holds(frame, text) for frame in frames):
        return Node(text)
    known = [any(layouts.holds(frame, name) for frame in frames) for name in names]
    is_call = text.partition("(")[0].strip().lower() in expressions.FUNCTIONS
    if not (is_call or any(known) or cells.has("year", names)):
        words = (word for word in cells.words(text) if any(layouts.holds(f, word) for f in frames))
        if names or not any(words):
            return Node(text)
    node = expressions.parse(text)
    require(names, f"'{text}' computes on no column.")
    return node


def _require_different(chosen: Selection) -> None:
    names = [*chosen.variables, *chosen.unit, *filter(None, [chosen.time])]
    folded = [cells.fold(name) for name in names]
    for name in (name for name in names if folded.count(cells.fold(name)) > 1):
        raise InputError(
            f"The column '{name}' is given twice. y, x, unit and time must all differ."
        )


def _labels(table: layouts.Long, chosen: Selection, index: pd.Index) -> pd.Index:
    """What residuals are indexed by: the frame's own index, unless columns say unit and time."""
    time, own = table.time, [cells.column(table.frame, name) for name in chosen.unit]
    is_named = time is not None and cells.has(time.name, [chosen.time, *keys.TIME_NAMES])
    in_index = isinstance(index, pd.MultiIndex | pd.DatetimeIndex | pd.PeriodIndex) or index.name
    if time is None or not (own or is_named) or (in_index and index.is_unique):
        return index
    levels = [pd.Index(key.astype("Int64") if _is_whole(key) else key) for key in (*own, time)]
    return pd.MultiIndex.from_arrays(levels) if own else levels[0]


def _is_whole(column: pd.Series) -> bool:
    return column.dtype.kind == "f" and not (column.dropna() % 1).any()


def _computed(
    found: Observations, inputs: list[str], formulas: Mapping[str, Node], lenient: bool
) -> Observations:
    columns = dict(zip(inputs, found.values.T, strict=True))
    spellings = dict(zip(inputs, found.variables, strict=True))
    values, names = np.empty((len(found.place), len(formulas))), []
    follows = (np.diff(found.unit) == 0) & (np.diff(found.place) == found.calendar.step)
    previous = np.where([False, *follows], np.arange(len(found.place)) - 1, -1)
    for j, (text, node) in enumerate(formulas.items()):
        own = {name: columns.get(cells.fold(name)) for name in node.names()}
        known = {name: _years(found) if each is None else each for name, each in own.items()}
        with np.errstate(all="ignore"):
            values[:, j] = node.evaluate(known, previous)
        names.append(text.strip() if node.operands else spellings[cells.fold(node.what)])
    found = replace(found, variables=names, values=values, formulas=list(formulas.values()))
    if lost := max(node.periods_lost for node in formulas.values()):
        found = _with_a_past(found, previous, lost)
    bad = ~np.isfinite(found.values)
    return without_undefined(found, bad, lenient, "'{}' cannot be computed")


def _with_a_past(found: Observations, previous: Array, periods: int) -> Observations:
    """The rows that directly follow so many others of their unit."""
    back = np.arange(len(previous))
    for _ in range(periods):
        back = np.where(back < 0, -1, previous[back])
    require((back >= 0).any(), f"diff() needs a unit with {periods + 1} periods in a row.")
    found.notes.append(f"diff() loses {(back < 0).sum():,} row(s) that have no period before them.")
    return found.take(np.flatnonzero(back >= 0))


def _years(found: Observations) -> Array:
    places, back = np.unique(found.place, return_inverse=True)
    return np.array([*map(found.calendar.year or int, places.tolist())], float)[back]


def without_undefined(found: Observations, bad: Array, lenient: bool, problem: str) -> Observations:
    """Refuse the `bad` values, or with `lenient` leave out their rows."""
    for row, at in np.argwhere(bad)[:1]:
        units = [found.unit_name(i) for i in np.unique(found.unit[bad.any(1)])]
        whose = f" of {listing(units, 5)}" if found.unit_columns else ""
        problem = f"{problem.format(found.variables[at])} at {found.where(row)}"
        require(
            lenient and not bad.any(1).all(),
            f"{problem}. In all that holds for {bad.sum():,} value(s){whose}. Choose other units "
            "or periods, or let --drop-gaps treat them as missing.",
        )
        found.notes.append(f"{problem}, so {bad.any(1).sum():,} such row(s) count as missing.")
        return found.take(np.flatnonzero(~bad.any(1)))
    return found

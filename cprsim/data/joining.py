"""Join several tables on unit and period, whatever each calls these."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cprsim.core.errors import InputError, listing, require
from cprsim.data import cells, layouts, measures, wide
from cprsim.data.observations import dated_rows
from cprsim.data.selection import Selection

Matching = tuple[str, dict[str, str]]  # a table's column, and the first table's name for each value
TIME = "period"  # the joined table's column, unless the user names one


def joined(
    frames: Sequence[pd.DataFrame], selection: Selection, notes: list[str]
) -> tuple[layouts.Long, Selection]:
    """One table of the units that all have. A table without units serves every unit."""
    names = [frame.attrs.get("file") or f"table {i + 1}" for i, frame in enumerate(frames)]
    shares, time = _shares(frames, names, selection.variables), selection.time or TIME
    require(
        not cells.has(time, [*selection.variables, *selection.unit]),
        "The names for y, x, unit and time must all differ.",
    )
    units = [_unit_columns(frames, unit) for unit in selection.unit]
    parts, forecasts = [], list[int]()
    for i, (frame, name) in enumerate(zip(frames, names, strict=True)):
        own = {
            unit: found[i] for unit, found in zip(selection.unit, units, strict=True) if i in found
        }
        try:
            part, last = _part(frame, shares[i], own, selection, own_notes := list[str]())
        except InputError as error:
            raise InputError(f"In {name}: {error}") from error
        parts.append(part)
        forecasts += filter(None, [last])
        guesses = (" which is ", "Warn", wide.LEFT_OUT, " counts as ")
        notes += [f"{name}: {note}" for note in own_notes if any(g in note for g in guesses)]
    keys = [*selection.unit, time]
    notes.append(_report(parts, names, selection.unit, time))
    panels = [part for part in parts if set(keys) <= set(part)]
    require(panels, f"No table has all of {listing(selection.unit)}.")
    table = measures.side_by_side(panels, keys)
    for unit in selection.unit:
        shared = set.intersection(*(set(part[unit]) for part in panels))
        table = table[table[unit].isin(shared)]
    for part in (part for part in parts if not set(keys) <= set(part)):
        table = table.merge(part, "left", [key for key in keys if key in part])
    whole = layouts.Long(table, table[time], True, min(forecasts, default=None))
    return whole, replace(selection, time=time)


def _shares(
    frames: Sequence[pd.DataFrame], names: Sequence[str], variables: Sequence[str]
) -> list[list[str]]:
    """The variables of each table. A table of a single series takes a name that no other has."""
    shares, unnamed = [list[str]() for _ in frames], list[str]()
    for variable in variables:
        owners = [i for i, frame in enumerate(frames) if layouts.holds(frame, variable)]
        require(
            len(owners) < 2,
            f"'{variable}' is in {' and '.join(names[i] for i in owners)}. If each file holds one "
            "series, call it by a word of the file's name. Else rename a column.",
        )
        (shares[owners[0]] if owners else unnamed).append(variable)
    for variable in unnamed:
        free = [i for i, frame in enumerate(frames) if not shares[i] and _is_one_series(frame)]
        word = re.compile(rf"(?<![^\W_]){re.escape(cells.fold(variable))}(?![^\W_])")
        about = {i: cells.fold([names[i], measures.indicators(frames[i])]) for i in free}
        owners = [i for i in free if word.search(cells.fold(names[i]))]
        owners = owners or [i for i in free if word.search(about[i])] or free
        held = [n for frame in frames for n in sum(measures.indicators(frame), []) or frame.columns]
        require(
            len(owners) == 1,
            f"No file has a series '{variable}'. They hold: {listing(dict.fromkeys(held), 25)}.",
        )
        shares[owners[0]].append(variable)
    idle = [name for name, share in zip(names, shares, strict=True) if not share]
    require(not idle, f"None of {listing(variables)} is in {listing(idle)}. Leave that file out.")
    return shares


def _is_one_series(frame: pd.DataFrame) -> bool:
    return bool(wide.period_columns(frame)) or measures.has_value_column(frame)


def _unit_columns(frames: Sequence[pd.DataFrame], unit: str) -> dict[int, Matching]:
    """For each table that has this unit, under any name."""
    first = next((i for i, frame in enumerate(frames) if cells.has(unit, frame.columns)), 0)
    own = cells.labels(cells.column(frames[first], unit))
    spellings = [{cells.fold(name): name for name in own.unique() if name}]
    for name, column in frames[first].items():
        if name != own.name and not cells.is_numeric(column):
            pairs = {pair for pair in zip(cells.labels(column), own, strict=True) if all(pair)}
            if len(known := {cells.fold(other): name for other, name in pairs}) == len(pairs):
                spellings.append(known)
    found = {i: _matching(frame, unit, spellings) for i, frame in enumerate(frames) if i != first}
    return {first: (str(own.name), spellings[0])} | {i: m for i, m in found.items() if m}


def _matching(frame: pd.DataFrame, unit: str, spellings: list[dict[str, str]]) -> Matching | None:
    """Units are matched by the user's column, and those that are left by others, such as codes."""
    numbered = all(name.isdecimal() for name in spellings[0])
    columns = [
        cells.labels(column)
        for name, column in frame.items()
        if cells.has(unit, [name]) or not cells.is_numeric(column) or (numbered and _is_id(name))
    ]
    options = [
        (len(known.keys() & set(map(cells.fold, column.unique()))), column, known)
        for known in spellings
        for column in columns
    ]
    most = max((count for count, _, _ in options), default=0)
    named = [column for column in columns if cells.has(unit, [column.name])]
    if not (most or named):
        return None
    good = [(column, known) for count, column, known in options if count > most / 2]
    key, matched = named[0] if named else good[0][0], dict[str, str]()
    for column, known in sorted(good, key=lambda option: option[0] is not key):
        taken = set(matched.values())
        for value, other in dict.fromkeys(zip(key, column, strict=True)):
            if (name := known.get(cells.fold(other))) and name not in taken:
                matched.setdefault(cells.fold(value), name)
    return str(key.name), matched


def _is_id(name: object) -> bool:
    """Any column of numbers may share values with numbered units, so its name must tell."""
    return bool(re.search(r"id|code|unit|num|n[or]\b", cells.fold(name)))


def _part(
    frame: pd.DataFrame, variables: list[str], units: dict[str, Matching],
    selection: Selection, notes: list[str],
) -> tuple[pd.DataFrame, int | None]:  # fmt: skip
    """One table with the joined keys, as numbers where possible, and its `forecasts_after`."""
    time = selection.time if selection.time and cells.has(selection.time, frame.columns) else None
    nameless = not layouts.holds(frame, variables[0])
    columns = tuple(column for column, _ in units.values())
    chosen = Selection(tuple(variables), columns, time, nameless_series=nameless)
    table = layouts.lengthened(frame, chosen, notes)
    require(table.time is not None, "A table to be joined needs a time column.")
    found, wrong = dated_rows(table, chosen, frame.attrs, notes)
    places, back = np.unique(found.place, return_inverse=True)
    dates = np.array([found.calendar.name(int(place)) for place in places], object)
    part = pd.DataFrame({selection.time or TIME: dates[back]})
    for unit, (column, known) in units.items():
        texts = cells.labels(cells.column(table.frame, column).iloc[found.source])
        part[unit] = texts.map({t: known.get(cells.fold(t), t) for t in texts.unique()}).to_numpy()
    for j, variable in enumerate(variables):
        raw = cells.column(table.frame, variable).to_numpy(object)[found.source]
        part[variable] = (
            np.where(wrong[:, j], raw, found.values[:, j])
            if wrong[:, j].any()
            else found.values[:, j]
        )
    part = part[~np.isnan(found.values).all(1) | wrong.any(1)]
    require(
        len(units) == len(selection.unit) or not part.iloc[:, : 1 + len(units)].duplicated().any(),
        f"no column shares a value with {listing(selection.unit)}, so its units cannot be matched.",
    )
    return part, table.forecasts_after


def _report(parts: list[pd.DataFrame], names: list[str], units: Sequence[str], time: str) -> str:
    sentences = []
    for key in (*units, time):
        held = {n: dict.fromkeys(p[key]) for n, p in zip(names, parts, strict=True) if key in p}
        shared = set.intersection(*map(set, held.values()))
        if not shared:
            examples = "; ".join(f"{name} has {listing(each, 3)}" for name, each in held.items())
            raise InputError(f"The files have no {key} in common: {examples}.")
        what = "periods" if key == time else f"values of {key}"
        sentences.append(f"{len(shared):,} {what} match.")
        for name, each in held.items():
            if alone := [value for value in each if value not in shared]:
                sentences.append(f"Unmatched in {name}: {listing(alone, 3 if key == time else 6)}.")
    return f"The files are joined. {' '.join(sentences)}"

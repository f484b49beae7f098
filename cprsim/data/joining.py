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

TIME = "period"  # the joined table's column, unless the user names one


def joined(
    frames: Sequence[pd.DataFrame], selection: Selection, notes: list[str]
) -> tuple[pd.DataFrame, Selection]:
    """One table of the units that all have. A table without units serves every unit."""
    names = [frame.attrs.get("file") or f"table {i + 1}" for i, frame in enumerate(frames)]
    shares, time = _shares(frames, names, selection.variables), selection.time or TIME
    require(
        not cells.has(time, [*selection.variables, *selection.unit]),
        "The names for y, x, unit and time must all differ.",
    )
    units = [_unit_columns(frames, unit) for unit in selection.unit]
    parts = []
    for i, (frame, name) in enumerate(zip(frames, names, strict=True)):
        own = {
            unit: found[i] for unit, found in zip(selection.unit, units, strict=True) if i in found
        }
        try:
            parts.append(_part(frame, shares[i], own, selection, own_notes := list[str]()))
        except InputError as error:
            raise InputError(f"In {name}: {error}") from error
        notes += [f"{name}: {note}" for note in own_notes if " which is " in note or "Warn" in note]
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
    return table, replace(selection, time=time)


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


def _unit_columns(
    frames: Sequence[pd.DataFrame], unit: str
) -> dict[int, tuple[str, dict[str, str]]]:
    """By table: its column for this unit, and what the first table calls each of its values.

    The columns that share the most values are matched, so codes serve where names differ.
    """
    first = next((i for i, frame in enumerate(frames) if cells.has(unit, frame.columns)), 0)
    own = cells.labels(cells.column(frames[first], unit))
    spellings: list[dict[str, str]] = []
    for _, column in frames[first].items():
        if column.name == own.name or not cells.is_numeric(column):
            pairs = set(zip(cells.labels(column), own, strict=True))
            known = {cells.fold(other): name for other, name in pairs if other and name}
            if column.name == own.name or len(known) == len({p for p in pairs if all(p)}):
                spellings.insert(0 if column.name == own.name else len(spellings), known)
    found = {first: (str(own.name), spellings[0])}
    for i in (i for i in range(len(frames)) if i != first):
        options = [
            (len(known.keys() & values), cells.has(unit, [name]), str(name), known)
            for name, column in frames[i].items()
            if cells.has(unit, [name]) or cells.is_numeric(column) <= own.str.isdecimal().all()
            for values in [set(map(cells.fold, column.dropna().unique()))]
            for known in spellings
        ]
        count, named, name, known = max(options, key=lambda o: o[:2], default=(0, False, "", {}))
        if count or named:
            found[i] = name, known
    return found


def _part(
    frame: pd.DataFrame, variables: list[str], units: dict[str, tuple[str, dict[str, str]]],
    selection: Selection, notes: list[str],
) -> pd.DataFrame:  # fmt: skip
    """One table with the joined one's keys, and numbers wherever its cells can be read."""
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
    return part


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

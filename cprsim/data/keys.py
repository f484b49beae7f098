"""Find the columns that say whose row it is and when, by their names or by what they hold."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, listing, require, warn
from cprsim.data import cells, periods
from cprsim.data.selection import Selection

TIME_NAMES = ("year", "time", "date", "period", "quarter", "month")
ROWS = "row"  # as the time: the rows are the periods
_TIME_WORDS = r"(?<![a-z])(date|time|year|period)(?![a-z])"
_QUARTER = r"q|qtr|qu?art(er|al)|trimestre|kwartaal|kvartal"
_MONTH = r"m|mon(th|at)?|mois|m[eê]se?|maand"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def keys_of_index(frame: pd.DataFrame, selection: Selection) -> tuple[pd.DataFrame, Selection]:
    """The index becomes columns. One of periods is the time, and a MultiIndex makes a panel."""
    frame, index = frame.copy(deep=False), frame.index
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        frame.index = index.rename(index.name or "date")
        selection = replace(selection, time=selection.time or frame.index.name)
    elif isinstance(index, pd.MultiIndex):
        spare = [*(f"level {j}" for j in range(index.nlevels - 1)), "time"]
        frame.index = index.set_names([n or s for n, s in zip(index.names, spare, strict=True)])
        levels = frame.index.to_frame(index=False)
        taken = (*selection.variables, *selection.unit)
        free = [str(name) for name in levels if not cells.has(name, taken)]
        dated = [n for n in free if cells.fold(n) in TIME_NAMES or _dated(levels[n]) is not None]
        counted = [name for name in free if periods.are_periods(_distinct(levels[name]))]
        time = selection.time or next(iter(dated or counted[::-1]), None)
        if time and cells.has(time, free):
            units = [n for n in free if not cells.has(time, [n]) and _part(levels[n]) is None]
            selection = replace(selection, time=time, unit=selection.unit or tuple(units[:2]))
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    return frame.reset_index(levels) if levels else frame, selection


def find_time(frame: pd.DataFrame, selection: Selection, notes: list[str]) -> pd.Series | None:
    """The periods of the rows, or None if the rows themselves are the periods."""
    if (given := selection.time) is None:
        time = _named_time(frame, selection)
        time = _evident_time(frame, selection, notes) if time is None else time
        if time is None:
            notes.append("The rows are taken as periods.")
            return None
    elif cells.has(given, frame.columns) or not (given == ROWS or "," in given):
        time = cells.column(frame, given)
    elif given == ROWS:
        require(not selection.unit, "A panel needs its time column. Name it with --time.")
        return None
    else:
        year, part = (cells.column(frame, name.strip()) for name in given.split(",", 1))
        found = _part(part, named=True)
        require(found, f"'{part.name}' holds neither quarters nor months.")
        return _within_years(year, part, *found or ("", part))
    keys = [cells.column(frame, name) for name in selection.unit]
    for _, part in _unused(frame, [*selection.unit, time.name]) if _repeats([*keys, time]) else ():
        if (found := _part(part)) and _dated(time) is not None:
            time = _within_years(time, part, *found)
            given = None
            break
    if given is None:
        notes.append(f"The time column is '{time.name}'.")
    return time


def _unused(frame: pd.DataFrame, taken: Sequence[object]) -> Iterator[tuple[str, pd.Series]]:
    for name, column in frame.items():
        if not any(cells.has(each, [name]) for each in taken):
            yield cells.label(name), column


def _distinct(column: pd.Series) -> list[str]:
    return [cells.label(value) for value in column.dropna().unique()[:40]]


def _repeats(keys: Sequence[pd.Series]) -> bool:
    return bool(pd.concat(keys, axis=1).replace("", None).dropna().duplicated().any())


def _named_time(frame: pd.DataFrame, selection: Selection) -> pd.Series | None:
    taken = [*selection.variables, *selection.unit]
    present = {cells.fold(name): column for name, column in _unused(frame, taken)}
    named = [present[name] for name in TIME_NAMES if name in present]
    if len(named) > 1 and "year" in present:
        named = [column for column in named if _part(column) is None]
    choices = " or ".join(str(column.name) for column in named)
    require(len(named) < 2, f"The time column may be {choices}. Choose with --time.")
    return cells.column(frame, named[0].name) if named else None


def _part(column: pd.Series, named: bool = False) -> tuple[str, pd.Series] | None:
    """Quarters or months of the year, as "Q" or "M" and their numbers.

    Plain numbers could be units, so they count only under a telling name.
    """
    texts, name = [text.lower() for text in _distinct(column) if text], cells.fold(column.name)
    for letter, pattern, most in (("Q", _QUARTER, 4), ("M", _MONTH, 12)):
        forms = {f"{letter.lower()}{n:0{width}}": n for n in range(1, most + 1) for width in (1, 2)}
        if named or name == "period" or re.fullmatch(pattern, name):
            forms |= {form[1:]: n for form, n in forms.items()}
        if letter == "M":
            forms |= {t: 1 + _MONTHS.index(t[:3]) for t in texts if t[:3] in _MONTHS}
        if len(texts) > (not named) and all(text in forms for text in texts):
            return letter, cells.labels(column).str.lower().map(forms)
    return None


def _within_years(year: pd.Series, part: pd.Series, letter: str, number: pd.Series) -> pd.Series:
    texts = (cells.labels(year) + letter + cells.labels(number)).where(year.notna())
    return texts.rename(f"{year.name}, {part.name}")


def _places(column: pd.Series) -> tuple[periods.Calendar, Array] | None:
    """Each row's place, if nearly all rows have one."""
    if not periods.are_periods(_distinct(column)):
        return None
    calendar, places = periods.places_of(column)
    known = places[~np.isnan(places)]
    enough = len(known) >= 0.7 * column.notna().sum() and len(np.unique(known)) > 2
    return (calendar, places) if enough else None


def _dated(column: pd.Series) -> Array | None:
    """The places of a column of dates or years. Other whole numbers may be anything."""
    if (found := _places(column)) is None:
        return None
    calendar, places = found
    known = np.unique(places[~np.isnan(places)])
    years = [calendar.year(int(at)) if calendar.year else at for at in known[[0, -1]]]
    filled = len(known) / ((known[-1] - known[0]) / calendar.step + 1)
    steps = np.diff(places[~np.isnan(places)])
    in_order = max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.8
    regular = calendar.year or filled > 0.95 or (filled > 0.5 and in_order)
    return places if 1000 <= years[0] <= years[1] <= 2200 and regular else None


def _evident_time(frame: pd.DataFrame, selection: Selection, notes: list[str]) -> pd.Series | None:
    unused = [column for _, column in _unused(frame, [*selection.variables, *selection.unit])]
    dated = [(column, places) for column in unused if (places := _dated(column)) is not None]
    if dated:
        time, finest = max(dated, key=lambda each: each[0].nunique())
        for other, places in dated:
            order = np.lexsort((places, finest))
            require(
                not (np.diff(places[order]) < 0).any(),
                f"The time column may be {time.name} or {other.name}. Choose with --time.",
            )
        return time
    counters = [column for column in unused if _counts(column)]
    if selection.unit:
        hint = f", perhaps --time {counters[0].name}" if counters else ""
        raise InputError(f"A panel needs its time column. Name it with --time{hint}.")
    _doubt_the_rows(unused, counters, notes)
    return None


def _counts(column: pd.Series) -> bool:
    """Whether it holds whole numbers that mostly move by one step from row to row."""
    if (found := _places(column)) is None:
        return False
    places = found[1][~np.isnan(found[1])]
    steps, unique = np.diff(places) / found[0].step, len(np.unique(places)) == len(places)
    return bool(
        max(np.mean(steps == 1), np.mean(steps == -1)) > 0.7
        or (unique and np.ptp(places) / found[0].step == len(places) - 1)
    )


def _doubt_the_rows(unused: list[pd.Series], counters: list[pd.Series], notes: list[str]) -> None:
    """Refuse rows that are evidently not one series in order, and warn of those that may not be."""
    disordered = [c for c in counters if len(set(np.diff(periods.places_of(c.dropna())[1]))) > 1]
    disordered += [c for c in counters if np.nanmedian(np.diff(periods.places_of(c)[1])) < 0]
    groups = {str(column.name): sizes for column in unused if (sizes := _blocks(column))}
    stacked = [
        str(column.name)
        for column in unused
        if not cells.is_numeric(column) and len(set(groups.get(str(column.name), ()))) == 1
    ]
    unread = [(column, years) for column in unused if (years := _years_in(column)) is not None]
    disordered += [column for column, years in unread if (np.diff(years) < 0).any()]
    suspects = disordered + [column for column, _ in unread]
    suspects += [c for c in unused if re.search(_TIME_WORDS, cells.fold(c.name)) and not _counts(c)]
    looks = [f"'{c.name}' looks like the time" for c in suspects[:1]]
    looks += [f"'{name}' looks like a unit" for name in list(stacked or groups)[:2]]
    if looks:
        message = (
            f"the rows are taken as periods, but {' and '.join(looks)}. Name such columns with "
            f"--time and --unit, or keep the rows as they are with --time {ROWS}."
        )
        require(not (disordered or stacked), f"No time column was given, so {message}")
        warn(notes, message)


def _years_in(column: pd.Series) -> Array | None:
    """The years in a column of text that is no known form of periods, such as FY2019."""
    if cells.is_numeric(column):
        return None
    years = (
        cells.labels(column).str.extract(r"(?<![\d.,])((?:1[6-9]|20)\d\d)(?![\d.,])")[0].dropna()
    )
    return years.to_numpy(int) if len(years) > 0.8 * len(column) and years.nunique() > 1 else None


def _blocks(column: pd.Series) -> list[int]:
    """The sizes of its groups, if each stands together or they take turns."""
    codes = pd.factorize(column.dropna())[0]
    sizes = np.bincount(codes)
    if len(sizes) < 2 or sizes.min() < 5:
        return []
    together = np.count_nonzero(np.diff(codes)) == len(sizes) - 1
    in_turn = (codes == np.arange(len(codes)) % len(sizes)).all()
    return sizes.tolist() if together else [*sizes.tolist(), 0] if in_turn else []


def advice_on_duplicates(keys: pd.DataFrame, others: pd.DataFrame, has_units: bool) -> str:
    """Name the columns that tell apart rows with the same keys."""
    group = keys.set_axis(range(keys.shape[1]), axis=1).assign(all=0)
    codes = group.groupby(list(group.columns), dropna=False, observed=True).ngroup().to_numpy()
    apart = [
        column
        for _, column in others.items()
        if not (cells.is_numeric(column) and (column.dropna() % 1).any())
        and (codes.max() == 0 or column.nunique() <= len(column) / 2)
        and column.groupby(codes).nunique().max() > 1
    ]
    if not apart:
        return "Remove them." if has_units else "If this is a panel, name its --unit column."
    apart.sort(key=lambda column: -column.groupby(codes).nunique().sum())
    name, value = apart[0].name, cells.label(apart[0].dropna().iloc[0])
    panel = "" if has_units else f"If '{name}' is the unit, add --unit '{name}'. "
    return (
        f"They differ in {listing((repr(str(column.name)) for column in apart), 4)}. {panel}"
        f"To keep one kind of row, add --where '{name}={value}'."
    )

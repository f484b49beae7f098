"""Years, quarters, months and dates as whole numbers that count periods."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, require
from cprsim.data.cells import label

_YEAR = r"(?P<year>\d{4})"
_PARTS = {  # periods a year, and how they are written
    4: (rf"{_YEAR}[ \-_/:.]?q(?P<part>[1-4])", rf"q(?P<part>[1-4])[ \-_/:.]?{_YEAR}"),
    12: (
        rf"{_YEAR}(?:[ \-_:]?m|[-/])(?P<part>0?[1-9]|1[0-2])",
        rf"(?P<part>0?[1-9]|1[0-2])[-/]{_YEAR}",
    ),
    2: (rf"{_YEAR}[ \-_/:.]?[hs](?P<part>[12])",),
}
_DAY_FIRST = ("%d/%m/%Y", "%d/%m/%y", "%d/%b/%Y", "%d/%b/%y", "%d/%B/%Y", "%d%b%Y")
_OTHERS = ("%m/%d/%Y", "%m/%d/%y", "%b/%d/%Y", "%B/%d/%Y", "%b/%Y", "%B/%Y", "%b/%y", "%Y/%b")


@dataclass(frozen=True)
class Calendar:
    """`count` gives a text's place on a scale of years, months or days, and `name` undoes it."""

    count: Callable[[str], int | None]
    name: Callable[[int], str]
    year: Callable[[int], int] | None = None  # of a place, on a scale finer than years
    step: int = 1
    weekdays: bool = False  # whether it counts Mondays to Fridays
    note: str = ""  # on how the periods were read


def _whole(text: str) -> int | None:
    text = re.sub(r"^([12])[\s,'’](\d{3})$", r"\1\2", text)  # a year with a thousands separator
    found = re.fullmatch(r"(?:yr?|x)?([+-]?\d{1,15})(?:[.,]0*)?(?: \[yr\d+\])?", text.lower())
    return int(found[1]) if found else None


def _fiscal(text: str) -> int | None:
    """1980-81, 1980/81 and FY1980/1981 are all 1980."""
    found = re.fullmatch(r"(?:fy ?)?(\d{4}) ?[-–/] ?(\d\d|\d{4})", text.lower())
    is_next = found and str(int(found[1]) + 1).endswith(found[2])
    return int(found[1]) if found and is_next else None


COUNTING = Calendar(_whole, str)
FISCAL = Calendar(_fiscal, str, note="A year such as 1980-81 counts as the one that it starts in.")


def _within_year(per_year: int, patterns: Sequence[str]) -> Calendar:
    def count(text: str) -> int | None:
        for pattern in patterns:
            if found := re.fullmatch(pattern, text.lower()):
                return int(found["year"]) * per_year + int(found["part"]) - 1
        return None

    letter = {2: "H", 4: "Q", 12: "M"}[per_year]
    return Calendar(
        count, lambda at: f"{at // per_year}{letter}{at % per_year + 1}", lambda at: at // per_year
    )


def _fraction(per_year: int) -> Calendar:
    """1990.25 is the second quarter."""

    def count(text: str) -> int | None:
        if not re.fullmatch(r"\d+([.,]\d+)?", text):
            return None
        place = float(text.replace(",", ".")) * per_year
        return round(place) if abs(place - round(place)) < 0.06 else None

    return Calendar(count, _within_year(per_year, ()).name, lambda at: at // per_year)


def _date(text: str, form: str) -> dt.date | None:
    try:
        if form == "iso":
            parts = re.fullmatch(
                r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)([ T].*)?|(\d{4})(\d\d)(\d\d)", text
            )
            return (
                dt.date(*map(int, filter(None, parts.group(1, 2, 3, 5, 6, 7)))) if parts else None
            )
        plain = re.sub(r"[-./, ]+", "/", re.sub(r"[ T]\d\d?:\d\d.*", "", text))
        date = dt.datetime.strptime(plain, form).date()
    except ValueError:
        return None
    future = "%y" in form and date.year > dt.date.today().year
    return date.replace(year=date.year - 100) if future else date


def _dates(form: str, texts: Sequence[str]) -> Calendar | None:
    """Dates count years, quarters or months if no two share one; else weekdays or days."""
    if not any(_date(text, form) for text in texts[:20]):
        return None
    dates = {date for text in texts if (date := _date(text, form))}
    months = sorted({12 * date.year + date.month - 1 for date in dates})

    def scale(place: Callable[[dt.date], int]) -> Callable[[str], int | None]:
        def count(text: str) -> int | None:
            date = _date(text, form) or _date(text, "iso")
            return place(date) if date else None

        return count

    if len(months) == len(dates):
        apart = int(np.gcd.reduce(np.diff(months))) if len(months) > 1 else 12
        if apart % 12 == 0:
            return Calendar(scale(lambda date: date.year), str)
        per_year = 4 if apart % 3 == 0 else 12
        named = _within_year(per_year, _PARTS[per_year])
        count = scale(lambda date: (12 * date.year + date.month - 1) * per_year // 12)
        return Calendar(lambda text: count(text) or named.count(text), named.name, named.year)
    week = 5 if all(date.weekday() < 5 for date in dates) else 7

    def day(at: int) -> dt.date:
        return dt.date.fromordinal(at // week * 7 + at % week + 1)

    count = scale(lambda date: (date.toordinal() - 1) // 7 * week + date.weekday())
    return Calendar(count, lambda at: day(at).isoformat(), lambda at: day(at).year, 1, week == 5)


def _compact(per_year: int, pattern: str, texts: Sequence[str]) -> Calendar | None:
    """199001 and 1990.1 are a month and a quarter only if the data run into a second year."""
    calendar = _within_year(per_year, (pattern,))
    years = {place // per_year for text in texts if (place := calendar.count(text))}
    return calendar if len(years) > 1 and min(years) > 1500 and max(years) < 2200 else None


def read_periods(texts: Sequence[str], column: str) -> tuple[Calendar, Array]:
    """The calendar that explains the most of these distinct texts, and their places, or NaN.

    Where several do, as with 01/02/1990, the one that leaves the fewest gaps is meant.
    """
    calendars = [COUNTING, FISCAL, *(_within_year(*each) for each in _PARTS.items())]
    calendars += [_fraction(4), _fraction(12)]
    possible = [_compact(12, rf"{_YEAR}(?P<part>0[1-9]|1[0-2])", texts[:2000])]
    possible += [_compact(4, rf"{_YEAR}[.:]?(?P<part>[1-4])", texts[:2000])]
    possible += [_dates(form, texts) for form in ("iso", *_DAY_FIRST, *_OTHERS)]
    readings = []
    for calendar in [*calendars, *filter(None, possible)]:
        if all(calendar.count(text) is None for text in (*texts[:20], *texts[-20:])):
            continue
        places = np.array([calendar.count(text) for text in texts], float)
        known = np.unique(places[~np.isnan(places)]).astype(np.int64)
        step = int(np.gcd.reduce(np.diff(known))) if len(known) > 1 else 1
        score = (int((~np.isnan(places)).sum()), len(known) / ((known[-1] - known[0]) // step + 1))
        readings.append((score, replace(calendar, step=step), places))
    require(
        readings,
        f"Column '{column}' holds '{texts[0] if texts else ''}', which is not a period. Use years, "
        "whole numbers, quarters (1990Q1), months (1990M1) or dates (1990-01-31).",
    )
    best = max(score for score, _, _ in readings)
    (_, calendar, places), *rivals = (reading for reading in readings if reading[0] == best)
    for _, _, other in rivals:
        if not np.array_equal(np.argsort(places, kind="stable"), np.argsort(other, kind="stable")):
            raise InputError(
                f"The dates in column '{column}', such as {texts[0]}, may be day-first or "
                "month-first. Write them as 1990-01-31."
            )
    return calendar, places


def places_of(column: pd.Series) -> tuple[Calendar, Array]:
    """A column's calendar, and each row's place on it, or NaN."""
    codes, distinct = pd.factorize(column)
    calendar, places = read_periods([label(value) for value in distinct], str(column.name))
    return calendar, np.append(places, np.nan)[codes]


def are_periods(texts: Sequence[str]) -> bool:
    """Whether most of a few distinct texts are."""
    try:
        return bool(np.isnan(read_periods(texts, "")[1]).mean() < 0.3)
    except InputError as error:
        return "day-first" in str(error)


def between(calendar: Calendar, places: Array, first: str | None, last: str | None) -> Array:
    """Which places lie in a range. A bare year stands for all its quarters, months or days."""
    keep = np.ones(len(places), bool)
    for bound, inside in ((first, np.greater_equal), (last, np.less_equal)):
        if bound is None:
            continue
        if calendar.year and re.fullmatch(r"\d{4}", bound):
            distinct, back = np.unique(places, return_inverse=True)
            keep &= inside(np.array([calendar.year(int(at)) for at in distinct])[back], int(bound))
        else:
            place = calendar.count(bound)
            place = _whole(bound) if place is None and calendar.note else place
            example = calendar.name(int(places[0]))
            require(place is not None, f"'{bound}' is not a period like the data's {example}.")
            keep &= inside(places, place or 0)
    return keep

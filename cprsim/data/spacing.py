"""Periods that are missing by design: holidays, and those that only a finer series has."""

from dataclasses import replace

import numpy as np

from cprsim.core.arrays import Array
from cprsim.data.periods import Calendar, read_periods

LONGEST_HOLIDAY = 5  # weekdays


def respaced(calendar: Calendar, places: Array, notes: list[str]) -> tuple[Calendar, Array]:
    """A calendar on which the complete rows have no regular gaps, and their places on it."""
    known, back = np.unique(places, return_inverse=True)
    steps = np.diff(known)
    if len(known) < 3 or (steps == calendar.step).all():
        return calendar, places
    skipped = int((steps - 1).sum())
    if calendar.weekdays and steps.max() <= LONGEST_HOLIDAY + 1 and skipped <= len(known) / 8:
        notes.append(f"Trading days are consecutive periods: {skipped:,} weekday(s) have no data.")
        return _listed(calendar, known), back
    names = [calendar.name(place) for place in known.tolist()]
    coarser, moved = read_periods(names, "") if calendar.year else (calendar, known)
    step = int(np.gcd.reduce(np.diff(moved.astype(np.int64))))
    if np.isnan(moved).any() or not (np.diff(moved) == step).all():
        return calendar, places
    months = step * next(
        (n for letter, n in (("M", 1), ("Q", 3)) if letter in coarser.name(int(moved[0]))), 0
    )
    what = {1: "months", 3: "quarters", 12: "years"}.get(months, "periods")
    notes.append(f"Only the {len(known):,} {what} that all the series have are used.")
    return replace(coarser, step=step), moved.astype(np.int64)[back]


def _listed(calendar: Calendar, days: Array) -> Calendar:
    """A calendar of these days alone. Beyond them it goes on by weekdays."""

    def day(place: int) -> int:
        nearest = min(max(place, 0), len(days) - 1)
        return int(days[nearest]) + place - nearest

    def count(text: str) -> int | None:
        if (place := calendar.count(text)) is None:
            return None
        nearest = min(int(np.searchsorted(days, place)), len(days) - 1)
        return nearest + (0 if days[0] <= place <= days[-1] else place - int(days[nearest]))

    year = calendar.year or int
    return Calendar(count, lambda place: calendar.name(day(place)), lambda place: year(day(place)))

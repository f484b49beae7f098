"""Gaps and balance: name what is at fault, or cut to a balanced panel."""

import itertools
from dataclasses import replace

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, listing, require
from cprsim.data.observations import Observations
from cprsim.data.overlaps import misspelt

MOST_ENDS = 60  # first and last periods that the search for a balanced block tries
REMEDY = "Choose rows with --units, --exclude, --from and --to, or cut to a block with --balance."
CAUSES = "There the row is absent, or a cell is empty or holds an error such as #DIV/0!."


def runs(found: Observations) -> tuple[Array, Array, Array]:
    """The unit, first period and last period of each stretch without a gap."""
    breaks = (np.diff(found.unit) != 0) | (np.diff(found.place) != found.calendar.step)
    starts = np.flatnonzero(np.r_[True, breaks])
    return found.unit[starts], found.place[starts], found.place[np.r_[starts[1:] - 1, -1]]


def _whose(found: Observations, unit: int) -> str:
    return found.unit_name(unit) if found.unit_columns else "the series"


def require_no_gaps(found: Observations) -> None:
    unit, first, last = runs(found)
    step, before = found.calendar.step, np.flatnonzero(np.diff(unit) == 0)
    if len(before):
        gaps = [
            f"{_whose(found, unit[i])} lacks {found.span(last[i] + step, first[i + 1] - step)}"
            for i in before
        ]
        raise InputError(
            f"There is a gap in {listing(found.variables)}, and nothing is differenced across one: "
            f"{listing(gaps, 5)}. {misspelt(found) or CAUSES} {REMEDY}"
            + " --drop-gaps drops the units that have a gap." * (len(found.units) > 1)
            + " --time row takes the rows as periods." * (not found.unit_columns)
        )


def without_gaps(found: Observations, fewest: int) -> Observations:
    """The units that have no gap, and at least so many periods."""
    gapped = np.bincount(runs(found)[0]) > 1
    short = ~gapped & (np.bincount(found.unit) < fewest)
    require(not (gapped | short).all(), f"No unit has {fewest} periods and no gap. {REMEDY}")
    for reason, units in (("a gap", gapped), (f"under {fewest} periods", short)):
        if units.any():
            names = listing(map(found.unit_name, np.flatnonzero(units)), 6)
            found.notes.append(f"Dropped for {reason}: {names}.")
    if gapped.any():
        block = cut_to_balance(replace(found, notes=[]), False)
        saved = set(block.units) & {found.units[i] for i in np.flatnonzero(gapped)}
        if saved and len(block.place) > (~(gapped | short)[found.unit]).sum():
            found.notes.append(
                f"--balance, in the place of --drop-gaps, would keep {len(saved):,} of the units "
                f"with a gap, for {found.span(block.place.min(), block.place.max())}."
            )
    return found.take(np.flatnonzero(~(gapped | short)[found.unit]))


def require_balance(found: Observations, crossed: bool, title: str) -> None:
    _, first, last = runs(found)
    spans, which, counts = np.unique(
        np.c_[first, last], axis=0, return_inverse=True, return_counts=True
    )
    usual = counts.argmax()
    if len(spans) > 1:
        odd = [
            f"{found.unit_name(i)} has {found.span(first[i], last[i])}"
            for i in np.flatnonzero(which != usual)
        ]
        raise InputError(
            f"{title} needs a balanced panel. {counts[usual]} unit(s) have "
            f"{found.span(*spans[usual])}, but {listing(odd, 5)}. {REMEDY}"
        )
    if crossed:
        present = set(found.units)
        pairs = itertools.product(
            *(dict.fromkeys(level) for level in zip(*found.units, strict=True))
        )
        absent = list(itertools.islice((" / ".join(p) for p in pairs if p not in present), 1000))
        require(
            not absent, f"{title} needs every pair, but there is no {listing(absent, 5)}. {REMEDY}"
        )


def _full_crossing(pairs: Array, whole: Array) -> Array:
    """Drop the emptiest row or column of the table of pairs until what is left is full."""
    keep = whole.copy()
    while keep.any():
        sides = [np.bincount(side[keep]) for side in pairs.T]
        sizes = [np.count_nonzero(side) for side in sides]
        if keep.sum() == sizes[0] * sizes[1]:
            break
        shares = [
            np.where(side > 0, side / other, np.inf)
            for side, other in zip(sides, sizes[::-1], strict=True)
        ]
        worst = int(shares[1].min() < shares[0].min())
        keep &= pairs[:, worst] != shares[worst].argmin()
    return keep


def _common(values: Array) -> Array:
    """The most frequent values, and the extremes."""
    distinct, counts = np.unique(values, return_counts=True)
    return np.union1d(distinct[np.argsort(-counts, kind="stable")[:MOST_ENDS]], distinct[[0, -1]])


def cut_to_balance(found: Observations, crossed: bool) -> Observations:
    """The block with the most observations; or with every unit, if that has nine tenths as many."""
    unit, first, last = runs(found)
    pairs = (
        np.column_stack(
            [np.unique(side, return_inverse=True)[1] for side in zip(*found.units, strict=True)]
        )
        if crossed
        else None
    )
    longest = np.lexsort((last - first, unit))[np.r_[np.diff(unit) != 0, True]]
    windows = {
        *itertools.product(_common(first), _common(last)),
        (first[longest].max(), last[longest].min()),
    }
    best = (0.0, np.zeros(len(found.units), bool), 0, 0)
    for start, stop in sorted(window for window in windows if window[0] <= window[1]):
        whole = np.zeros(len(found.units), bool)
        whole[unit[(first <= start) & (last >= stop)]] = True
        size = ((stop - start) // found.calendar.step + 1) / (0.9 if whole.all() else 1)
        if pairs is not None and whole.sum() * size > best[0]:
            whole = _full_crossing(pairs, whole)
        if whole.sum() * size > best[0]:
            best = (whole.sum() * size, whole, start, stop)
    _, whole, start, stop = best
    keep = whole[found.unit] & (found.place >= start) & (found.place <= stop)
    if not keep.all():
        dropped = [found.unit_name(i) for i in np.flatnonzero(~whole)]
        found.notes.append(
            f"Balancing kept {found.span(start, stop)} of {found.span(first.min(), last.max())} "
            f"and dropped {(~keep).sum():,} observation(s)"
            + (f", with all of {listing(dropped, 30)}." if dropped else ".")
        )
    return found.take(np.flatnonzero(keep))

"""Units that are not what they seem: sums or parts of others, and slips in a name."""

import difflib
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import listing
from cprsim.data import aggregates
from cprsim.data.cells import fold

if TYPE_CHECKING:
    from cprsim.data.observations import Observations

MOST_UNITS = 400  # beyond which no sums are looked for
FEW_ROWS = 3


def sums_of_others(found: "Observations") -> Iterator[str]:
    """A warning for each kind: by name, beside their own part, and by their numbers."""
    names = [" / ".join(unit) for unit in found.units]
    named = [any(map(aggregates.is_aggregate, unit)) for unit in found.units]
    if any(named) and not all(named):
        sums = [name for name, is_sum in zip(names, named, strict=True) if is_sum]
        yield (
            f"these units are sums of others: {listing(sums, 6)}. Drop them with --exclude NAME "
            f"..., or all at once with --exclude {aggregates.KEYWORD}."
        )
    folded = {fold(name): name for name in names}
    for part, name in folded.items():
        if (whole := folded.get(aggregates.whole_of(part))) not in (None, name):
            yield f"'{whole}' is a sum that includes '{name}'. Drop one of the two with --exclude."
    if len(found.unit_columns) == 1 and 2 < len(names) <= MOST_UNITS:
        for unit, parts in _numerical_sums(found, np.flatnonzero(~np.array(named))).items():
            yield (
                f"the values of '{names[unit]}' are the sum of those of "
                f"{listing((names[i] for i in parts), 4)}. Drop it with --exclude."
            )


def _numerical_sums(found: "Observations", units: Array) -> dict[int, Array]:
    """Of each variable in turn, over the periods that nearly all units have."""
    places, column = np.unique(found.place, return_inverse=True)
    sums: dict[int, Array] = {}
    for values in found.values.T[:3] if len(places) * len(found.units) < 10**6 else ():
        table = np.full((len(found.units), len(places)), np.nan)
        table[found.unit, column] = values
        table = table[:, np.isfinite(table).mean(0) >= 0.8][:, -100:]
        usable = [i for i in units if table.shape[1] >= 8 and (table[i] > 0).all()]
        parts: list[int] = []
        for i in sorted(usable, key=lambda i: table[i].sum()):
            chosen = _summands(table[i], table[parts])
            if len(chosen) > 1:
                sums.setdefault(i, np.sort(np.array(parts)[chosen]))
            else:
                parts.append(i)
    return sums


def _summands(total: Array, rows: Array) -> Array:
    """With more rows than periods, only the sum of them all can be told."""
    chosen = np.ones(len(rows), bool)
    if 1 < len(rows) < len(total) - 2:
        chosen = np.linalg.lstsq(rows.T, total)[0] > 0.5
    adds_up = np.allclose(rows[chosen].sum(0), total, rtol=2e-4, atol=0)
    return np.flatnonzero(chosen & adds_up & (np.ptp(total) > 0.01 * total.max()))


def misspelt(found: "Observations") -> str:
    """Of a unit with a few rows, whose name is nearly that of one which lacks their periods."""
    counts, names = np.bincount(found.unit), [" / ".join(unit) for unit in found.units]
    usual = {fold(names[i]): i for i in np.flatnonzero(counts > FEW_ROWS)}
    for i in np.flatnonzero(counts <= FEW_ROWS)[:20] if usual else ():
        for near in difflib.get_close_matches(fold(names[i]), usual, 1, 0.8):
            periods = (found.place[found.unit == unit] for unit in (i, usual[near]))
            same_number = re.findall(r"\d+", near) == re.findall(r"\d+", names[i])
            if same_number and not len(np.intersect1d(*periods)):
                return f"'{names[i]}' has {counts[i]} row(s). Did you mean '{names[usual[near]]}'?"
    return ""

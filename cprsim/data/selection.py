"""Which columns and rows of a table to use."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cprsim.core.errors import require


@dataclass(frozen=True)
class Selection:
    variables: tuple[str, ...]
    unit: tuple[str, ...] = ()
    time: str | None = None
    units: tuple[str, ...] = ()
    first: str | None = None
    last: str | None = None
    exclude: tuple[str, ...] = ()
    where: tuple[tuple[str, str], ...] = ()  # a column, and a value that its rows must have
    nameless_series: bool = False  # whether the one variable names the table's only values


def names(value: Any) -> tuple[str, ...]:
    """Column names and units may come as numbers, and lists as single values."""
    several = isinstance(value, list | tuple | set | range | np.ndarray | pd.Index | pd.Series)
    return () if value is None else tuple(map(str, value if several else [value]))


def selection(variables: Iterable[Any], settings: Mapping[str, Any]) -> Selection:
    """From the arguments of `fit` or `test`."""
    time, first, last = (
        ",".join(names(settings.get(k))) or None for k in ("time", "first", "last")
    )
    unit, units, exclude = (names(settings.get(key)) for key in ("unit", "units", "exclude"))
    require(len(unit) <= 2, "A panel has one or two unit columns.")
    where = settings.get("where")
    if isinstance(where, Mapping):
        pairs = [(str(key), value) for key, values in where.items() for value in names(values)]
    else:
        require(all("=" in each for each in names(where)), "Write --where as COLUMN=VALUE.")
        pairs = [each.partition("=")[::2] for each in names(where)]
    chosen = tuple(name for each in variables for name in names(each))
    return Selection(chosen, unit, time, units, first, last, exclude, tuple(pairs))

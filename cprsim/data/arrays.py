"""Arrays and Series that are given in place of column names."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cprsim.core.errors import InputError, require

_STEMS = {"controls": "control"}


def is_data(value: object, role: str = "") -> bool:
    """Names are text, or a few whole numbers. A unit or a time may be a long run of either."""
    if isinstance(value, pd.DataFrame):
        return True
    if not isinstance(value, np.ndarray | pd.Series | pd.Index | list | tuple | range):
        return False
    if not isinstance(value, list | tuple):
        return np.size(value) > 2 if role in ("unit", "time") else _has_numbers(np.asarray(value))
    several = any(np.ndim(item) for item in value)
    return several or (
        len(value) > 2 if role in ("unit", "time") else _has_numbers(np.array(value))
    )


def _has_numbers(values: Any) -> bool:
    return values.dtype.kind in "fb" or (values.size > 4 and not isinstance(values.flat[0], str))


def as_columns(frame: Any, roles: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """A table that holds every array among the `roles`, and the roles with names in their place.

    A y of shape (N, T) is a panel, and the other arrays then have that shape too.
    """
    frame, named = pd.DataFrame(frame) if isinstance(frame, Mapping) else frame, dict(roles)
    given = {role: value for role, value in roles.items() if is_data(value, role)}
    if not given:
        return frame, named
    require(
        frame is None or isinstance(frame, pd.DataFrame), "With a file, give the names of columns."
    )
    shape = np.shape(given.get("y", ()))
    panel = shape if len(shape) == 2 and shape[1] > 1 else None
    tables = {role: _table(role, value, panel) for role, value in given.items()}
    labelled = [v for v in (frame, *given.values()) if isinstance(v, pd.Series | pd.DataFrame)]
    index = labelled[0].index if labelled and not panel else tables[next(iter(tables))].index
    frame = pd.DataFrame(index=index) if frame is None else frame.copy(deep=False)
    for role, table in tables.items():
        require(len(table) == len(index), f"{role} has {len(table):,} rows, not {len(index):,}.")
        if isinstance(given[role], pd.Series | pd.DataFrame) and not table.index.equals(index):
            aligned = panel or (index.is_unique and table.index.isin(index).all())
            require(aligned, f"The index of {role} is not that of the other data.")
            table = table if panel else table.reindex(index)
        named[role] = []
        for name, column in table.items():
            while name in frame and not frame[name].equals(column.set_axis(index)):
                name = f"{name}_{role}"
            frame[name] = column.array
            named[role].append(name)
    if panel:
        frame["unit"], frame["time"] = np.indices(panel).reshape(2, -1) + 1
        named |= {"unit": "unit", "time": "time"}
    return frame, named


def _table(role: str, value: Any, panel: tuple[int, ...] | None) -> pd.DataFrame:
    try:
        if panel:
            require(np.shape(value)[:2] == panel, f"it must start with the shape of y, {panel}")
            value = np.reshape(value, (panel[0] * panel[1], -1))
        several = isinstance(value, list | tuple) and np.ndim(value[0])
        table = pd.concat(map(pd.Series, value), axis=1) if several else pd.DataFrame(value)
    except (ValueError, TypeError) as error:
        raise InputError(f"{role} cannot be read as columns ({error}).") from error
    stem, many = _STEMS.get(role, role), table.shape[1] > 1
    names = [n if isinstance(n, str) else stem + str(j + 1) * many for j, n in enumerate(table)]
    return table.set_axis(names, axis=1)

"""Tables in which a column such as MEASURE or "Indicator Code" says which series a row holds."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, listing, require
from cprsim.data import cells
from cprsim.data.keys import advice_on_duplicates

_VALUE = r"obs.?value|observation value|values?|wert|valeur|valore?"
_INDICATOR = r".*(indic|series|measure|variable|subject|item|transact).*"
_CODE = r"[A-Za-z]{2,}(\.[A-Za-z0-9_]+){2,}"  # as the World Bank's
_COPY = "\0copy"  # a name that no file has


def marked(labels: pd.DataFrame, variable: str) -> Array | None:
    """The rows in which some column of text names this variable."""
    for _, column in labels.items():
        distinct = [] if cells.is_numeric(column) else column.dropna().unique()
        if 0 < len(distinct) <= 5000 and cells.has(variable, distinct):
            return column.isin([distinct[cells.match(variable, distinct, "series")]]).to_numpy()
    return None


def indicators(labels: pd.DataFrame) -> list[list[str]]:
    """The values of each column whose name says that it names the series."""
    return [
        [name for name in cells.labels(column).unique() if name]
        for heading, column in labels.items()
        if re.fullmatch(_INDICATOR, cells.fold(heading)) and not cells.is_numeric(column)
    ]


def only_series(labels: pd.DataFrame, variable: str, alone: bool) -> str:
    """What a table's single series is, which gets the name `variable`. Empty if it does not say."""
    found = indicators(labels)
    names = [name for each in found for name in each]
    other_code = re.fullmatch(_CODE, variable) and any(re.fullmatch(_CODE, n) for n in names)
    if other_code or not alone or any(len(each) > 1 for each in found):
        distinct = (cells.labels(column).unique() for _, column in labels.items())
        names = names or list(min(distinct, key=len, default=[]))
        held = f"The table holds: {listing(names)}." if names else "The table holds one series."
        raise InputError(f"No column or rows are marked '{variable}'. {held}")
    return ", ".join(f"'{name}'" for name in names)


def require_one_each(labels: pd.DataFrame, keys: Sequence[object], variable: str) -> None:
    """Refuse rows of one variable that differ in something else than their keys."""
    own = labels[list(keys)]
    if own.duplicated().any() if keys else len(labels) > 1:
        advice = advice_on_duplicates(own, labels.drop(columns=list(keys)), bool(keys))
        where = f" for one {listing(keys)}" if keys else ""
        require("differ" not in advice, f"There are several rows of '{variable}'{where}. {advice}")


def value_column(frame: pd.DataFrame, keys: Sequence[object]) -> pd.Series | None:
    others = [column for name, column in frame.items() if name not in keys]
    named = [column for column in others if re.fullmatch(_VALUE, cells.fold(column.name))]
    numeric = [column for column in named or others if cells.is_numeric(column) and column.any()]
    found = numeric or named
    return found[0] if len(found) == 1 else None


def has_value_column(frame: pd.DataFrame) -> bool:
    return any(re.fullmatch(_VALUE, cells.fold(name)) for name in frame.columns)


def spread(
    frame: pd.DataFrame, variables: Sequence[str], keys: Sequence[pd.Series]
) -> tuple[pd.DataFrame, str]:
    """A table with a column for each variable beside the `keys`, and a note on how it was read."""
    names = [key.name for key in keys]
    values = value_column(frame, names)
    if values is None:
        raise InputError(f"The rows name {listing(variables)}, but no one column holds the values.")
    others = frame.drop(columns=[values.name, *names], errors="ignore")
    labels, parts, read_as = pd.concat([*keys, others], axis=1), [], list(variables)
    for variable in variables:
        if (rows := marked(others, variable)) is None:
            only = only_series(others, variable, len(variables) == 1)
            rows, read_as[0] = (
                np.ones(len(frame), bool),
                variable + f", which is {only}" * bool(only),
            )
        require_one_each(labels[rows], names, variable)
        parts.append(labels.loc[rows, names].assign(**{variable: values[rows]}))
    return side_by_side(parts, names), f"'{values.name}' is read as {listing(read_as)}."


def side_by_side(parts: Sequence[pd.DataFrame], keys: Sequence[object]) -> pd.DataFrame:
    """An outer join in which duplicate rows survive, so that they are reported."""
    spellings: dict[str, object] = {}

    def alike(key: pd.Series) -> pd.Series:
        if not pd.api.types.is_string_dtype(key.dtype):
            return key
        return key.map({v: spellings.setdefault(cells.fold(v), v) for v in key.dropna().unique()})

    def numbered(part: pd.DataFrame) -> pd.DataFrame:
        part = part.copy()
        for key in keys:
            part[key] = alike(part[key])
        part[_COPY] = part.groupby(list(keys), dropna=False, observed=True).cumcount()
        return part

    merged, *rest = map(numbered, parts)
    for part in rest:
        merged = merged.merge(part, "outer", [*keys, _COPY])
    return merged.drop(columns=[_COPY])

"""The fitted relation at new values of the regressors."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, require, unknown
from cprsim.data import cells, keys
from cprsim.data.panel import Panel
from cprsim.data.selection import Selection
from cprsim.fitting import describing
from cprsim.fitting.curves import Curve
from cprsim.fitting.interactions import Interaction


def predict(
    new: Any,
    panel: Panel,
    every: list[Curve],
    terms: int,
    fitted: Array,
    products: list[Interaction],
) -> pd.Series:
    """`fitted` are the sample's own values, and `terms` the number of deterministic ones."""
    rows = panel.rows
    if not isinstance(new, pd.DataFrame | dict):
        values = np.array(new, float).reshape(-1, len(every))
        columns = [curve.name for curve in every]
        new = pd.DataFrame(values, new.index if isinstance(new, pd.Series) else None, columns)
    new = pd.DataFrame(new)
    frame = keys.keys_of_index(new, Selection(()))[0]
    given = _regressors(frame, panel, every, products)
    curve = sum(each.fitted(given[each.variable]) for each in every)
    rest = fitted - sum(each.fitted(each.x) for each in every)

    first, count = 1 + panel.regressors, panel.controls
    old = np.column_stack([np.ones(len(rest)), rows.place, rows.values[:, first : first + count]])
    ours = np.full((len(frame), 2 + count), np.nan)
    ours[:, 0], ours[:, 1] = 1.0, _places(frame, panel)
    for j in range(count):
        ours[:, 2 + j] = _variable(frame, panel, first + j)
    kept = [*range(terms), *range(2, 2 + count)]
    units, others = _units(frame, panel), np.zeros(len(frame))
    for unit in np.unique(units):
        own = ~np.isnan(rest) & ((rows.unit == unit) | (unit < 0))
        centre, these = old[own].mean(0), units == unit
        weights = np.linalg.lstsq((old[own] - centre)[:, kept], rest[own] - rest[own].mean())[0]
        others[these] = rest[own].mean() + np.nan_to_num(ours[these] - centre)[:, kept] @ weights
        if unit >= 0 and len(rows.units) > 1:  # time effects and factors, in the sample's periods
            left = rest[own] - rest[own].mean() - (old[own] - centre)[:, kept] @ weights
            others[these] += pd.Series(left, rows.place[own]).reindex(ours[these, 1]).fillna(0)
    return pd.Series(curve + others, new.index, name="predicted")


def _variable(frame: pd.DataFrame, panel: Panel, variable: int) -> Array:
    """NaN if the frame lacks one of its columns."""
    formula, columns, rows = panel.rows.formulas[variable], {}, panel.rows
    for name in formula.names():
        if formula.operands and cells.has(name, ["year", rows.time_column]):
            year, places = rows.calendar.year or int, _places(frame, panel)
            columns[name] = np.array([np.nan if np.isnan(at) else year(int(at)) for at in places])
        elif cells.has(name, frame.columns):
            columns[name], wrong = cells.numbers(cells.column(frame, name), ["."])
            require(not wrong.any(), f"Column '{name}' has text among its numbers.")
        else:
            return np.full(len(frame), np.nan)
    with np.errstate(all="ignore"):
        require(not formula.periods_lost, "predict takes no new values for a model with diff().")
        values = formula.evaluate(columns, np.empty(0))
        return np.where(np.isnan(sum(columns.values())), np.nan, values)


def _regressors(
    frame: pd.DataFrame, panel: Panel, every: list[Curve], products: list[Interaction]
) -> dict[int, Array]:
    """One that the frame lacks is at its mean. An interaction follows the factors that it has."""
    given = {c.variable: x for c in every if (x := _regressor(frame, panel, c)) is not None}
    needed = dict.fromkeys(n for c in every for n in panel.rows.formulas[c.variable].names())
    require(given, f"To predict, the data need the column(s) {', '.join(needed)}.")
    found, held = dict(given), []
    for curve in (curve for curve in every if curve.variable not in given):
        own = [p for p in products if p.variable == curve.variable and p.regressor in given]
        if len(own) > 1:
            found[curve.variable] = np.prod([given[p.regressor] ** p.power for p in own[:2]], 0)
        elif own:
            found[curve.variable] = own[0].mean * given[own[0].regressor] ** own[0].power
            held.append(f"{own[0].factor} at its mean, {own[0].mean:.4g}")
        else:
            found[curve.variable] = np.full(len(frame), curve.x.mean())
            held.append(
                f"{describing.shown(panel, curve.variable)} at its mean, {curve.x.mean():.4g}"
            )
    if held:
        warnings.warn(f"The prediction holds {'; '.join(dict.fromkeys(held))}.", stacklevel=4)
    return found


def _regressor(frame: pd.DataFrame, panel: Panel, curve: Curve) -> Array | None:
    needed = list(panel.rows.formulas[curve.variable].names())
    with np.errstate(all="ignore"):
        if all(cells.has(name, frame.columns) for name in needed):
            x = _variable(frame, panel, curve.variable)
            return np.log(x) if panel.logged else x
        if cells.has(curve.name, frame.columns):
            x = cells.column(frame, curve.name).to_numpy(float)
            return np.log(x) if curve.logged else x
    return None


def _places(frame: pd.DataFrame, panel: Panel) -> Array:
    rows = panel.rows
    name, calendar = rows.time_column, rows.calendar
    if name == keys.ROWS and rows.labels is not None and rows.labels.is_unique:
        return pd.Series(rows.place, panel.index).reindex(frame.index).to_numpy(float)
    whole = cells.has(name, frame.columns)
    if not (whole or all(cells.has(part, frame.columns) for part in name.split(", "))):
        return np.full(len(frame), np.nan)
    time = (
        cells.column(frame, name) if whole else keys.find_time(frame, Selection((), time=name), [])
    )
    texts = cells.labels(time)
    places = texts.map({text: calendar.count(text) for text in texts.unique()})
    for text in texts[places.isna()][:1]:
        raise InputError(f"'{text}' in column '{name}' is not a period like the data's.")
    return places.to_numpy(float)


def _units(frame: pd.DataFrame, panel: Panel) -> Array:
    """Each row's position among the panel's units, or -1 if the frame names none."""
    columns = panel.rows.unit_columns
    if not columns or not all(cells.has(name, frame.columns) for name in columns):
        return np.full(len(frame), -1)
    known = {cells.fold(name): i for i, name in enumerate(panel.names)}
    parts = (cells.labels(cells.column(frame, name)) for name in columns)
    names = [" / ".join(each) for each in zip(*parts, strict=True)]
    for name in (name for name in set(names) if cells.fold(name) not in known):
        raise unknown("unit", name, panel.names)
    return np.array([known[cells.fold(name)] for name in names])

"""A user's data as the arrays that the estimators take."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, listing, require
from cprsim.core.options import convert
from cprsim.core.sample import MOST_OBSERVATIONS, Batch
from cprsim.data import balance
from cprsim.data.observations import Observations, Selection, observations
from cprsim.data.reading import read
from cprsim.numerics.polynomial import detrend
from cprsim.numerics.solve import least_squares

SHORT = 30  # periods, below which long-run covariances are not to be trusted

Data: TypeAlias = pd.DataFrame | str | os.PathLike[str]


@dataclass(frozen=True)
class Panel:
    """Units without gaps, each starting in column 0 and padded with NaN."""

    rows: Observations
    series: Array  # (N, variables, T)
    lengths: Array  # (N,)
    logged: bool

    @property
    def present(self) -> Array:
        """(N, T)."""
        return np.arange(self.series.shape[-1]) < self.lengths[:, None]

    @property
    def starts(self) -> Array:
        """(N,): each unit's first period, counted from the panel's."""
        first = self.rows.place[self.lengths.cumsum() - self.lengths]
        return (first - first.min()) // self.rows.calendar.step

    @property
    def names(self) -> list[str]:
        return [self.rows.unit_name(i) for i in range(len(self.lengths))]

    @property
    def index(self) -> pd.Index:
        """The units and periods of the observations. Periods are numbers where they were such."""
        rows = self.rows
        places, back = np.unique(rows.place, return_inverse=True)
        if rows.calendar.year is not None:
            places = np.array([rows.calendar.name(int(place)) for place in places])
        if not rows.unit_columns:
            return pd.Index(places[back], name=rows.time_column)
        units = np.array(rows.units, object)[rows.unit].T
        return pd.MultiIndex.from_arrays(
            [*units, places[back]], names=[*rows.unit_columns, rows.time_column]
        )

    def shown(self, variable: int) -> str:
        return (
            f"log {self.rows.variables[variable]}" if self.logged else self.rows.variables[variable]
        )

    def relation(self, regressors: int) -> str:
        x = ", ".join(self.shown(1 + k) for k in range(regressors))
        return f"{self.shown(0)} on {x}" if x else self.shown(0)

    def sample(self) -> dict[str, Any]:
        rows = self.rows
        first, last = (
            rows.calendar.name(int(place)) for place in (rows.place.min(), rows.place.max())
        )
        sizes = {"units": len(self.lengths), "observations": len(rows.place)}
        sizes |= {
            "fewest_periods": int(self.lengths.min()),
            "most_periods": int(self.lengths.max()),
        }
        return sizes | {"first": first, "last": last, "log": self.logged}

    def describe(self) -> str:
        sample = self.sample()
        who = f"{sample['units']:,} units" if sample["units"] > 1 else self.names[0]
        lengths = dict.fromkeys(f"{n:,}" for n in (self.lengths.min(), self.lengths.max()))
        periods = f"{' to '.join(lengths)} periods ({sample['first']} to {sample['last']})"
        parts = filter(None, [who, periods, f"{sample['observations']:,} observations"])
        return f"Sample: {', '.join(parts)}."

    def batch(self, degrees: tuple[int, ...], units: Array | slice = slice(None)) -> Batch:
        """The first variable is y and the next are x. Chosen units must be equally long."""
        series = self.series[units, :, : self.lengths[units].max()]
        y, x = series[None, :, 0].copy(), series[None, :, 1 : 1 + len(degrees)].copy()
        spans = tuple(zip(self.starts[units].tolist(), self.lengths[units].tolist(), strict=True))
        batch = Batch(y, x, degrees, spans=spans if len(set(spans)) > 1 else None, detailed=True)
        sides = [len(set(side)) for side in zip(*self.rows.units, strict=True)]
        if len(sides) == 2 and sides[0] * sides[1] == len(series):
            batch.categories = sides[1]
        return batch

    def within(self, unit: int) -> str:
        return f" for {self.names[unit]}" if self.rows.unit_columns else ""

    def require_periods(self, fewest: int, title: str) -> None:
        short = [
            f"{self.rows.unit_name(i) or 'the series'} has {self.lengths[i]}"
            for i in np.flatnonzero(self.lengths < fewest)
        ]
        require(
            not short,
            f"Too few periods: {title} needs at least {fewest} for this model, "
            f"but {listing(short, 5)}.",
        )
        if self.lengths.min() < SHORT:
            self.warn(f"with only {self.lengths.min()} periods the results are unreliable.")

    def warn(self, message: str) -> None:
        self.rows.notes.append(f"Warning: {message}")
        warnings.warn(message, stacklevel=4)

    def require_variation(self, count: int, terms: int, each_unit: bool) -> None:
        """Refuse y or one of the `count` regressors if it is explained exactly."""
        order = [*range(1, count + 1), 0]  # the regressors, and then y
        names = [repr(self.rows.variables[variable]) for variable in order]
        for length in np.unique(self.lengths):
            units = np.flatnonzero(self.lengths == length)
            raw = self.series[units][:, order, :length]
            left = np.array([detrend(raw, removed) for removed in range(3)])
            if not each_unit:
                left = left.transpose(0, 2, 1, 3).reshape(3, 1, len(order), -1)
            for i, name in enumerate(names):
                checks = {"constant": left[1, :, i], "an exact linear trend": left[2, :, i]}
                if i > 0:
                    relation = "collinear with" if i < count else "equal to, or linear in,"
                    fit = least_squares(left[terms, :, :i].copy(), left[terms, :, i])
                    checks[f"{relation} {listing(names[:i])}"] = fit.residuals
                for what, rest in checks.items():
                    exact = np.abs(rest).max(-1) <= 1e-11 * np.abs(left[0, :, i]).max(-1)
                    if exact.any():
                        place = self.within(units[exact.argmax()]) if each_unit else " in each unit"
                        raise InputError(f"{name} is {what}{place}. Choose another variable.")


def selection(variables: list[Any], settings: Mapping[str, Any]) -> Selection:
    """Column names and periods may come as numbers, and lists as single values."""

    def names(value: Any) -> tuple[str, ...]:
        several = isinstance(value, list | tuple | set | range | np.ndarray | pd.Index | pd.Series)
        return () if value is None else tuple(map(str, value if several else [value]))

    single = {
        key: None if settings[key] is None else str(settings[key])
        for key in ("time", "first", "last")
    }
    chosen = Selection(
        tuple(n for each in variables for n in names(each)),
        names(settings["unit"]),
        units=names(settings["units"]),
        **single,
    )
    require(len(chosen.unit) <= 2, "A panel has one or two unit columns.")
    return chosen


def load_rows(data: Data, chosen: Selection) -> Observations:
    if not isinstance(data, pd.DataFrame):
        require(
            isinstance(data, str | os.PathLike),
            "The data must be a pandas DataFrame or a file's path.",
        )
        data = read(data, columns=[*chosen.variables, *chosen.unit, *filter(None, [chosen.time])])
    return observations(data, chosen)


def assemble(rows: Observations, log: bool, logged: int | None = None) -> Panel:
    """With `log`, take logarithms of the first `logged` variables, or of all."""
    balance.require_no_gaps(rows)
    if convert(log, bool, "log"):
        values = rows.values.copy()
        for row, at in np.argwhere(values[:, :logged] <= 0)[:1]:
            raise InputError(
                f"Cannot take the log of '{rows.variables[at]}': it is {values[row, at]:g} at "
                f"{rows.where(row)}. In all, {(values[:, :logged] <= 0).sum():,} value(s) are not "
                "above zero. Leave out --log, or choose other units or periods."
            )
        values[:, :logged] = np.log(values[:, :logged])
        rows = replace(rows, values=values)
    for at in np.flatnonzero(np.abs(rows.values).max(0) > 1e30):
        raise InputError(f"'{rows.variables[at]}' has values beyond 1e30. Rescale it.")
    lengths = np.bincount(rows.unit)
    require(
        len(lengths) * lengths.max() <= MOST_OBSERVATIONS,
        f"{len(lengths):,} units of up to {lengths.max():,} periods exceed the limit of "
        f"{MOST_OBSERVATIONS:,} observations.",
    )
    series = np.full((len(lengths), len(rows.variables), lengths.max()), np.nan)
    series[rows.unit, :, np.arange(len(rows.unit)) - (lengths.cumsum() - lengths)[rows.unit]] = (
        rows.values
    )
    return Panel(rows, series, lengths, log)

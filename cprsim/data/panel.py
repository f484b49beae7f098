"""A user's data as the arrays that the estimators take."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, listing, require, warn
from cprsim.core.sample import MOST_OBSERVATIONS, Batch
from cprsim.core.stack import Stack
from cprsim.data import balance, expressions
from cprsim.data.loading import without_undefined
from cprsim.data.observations import Observations
from cprsim.numerics.least_squares import residuals_on
from cprsim.numerics.series import detrended

SHORT = 30  # periods, below which long-run covariances are not to be trusted


@dataclass(frozen=True)
class Panel:
    """Units without gaps, each starting in column 0 and padded with NaN.

    The variables are y, the regressors, the controls and then any observed factors.
    """

    rows: Observations
    series: Array  # (N, variables, T)
    lengths: Array  # (N,)
    logged: bool
    regressors: int
    controls: int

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
        """The observations' labels in the user's frame, or else their units and periods."""
        rows = self.rows
        if rows.labels is not None:
            return rows.labels[rows.source]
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
        return "log " * self.logged + self.rows.variables[variable]

    def own_units(self, variable: int) -> tuple[str, bool]:
        """The variable's name in the data's own units, and whether the model has its logarithm."""
        name = self.rows.variables[variable]
        inside = expressions.logged(name) if self.rows.formulas[variable].operands else None
        return (inside, True) if inside and not self.logged else (name, self.logged)

    @property
    def all_logged(self) -> bool:
        return all(self.own_units(variable)[1] for variable in range(1 + self.regressors))

    def powers(self, variable: int, degree: int) -> list[str]:
        """The names of a regressor's terms."""
        name = self.rows.variables[variable]
        whole = not self.rows.formulas[variable].operands or expressions.logged(name)
        return [name, *(f"{name if whole else f'({name})'}^{p}" for p in range(2, degree + 1))]

    @property
    def relation(self) -> str:
        x = ", ".join(self.shown(1 + k) for k in range(self.regressors))
        return f"{self.shown(0)} on {x}" if x else self.shown(0)

    @property
    def control_names(self) -> list[str]:
        return self.rows.variables[1 + self.regressors :][: self.controls]

    def unit(self, unit: int) -> "Panel":
        """One unit by itself, with notes of its own."""
        rows = replace(self.rows.take(np.flatnonzero(self.rows.unit == unit)), notes=[])
        series, lengths = self.series[[unit], :, : self.lengths[unit]], self.lengths[[unit]]
        return replace(self, rows=rows, series=series, lengths=lengths)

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

    def describe(self, used: int | None = None) -> str:
        sample = self.sample()
        who = f"{sample['units']:,} units" if sample["units"] > 1 else self.names[0]
        lengths = dict.fromkeys(f"{n:,}" for n in (self.lengths.min(), self.lengths.max()))
        periods = f"{' to '.join(lengths)} periods ({sample['first']} to {sample['last']})"
        parts = filter(None, [who, periods, f"{sample['observations']:,} observations"])
        lost = used is not None and used < sample["observations"]
        return f"Sample: {', '.join(parts)}" + (f", of which {used:,} are used." if lost else ".")

    def batch(self, degrees: tuple[int, ...], units: Array | slice = slice(None)) -> Batch:
        """The first variable is y and the next are x. Chosen units must be equally long."""
        series = self.series[units, :, : self.lengths[units].max()]
        y, x = Stack.of([series[:, 0]], 1), Stack.of([series[:, 1 : 1 + len(degrees)]], 1)
        spans = tuple(zip(self.starts[units].tolist(), self.lengths[units].tolist(), strict=True))
        batch = Batch(y, x, degrees, spans=spans if len(set(spans)) > 1 else None, detailed=True)
        if self.controls:
            batch.controls = np.nan_to_num(series[:, 1 + self.regressors :][:, : self.controls])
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
        warn(self.rows.notes, message)

    def require_variation(self, terms: int, each_unit: bool) -> None:
        """Refuse y or a regressor if it is explained exactly, and a control that never varies."""
        count = self.regressors
        for name, control in zip(self.control_names, self.rows.values.T[1 + count :], strict=False):
            require(np.ptp(control) > 0, f"The control '{name}' is constant in the chosen rows.")
        order = [*range(1, count + 1), 0]  # the regressors, and then y
        names = [repr(self.rows.variables[variable]) for variable in order]
        for length in np.unique(self.lengths):
            units = np.flatnonzero(self.lengths == length)
            raw = self.series[units][:, order, :length]
            left = np.array([detrended(raw, removed) for removed in range(3)])
            if not each_unit:
                left = left.transpose(0, 2, 1, 3).reshape(3, 1, len(order), -1)
            for i, name in enumerate(names):
                checks = {"constant": left[1, :, i], "an exact linear trend": left[2, :, i]}
                if i > 0:
                    relation = "collinear with" if i < count else "equal to, or linear in,"
                    own = Stack.of(left[terms], 1)
                    checks[f"{relation} {listing(names[:i])}"] = residuals_on(
                        own[:, i], own[:, :i]
                    ).array
                for what, rest in checks.items():
                    exact = np.abs(rest).max(-1) <= 1e-11 * np.abs(left[0, :, i]).max(-1)
                    if exact.any():
                        place = self.within(units[exact.argmax()]) if each_unit else " in each unit"
                        raise InputError(f"{name} is {what}{place}. Choose another variable.")


def assemble(rows: Observations, log: bool, regressors: int, controls: int = 0) -> Panel:
    """With `log`, take logarithms of y and the regressors."""
    balance.require_no_gaps(rows)
    if log:
        rows = replace(positive(rows, regressors, False), values=rows.values.copy())
        rows.values[:, : 1 + regressors] = np.log(rows.values[:, : 1 + regressors])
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
    return Panel(rows, series, lengths, log, regressors, controls)


def positive(rows: Observations, regressors: int, lenient: bool) -> Observations:
    """The rows whose y and regressors have a logarithm."""
    bad = rows.values[:, : 1 + regressors] <= 0
    return without_undefined(
        rows, bad, lenient, "Cannot take the log of '{}': it is not above zero"
    )

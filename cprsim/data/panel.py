"""A user's data as the arrays that the estimators take."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, require
from cprsim.core.sample import MOST_OBSERVATIONS, Batch
from cprsim.core.stack import Stack
from cprsim.data import balance
from cprsim.data.loading import without_undefined
from cprsim.data.observations import Observations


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

    @property
    def control_names(self) -> list[str]:
        return self.rows.variables[1 + self.regressors :][: self.controls]

    def unit(self, unit: int) -> "Panel":
        """One unit by itself, with notes of its own."""
        rows = replace(self.rows.take(np.flatnonzero(self.rows.unit == unit)), notes=[])
        series, lengths = self.series[[unit], :, : self.lengths[unit]], self.lengths[[unit]]
        return replace(self, rows=rows, series=series, lengths=lengths)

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

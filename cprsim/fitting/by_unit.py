"""Each unit of a panel, fitted by itself."""

import os
import warnings
from typing import TYPE_CHECKING

import pandas as pd

from cprsim.core.errors import InputError, listing, require, warn
from cprsim.data.panel import Panel
from cprsim.estimators.base import CompiledEstimator
from cprsim.fitting.doubts import doubt_the_fit
from cprsim.fitting.estimating import estimate
from cprsim.fitting.result import Fit
from cprsim.report import fit_plots, forest, side_by_side, unit_table
from cprsim.report.exports import Printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ByUnit(Printable):
    """Printing it shows the panel's fit, and then a row for each unit.

    Attributes:
        fits: Each unit's `Fit`, by its name.
        panel: The `Fit` of the whole panel, or None if the estimator takes only one series.
        notes: What was done to the data, and any warnings.
    """

    def __init__(self, fits: dict[str, Fit], panel: Fit | None, notes: list[str], own: int) -> None:
        self.fits, self.panel, self.notes, self._own_notes = fits, panel, notes, notes[own:]

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """The rows of each `Fit.tidy`, after a column `unit`.

        Args:
            level: Of the intervals.
        """
        return side_by_side.stacked({n: fit.tidy(level) for n, fit in self.fits.items()}, "unit")

    def turning_points(self, level: float = 0.95) -> pd.DataFrame:
        """The rows of each `Fit.turning_points`, after a column `unit`.

        Args:
            level: Of the intervals.
        """
        tables = {name: fit.turning_points(level) for name, fit in self.fits.items()}
        return side_by_side.stacked(tables, "unit")

    def _units(self, restrictions: tuple[str, ...], level: float) -> unit_table.Units:
        whole = None if self.panel is None else self.panel._tested(restrictions, level)
        each = {name: fit._tested(restrictions, level) for name, fit in self.fits.items()}
        return unit_table.Units(whole, each, self._own_notes)

    def export(self, format: str = "text", *restrictions: str, level: float = 0.95) -> str:
        """The tables as text.

        Args:
            format: "text", "json", "csv", "latex" or "html".
            restrictions: To test in the panel and in each unit, such as "x^2 = 0".
            level: Of the confidence intervals.
        """
        return unit_table.export(self._units(restrictions, level), format)

    def plot(self, kind: str = "forest", file: str | os.PathLike[str] | None = None) -> "Figure":
        """Plot each unit's slopes and turning point with their intervals.

        Args:
            kind: "forest", or a kind of `Fit.plot` for the panel's fit.
            file: A .png, .pdf or .svg to write.
        """
        if kind == "forest":
            logged = next(iter(self.fits.values()))._plotted.curve.logged
            return fit_plots.save(forest.draw(self._units((), 0.95), logged), file)
        if self.panel is None:
            raise InputError("Without a fit of the whole panel, the only plot is 'forest'.")
        return self.panel.plot(kind, file)


def fit_units(name: str, method: CompiledEstimator, panel: Panel, whole: Fit | None) -> ByUnit:
    alone, fits, failures = method.for_one_unit(), {}, {}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        for i, unit in enumerate(panel.names):
            try:
                fits[unit] = estimate(name, alone, panel.unit(i), {})
                doubt_the_fit(fits[unit])
            except InputError as error:
                failures[unit] = str(error)
    require(fits, f"No unit can be fitted by itself. {next(iter(failures.values()), '')}")
    notes, own = list(panel.rows.notes), len(panel.rows.notes) if whole else 0
    if method.two_way:
        notes.append("A unit by itself has no time effects.")
    if alone.title != method.title:
        notes.append(f"Each unit by itself is fitted by another method: {alone.title}.")
    if failures:
        warn(notes, f"{listing(failures)} could not be fitted. {next(iter(failures.values()))}")
    if unsafe := [unit for unit, fit in fits.items() if any("Warning" in n for n in fit.notes)]:
        warn(notes, f"the tests are unsafe for {listing(unsafe)}. Fit one with --units to see why.")
    return ByUnit(fits, whole, notes, own)

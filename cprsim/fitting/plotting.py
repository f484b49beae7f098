"""What the plots of a fit show, as plain data."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cprsim.core.arrays import Array
from cprsim.core.results import Estimates
from cprsim.data.panel import Panel
from cprsim.fitting import curves, describing
from cprsim.fitting.curves import Curve
from cprsim.report.fit_plots import Turn, UnitFit
from cprsim.report.panel_plot import PanelCurve


class Plotted(NamedTuple):
    """A fit, seen along its regressor with the highest degree."""

    title: str
    panel: Panel
    estimates: Estimates
    curve: Curve
    fitted: Array
    turning_points: pd.DataFrame

    def _turns(self) -> list[Turn]:
        """In the data's own units."""
        own = self.turning_points[self.turning_points["regressor"] == self.curve.name]
        return [Turn(t.point, t.low, t.high, t.shape) for t in own.itertuples()]

    def units(self) -> list[UnitFit]:
        panel, rows, curve, turns = self.panel, self.panel.rows, self.curve, self._turns()
        series = rows.place, rows.values[:, 0], curve.x, self.fitted
        places, y, x, fitted = (np.split(each, panel.lengths.cumsum()[:-1]) for each in series)
        labels = (
            describing.shown(panel, 0),
            describing.shown(panel, curve.variable),
            rows.time_column,
            rows.calendar.name,
        )
        with np.errstate(divide="ignore"):
            turns = (
                [t._replace(**{k: np.log(getattr(t, k)) for k in t._fields[:3]}) for t in turns]
                if curve.logged
                else turns
            )
        return [
            UnitFit(name, places[i], y[i], x[i], fitted[i], curve.polynomial, turns, *labels)
            for i, name in enumerate(panel.names)
        ]

    def whole(self, level: float) -> PanelCurve:
        curve, y = self.curve, self.panel.rows.values[:, 0]
        part, (y_name, y_logged) = curve.polynomial(curve.x), describing.own_units(self.panel, 0)
        grid = np.linspace(curve.x.min(), curve.x.max(), 25 if self.estimates.pvalues else 200)
        height = np.nanmean(self.fitted - part) + part.mean() + curve.lift
        lines = height + curves.band(self.estimates, curve, grid, level)
        points = y - self.fitted + part + height - part.mean()
        with np.errstate(over="ignore"):
            lines, points = (np.exp(lines), np.exp(points)) if y_logged else (lines, points)
        x, grid = curve.in_own_units(curve.x), curve.in_own_units(grid)
        axes = (curve.name, curve.logged), (y_name, y_logged)
        return PanelCurve(self.title, x, points, grid, lines, level, self._turns(), *axes)

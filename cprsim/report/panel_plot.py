"""One plot of a whole panel's curve, in the data's own units."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.report import style
from cprsim.report.fit_plots import Turn, mark_turns

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class PanelCurve(NamedTuple):
    title: str
    x: Array
    y: Array  # with the other terms at their mean
    grid: Array
    lines: Array  # (3, len(grid)): the curve, and the ends of its band
    level: float
    turns: list[Turn]
    x_axis: tuple[str, bool]  # its name, and whether it is logarithmic
    y_axis: tuple[str, bool]


def draw(curves: Sequence[PanelCurve]) -> "Figure":
    title = "The fitted curve, for the average unit and with all else at its mean"
    figure, plots = style.canvas(len(curves), title)
    for plot, curve in zip(plots, curves, strict=True):
        _draw(plot, curve)
    style.legend(figure, 2 if len(curves) < 3 else 3)
    return figure


def _draw(plot: "Axes", curve: PanelCurve) -> None:
    size = 2.5 if len(curve.x) < 1000 else 1.2
    plot.plot(curve.x, curve.y, "o", color="0.6", markersize=size, label="data", rasterized=True)
    look = style.line_style(0, 1, markers=False)
    plot.plot(curve.grid, curve.lines[0], label="fitted curve", **look)
    for axis, (name, logged) in (("x", curve.x_axis), ("y", curve.y_axis)):
        plot.set(**{f"{axis}label": style.literal(name)})
        if logged:
            style.logarithmic(plot, axis)
    limits, band = plot.get_ylim(), curve.lines[1:]
    if not np.isnan(band).all():
        is_open = np.isinf(band).any() or (curve.y_axis[1] and (band == 0).any())
        plot.fill_between(
            curve.grid, *np.clip(band, *limits), color="#0072B2", alpha=0.25, linewidth=0, zorder=3
        )
        label = f"{100 * curve.level:g}% band for its shape" + ", in part endless" * bool(is_open)
        plot.plot([], [], color="#0072B2", alpha=0.25, linewidth=8, label=label)
    plot.set_ylim(limits)
    mark_turns(plot, curve.turns)
    plot.set_title(style.literal(curve.title), fontsize=10)

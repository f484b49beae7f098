"""Plots of a fit, with a panel for each unit."""

import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from cprsim.core.arrays import Array
from cprsim.core.errors import require
from cprsim.core.files import write_atomically
from cprsim.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PANELS = 24


class Turn(NamedTuple):
    """A turning point and its 95% interval."""

    point: float
    low: float
    high: float
    shape: str


class UnitFit(NamedTuple):
    """One unit's part of a fit. x is the regressor with the highest degree."""

    name: str
    places: Array  # of its periods
    y: Array
    x: Array
    fitted: Array
    curve: Polynomial
    turns: list[Turn]
    y_label: str
    x_label: str
    time_label: str
    period_name: Callable[[int], str]


def save(figure: "Figure", file: str | os.PathLike[str] | None) -> "Figure":
    if file is not None:
        suffix = Path(file).suffix[1:].lower()
        require(
            suffix in ("png", "pdf", "svg"), f"A plot's file must end in .png, .pdf or .svg: {file}"
        )
        write_atomically(Path(file), style.render(figure, suffix))
    return figure


def plot_units(units: Sequence[UnitFit], kind: str, title: str) -> "Figure":
    if len(units) > MOST_PANELS:
        title += f" (the first {MOST_PANELS} of {len(units):,} units)"
        warnings.warn(
            f"the plot shows only the first {MOST_PANELS} of {len(units):,} units. Choose them "
            "with --units, or see all with --plot-kind panel or --by-unit.",
            stacklevel=3,
        )
    figure, plots = style.canvas(min(len(units), MOST_PANELS), title)
    for plot, unit in zip(plots, units, strict=False):
        if kind == "fitted":
            _fitted(plot, unit)
        else:
            _curve(plot, unit, kind == "path")
        plot.set_title(style.literal(unit.name), fontsize=10)
        plot.set_ylabel(style.literal(plot.get_ylabel() or unit.y_label))
    style.legend(figure, 4 if len(units) > 1 else 2)
    return figure


def _fitted(plot: "Axes", unit: UnitFit) -> None:
    for index, (name, values) in enumerate({"actual": unit.y, "fitted": unit.fitted}.items()):
        plot.plot(unit.places, values, label=name, **style.line_style(index, 1, markers=False))
    plot.xaxis.set_major_formatter(lambda place, _: unit.period_name(round(place)))
    plot.locator_params(axis="x", nbins=5, integer=True)
    plot.set_xlabel(style.literal(unit.time_label))


def _curve(plot: "Axes", unit: UnitFit, along_time: bool) -> None:
    """The polynomial with the other terms at their mean, or along time with an even growth of x."""
    y, x = unit.y, unit.x
    rest = unit.fitted - unit.curve(x)  # the effects, the trend and the other regressors
    grid = np.linspace(x.min(), x.max(), len(x) if along_time else 200)
    if not along_time:
        if np.nanstd(rest) > 1e-9 * y.std():
            plot.set_ylabel(f"{unit.y_label}, other terms at their mean")
            plot.yaxis.label.set_fontsize(8)
        y, rest = y - rest + np.nanmean(rest), np.nanmean(rest)
    plot.plot(x, y, "o", color="0.55", markersize=2.5, label="data")
    look = style.line_style(0, 1, markers=False)
    plot.plot(grid, unit.curve(grid) + rest, label="fitted curve", **look)
    plot.set_xlabel(style.literal(unit.x_label))
    if not along_time:
        mark_turns(plot, unit.turns)


def mark_turns(plot: "Axes", turns: Sequence[Turn]) -> None:
    """Each interval is a bar at the foot. An arrow shows that it goes beyond the plot."""
    left, right = plot.get_xlim()
    look: dict[str, Any] = {"color": "#D55E00", "transform": plot.get_xaxis_transform()}
    for turn in turns:
        if left <= turn.point <= right:
            plot.plot([turn.point] * 2, [0, 1], ":", linewidth=1, label="turning point", **look)
        visible = bool(turn.low < right and turn.high > left)
        label = "95% interval of the turning point" + " (out of view)" * (not visible)
        label += ", without an end" * ("open" in turn.shape)
        label += ", plus a range far away" * ("broken" in turn.shape)
        ends = [max(turn.low, left), min(turn.high, right)] * visible
        dashes = "--" if "broken" in turn.shape else "-"
        plot.plot(ends, [0.03] * len(ends), dashes, linewidth=2, label=label, **look)
        markers = "<" if turn.low < left else "|", ">" if turn.high > right else "|"
        for end, marker in zip(ends, markers, strict=False):
            plot.plot([end], [0.03], marker, clip_on=False, **look)
    plot.set_xlim(left, right)

"""Plots of a fit, with a panel for each unit."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cprsim.core.errors import require, unknown
from cprsim.core.files import write_atomically
from cprsim.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from cprsim.fitting.result import Fit

MOST_PANELS = 24
KINDS = ("curve", "fitted", "path")


def plot_fit(fit: "Fit", kind: str, file: str | os.PathLike[str] | None) -> "Figure":
    suffix = Path(file).suffix[1:].lower() if file is not None else "png"
    require(
        suffix in ("png", "pdf", "svg"), f"A plot's file must end in .png, .pdf or .svg: {file}"
    )
    figure = plot_fits([fit], kind, fit._method.title)
    if file is not None:
        write_atomically(Path(file), style.render(figure, suffix))
    return figure


def plot_fits(fits: Sequence["Fit"], kind: str, title: str) -> "Figure":
    if kind not in KINDS:
        raise unknown("kind of plot", kind, KINDS)
    units = [(fit, unit) for fit in fits for unit in range(len(fit._panel.lengths))]
    if len(units) > MOST_PANELS:
        title += f" (the first {MOST_PANELS} of {len(units):,} units)"
    figure, plots = style.canvas(min(len(units), MOST_PANELS), title)
    for plot, (fit, unit) in zip(plots, units, strict=False):
        if kind == "fitted":
            _fitted(plot, fit, unit)
        else:
            _curve(plot, fit, unit, kind == "path")
        plot.set_title(style.literal(fit._panel.rows.unit_name(unit)), fontsize=10)
        plot.set_ylabel(style.literal(plot.get_ylabel() or fit._panel.shown(0)))
    style.legend(figure)
    return figure


def _fitted(plot: "Axes", fit: "Fit", unit: int) -> None:
    rows = fit._panel.rows
    own = rows.unit == unit
    for index, (name, values) in enumerate(
        {"actual": rows.values[:, 0], "fitted": fit.fitted.to_numpy()}.items()
    ):
        plot.plot(
            rows.place[own], values[own], label=name, **style.line_style(index, 1, markers=False)
        )
    plot.xaxis.set_major_formatter(lambda place, _: rows.calendar.name(round(place)))
    plot.locator_params(axis="x", nbins=5, integer=True)
    plot.set_xlabel(style.literal(rows.time_column))


def _curve(plot: "Axes", fit: "Fit", unit: int, along_time: bool) -> None:
    """The polynomial with the other terms at their mean, or with x growing evenly as they move."""
    variable, _, part = max(fit._polynomials(), key=lambda each: (each[2].degree(), each[0]))
    rows = fit._panel.rows
    own = rows.unit == unit
    y, x = rows.values[own, 0], rows.values[own, variable]
    rest = fit.fitted.to_numpy()[own] - part(x)  # the effects, the trend and the other regressors
    grid = np.linspace(x.min(), x.max(), len(x) if along_time else 200)
    if not along_time:
        if np.nanstd(rest) > 1e-9 * y.std():
            plot.set_ylabel(f"{fit._panel.shown(0)}, other terms at their mean")
            plot.yaxis.label.set_fontsize(8)
        y, rest = y - rest + np.nanmean(rest), np.nanmean(rest)
    plot.plot(x, y, "o", color="0.55", markersize=2.5, label="data")
    plot.plot(
        grid, part(grid) + rest, label="fitted curve", **style.line_style(0, 1, markers=False)
    )
    plot.set_xlabel(style.literal(fit._panel.shown(variable)))

"""Draw a summary."""

from collections import defaultdict
from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from cprsim.core.errors import require
from cprsim.core.text import joined, plain
from cprsim.report import style
from cprsim.report.layout import Figure, Labels, varying
from cprsim.report.published import Record

if TYPE_CHECKING:
    import matplotlib.figure

MOST_PANELS = 24


def horizontal_axis(layout: Figure, records: list[Record], axes: list[str]) -> str:
    if layout.x is not None:
        return layout.x
    if records[0].get("step") is not None:
        return "step"
    return next(
        (axis for axis in [*varying(records, axes), *axes] if axis != layout.lines), "method"
    )


def draw(
    title: str,
    records: list[Record],
    axes: list[str],
    layout: Figure,
    labels: Labels,
    hide: Collection[str],
    level: float,
) -> "matplotlib.figure.Figure":
    shown = layout.show.pick(records, hide)
    require(shown, f"No method gives the {labels.quantity(layout.show)}.")
    x = layout.lines if layout.kind == "bars" else horizontal_axis(layout, shown, axes)
    others = [axis for axis in varying(shown, axes) if axis != layout.lines]
    panels = [axis for axis in others if axis != x]
    too_many = len({tuple(record.get(axis) for axis in panels) for record in shown}) > MOST_PANELS
    if layout.kind == "nested_loop" or too_many:
        figure = _nested_loop(title, shown, others, layout, labels)
    elif layout.kind == "bars":
        figure = _bars(title, shown, panels, layout, labels)
    else:
        figure = _lines(title, shown, x, panels, layout, labels)
    for plot in figure.axes[:1] if layout.kind == "nested_loop" or too_many else figure.axes:
        if layout.show.metric in ("size", "power", "rejection", "coverage"):
            nominal = 1 - level if layout.show.metric == "coverage" else level
            plot.axhline(nominal * layout.show.scale, color="0.55", linewidth=0.8, zorder=1.8)
        if plot.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            plot.set_ylabel(style.literal(labels.quantity(layout.show)))
    style.legend(figure, names=[labels.heading(layout.lines, r.get(layout.lines)) for r in shown])
    return figure


def _grouped(records: list[Record], axes: list[str]) -> dict[tuple[object, ...], list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[tuple(record.get(axis) for axis in axes)].append(record)
    return groups


def _lines(
    title: str,
    shown: list[Record],
    x: str,
    axes: list[str],
    layout: Figure,
    labels: Labels,
) -> "matplotlib.figure.Figure":
    panels, lines = _grouped(shown, axes), list(_grouped(shown, [layout.lines]))
    figure, plots = style.canvas(len(panels), title, sharey=True)
    label = "step towards the alternative" if x == "step" else labels.name(x)
    if x == "step" and layout.show.target != "joint":
        x, label = "alternative", joined("true ", labels.name(layout.show.target))
    for plot, (key, records) in zip(plots, panels.items(), strict=True):
        for line, points in _grouped(records, [layout.lines]).items():
            places = [point.get(x) for point in points]
            if all(isinstance(place, int | float) for place in places):
                points.sort(key=lambda point: point[x])
                places = [point[x] for point in points]
            else:
                places = [style.literal(labels.name(plain(place))) for place in places]
            plot.plot(
                np.array(places),
                [point["value"] * layout.show.scale for point in points],
                label=labels.heading(layout.lines, line[0]) or "other",
                **style.line_style(lines.index(line), len(points)),
            )
        plot.set_title(_panel_name(axes, key, labels), fontsize=10)
        plot.set_xlabel(style.literal(label))
        if x == "step":
            plot.locator_params(axis="x", integer=True, nbins=5)
        if x == "alternative":
            plot.ticklabel_format(axis="x", useOffset=False)
            plot.locator_params(axis="x", nbins=4)
    return figure


def _bars(
    title: str, shown: list[Record], axes: list[str], layout: Figure, labels: Labels
) -> "matplotlib.figure.Figure":
    """The whiskers are two Monte Carlo standard errors."""
    panels = _grouped(shown, axes)
    figure, plots = style.canvas(len(panels), title, sharey=True)
    for plot, (key, records) in zip(plots, panels.items(), strict=True):
        names = [style.literal(labels.heading(layout.lines, r.get(layout.lines))) for r in records]
        values, errors = layout.show.scale * np.array([(r["value"], r["mcse"]) for r in records]).T
        bars = plot.bar(
            range(len(names)), values, 0.6, yerr=2 * abs(errors), color="#0072B2", zorder=2
        )
        plot.bar_label(bars, fmt="%.3g", padding=2)
        plot.set_xticks(range(len(names)), names)
        plot.set_title(_panel_name(axes, key, labels), fontsize=10)
    return figure


def _panel_name(axes: list[str], key: tuple[object, ...], labels: Labels) -> str:
    pairs = zip(axes, key, strict=True)
    return style.literal(joined(*(labels.heading(*pair) for pair in pairs), between=", "))


def _nested_loop(
    title: str, shown: list[Record], axes: list[str], layout: Figure, labels: Labels
) -> "matplotlib.figure.Figure":
    """All cells in one row, outermost axis first, above a staircase for each axis's value."""
    cells = {key: place for place, key in enumerate(_grouped(shown, axes))}
    figure, (plot,) = style.canvas(1, title)
    figure.set_size_inches(max(7.5, min(len(cells) / 8, 16)), 5 + 0.5 * len(axes))
    grid = figure.add_gridspec(2, 1, height_ratios=[7, max(len(axes), 1)])
    plot.set_subplotspec(grid[0])
    key = figure.add_subplot(grid[1], sharex=plot)
    for index, (line, points) in enumerate(_grouped(shown, [layout.lines]).items()):
        values = np.full(len(cells), np.nan)
        for point in points:
            values[cells[tuple(point.get(axis) for axis in axes)]] = point["value"]
        name = labels.heading(layout.lines, line[0]) or "other"
        look = style.line_style(index, len(cells))
        plot.plot(values * layout.show.scale, drawstyle="steps-mid", label=name, **look)
    for depth, axis in enumerate(axes):
        levels = list(dict.fromkeys(cell[depth] for cell in cells))
        stairs = [levels.index(cell[depth]) / (len(levels) - 1) * 0.45 - depth for cell in cells]
        key.plot(stairs, drawstyle="steps-mid", color="0.3", linewidth=0.9)
        caption = joined(labels.name(axis), f": {', '.join(map(plain, levels))}")
        key.text(0, 0.52 - depth, style.literal(caption), fontsize=8.5)
    key.set_ylim(0.9 - max(len(axes), 1), 0.9)
    key.set_axis_off()
    plot.set_xticks([])
    return figure

"""A forest plot: each unit's slopes and turning point, with their intervals."""

from typing import TYPE_CHECKING, Any

import numpy as np

from cprsim.core.arrays import Array
from cprsim.report import style
from cprsim.report.fit_summary import FitSummary
from cprsim.report.unit_table import Units

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _figures(fit: FitSummary) -> dict[str, tuple[float, float, float]]:
    """By heading: the estimate and the ends of its interval."""
    found = {fit.label(t.term): (t.estimate, t.low, t.high) for t in fit.terms.itertuples()}
    found = {term: each for term, each in found.items() if term not in ("const", "trend")}
    for t in fit.turning_points.itertuples():
        heading = (
            "turning point" if max(fit.settings["degree"]) == 2 else f"turning point, {t.kind}"
        )
        found[f"{heading}: {t.regressor}"] = t.point, t.fieller_low, t.fieller_high
    return found


def draw(units: Units, logged: bool) -> "Figure":
    """`logged` gives the turning points a logarithmic axis."""
    each, first = [_figures(fit) for fit in units.each.values()], next(iter(units.each.values()))
    whole = _figures(units.whole) if units.whole else {}
    headings = list(dict.fromkeys(heading for figures in each for heading in figures))
    title = (
        f"{first.name} for each unit: 95% intervals. An arrow means that one goes beyond the plot."
    )
    figure, plots = style.canvas(len(headings), title, across=len(headings), sharey=True)
    figure.set_size_inches(
        2 + 3 * len(headings) + 2 * (len(headings) == 1), min(2 + 0.2 * len(each), 500)
    )
    for plot, heading in zip(plots, headings, strict=True):
        values = np.array([figures.get(heading, (np.nan,) * 3) for figures in each])
        _intervals(plot, values, logged and heading.startswith("turning point"))
        if heading in whole:
            plot.axvline(whole[heading][0], color="#D55E00", linestyle="--", label="whole panel")
        plot.set_title(style.literal(heading), fontsize=10)
    plots[0].set_yticks(range(len(each)), [style.literal(name) for name in units.each], fontsize=8)
    plots[0].set_ylim(len(each) - 0.5, -0.5)
    style.legend(figure)
    return figure


def _intervals(plot: "Axes", values: Array, logged: bool) -> None:
    """The axis covers the usual units, since one wild interval would flatten the rest."""
    with np.errstate(divide="ignore"):
        scaled = np.log(values) if logged else values
    finite = scaled[np.isfinite(scaled)]
    low, high = np.quantile(finite, [0.2, 0.8])
    reach = 1.5 * (high - low) + 1e-9
    limits = np.clip(
        [finite.min() - reach / 20, finite.max() + reach / 20], low - reach, high + reach
    )
    left, right = np.exp(limits) if logged else limits
    shown, places = np.clip(values, left, right), np.arange(len(values))
    plot.hlines(places, shown[:, 1], shown[:, 2], color="#0072B2")
    marks = [("o", values[:, 0], values[:, 0] == shown[:, 0])]
    marks += [("<", shown[:, 1], values[:, 1] < left), (">", shown[:, 2], values[:, 2] > right)]
    look: dict[str, Any] = {"markersize": 4, "clip_on": False, "in_layout": False}
    for marker, x, these in marks:
        plot.plot(x[these], places[these], marker, color="#0072B2", **look)
    plot.set_xlim(left, right)
    if logged:
        style.logarithmic(plot, "x")

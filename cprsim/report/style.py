"""The look that all figures share. Lines differ in dash and marker, so they read in greyscale."""

import io
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cprsim.core.files import cache_folder
from cprsim.core.text import Typeset

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#7B3294", "#8C6D1F", "#666666", "#B2182B")
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)))
_MARKERS = "os^vDxP*"


def line_style(index: int, points: int, markers: bool = True) -> dict[str, Any]:
    spacing = max(1, points // 8)
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)] if markers else "",
        "markevery": (index % spacing, spacing),
        "markersize": 4.5,
        "markerfacecolor": "white",
        "linewidth": 1.2,
    }


def literal(text: str) -> str:
    """Matplotlib reads text between dollar signs as mathematics. Only a `tex` label is meant so."""
    return _mathematics(text) or text.replace("$", r"\$")


def _mathematics(text: str) -> str | None:
    """None where Matplotlib, which knows only a part of LaTeX, cannot draw it."""
    if not isinstance(text, Typeset):
        return None
    from matplotlib.mathtext import MathTextParser

    parts = re.split(r"(?<!\\)\$", " ".join(text.tex.split()))
    words = [part.replace("~", " ").replace("{}", "").replace("--", "–") for part in parts[::2]]
    if len(parts) % 2 == 0 or any(re.search(r"\\[^&%$#_{} ]", part) for part in words):
        return None
    parts[::2] = [re.sub(r"\\([&%#_{} ])", r"\1", part) for part in words]
    try:
        MathTextParser("path").parse(drawn := "$".join(parts))
    except ValueError:
        return None
    return drawn


def canvas(
    panels: int, title: str, across: int = 0, **options: Any
) -> tuple["Figure", list["Axes"]]:
    """A figure that needs no display and leaves pyplot's global state alone."""
    if not os.access(Path("~").expanduser(), os.W_OK) and (folder := cache_folder()):
        os.environ.setdefault("MPLCONFIGDIR", str(folder / "matplotlib"))
    from matplotlib.figure import Figure

    across = across or (1 if panels == 1 else 2 if panels in (2, 4) else 3 if panels < 13 else 4)
    down = -(-panels // across)
    size = (7.5, 4.8) if panels == 1 else (1 + 3.6 * across, 1.2 + 2.7 * down)
    figure = Figure(figsize=size, layout="constrained")
    lines = title.replace(": ", ":\n", len(title) > 80)
    drawn = _mathematics(title)  # which wrapping would cut in two
    figure.suptitle(drawn or literal(str(lines)), fontsize=11, wrap=not drawn)
    axes = list(figure.subplots(down, across, squeeze=False, **options).flat)
    for spare in axes[panels:]:
        spare.remove()
    for plot in axes[:panels]:
        plot.grid(color="0.9", linewidth=0.6)
        plot.spines[["top", "right"]].set_visible(False)
    return figure, axes[:panels]


def legend(figure: "Figure", columns: int = 4, names: Iterable[str] = ()) -> None:
    """One legend below the panels. `names` are the lines' labels with any LaTeX that they have."""
    whole = {name: name for name in names}
    lines = {line.get_label(): line for plot in figure.axes for line in plot.lines}
    named = {
        str(label): line for label, line in lines.items() if not str(label).startswith("_child")
    }
    # Matplotlib would leave out a label that starts with an underscore.
    labels = [f" {literal(whole.get(label, label))}" for label in named]
    look: dict[str, Any] = {
        "ncols": min(len(named), columns),
        "frameon": False,
        "handlelength": 3.5,
    }
    if named:
        figure.legend(named.values(), labels, loc="outside lower center", **look)


def logarithmic(plot: "Axes", axis: str) -> None:
    """A logarithmic "x" or "y" axis that is labelled with plain numbers."""
    from matplotlib import ticker

    plot.set(**{f"{axis}scale": "log"})
    own = getattr(plot, f"{axis}axis")
    low, high = own.get_view_interval()
    steps = (1, 3) if high < 100 * low else (1,)
    own.set_major_locator(
        ticker.MaxNLocator(3) if high < 8 * low else ticker.LogLocator(subs=steps, numticks=8)
    )
    own.set_major_formatter(
        lambda value, _: f"{value:,.0f}" if 100 <= value < 1e9 else f"{value:.3g}"
    )
    own.set_minor_locator(ticker.NullLocator())


def render(figure: "Figure", kind: str) -> bytes:
    undated = {"CreationDate": None} if kind == "pdf" else None
    figure.savefig(content := io.BytesIO(), format=kind, dpi=110, metadata=undated)
    return content.getvalue()


def figure_files(figure: "Figure") -> dict[str, bytes]:
    return {f"figure.{kind}": render(figure, kind) for kind in ("png", "pdf")}

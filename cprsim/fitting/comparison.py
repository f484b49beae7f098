"""Several estimators on one data set."""

import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import pandas as pd

from cprsim.core.errors import require
from cprsim.fitting.result import Fit
from cprsim.report import fit_plots, panel_plot, side_by_side
from cprsim.report.exports import Printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(Printable, Mapping[str, Fit]):
    """The `Fit` of each estimator, by its name. Printing it shows them side by side."""

    def __init__(self, fits: list[Fit]) -> None:
        self._fits: dict[str, Fit] = {}
        for fit in fits:
            alike = sum(each.estimator == fit.estimator for each in self._fits.values())
            self._fits[fit.estimator + f" ({alike + 1})" * bool(alike)] = fit
        self.notes = side_by_side.merged({name: fit.notes for name, fit in self.items()})

    def __getitem__(self, name: str) -> Fit:
        return self._fits[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """The rows of each `Fit.tidy`, after a column `estimator`.

        Args:
            level: Of the intervals.
        """
        return side_by_side.stacked({name: fit.tidy(level) for name, fit in self.items()})

    def export(self, format: str = "text", *restrictions: str, level: float = 0.95) -> str:
        """The table as text.

        Args:
            format: "text", "json", "csv", "latex" or "html".
            restrictions: To test with each estimator, such as "x^2 = 0".
            level: Of the confidence intervals.
        """
        summaries = {name: fit._tested(restrictions, level) for name, fit in self.items()}
        return side_by_side.document(summaries).export(format)

    def plot(self, kind: str = "panel", file: str | os.PathLike[str] | None = None) -> "Figure":
        """Each estimator's curve with its band, in the data's own units.

        Args:
            kind: Only "panel".
            file: A .png, .pdf or .svg to write.
        """
        require(kind == "panel", "Several estimators have only the plot 'panel'.")
        return fit_plots.save(
            panel_plot.draw([fit._plotted.whole(0.95) for fit in self.values()]), file
        )

"""The result of `fit`."""

import os
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from cprsim.core.arrays import Array
from cprsim.core.errors import require
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch
from cprsim.data.panel import Panel
from cprsim.estimators.base import CompiledEstimator
from cprsim.fitting import restrictions
from cprsim.inference import slopes
from cprsim.report import fit_plots, fit_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_DETAILS = ("order", "lags", "leads", "omega", "iterations", "converged")


class WaldTest(NamedTuple):
    """The last two fields are None unless the estimator is IM-OLS."""

    null: str
    statistic: float
    df: int
    pvalue: float
    fixed_b_statistic: float | None = None
    fixed_b_pvalue: float | None = None

    def __str__(self) -> str:
        text = f"Wald test of {self.null}: W = {self.statistic:.4g} on {self.df} df, "
        text += f"p = {self.pvalue:.4f}"
        if self.fixed_b_pvalue is not None:
            text += f"; fixed-b W = {self.fixed_b_statistic:.4g}, p = {self.fixed_b_pvalue:.4f}"
        return f"{text}."


class Fit:
    """Estimates on one data set. Printing it shows `summary()`.

    `params`, `std_errors` and `covariance` are indexed by term: const, trend, x, x^2 and so on.
    `details` has what else the estimator reports, such as the bandwidth, the lags, or the factors,
    loadings, iterations and whether they converged. `residuals` are y less the fitted terms,
    effects and factors, with NaN in the periods lost to leads and lags.
    """

    def __init__(
        self, estimator: str, method: CompiledEstimator, panel: Panel, batch: Batch,
        inferences: dict[str, Estimates], residuals: Array,
    ) -> None:  # fmt: skip
        self._method, self._panel, self._degrees = method, panel, (degrees := batch.degrees)
        self._batch = batch
        self._inferences, self._estimates = inferences, (estimates := inferences[""])
        terms = ["const", "trend"][: estimates.deterministics]
        for name, degree in zip(panel.rows.variables[1:], degrees, strict=False):
            terms += [name, *(f"{name}^{power}" for power in range(2, degree + 1))]
        require(
            len(set(terms)) == len(terms),
            f"Two terms have one name: {', '.join(terms)}. Rename a column.",
        )
        index = pd.Index(terms, name="term")
        self.estimator = estimator
        self.params = pd.Series(estimates.coefficients[0], index, name="estimate")
        self.covariance = pd.DataFrame(estimates.covariance[0], index, index)
        self.std_errors = pd.Series(np.sqrt(np.diag(self.covariance)), index, name="std_error")
        first = {key: value[0] for key, value in (estimates.extras | estimates.details).items()}
        self.details: dict[str, Any] = {
            key: value if np.ndim(value) else np.asarray(value).item()
            for key, value in first.items()
            if key not in ("unit_status", "residuals")
        }
        self.residuals = pd.Series(residuals[panel.present], panel.index, name="residual")
        self.notes = panel.rows.notes
        self._tables: dict[tuple[str, float], pd.DataFrame] = {}  # a search for intervals is slow

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self.export("html")

    def summary(self) -> str:
        return self.export("text")

    def export(self, format: str = "text", *tests: WaldTest, level: float = 0.95) -> str:
        """The result, with any Wald tests, as "text", "json", "csv", "latex" or "html"."""
        method, panel, fixed_b = self._method, self._panel, self._inferences.get("fixed_b_")
        details = {key: self.details[key] for key in _SHOWN_DETAILS if key in self.details}
        if "factors" in self._estimates.details:
            details["factors"] = len(self.details["factors"])
        if not method.uses_window:
            details |= {k: v.item() for k, v in self._estimates.extras.items() if v.size == 1}
        summary = fit_summary.FitSummary(
            estimator=self.estimator,
            title=f"{method.title}: {panel.relation(len(self._degrees))}",
            level=level,
            terms=self.tidy(level),
            covariance=self.covariance.to_numpy(),
            turning_points=self.turning_points(level),
            tests=list(tests),
            b=None if fixed_b is None or fixed_b.b is None else fixed_b.b.item(),
            bandwidth=self.details["bandwidth"] if method.uses_window else None,
            sample=panel.sample(),
            sample_in_words=panel.describe(),
            settings=method.settings() | {"degree": list(self._degrees)},
            details=details,
            caveat=method.caveat,
            notes=self.notes,
        )
        return fit_summary.document(summary).export(format)

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """One row a term: its estimate, standard error, t, p-value and confidence interval.

        Where the estimator has its own test, `shape` says if the interval is open or broken.
        """
        return self._remembered(self._terms, level)

    def _remembered(self, table: Callable[[float], pd.DataFrame], level: float) -> pd.DataFrame:
        require(0 < level < 1, f"The confidence level must be between 0 and 1, not {level}.")
        if (key := (table.__name__, level)) not in self._tables:
            self._tables[key] = table(level)
        return self._tables[key].copy()

    def _terms(self, level: float) -> pd.DataFrame:
        table, rows = pd.DataFrame({"estimate": self.params}), np.eye(len(self.params))[:, None]
        for prefix, estimates in self._inferences.items():
            statistics, pvalues = np.array([_test(estimates, row, np.zeros(1)) for row in rows]).T
            ends = np.hstack([slopes.intervals(estimates, j, level) for j in range(len(rows))])
            columns = {"std_error": np.sqrt(np.diag(estimates.covariance[0]))}
            columns |= {"t": np.sign(self.params) * np.sqrt(statistics), "pvalue": pvalues}
            columns |= {"low": ends[0], "high": ends[1]}
            if estimates.pvalues or estimates.intervals:
                shapes = (slopes.interval_shape(estimates, *j, level) for j in enumerate(ends.T))
                columns["shape"] = np.array(list(shapes))
            table = table.assign(**{prefix + name: values for name, values in columns.items()})
        return table.reset_index()

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        return self.tidy(level).set_index("term").filter(regex="low$|high$")

    def wald(self, restriction: str | ArrayLike, value: ArrayLike = 0.0) -> WaldTest:
        """Test R theta = r, given as text ("x = 1, x^2 = 0") or as R and `value`."""
        if isinstance(restriction, str):
            null, (matrix, target) = (
                restriction,
                restrictions.parse(restriction, list(self.params.index)),
            )
        else:
            null, matrix, target = (
                "R theta = r",
                np.array(restriction, float, ndmin=2),
                np.ravel(value),
            )
        require(
            matrix.shape[1:] == self.params.shape and len(target) in (1, len(matrix)),
            f"R needs {len(self.params)} columns, one a term, and r one value a row.",
        )
        require(
            self._estimates.has_covariance or self._estimates.pvalues,
            f"{self._method.title} gives neither a covariance nor p-values, so it has no tests.",
        )
        figures = [f for each in self._inferences.values() for f in _test(each, matrix, target)]
        require(
            np.linalg.matrix_rank(matrix) == len(matrix) and not np.isnan(figures).any(),
            "The restrictions are not linearly independent.",
        )
        return WaldTest(null, figures[0], len(matrix), *figures[1:])

    def _polynomials(self) -> Iterator[tuple[int, slice, Polynomial]]:
        """For each regressor: its position among the variables, its terms, and its fitted part."""
        first = self._estimates.deterministics
        for variable, degree in enumerate(self._degrees, 1):
            terms = slice(first, first + degree)
            yield variable, terms, Polynomial([0, *self.params.iloc[terms]])
            first += degree

    @property
    def fitted(self) -> pd.Series:
        return (self._panel.rows.values[:, 0] - self.residuals).rename("fitted")

    def turning_points(self, level: float = 0.95) -> pd.DataFrame:
        """Where a regressor's polynomial turns, in the data's own units.

        The interval comes from the estimator's own test, or else from the delta method. After
        `log` it is formed in logarithms and taken back.
        """
        return self._remembered(self._turning_points, level)

    def _turning_points(self, level: float) -> pd.DataFrame:
        panel, rows = self._panel, []
        for variable, terms, part in self._polynomials():
            x, name = panel.rows.values[:, variable], panel.rows.variables[variable]
            roots = np.sort([z.real for z in part.deriv().roots().tolist() if z.imag == 0])
            ends = np.array(
                [
                    slopes.turning_intervals(self._estimates, terms, r[None], level)[:, 0]
                    for r in roots
                ]
            )
            shapes = slopes.turning_shapes(self._estimates, terms, roots, ends, level)
            for root, own, shape in zip(roots, ends, shapes, strict=True):
                with np.errstate(over="ignore"):
                    points = (np.exp if panel.logged else np.asarray)([root, *own])
                kind = "maximum" if part.deriv(2)(root) < 0 else "minimum"
                rows.append((name, kind, *points, bool(x.min() <= root <= x.max()), shape))
        columns = ["regressor", "kind", "point", "low", "high", "inside_sample", "shape"]
        return pd.DataFrame(rows, columns=columns)

    def plot(self, kind: str = "curve", file: str | os.PathLike[str] | None = None) -> "Figure":
        """Plot the fitted "curve", actual and "fitted" values, or the "path" of an even x."""
        return fit_plots.save(fit_plots.plot_units(unit_fits(self), kind, self._method.title), file)


def unit_fits(fit: Fit) -> list[fit_plots.UnitFit]:
    """What a plot needs of each unit."""
    variable, _, curve = max(fit._polynomials(), key=lambda each: (each[2].degree(), each[0]))
    panel, rows = fit._panel, fit._panel.rows
    series = rows.place, rows.values[:, 0], rows.values[:, variable], fit.fitted.to_numpy()
    places, y, x, fitted = (np.split(each, panel.lengths.cumsum()[:-1]) for each in series)
    labels = panel.shown(0), panel.shown(variable), rows.time_column, rows.calendar.name
    points = fit.turning_points()
    points = points[points["regressor"] == rows.variables[variable]]
    turns = []
    for turn in points.itertuples():
        with np.errstate(divide="ignore"):
            at, low, high = (np.log if panel.logged else np.array)(
                [turn.point, turn.low, turn.high]
            )
        turns.append(fit_plots.Turn(at, low, high, turn.shape))
    return [
        fit_plots.UnitFit(name, places[i], y[i], x[i], fitted[i], curve, turns, *labels)
        for i, name in enumerate(panel.names)
    ]


def _test(estimates: Estimates, matrix: Array, values: Array) -> tuple[float, float]:
    """The statistic and the p-value. An estimator's own p-value gets its chi-squared value."""
    pvalue = slopes.pvalues(estimates, matrix, values).item()
    if estimates.pvalues is None:
        return slopes.wald(estimates, matrix, values).item(), pvalue
    from scipy.special import chdtri

    return float(chdtri(len(matrix), np.maximum(pvalue, 1e-300))), pvalue

"""The result of `fit`."""

import os
import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import cloudpickle
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cprsim.core.arrays import Array
from cprsim.core.errors import require, unknown
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch
from cprsim.data.panel import Panel
from cprsim.estimators.base import CompiledEstimator
from cprsim.estimators.effects import without_effects
from cprsim.fitting import curves, describing, diagnostics, interactions, prediction, restrictions
from cprsim.fitting.plotting import Plotted
from cprsim.inference import slopes
from cprsim.report import fit_plots, fit_summary, panel_plot
from cprsim.report.exports import Printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOTS = ("curve", "fitted", "path", "panel")
_SHOWN_DETAILS = ("order", "lags", "leads", "mean_lags", "omega", "iterations", "converged")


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


class Fit(Printable):
    """Estimates on one data set. Printing it shows `summary()`.

    Attributes:
        estimator: Its name.
        params: The estimates by term: const, trend, x, x^2 and so on, and then the controls.
        std_errors: Their standard errors.
        covariance: Their covariance.
        residuals: y less the fitted terms, effects and factors; NaN where leads and lags lose it.
        nobs: The observations that the estimate rests on.
        details: What else the estimator reports, such as the bandwidth, lags, factors and loadings.
        notes: What was done to the data, and any warnings.
    """

    def __init__(
        self, estimator: str, method: CompiledEstimator, panel: Panel, batch: Batch,
        inferences: dict[str, Estimates], residuals: Array,
    ) -> None:  # fmt: skip
        self._method, self._panel, self._batch = method, panel, batch
        self._inferences, self._estimates = inferences, (estimates := inferences[""])
        self._residuals = np.where(panel.present, residuals, np.nan)
        self._interactions = interactions.interactions(panel, batch.degrees)
        self._held = interactions.at_the_means(estimates, self._interactions, batch.degrees)
        self._curves = list(curves.curves(estimates, self._held, panel, batch.degrees))
        self._tables: dict[tuple[str, float], pd.DataFrame] = {}  # a search for intervals is slow
        terms = ["const", "trend"][: estimates.deterministics]
        for variable, degree in enumerate(batch.degrees, 1):
            terms += describing.powers(panel, variable, degree)
        terms += panel.control_names[: estimates.controls]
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
            if key not in ("unit_status", "residuals", "periods_lost")
        }
        self.residuals = pd.Series(residuals[panel.present], panel.index, name="residual")
        self.nobs = int((panel.lengths - method.periods_lost(estimates)).sum())
        self.notes = panel.rows.notes
        self.notes += interactions.describe(panel, self._interactions, estimates, batch.degrees)

    def __getstate__(self) -> bytes:
        """Calendars and users' tests hold local functions, which plain pickle cannot."""
        return bytes(cloudpickle.dumps(vars(self)))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(cloudpickle.loads(state))

    @property
    def fitted(self) -> pd.Series:
        """y less the residuals."""
        return (self._panel.rows.values[:, 0] - self.residuals).rename("fitted")

    @cached_property
    def diagnostics(self) -> dict[str, float]:
        """`within_r2`, `residual_autocorrelation`, and for a panel `cd` and `cd_pvalue`."""
        method, batch = self._method, self._batch
        alone = Batch(batch.y, batch.x, batch.degrees, spans=batch.spans)
        y = without_effects(batch.y[0], alone, method.deterministics, method.two_way)
        return diagnostics.diagnose(y, self._residuals, self._panel.starts)

    def export(self, format: str = "text", *tests: WaldTest, level: float = 0.95) -> str:
        """The result as text.

        Args:
            format: "text", "json", "csv", "latex" or "html".
            tests: Results of `wald`, to show with it.
            level: Of the confidence intervals.
        """
        return fit_summary.document(self._summary(list(tests), level)).export(format)

    def _tested(self, texts: Sequence[str], level: float) -> fit_summary.FitSummary:
        return self._summary([*map(self.wald, texts)], level)

    def _summary(self, tests: list[WaldTest], level: float) -> fit_summary.FitSummary:
        method, panel, fixed_b = self._method, self._panel, self._inferences.get("fixed_b_")
        details = {key: self.details[key] for key in _SHOWN_DETAILS if key in self.details}
        if "factors" in self._estimates.details:
            details["factors"] = len(self.details["factors"])
        if not method.uses_window:
            details |= {k: v.item() for k, v in self._estimates.extras.items() if v.size == 1}
        return fit_summary.FitSummary(
            estimator=self.estimator,
            built_in=not hasattr(method, "inner"),
            name=method.title,
            relation=describing.relation(panel),
            level=level,
            terms=self.tidy(level),
            labels=describing.labels(panel, self._batch.degrees),
            covariance=self.covariance.to_numpy(),
            turning_points=self.turning_points(level),
            inverted_u=self.inverted_u().dropna(),
            tests=tests,
            b=None if fixed_b is None or fixed_b.b is None else fixed_b.b.item(),
            bandwidth=self.details["bandwidth"] if method.uses_window else None,
            sample=describing.sample(panel),
            sample_in_words=describing.describe(panel, self.nobs),
            nobs=self.nobs,
            diagnostics=self.diagnostics,
            settings=method.settings() | {"degree": list(self._batch.degrees)},
            details=details,
            controls=panel.control_names[self._estimates.controls :],
            caveat=" ".join(filter(None, [method.caveat, *method.findings(self._estimates)])),
            depends_on_units=method.depends_on_units and not describing.all_logged(panel),
            notes=self.notes,
        )

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """One row a term: its estimate, standard error, t, p-value and confidence interval.

        Where the estimator has its own test, `shape` says if the interval is open or broken.

        Args:
            level: Of the intervals.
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
            statistics, pvalues = np.array(
                [slopes.test_one(estimates, row, np.zeros(1)) for row in rows]
            ).T
            ends = np.hstack([slopes.intervals(estimates, j, level) for j in range(len(rows))])
            columns = {"std_error": np.sqrt(np.diag(estimates.covariance[0]))}
            columns |= {"t": np.sign(self.params) * np.sqrt(statistics), "pvalue": pvalues}
            columns |= {"low": ends[0], "high": ends[1]}
            if estimates.pvalues or estimates.intervals:
                shapes = (slopes.interval_shape(estimates, *j, level) for j in enumerate(ends.T))
                columns["shape"] = np.array(list(shapes))
            table = table.assign(**{prefix + name: values for name, values in columns.items()})
        return table.reset_index()

    def conf_int(self, level: float | None = None, *, alpha: float | None = None) -> pd.DataFrame:
        """The ends of each term's interval.

        Args:
            level: Such as 0.95, the default.
            alpha: Instead, one less the level, as in statsmodels.
        """
        require(level is None or alpha is None, "Give the level or alpha, not both.")
        if level is not None and 0 < level < 0.5:
            remedy = f"For {1 - level:.0%}, write alpha={level:g}."
            warnings.warn(f"This is a {level:.0%} interval. {remedy}", stacklevel=2)
        level = level if level is not None else 0.95 if alpha is None else 1 - alpha
        return self.tidy(level).set_index("term").filter(regex="low$|high$")

    def wald(self, restriction: str | ArrayLike, value: ArrayLike = 0.0) -> WaldTest:
        """Test R theta = r.

        Args:
            restriction: Text, such as "x = 1, x^2 = 0", or the matrix R.
            value: r, if R is a matrix.
        """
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
        figures = [
            f for each in self._inferences.values() for f in slopes.test_one(each, matrix, target)
        ]
        require(
            np.linalg.matrix_rank(matrix) == len(matrix) and not np.isnan(figures).any(),
            "The restrictions are not linearly independent.",
        )
        return WaldTest(null, figures[0], len(matrix), *figures[1:])

    def turning_points(self, level: float = 0.95) -> pd.DataFrame:
        """Where a regressor's polynomial turns, in the data's own units.

        `low` and `high` come from the estimator's own test, or else from the delta method, with
        Fieller's interval beside them. Under a logarithm they are formed there and taken back. An
        interaction is held at the mean of its other factor. A point is `far_outside` if it is
        further from the data than these are wide.

        Args:
            level: Of the intervals.
        """
        return self._remembered(self._turning_points, level)

    def _turning_points(self, level: float) -> pd.DataFrame:
        return curves.turning_points(self._held, self._curves, level)

    def inverted_u(self) -> pd.DataFrame:
        """Lind and Mehlum's test, for each quadratic. A small p-value means an inverted U."""
        return curves.inverted_u(self._held, self._curves)

    def predict(self, new: Any = None) -> pd.Series:
        """The long-run value of y, on the scale of the fit: after `log`, its logarithm.

        Args:
            new: A data frame like the fitted one, or just values of the regressors. Give them in
                the data's own units, and not as logarithms. The unit, the period, the controls and
                any other regressors are at their means if it lacks them. By default the sample
                itself, which gives `fitted`.
        """
        if new is None:
            return self.fitted
        terms, fitted = self._method.deterministics, self.fitted.to_numpy()
        return prediction.predict(new, self._panel, self._curves, terms, fitted, self._interactions)

    def plot(self, kind: str = "curve", file: str | os.PathLike[str] | None = None) -> "Figure":
        """Plot the fit along its regressor with the highest degree.

        Args:
            kind: "panel" for one plot of the curve with its band, in the data's own units. With a
                plot for each unit: the "curve", actual and "fitted" values, or the "path" that y
                would have taken over time if x had grown at a steady rate.
            file: A .png, .pdf or .svg to write.
        """
        if kind not in PLOTS:
            raise unknown("kind of plot", kind, PLOTS)
        if kind == "panel":
            return fit_plots.save(panel_plot.draw([self._plotted.whole(0.95)]), file)
        return fit_plots.save(
            fit_plots.plot_units(self._plotted.units(), kind, self._method.title), file
        )

    @cached_property
    def _plotted(self) -> Plotted:
        curve = max(self._curves, key=lambda each: (each.polynomial.degree(), each.variable))
        lift = interactions.lift(
            self._panel, self._interactions, self._estimates, self._batch.degrees, curve.variable
        )
        title, fitted, curve = self._method.title, self.fitted.to_numpy(), curve._replace(lift=lift)
        return Plotted(title, self._panel, self._held, curve, fitted, self.turning_points())


def unit_fits(fit: Fit) -> list[fit_plots.UnitFit]:
    return fit._plotted.units()

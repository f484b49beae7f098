"""The result of `fit`."""

import math
import os
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from cprsim.core.arrays import Array
from cprsim.core.errors import require
from cprsim.core.sample import Estimates
from cprsim.data.panel import Panel
from cprsim.estimators.base import CompiledEstimator
from cprsim.fitting import plots, presentation, restrictions
from cprsim.inference.wald import FixedB, critical_value, p_value, wald_statistics
from cprsim.numerics.polynomial import detrend

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FixedBInference(NamedTuple):
    design: FixedB
    covariance: Array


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
    loadings, iterations and whether they converged.
    """

    def __init__(
        self, estimator: str, method: CompiledEstimator, panel: Panel, degrees: tuple[int, ...],
        estimates: Estimates, fixed_b: FixedBInference | None,
    ) -> None:  # fmt: skip
        self._method, self._panel, self._degrees, self._fixed_b = method, panel, degrees, fixed_b
        self._deterministics = estimates.deterministics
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
        first = {key: value[0] for key, value in estimates.details.items() if key != "unit_status"}
        self._residuals = first.pop("residuals", None)
        self.details: dict[str, Any] = {k: v if np.ndim(v) else v.item() for k, v in first.items()}
        self.notes = panel.rows.notes

    def __repr__(self) -> str:
        return self.summary()

    def summary(self) -> str:
        return self.export("text")

    def export(self, format: str = "text", *tests: WaldTest, level: float = 0.95) -> str:
        """The result, with any Wald tests, as "text", "json", "csv" or "latex"."""
        return presentation.export_fit(self, format, tests, level)

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """One row a term: its estimate, standard error, t, p-value and confidence interval."""
        table = pd.DataFrame({"estimate": self.params})
        for prefix, covariance, design in self._inferences():
            errors = np.sqrt(np.diag(covariance))
            t, width = self.params / errors, _quantile(level, design) * errors
            columns = {
                "std_error": errors,
                "t": t,
                "pvalue": [p_value(each**2, 1, design) for each in t],
            }
            columns |= {"low": self.params - width, "high": self.params + width}
            table = table.assign(**{prefix + name: values for name, values in columns.items()})
        return table.reset_index()

    def conf_int(self, level: float = 0.95) -> pd.DataFrame:
        return self.tidy(level).set_index("term").filter(regex="low$|high$")

    def _inferences(self) -> Iterator[tuple[str, Array, FixedB | None]]:
        yield "", self.covariance.to_numpy(), None
        if self._fixed_b:
            yield "fixed_b_", self._fixed_b.covariance, self._fixed_b.design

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
        distance, figures = (matrix @ self.params.to_numpy() - target)[:, None], []
        independent = np.linalg.matrix_rank(matrix) == len(matrix)
        for _, covariance, design in self._inferences():
            statistic = float(
                wald_statistics(distance, (matrix @ covariance @ matrix.T)[..., None])[0]
            )
            require(
                independent and math.isfinite(statistic),
                "The restrictions are not linearly independent.",
            )
            figures += [statistic, p_value(statistic, len(matrix), design)]
        return WaldTest(null, figures[0], len(matrix), *figures[1:])

    def _polynomials(self) -> Iterator[tuple[int, slice, Polynomial]]:
        """For each regressor: its position among the variables, its terms, and its fitted part."""
        first = self._deterministics
        for variable, degree in enumerate(self._degrees, 1):
            terms = slice(first, first + degree)
            yield variable, terms, Polynomial([0, *self.params.iloc[terms]])
            first += degree

    @cached_property
    def residuals(self) -> pd.Series:
        """y less the fitted terms, effects and factors. NaN in periods lost to leads and lags."""
        panel, left = self._panel, self._residuals
        if left is None:
            left = panel.series[:, 0] - sum(
                part(panel.series[:, at]) for at, _, part in self._polynomials()
            )
            if self._method.panel:
                for length in np.unique(panel.lengths):
                    units = panel.lengths == length
                    left[units, :length] = detrend(
                        left[units, :length], self._method.deterministics
                    )
                left -= left.mean(0) if getattr(self._method, "effects", "") == "two_way" else 0
            else:
                left -= Polynomial([*self.params.iloc[: self._deterministics], 0])(
                    np.arange(left.shape[1]) + 1
                )
        return pd.Series(left[panel.present], panel.index, name="residual")

    @property
    def fitted(self) -> pd.Series:
        return (self._panel.rows.values[:, 0] - self.residuals).rename("fitted")

    def turning_points(self, level: float = 0.95) -> pd.DataFrame:
        """Where a regressor's polynomial turns, in the data's own units.

        The interval is the delta method's. After `log` it is formed in logarithms and taken back.
        """
        panel, rows = self._panel, []
        for variable, terms, part in self._polynomials():
            x = panel.rows.values[:, variable]
            for root in np.sort([z.real for z in part.deriv().roots().tolist() if z.imag == 0]):
                powers, curvature = np.arange(1, part.degree() + 1), part.deriv(2)(root)
                gradient = powers * root ** (powers - 1) / curvature
                variance = gradient @ self.covariance.to_numpy()[terms, terms] @ gradient
                points = root + _quantile(level) * math.sqrt(abs(variance)) * np.array([0, -1, 1])
                with np.errstate(over="ignore"):
                    points = np.exp(points) if panel.logged else points
                kind = "maximum" if curvature < 0 else "minimum"
                rows.append(
                    (
                        panel.rows.variables[variable],
                        kind,
                        *points,
                        bool(x.min() <= root <= x.max()),
                    )
                )
        return pd.DataFrame(
            rows, columns=["regressor", "kind", "point", "low", "high", "inside_sample"]
        )

    def plot(self, kind: str = "curve", file: str | os.PathLike[str] | None = None) -> "Figure":
        """Plot the fitted "curve", actual and "fitted" values, or the "path" of an even x."""
        return plots.plot_fit(self, kind, file)


def _quantile(level: float, design: FixedB | None = None) -> float:
    require(0 < level < 1, f"The confidence level must be between 0 and 1, not {level}.")
    return math.sqrt(critical_value(1 - level, 1, design))

"""Each regressor's fitted polynomial: where it turns, and whether it is an inverted U."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from cprsim.core.arrays import Array
from cprsim.core.results import Estimates
from cprsim.data.panel import Panel
from cprsim.fitting import describing
from cprsim.inference import slopes, turning
from cprsim.inference.inversion import shape


class Curve(NamedTuple):
    variable: int  # its position in the panel
    terms: slice  # of the coefficients
    polynomial: Polynomial
    x: Array  # as the model has it
    name: str  # in the data's own units
    logged: bool
    fitted: Polynomial  # without the interactions, which `polynomial` holds at their means
    lift: float = 0.0  # what holding them there adds to the mean of y

    def in_own_units(self, x: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(x) if self.logged else np.asarray(x)

    def weights(self, estimates: Estimates, own: Array) -> Array:
        """Weights on this curve's slopes, as weights on all the coefficients."""
        weights = np.zeros(estimates.coefficients.shape[1])
        weights[self.terms] = own
        return weights


def curves(
    estimates: Estimates, held: Estimates, panel: Panel, degrees: tuple[int, ...]
) -> Iterator[Curve]:
    """`held` are the estimates with the interactions at their means."""
    first = estimates.deterministics
    for variable, degree in enumerate(degrees, 1):
        terms, x = slice(first, first + degree), panel.rows.values[:, variable]
        polynomial, fitted = (Polynomial([0, *e.coefficients[0, terms]]) for e in (held, estimates))
        yield Curve(variable, terms, polynomial, x, *describing.own_units(panel, variable), fitted)
        first += degree


def turning_points(estimates: Estimates, every: list[Curve], level: float) -> pd.DataFrame:
    rows = []
    for curve in every:
        part, terms = curve.polynomial, curve.terms
        roots = np.sort([z.real for z in part.deriv().roots().tolist() if z.imag == 0])
        ends = np.array(
            [slopes.turning_intervals(estimates, terms, r[None], level)[:, 0] for r in roots]
        )
        shapes = slopes.turning_shapes(estimates, terms, roots, ends, level)
        fieller = list(zip(ends, shapes, strict=True))
        if estimates.pvalues is None:
            fieller = _fieller(estimates, curve, roots, level)
        for root, own, form, (other, its_form) in zip(roots, ends, shapes, fieller, strict=True):
            kind = "maximum" if part.deriv(2)(root) < 0 else "minimum"
            inside = bool(curve.x.min() <= root <= curve.x.max())
            far = bool(abs(root - np.clip(root, curve.x.min(), curve.x.max())) > np.ptp(curve.x))
            point, low, high, *others = curve.in_own_units(np.array([root, *own, *other]))
            rows.append((curve.name, kind, point, low, high, inside, form, *others, its_form, far))
    columns = ["regressor", "kind", "point", "low", "high", "inside_sample", "shape"]
    columns += ["fieller_low", "fieller_high", "fieller_shape", "far_outside"]
    return pd.DataFrame(rows, columns=columns)


def _fieller(
    estimates: Estimates, curve: Curve, roots: Array, level: float
) -> list[tuple[Array, str]]:
    if not (estimates.has_covariance and len(roots)):
        return [(np.full(2, np.nan), "closed")] * len(roots)
    critical = float(
        np.ravel(slopes.critical_values(1 - level, 1, estimates.b, estimates.fixed_b))[0]
    )
    covariance = estimates.covariance[0, curve.terms, curve.terms]
    stretches = turning.fieller(curve.polynomial.coef[1:], covariance, critical)
    gaps = np.maximum(stretches[:, 0] - roots[:, None], roots[:, None] - stretches[:, 1])
    own = gaps.argmin(1)
    beyond = [low for j, (low, _) in enumerate(stretches) if j not in own]
    return [(stretches[j], shape(stretches[j], beyond)) for j in own]


def inverted_u(estimates: Estimates, every: list[Curve]) -> pd.DataFrame:
    """Lind and Mehlum (2010): the curve rises at the least x and falls at the greatest.

    Both one-sided tests must reject, so the p-value is the larger of the two.
    """
    rows = []
    for curve in (curve for curve in every if curve.polynomial.degree() == 2):
        ends, tests = np.array([curve.x.min(), curve.x.max()]), []
        gradients = curve.polynomial.deriv()(ends)
        for own, rises in zip(
            turning.derivative_weights(ends, 2), gradients * [1, -1] > 0, strict=True
        ):
            statistic, pvalue = slopes.test_one(
                estimates, curve.weights(estimates, own)[None], np.zeros(1)
            )
            tests.append(
                (np.sqrt(statistic), pvalue / 2) if rises else (-np.sqrt(statistic), 1 - pvalue / 2)
            )
        rows.append((curve.name, *curve.in_own_units(ends), *gradients, *min(tests)))
    return pd.DataFrame(
        rows, columns=["regressor", "low", "high", "slope_at_low", "slope_at_high", "t", "pvalue"]
    )


def band(estimates: Estimates, curve: Curve, grid: Array, level: float) -> Array:
    """(3, len(grid)): the curve less its mean over the sample, and the ends of its interval."""
    powers = np.arange(1, curve.polynomial.degree() + 1)
    centred = grid[:, None] ** powers - (curve.x[:, None] ** powers).mean(0)
    weights = [curve.weights(estimates, own) for own in centred]
    ends = [slopes.combination_intervals(estimates, each, level)[:, 0] for each in weights]
    return np.vstack([centred @ curve.polynomial.coef[1:], np.transpose(ends)])

"""Tests and intervals for the coefficients of an estimator: its own, or else Wald's."""

import functools

import numpy as np
from numpy.typing import ArrayLike

from cprsim.core.arrays import Array
from cprsim.core.results import Estimates, FixedBDesign
from cprsim.inference import turning
from cprsim.inference.inversion import accepted_beyond, accepted_stretch, shape
from cprsim.inference.wald import FixedB, critical_value, p_value
from cprsim.numerics.chi_squared import wald_statistics


def critical_values(
    level: float, restrictions: int, b: Array | None, design: FixedBDesign | None
) -> Array | float:
    """Of the Wald statistic: one for all, or under fixed-b one for each b."""
    if b is None or design is None or np.isnan(b).all():
        return critical_value(level, restrictions)
    values = np.unique(b[~np.isnan(b)]).tolist()
    return np.interp(
        b, values, [critical_value(level, restrictions, FixedB(v, *design)) for v in values]
    )


def wald(estimates: Estimates, matrix: Array, values: Array) -> Array:
    """(R,): the Wald statistic of matrix (q, P) theta = values (q,)."""
    distance = estimates.coefficients @ matrix.T - values
    return wald_statistics(distance.T, (matrix @ estimates.covariance @ matrix.T).T)


def pvalues(estimates: Estimates, matrix: Array, values: ArrayLike) -> Array:
    """(R,): of matrix (q, P) theta = values (q,)."""
    count, values = len(estimates.status), np.asarray(values, float)
    if estimates.pvalues is not None:
        return estimates.pvalues(
            np.tile(matrix, (count, 1, 1)), np.zeros((count, len(matrix))) + values
        )
    result, b, design = wald(estimates, matrix, values), estimates.b, estimates.fixed_b
    for r in np.flatnonzero(np.isfinite(result)):
        fixed_b = None if b is None or design is None else FixedB(float(b[r]), *design)
        result[r] = p_value(result[r], len(matrix), fixed_b)
    return result


def test_one(estimates: Estimates, matrix: Array, values: Array) -> tuple[float, float]:
    """The statistic and p-value in a batch of one. An own p-value gets its chi-squared value."""
    pvalue = pvalues(estimates, matrix, values).item()
    if estimates.pvalues is None or estimates.has_wald_statistics:
        return wald(estimates, matrix, values).item(), pvalue
    from scipy.special import chdtri

    return float(chdtri(len(matrix), np.maximum(pvalue, 1e-300))), pvalue


def intervals(estimates: Estimates, position: int, confidence: float) -> Array:
    """(2, R): the ends of one coefficient's interval."""
    if estimates.intervals is not None:
        return estimates.intervals(position, confidence)
    return combination_intervals(estimates, _selection(estimates, position), confidence)


def _selection(estimates: Estimates, position: int) -> Array:
    return np.eye(estimates.coefficients.shape[1])[position]


def combination_intervals(estimates: Estimates, weights: Array, confidence: float) -> Array:
    """(2, R): the ends of the interval for weights' theta."""
    centre, error = (
        estimates.coefficients @ weights,
        np.sqrt(estimates.covariance @ weights @ weights),
    )
    if (own := estimates.pvalues) is None:
        return _symmetric(estimates, centre, error, confidence)
    matrix = np.tile(weights, (len(centre), 1, 1))
    return accepted_stretch(lambda values: own(matrix, values[:, None]), centre, error, confidence)


def interval_shape(estimates: Estimates, position: int, ends: Array, confidence: float) -> str:
    """For a batch of one. It is broken if the test, taken by itself, accepts values beyond it."""
    test, matrix = estimates.plain_pvalues or estimates.pvalues, _selection(estimates, position)
    if test is None or estimates.intervals is not None:
        return shape(ends, [])
    centre = estimates.coefficients[0, position]
    beyond = accepted_beyond(lambda c: test(matrix[None, None], c[None]), centre, ends, confidence)
    return shape(ends, beyond)


def turning_pvalues(estimates: Estimates, terms: slice, points: Array) -> Array:
    """(R,): the estimator's own test that the polynomial of these terms turns at `points`."""
    assert estimates.pvalues is not None
    matrix = np.zeros((len(points), 1, estimates.coefficients.shape[1]))
    matrix[:, 0, terms] = turning.derivative_weights(points, terms.stop - terms.start)
    return estimates.pvalues(matrix, 0 * points[:, None])


def turning_intervals(
    estimates: Estimates, terms: slice, points: Array, confidence: float
) -> Array:
    """(2, R): for estimated turning points, from the estimator's own test or the delta method."""
    slopes, covariance = estimates.coefficients[:, terms], estimates.covariance[:, terms, terms]
    error = turning.delta_error(points, slopes, covariance)
    if estimates.pvalues is None:
        return _symmetric(estimates, points, error, confidence)
    return accepted_stretch(
        lambda values: turning_pvalues(estimates, terms, values), points, error, confidence
    )


def turning_shapes(
    estimates: Estimates, terms: slice, points: Array, ends: Array, confidence: float
) -> list[str]:
    """For all the turning points of one polynomial, with `ends` (points, 2), in a batch of one."""
    test, shapes = functools.partial(turning_pvalues, estimates, terms), []
    for point, own in zip(points, ends, strict=True):
        beyond = accepted_beyond(test, point, own, confidence) if estimates.pvalues else []
        shapes.append(shape(own, [v for v in beyond if not any(a <= v <= b for a, b in ends)]))
    return shapes


def _symmetric(estimates: Estimates, centre: Array, error: Array, confidence: float) -> Array:
    width = error * np.sqrt(critical_values(1 - confidence, 1, estimates.b, estimates.fixed_b))
    return np.array([centre - width, centre + width])

"""Metrics of one method in one cell, each with its Monte Carlo standard error.

They are taken over the replications that did not fail, and come with the count of those that did.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cprsim.core.arrays import OK, Array
from cprsim.inference.wald import FixedB, critical_value, wald_statistics
from cprsim.simulation.draws import Draws
from cprsim.simulation.study import Entry

Figure = tuple[float, float]  # a value and its standard error
UNDEFINED = (math.nan, math.nan)


class Row(NamedTuple):
    target: str
    metric: str
    value: float
    mcse: float
    reps: int
    failed: int
    step: int | None = None
    alternative: float | None = None


def mean(values: Array) -> Figure:
    if len(values) < 2:
        return (float(values[0]), math.nan) if len(values) else UNDEFINED
    centre = float(values.sum()) / len(values)
    deviations = values - centre
    return centre, math.sqrt(
        float((deviations * deviations).sum()) / (len(values) - 1) / len(values)
    )


def root_mean_square(values: Array) -> Figure:
    """Its error comes from that of the mean square, by the delta method."""
    square, error = mean(values * values)
    return math.sqrt(square), error / (2 * math.sqrt(square)) if square else 0.0


def standard_deviation(values: Array) -> Figure:
    if len(values) < 2:
        return UNDEFINED
    return root_mean_square((values - values.mean()) * math.sqrt(len(values) / (len(values) - 1)))


def size_corrected_power(null: Array, away: Array, level: float) -> Figure:
    """The share of statistics `away` above the null's own quantile.

    The error counts the noise in that quantile: the influence of a draw is 1(away > c) less
    1(null > c) times the ratio of the two densities at c, taken over a narrow band around c.
    """
    if not len(null):
        return UNDEFINED
    band = min(level, 1 - level) / 4
    low, cut, high = np.quantile(null, [1 - level - band, 1 - level, 1 - level + band])
    inside = [int(np.count_nonzero((low < values) & (values <= high))) for values in (away, null)]
    influence = (away > cut) - inside[0] / max(inside[1], 1) * (null > cut)
    return float(np.mean(away > cut)), mean(influence)[1]


def _scaled_statistics(entry: Entry, draws: Draws, shifts: Array, level: float) -> Array:
    """(targets, shifts, R): each t^2, then the Wald statistic, over its critical value.

    They test beta = entry.beta with the estimates moved by each of `shifts` (S, P).
    """
    slopes = shifts.shape[1]
    covariance = draws.matrices(slopes)
    distance = draws.beta[:slopes, None] + (shifts - entry.beta[:slopes]).T[..., None]
    single = distance**2 / np.diagonal(covariance).T[:, None]
    single /= _critical_values(entry, draws, 1, level)
    joint = wald_statistics(distance, covariance) / _critical_values(entry, draws, slopes, level)
    return np.concatenate([single, joint[None]])


def _critical_values(entry: Entry, draws: Draws, restrictions: int, level: float) -> Array | float:
    if np.isnan(draws.b).all():
        return critical_value(level, restrictions)
    values = np.unique(draws.b[~np.isnan(draws.b)])
    _, _, dgp, estimator = entry.series[0]
    degrees = dgp._drawn_degrees()
    critical = [
        critical_value(level, restrictions, FixedB.of(estimator, degrees, b)) for b in values
    ]
    return np.interp(draws.b, values, critical)


def rows(entry: Entry, draws: list[Draws], level: float) -> Iterator[Row]:
    """All the metrics, from the draws of each of the entry's series."""
    null = draws[0]
    reps, good = len(null.status), null.status == OK
    failed = reps - int(good.sum())
    slopes = int((~np.isnan(null.beta[:, good.argmax()])).sum()) or len(entry.beta)
    shifts = np.zeros((1, slopes))
    if entry.path is not None and len(draws) == 1:
        shifts = (entry.path - entry.beta)[:, :slopes]
    statistics = np.hstack([_scaled_statistics(entry, part, shifts, level) for part in draws])
    for j in range(slopes + 1):
        target = f"beta{j + 1}" if j < slopes else "joint"
        if j < slopes:
            errors = null.beta[j, good] - entry.beta[j]
            t = errors / np.sqrt(null.covariance[j * (j + 3) // 2, good])
            yield Row(target, "bias", *mean(errors), reps, failed)
            yield Row(target, "rmse", *root_mean_square(errors), reps, failed)
            yield Row(target, "sd", *standard_deviation(errors), reps, failed)
            yield Row(target, "t_mean", *mean(t), reps, failed)
            yield Row(target, "t_sd", *standard_deviation(t), reps, failed)
        tested = ~np.isnan(statistics[j, 0])  # a Wald test also fails on a singular covariance
        rejected = statistics[j, 0, tested] > 1
        yield Row(target, "size", *mean(rejected), reps, reps - len(rejected))
        for step, truth in enumerate(() if entry.path is None else entry.path):
            both = tested & ~np.isnan(statistics[j, step])
            power = size_corrected_power(statistics[j, 0, both], statistics[j, step, both], level)
            alternative = float(truth[j]) if j < slopes else None
            yield Row(target, "power", *power, reps, reps - int(both.sum()), step, alternative)

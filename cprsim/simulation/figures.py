"""Summaries of R numbers, each with its Monte Carlo standard error."""

import math

import numpy as np

from cprsim.core.arrays import Array

Figure = tuple[float, float]  # a value and its standard error
UNDEFINED = (math.nan, math.nan)


def mean(values: Array) -> Figure:
    if len(values) < 2:
        return (float(values[0]), math.nan) if len(values) else UNDEFINED
    centre = float(values.sum()) / len(values)
    deviations = values - centre
    squares = float(np.einsum("r,r", deviations, deviations))
    return centre, math.sqrt(squares / (len(values) - 1) / len(values))


def root_mean_square(values: Array) -> Figure:
    """Its error comes from that of the mean square, by the delta method."""
    square, error = mean(values * values)
    return math.sqrt(square), error / (2 * math.sqrt(square)) if square else 0.0


def standard_deviation(values: Array) -> Figure:
    if len(values) < 2:
        return UNDEFINED
    value, error = root_mean_square(values - values.sum() / len(values))
    scale = math.sqrt(len(values) / (len(values) - 1))
    return scale * value, scale * error


def median(values: Array) -> Figure:
    """Its error is the width of the 95% interval from the order statistics, over 2 x 1.96."""
    count, ordered = len(values), np.sort(values)
    if count < 2:
        return mean(values)
    centre = float(ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    low = max(round((count - 1) / 2 - 0.98 * math.sqrt(count)), 0)
    high = count - 1 - low
    return centre, float(ordered[high] - ordered[low]) * math.sqrt(count) / (2 * (high - low))


def quantile(values: Array, share: float) -> Figure:
    """The rank of the true quantile among the draws is binomial. The error is that rank's, times
    the mean gap between the order statistics within 1.96 such errors.
    """
    count, ordered = len(values), np.sort(values)
    if count < 2:
        return mean(values)
    rank, spread = share * (count - 1), math.sqrt(count * share * (1 - share))
    low = max(math.floor(rank - 1.96 * spread), 0)
    high = min(math.ceil(rank + 1.96 * spread), count - 1)
    gap = float(ordered[high] - ordered[low]) / (high - low)
    return float(np.quantile(ordered, share)), gap * spread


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


def rate_beyond(null: Array, away: Array, level: float, signs: tuple[int, ...] = (1,)) -> Figure:
    """`size_corrected_power` where small values reject, and may have ties, as p-values have.

    A value at the null's own quantile counts with the chance that makes the size exact. With two
    `signs`, the values are taken both ways round, and each tail gets half of the level.
    """
    if not len(null):
        return UNDEFINED
    tails = [_left_tail(sign * null, sign * away, level / len(signs)) for sign in signs]
    rejected, influence = np.sum(tails, axis=0)
    return float(rejected.mean()), mean(influence)[1]


def _left_tail(null: Array, away: Array, level: float) -> tuple[Array, Array]:
    def rejection(size: float) -> Array:
        cut = np.quantile(null, size, method="inverted_cdf")
        chance = (size - np.mean(null < cut)) / np.mean(null == cut)
        return np.array([(values < cut) + chance * (values == cut) for values in (away, null)])

    band = min(level, 1 - level) / 4
    slope = (rejection(level + band)[0].mean() - rejection(level - band)[0].mean()) / (2 * band)
    rejected, under_null = rejection(level)
    return rejected, rejected - slope * under_null

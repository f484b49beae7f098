"""Choose one number of lags for a whole panel, from its pooled partial autocorrelations.

A criterion such as AIC on each unit takes too few. What one unit cannot see of a moving average
still shifts its t-ratio, and over N units those shifts add up to sqrt(N) times as much.
"""

from typing import NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.stack import Stack
from cprsim.estimators.effects import Calendar
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty, sqrt, zeros
from cprsim.numerics.matrices import sweep
from cprsim.numerics.series import detrended

TOLERATED = 0.04  # sqrt(N) times the first partial autocorrelation that is left out
IN_LEVELS = 0.1  # the same for stationary errors
SLOWEST = 0.6  # that theirs are taken to shrink from one lag to the next
CLEAR = 3.0  # standard errors


class Correlations(NamedTuple):
    partial: Block  # (most,)
    error: Number  # of each. It allows for dependent units and for changes in variance.


@kernel
def correlations(series: Block, calendar: Calendar, most: int) -> Correlations:
    """Of a panel (N, T), at lags 1 to `most`. Each unit is centred and scaled first."""
    starts, lengths, _, _ = calendar
    plain, by_period = zeros(most + 1, series), zeros(max(starts + lengths), series)
    for i, n in enumerate(lengths):
        e = detrended(series[i, :n], 1)
        e *= sqrt(n / lengths.sum() / (e @ e))
        for j in range(min(most + 1, n)):
            plain[j] += e[j:] @ e[: n - j] + min(j, 1) / lengths.sum()  # which centring takes
        by_period[starts[i] + 1 : starts[i] + n] += e[1:] * e[:-1]
    cross, partial = empty((most + 1, most + 1), series), empty(most, series)
    for j in range(most + 1):
        for k in range(most + 1):
            cross[j, k] = plain[abs(j - k)]
    for j in range(1, most + 1):
        partial[j - 1] = cross[0, j] / cross[j, j]
        sweep(cross, j, plain[0])
    centred = detrended(by_period[1:], 1)
    return Correlations(partial, sqrt(centred @ centred))


def for_steps(steps: Stack, calendar: Calendar, most: int) -> Array:
    """(R,): from 1 to `most`, and NaN for a sample with a unit that has no steps.

    The steps of a stationary series have small negative autocorrelations at all lags. So a later
    one must stand out against the first.
    """
    partial, error = (each.array for each in correlations(steps, calendar, most + 1))
    bound = CLEAR * error - np.minimum(partial[:, 0], 0)
    return _enough(partial, error, abs(partial[:, 0]), bound, TOLERATED / steps.shape[1] ** 0.5)


def for_levels(residuals: Stack, calendar: Calendar, most: int, regressors: int) -> Array:
    """The same for stationary residuals. Their first lag is the level, and is not counted.

    Each regressor has lowered their partial autocorrelations by about 1 / T.
    """
    partial, error = (each.array for each in correlations(residuals, calendar, most + 2))
    later = partial[:, 1:] + regressors / calendar.lengths.mean()
    decay = np.minimum(abs(later[:, 0] / partial[:, 0]), SLOWEST)
    return _enough(later, error, decay, CLEAR * error, IN_LEVELS / residuals.shape[1] ** 0.5)


def _enough(partial: Array, error: Array, decay: Array, bound: Array, tolerated: float) -> Array:
    """From partial autocorrelations (R, most + 1): the lags after which they have died out.

    They are taken to shrink by `decay` a lag, unless the second shows that they fall faster. The
    lags also reach the last one that exceeds its `bound`.
    """
    size, lags = abs(partial), np.arange(1, partial.shape[1])
    decay = np.minimum(decay, (size[:, 1] + 2 * error) / size[:, 0])
    needed = 1 + (size[:, :1] * decay[:, None] ** lags[:-1] > tolerated).sum(1)
    clear = ((size[:, :-1] > bound[:, None]) * lags).max(1)
    return np.where(np.isnan(error), np.nan, np.maximum(needed, clear))

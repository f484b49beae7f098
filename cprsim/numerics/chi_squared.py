"""The chi-squared distribution, without the import of SciPy."""

import math

import numpy as np

from cprsim.core.arrays import Array


def chi_squared_tail(w: float, restrictions: int) -> float:
    """P(W > w): a finite sum for whole degrees of freedom."""
    half = w / 2
    if not half > 0:
        return math.nan if math.isnan(half) else 1.0
    tail = math.erfc(math.sqrt(half)) if restrictions % 2 else 0.0
    for twice in range(restrictions % 2, restrictions - 1, 2):
        tail += math.exp(twice / 2 * math.log(half) - half - math.lgamma(twice / 2 + 1))
    return tail


def chi_squared_tails(statistics: Array, restrictions: int) -> Array:
    return np.array([chi_squared_tail(w, restrictions) for w in statistics.tolist()])


def wald_statistics(distance: Array, covariance: Array) -> Array:
    """d' V^-1 d for d (q, ..., R) and the lower triangle of V (q, q, R), by elimination.

    NaN where V is not positive definite.
    """
    d, v = list(distance), [list(row) for row in covariance]
    statistic = np.zeros(distance.shape[1:])
    for k in range(len(d)):
        pivot = np.where(v[k][k] > 1e-14 * covariance[k, k], v[k][k], np.nan)
        statistic += d[k] ** 2 / pivot
        for i in range(k + 1, len(d)):
            factor = v[i][k] / pivot
            d[i] = d[i] - factor * d[k]
            for j in range(k + 1, i + 1):
                v[i][j] = v[i][j] - factor * v[j][k]
    return statistic

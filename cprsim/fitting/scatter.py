"""A quick check of whether the units' slopes clearly differ, which needs no compiler.

It is Swamy's statistic with each unit's long-run variance. The test `slopes` is the finer one.
"""

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.sample import Batch
from cprsim.estimators.effects import control_basis
from cprsim.fitting.diagnostics import centred, on_calendar
from cprsim.numerics.chi_squared import chi_squared_tail
from cprsim.numerics.series import detrended

# Endogeneity and the error in each long-run variance inflate the statistic by up to the first
# factor, and a trend that the units share by up to the second.
INFLATION, WITH_A_TREND = 3.0, 30.0
LEVEL = 0.01
ORDER = 3  # of the autoregression behind each long-run variance
FEWEST_PERIODS = 20


def doubt_of_common_slopes(
    batch: Batch, residuals: Array, terms: int, two_way: bool = False
) -> str:
    """A warning, or nothing. `residuals` (N, T) are those of a fit, and NaN where it has none."""
    statistic, df = _swamy(batch, residuals, terms, two_way and not batch.spans)
    if not (df and chi_squared_tail(statistic / INFLATION, df) < LEVEL):
        return ""
    if statistic < WITH_A_TREND * df and _has_a_factor(batch, residuals):
        return (
            "the units' own curves lie further apart than these tests assume. Either they are "
            "different, or the units share a trend. --estimator group_ecm allows for both."
        )
    return (
        "the slopes clearly differ between the units, and these tests assume that they are the "
        "same. Use --estimator group_ecm, which estimates their mean."
    )


def _has_a_factor(batch: Batch, residuals: Array) -> bool:
    """Whether the residuals' steps have a principal component far larger than noise has."""
    starts = np.array([start for start, _ in batch.spans or [(0, 0)] * len(residuals)])
    steps = np.nan_to_num(on_calendar(centred(np.diff(residuals)), starts))
    steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-300)
    return bool(np.linalg.norm(steps, 2) > 1.1 * (1 + (len(steps) / batch.lengths.mean()) ** 0.5))


def _swamy(batch: Batch, residuals: Array, terms: int, two_way: bool) -> tuple[float, int]:
    """The weighted squares of the units' distances from common slopes, and their number."""
    x = batch.x[0] - min(terms, 1) * np.nanmean(batch.x[0], (0, 2), keepdims=True)
    x /= np.sqrt(np.nanmean(x**2, (0, 2), keepdims=True))
    z = np.stack([x[:, k] ** p for k, d in enumerate(batch.degrees) for p in range(1, d + 1)], 1)
    patterns, group = np.unique(np.isfinite(residuals), axis=0, return_inverse=True)
    parts = []
    for g, used in enumerate(patterns):
        if used.sum() >= FEWEST_PERIODS + z.shape[1] + batch.layout.controls:
            rows = np.concatenate([z, residuals[:, None]], 1)[group.ravel() == g][..., used]
            controls = control_basis(batch.control_rows[group.ravel() == g][..., used], terms)
            rows = detrended(rows, terms)
            parts.append(_weighted(rows - rows @ controls.mT @ controls, terms, two_way))
    if sum(map(len, parts)) < 2:
        return 0.0, 0
    stacked = np.concatenate(parts).reshape(-1, z.shape[1] + 1)
    stacked = stacked[np.isfinite(stacked).all(1)]
    own, common = stacked[:, -1], stacked[:, :-1]
    statistic = np.sum((own - common @ np.linalg.lstsq(common, own)[0]) ** 2)
    return float(statistic), max(len(own) - z.shape[1], 0)


def _weighted(rows: Array, terms: int, two_way: bool) -> Array:
    """(N, P, P + 1): the rows (N, P + 1, n) in each unit's basis, over its long-run deviation."""
    basis = np.linalg.qr(rows[:, :-1].mT)[0]
    coordinates = (rows @ basis).mT
    e = rows[:, -1] - (basis @ coordinates[..., -1:])[..., 0]
    e -= two_way * e.mean(0)  # different slopes leave a part of their curves in the time effects
    return coordinates / np.sqrt(_long_run_variance(e, terms + basis.shape[2]))[:, None, None]


def _long_run_variance(e: Array, regressors: int) -> Array:
    """(N,): from an autoregression, corrected for the bias that the regressors give it."""
    n = e.shape[1]
    rows = np.stack([e[:, ORDER - lag : n - lag] for lag in (*range(1, ORDER + 1), 0)], 2)
    triangle = np.linalg.qr(rows)[1]
    phi = np.zeros((len(e), ORDER))
    for j in reversed(range(ORDER)):
        rest = (triangle[:, j, j + 1 : ORDER] * phi[:, j + 1 :]).sum(1)
        phi[:, j] = (triangle[:, j, ORDER] - rest) / triangle[:, j, j]
    gap = 1 - phi.sum(1)
    gap -= regressors / n * (ORDER * gap + 2 * phi @ np.arange(1, ORDER + 1))
    return triangle[:, ORDER, ORDER] ** 2 / (n - ORDER) / np.maximum(gap, 1 / n) ** 2

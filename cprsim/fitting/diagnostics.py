"""How well a model fits, and how its residuals behave. Panels are (N, T), NaN where absent."""

import math

import numpy as np

from cprsim.core.arrays import Array
from cprsim.numerics.chi_squared import chi_squared_tail

_ROWS = 500  # of the matrix of correlations at a time


def centred(panel: Array) -> Array:
    return panel - np.nanmean(panel, 1, keepdims=True)


def within_r2(net_y: Array, residuals: Array) -> float:
    """1 - sum e^2 / sum y^2 where there is a residual, for y net of its effects and unit means."""
    y = centred(np.where(np.isnan(residuals), np.nan, net_y))
    return float(1 - np.nansum(residuals**2) / np.nansum(y**2))


def autocorrelations(residuals: Array, axis: int | None = None) -> Array:
    """The slope of e_t on e_{t-1}: pooled, or along axis 1 for each unit."""
    before = np.where(np.isnan(residuals[:, 1:]), np.nan, residuals[:, :-1])
    return np.nansum(before * residuals[:, 1:], axis) / np.nansum(before**2, axis)


def innovations(residuals: Array) -> Array:
    """What each unit's own AR(1) leaves."""
    e = centred(residuals)
    return np.pad(
        e[:, 1:] - autocorrelations(e, 1)[:, None] * e[:, :-1],
        ((0, 0), (1, 0)),
        constant_values=np.nan,
    )


def on_calendar(panel: Array, starts: Array) -> Array:
    """Rows that start in column 0, moved to their own periods."""
    moved = np.full((len(panel), starts.max() + panel.shape[1]), np.nan)
    np.put_along_axis(moved, starts[:, None] + np.arange(panel.shape[1]), panel, 1)
    return moved


def pesaran_cd(residuals: Array) -> tuple[float, float]:
    """sum_{i<j} sqrt(T_ij) rho_ij / sqrt(pairs), and its two-sided p-value (Pesaran 2004, 2021).

    Each correlation is over the T_ij periods that both units have, if those are at least three.
    """
    present, e = 1.0 * ~np.isnan(residuals), np.nan_to_num(centred(residuals))
    units, sums, pairs = len(e), 0.0, 0.0
    if (present == present[0]).all():
        mean = (e / np.linalg.norm(e, axis=1, keepdims=True)).sum(0)
        sums, pairs = math.sqrt(present[0].sum()) * (mean @ mean - units), units * (units - 1)
    for first in range(0, 0 if pairs else units, _ROWS):
        own, has = e[first : first + _ROWS], present[first : first + _ROWS]
        n = has @ present.T
        a, b = own @ present.T, has @ e.T
        spread = (own**2 @ present.T - a * a / n) * (has @ (e**2).T - b * b / n)
        usable = (n >= 3) & (np.arange(first, first + len(own))[:, None] != np.arange(units))
        sums += (np.sqrt(n) * (own @ e.T - a * b / n) / np.sqrt(spread))[usable].sum()
        pairs += usable.sum()
    statistic = float(sums / math.sqrt(2 * pairs)) if pairs else math.nan  # each pair came twice
    return statistic, chi_squared_tail(statistic**2, 1)


def diagnose(net_y: Array, residuals: Array, starts: Array) -> dict[str, float]:
    with np.errstate(all="ignore"):
        found = {"within_r2": within_r2(net_y, residuals)}
        found["residual_autocorrelation"] = float(autocorrelations(residuals))
        if len(residuals) > 1:
            found["cd"], found["cd_pvalue"] = pesaran_cd(on_calendar(residuals, starts))
    return found

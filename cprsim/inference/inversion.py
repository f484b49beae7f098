"""Intervals from a test: the stretch of values around the estimate that it accepts."""

from collections.abc import Callable

import numpy as np

from cprsim.core.arrays import Array

DISTANCES = 2 ** (np.arange(61) / 2)  # tried in turn, in units of the scale
HALVINGS = 24
BEYOND = 2 ** np.arange(-3, 12, 0.5)  # in units of the distance from the estimate to an end

PValues = Callable[[Array], Array]  # of one value for each interval; it may skip those that are NaN


def accepted_stretch(pvalues: PValues, centre: Array, scale: Array, confidence: float) -> Array:
    """The ends (2, R) of R intervals. An end that is never met is infinite.

    `scale` is a rough standard error, or NaN.
    """
    scale = np.where(scale > 0, scale, 1e-3 * np.maximum(np.abs(centre), 1e-3))
    return np.array([_end(pvalues, centre, unit, 1 - confidence) for unit in (-scale, scale)])


def _end(pvalues: PValues, centre: Array, unit: Array, level: float) -> Array:
    inside, outside = np.zeros(len(centre)), np.where(np.isnan(centre), np.nan, np.inf)

    def narrow(distance: Array) -> None:
        pvalue = pvalues(centre + unit * distance)
        np.copyto(inside, distance, where=pvalue > level)
        np.copyto(outside, distance, where=pvalue <= level)

    for distance in DISTANCES:
        if np.isinf(outside).any():
            narrow(np.where(np.isinf(outside), distance, np.nan))
    for _ in range(HALVINGS):
        narrow(np.where(np.isinf(outside), np.nan, (inside + outside) / 2))
    return centre + unit * (inside + outside) / 2


def accepted_beyond(pvalues: PValues, centre: float, ends: Array, confidence: float) -> list[float]:
    """Values outside one interval that the test accepts, among some ever farther from its ends."""
    outside = [end + (end - centre) * BEYOND for end in ends if np.isfinite(end)]
    values = np.ravel(outside).tolist()
    return [value for value in values if pvalues(np.array([value]))[0] > 1 - confidence]


def shape(ends: Array, beyond: list[float]) -> str:
    """Of an interval: "closed", "open" at an end, "broken", or "open and broken"."""
    flaws = ["open"] * bool(np.isinf(ends).any()) + ["broken"] * bool(beyond)
    return " and ".join(flaws) or "closed"

"""Leading principal components by subspace iteration, which can start from the last answer."""

import functools
import math

import numpy as np

from cprsim.core.arrays import COLLINEAR, NOT_CONVERGED, OK, Array
from cprsim.numerics.tuned.jit import helper
from cprsim.numerics.tuned.solve import orthonormalise
from cprsim.numerics.tuned.vectors import add, assign, combine, dot, dots

MOST_SWEEPS = 5000


@functools.lru_cache(maxsize=32)
def first_guess(rank: int, periods: int) -> Array:
    """(rank, T): smooth waves, roughened so that no data are orthogonal to them."""
    time = np.arange(periods) + 0.5
    waves = np.sin(np.pi * (np.arange(rank)[:, None] + 0.5) * time / periods)
    return np.linalg.qr((waves + 0.01 * np.sin(time**2)).T)[0].T.copy()


@helper
def leading_components(w: Array, factors: Array, loadings: Array, tolerance: float) -> int:
    """Move orthonormal `factors` (r, T) to the leading eigenvectors of w'w, for w (N, T).

    Fills orthonormal `loadings` (r, N) for which loadings @ w spans the factors. Returns a status.
    """
    rank = len(factors)
    image, mixing, gap = np.empty_like(factors), np.empty((rank, rank)), np.empty(w.shape[1])
    for _ in range(MOST_SWEEPS):
        for a in range(rank):
            dots(w, factors[a], loadings[a])
            combine(loadings[a], w, image[a])
        if not orthonormalise(image, mixing):
            return COLLINEAR
        moved = 0.0
        for a in range(rank):
            assign(gap, image[a], 0.0)
            for b in range(rank):
                add(gap, -dot(factors[b], image[a]), factors[b])
            moved += dot(gap, gap)
        for a in range(rank):
            assign(factors[a], image[a], 0.0)
        if math.sqrt(moved) <= tolerance:
            break
    if not orthonormalise(loadings, mixing):
        return COLLINEAR
    return OK if math.sqrt(moved) <= tolerance else NOT_CONVERGED

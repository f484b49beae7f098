"""Turning points of R polynomials b_1 x + ... + b_d x^d, whose slopes b are (R, d)."""

import numpy as np
from numpy.polynomial import Polynomial

from cprsim.core.arrays import Array


def turning_point(slopes: Array) -> Array:
    """(R,): where a quadratic turns, or a cubic has its maximum; NaN if it has none."""
    if slopes.shape[1] == 2:
        return -slopes[:, 0] / (2 * slopes[:, 1])
    first, second, third = slopes.T
    root = np.sqrt(second**2 - 3 * first * third)  # of the two forms, the one that cannot cancel
    return np.where(second < 0, first / (root - second), -(root + second) / (3 * third))


def derivative_weights(points: Array, degree: int) -> Array:
    """(R, d): the weights k x^(k-1) that give the derivative at these points."""
    powers = np.arange(1, degree + 1)
    return powers * points[:, None] ** (powers - 1)


def delta_error(points: Array, slopes: Array, covariance: Array) -> Array:
    """(R,): the s.e. of the derivative at a turning point, over the curvature there."""
    degree = slopes.shape[1]
    weights = derivative_weights(points, degree)
    curvature = (np.arange(2, degree + 1) * weights[:, :-1] * slopes[:, 1:]).sum(1)
    return np.sqrt(np.abs(np.einsum("ra,rab,rb->r", weights, covariance, weights) / curvature**2))


def fieller(slopes: Array, covariance: Array, critical: float) -> Array:
    """(S, 2): the stretches of x in which one polynomial's derivative w(x)'b is not significant.

    They are where (w'b)^2 - critical w'Vw, itself a polynomial in x, is not above zero.
    """
    powers = np.arange(1, len(slopes) + 1)
    form = np.outer(powers, powers) * (np.outer(slopes, slopes) - critical * covariance)
    excess = Polynomial([np.trace(form[::-1], k) for k in range(1 - len(slopes), len(slopes))])
    crossings = np.sort([z.real for z in excess.roots().tolist() if z.imag == 0])
    ends = np.concatenate([[-np.inf], crossings, [np.inf]])
    first = int(excess.trim().coef[-1] > 0)  # whether the far left is rejected
    stretches = np.column_stack([ends[:-1], ends[1:]])[first::2]
    return stretches if len(stretches) else np.full((1, 2), np.nan)

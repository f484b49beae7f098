"""The likelihood of the pooled mean group, and the search for its maxima.

Unit i has step_t = phi_i xi_t + e_t, where xi_t = y_{t-1} - theta'z_t. With phi_i and the variance
concentrated out, the log likelihood is -sum_i n_i (1 + log(2 pi RSS_i / n_i)) / 2.
"""

import math
from typing import NamedTuple

from cprsim.core.arrays import Array
from cprsim.estimators.heterogeneous.units import Units
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import NAN, Block, Number, anywhere, empty, log, number, where, zeros
from cprsim.numerics.matrices import inverse

MOST_STEPS = 2000
SETTLED = 1e-18  # the squared length of a step, in standard errors


class Point(NamedTuple):
    height: Number  # the log likelihood
    gradient: Block  # (P,)
    gram: Block  # (P, P): sum_i phi_i^2 Z_i'Z_i / s_i^2
    information: Block  # the same with Z_i net of xi_i. It is the inverse of the covariance.
    curvature: Block  # minus the second derivatives
    phi: Block  # (N,)


@kernel
def point(theta: Block, triangles: Block, periods: Array) -> Point:
    size, height, phi = len(theta), number(0.0, theta), empty(len(triangles), theta)
    gradient, gram = zeros(size, theta), zeros((size, size), theta)
    information, curvature = zeros((size, size), theta), zeros((size, size), theta)
    for i, n in enumerate(periods):
        z, step = triangles[i, :size], triangles[i, size + 1]
        xi = triangles[i, size] - theta @ z
        squares = xi @ xi
        phi[i] = speed = xi @ step / squares
        e = step - speed * xi
        weight, on_e, on_xi = n / (e @ e), z @ e, speed * (z @ xi)
        height -= n * (1 + log(2 * math.pi / weight)) / 2
        for a in range(size):
            gradient[a] -= weight * speed * on_e[a]
            for b in range(size):
                plain, mixed = speed**2 * (z[a] @ z[b]), (on_e[a] - on_xi[a]) * (on_e[b] - on_xi[b])
                gram[a, b] += weight * plain
                information[a, b] += weight * (plain - on_xi[a] * on_xi[b] / squares)
                of_weight = 2 * weight * speed**2 * on_e[a] * on_e[b] / n
                curvature[a, b] += weight * (plain - mixed / squares - of_weight)
    return Point(height, gradient, gram, information, curvature, phi)


@kernel
def height(theta: Block, triangles: Block, periods: Array) -> Number:
    """The log likelihood alone, up to a constant."""
    size, total = len(theta), 0.0
    for i, n in enumerate(periods):
        squares = product = steps = 0.0
        for k in range(size + 2):
            xi, step = triangles[i, size, k], triangles[i, size + 1, k]
            for a in range(k, size):
                xi -= theta[a] * triangles[i, a, k]
            squares, product, steps = squares + xi * xi, product + xi * step, steps + step * step
        total -= n * log(steps - product * product / squares) / 2
    return total


@kernel
def climb(start: Block, triangles: Block, periods: Array) -> Block:
    """Newton's step where that gains, and else pooled least squares given the phi_i.

    The latter is the step of Pesaran, Shin and Smith. It always gains, but slowly. The result is
    NaN if the steps do not settle.
    """
    theta, moving = start.copy(), start[0] == start[0]
    for _ in range(MOST_STEPS):
        here = point(theta, triangles, periods)
        safe, newton = inverse(here.gram) @ here.gradient, inverse(here.curvature) @ here.gradient
        length = newton @ here.gradient
        gains = length < 0.01
        if anywhere(moving & (length >= 0.01)):
            there = height(theta + newton, triangles, periods)
            gains |= there > height(theta + safe, triangles, periods)
        theta = where(moving, theta + where(gains, newton, safe), theta)
        moving &= where(gains, length > SETTLED**0.5, safe @ here.gradient > SETTLED)
        if not anywhere(moving):
            break
    return where(moving, NAN, theta)


@kernel
def maxima(units: Units, periods: Array, most: int) -> tuple[Block, Block]:
    """Where each start leads, (S, P), and the heights there, (S,).

    The starts are the mean of the units' own slopes, and the `most` of these that fit best.
    """
    (triangles, own), count = units, min(most, len(periods)) + 1
    starts, heights = zeros((count, own.shape[1]), own), empty(count, own)
    heights[:] = -math.inf
    for i in range(len(own)):
        starts[0] += own[i] / len(own)
        theta, found = own[i].copy(), height(own[i], triangles, periods)
        for j in range(1, count):  # which keeps the best in order
            better, other, lower = found > heights[j], starts[j].copy(), heights[j]
            starts[j], heights[j] = where(better, theta, other), where(better, found, lower)
            theta, found = where(better, other, theta), where(better, lower, found)
    for j in range(count):
        starts[j] = climb(starts[j], triangles, periods)
        heights[j] = height(starts[j], triangles, periods)
    return starts, heights

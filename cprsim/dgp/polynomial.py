"""The process of de Jong and Wagner, of Wagner and Reichold, and of Frondel et al."""

import itertools
import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import require
from cprsim.core.sample import Batch, Layout
from cprsim.dgp.base import CompiledDGP
from cprsim.numerics.jit import in_order, kernel
from cprsim.numerics.normals import fill_replication
from cprsim.numerics.vectors import add, rescale


@dataclass(frozen=True)
class Polynomial(CompiledDGP):
    """y_it = intercept + alpha_i + slope t + sum_k beta_k x_it^k + u_it, with

        u_it = rho1_i u_i,t-1 + eps_it + rho2_i nu_it,    x_it - x_i,t-1 = nu_it + theta nu_i,t-1.

    Everything starts at zero. In each replication alpha_i is normal with s.d. `effect_sd`, and
    rho1_i and rho2_i are uniform within `spread` of rho1 and rho2, which default to rho.
    `dependence` is the correlation of eps, and of nu, between any two units.
    """

    beta: tuple[float, ...] = (5.0, -3.0, 0.3)
    rho: float = 0.0
    rho1: float | None = None
    rho2: float | None = None
    spread: float = 0.05
    theta: float = 0.5
    intercept: float = 0.0
    slope: float = 0.0
    effect_sd: float = 1.0
    dependence: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(len(self.beta) <= 4, "'dgp.beta' takes at most four coefficients.")
        require(
            abs(self.rhos[0]) + abs(self.spread) <= 1,
            f"rho (or rho1) = {self.rhos[0]} with spread {self.spread} makes the errors "
            "explosive. Keep |rho| + spread at or below 1.",
        )
        require(0 <= self.dependence < 1, "'dependence' must be at least 0 and below 1.")

    @property
    def rhos(self) -> tuple[float, float]:
        first, second = self.rho1, self.rho2
        return self.rho if first is None else first, self.rho if second is None else second

    @property
    def layout(self) -> Layout:
        return Layout(self.N, self.T, (len(self.beta),), True)

    def identity(self) -> dict[str, Any]:
        return super().identity() | {"rho": None, "rho1": self.rhos[0], "rho2": self.rhos[1]}

    @classmethod
    def superseded(cls, given: set[str]) -> set[str]:
        return {"rho"} if {"rho1", "rho2"} <= given else set()

    @classmethod
    def _batches(cls, cells: Sequence[Self], seed: int, start: int, stop: int) -> Iterator[Batch]:
        """Cells with the same x are made together, so each sample's normals stay in the cache."""
        for (theta, dependence), same in itertools.groupby(
            cells, lambda c: (c.theta, c.dependence)
        ):
            group = list(same)
            shape = (stop - start, group[0].N, group[0].T)
            x, y = np.empty((*shape[:2], 1, shape[2])), np.empty((len(group), *shape))
            truth, settings = (
                np.empty((*y.shape[:3], 5)),
                np.array([cell._settings for cell in group]),
            )
            _simulate(group[0]._key(seed), start, theta, dependence, settings, y, x, truth)
            x0, of_x = np.zeros(x.shape[:3]), dict[Hashable, Any]()
            for i, cell in enumerate(group):
                yield Batch(y[i], x, (len(cell.beta),), x0, true_long_run=truth[i], of_x=of_x)

    @cached_property
    def _settings(self) -> Array:
        beta = (*self.beta, 0.0, 0.0, 0.0)[:4]
        return np.array(
            [*self.rhos, self.spread, self.intercept, self.effect_sd, self.slope, *beta]
        )


@kernel
def _simulate(
    key: Array, first: int, theta: float, dependence: float, settings: Array,
    y: Array, x: Array, truth: Array,
) -> None:  # fmt: skip
    """Fill y (C, R, N, T), x (R, N, 1, T) and the true long-run covariances (C, R, N, 5)."""
    cells, count, units, periods = y.shape
    size = 2 * periods + 3  # a unit's normals: two for its rhos, its effect, eps and nu
    normals = np.empty(units * size + (2 * periods if dependence else 0))
    for r in range(count):
        fill_replication(key, first + r, normals)
        for i in range(units):
            own = normals[i * size : (i + 1) * size]
            if dependence:
                rescale(own[3:], math.sqrt(1 - dependence))
                add(own[3:], math.sqrt(dependence), normals[units * size :])
            _draw_regressor(own, theta, x[r, i, 0])
            for c in range(cells):
                _draw_outcome(own, theta, settings[c], x[r, i, 0], y[c, r, i], truth[c, r, i])


@in_order
def _draw_regressor(normals: Array, theta: float, x: Array) -> None:
    """Also turns the first two normals into U(-1, 1)."""
    for j in range(2):
        normals[j] = math.erf(normals[j] / math.sqrt(2))
    nu, walk = normals[3 + len(x) :], 0.0
    for t in range(len(x)):
        x[t] = (1 + theta) * walk + nu[t]
        walk += nu[t]


@in_order
def _draw_outcome(
    draws: Array, theta: float, settings: Array, x: Array, y: Array, truth: Array
) -> None:
    rho1, rho2 = settings[0] + settings[2] * draws[0], settings[1] + settings[2] * draws[1]
    effect, slope = settings[3] + settings[4] * draws[2], settings[5]
    beta1, beta2, beta3, beta4 = settings[6], settings[7], settings[8], settings[9]
    eps, nu, u = draws[3:], draws[3 + len(y) :], 0.0
    for half in range(len(y) // 2):  # two periods a step halve the chain of dependent operations
        s, t = 2 * half, 2 * half + 1
        first, second = eps[s] + rho2 * nu[s], eps[t] + rho2 * nu[t]
        y[s], u = rho1 * u + first, rho1 * rho1 * u + (rho1 * first + second)
        y[t] = u
    if len(y) % 2:
        y[-1] = rho1 * u + eps[len(y) - 1] + rho2 * nu[len(y) - 1]
    for t in range(len(y)):
        z = x[t]
        y[t] += effect + slope * (t + 1) + z * (beta1 + z * (beta2 + z * (beta3 + z * beta4)))
    gain = 1 / (1 - rho1)
    truth[0] = (1 + rho2**2) * gain**2
    truth[1] = rho2 * (1 + theta) * gain
    truth[2] = (1 + theta) ** 2
    truth[3] = rho2 * (1 + theta * rho1) * gain
    truth[4] = 1 + theta + theta**2

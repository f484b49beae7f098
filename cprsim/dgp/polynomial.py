"""The process of de Jong and Wagner, of Wagner and Reichold, and of Frondel et al."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cprsim.dgp.base import CompiledDGP
from cprsim.errors import require
from cprsim.numerics.jit import in_order, kernel
from cprsim.sample import Array, Batch, Layout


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

    @property
    def normals(self) -> int:
        return self.N * (2 * self.T + 3) + (2 * self.T if self.dependence else 0)

    @property
    def regressor_parameters(self) -> Hashable:
        return self.theta, self.dependence

    def identity(self) -> dict[str, Any]:
        return super().identity() | {"rho": None, "rho1": self.rhos[0], "rho2": self.rhos[1]}

    @classmethod
    def superseded(cls, given: set[str]) -> set[str]:
        return {"rho"} if {"rho1", "rho2"} <= given else set()

    def fill(self, batch: Batch, normals: Array) -> None:
        count, periods = len(normals), self.T
        own = normals[:, : self.N * (2 * periods + 3)].reshape(count, self.N, -1)
        if self.dependence:
            own = own.copy()
            own[..., 3:] *= math.sqrt(1 - self.dependence)
            own[..., 3:] += math.sqrt(self.dependence) * normals[:, None, -2 * periods :]
        if "filled" not in batch.of_x:
            _fill_regressor(own, self.theta, batch.x)
            batch.of_x["filled"] = True
        batch.true_long_run = truth = np.empty((count, self.N, 5))
        level = (self.intercept, self.effect_sd, self.slope)
        beta = (*self.beta, 0.0, 0.0, 0.0)[:4]
        _simulate(own, (*self.rhos, self.spread, self.theta), level, beta, batch.y, batch.x, truth)


@kernel
def _fill_regressor(normals: Array, theta: float, x: Array) -> None:
    count, units, _, periods = x.shape
    for r in range(count):
        for i in range(units):
            nu, row, walk = normals[r, i, 3 + periods :], x[r, i, 0], 0.0
            for t in range(periods):
                row[t] = (1 + theta) * walk + nu[t]
                walk += nu[t]


@kernel
def _simulate(
    normals: Array,
    errors: tuple[float, ...],
    level: tuple[float, ...],
    beta: tuple[float, ...],
    y: Array,
    x: Array,
    truth: Array,
) -> None:
    for r in range(y.shape[0]):
        for i in range(y.shape[1]):
            _simulate_unit(normals[r, i], errors, level, beta, y[r, i], x[r, i, 0], truth[r, i])


@in_order
def _simulate_unit(
    normals: Array,
    errors: tuple[float, ...],
    level: tuple[float, ...],
    beta: tuple[float, ...],
    y: Array,
    x: Array,
    truth: Array,
) -> None:
    rho1, rho2, spread, theta = errors
    rho1 += spread * math.erf(normals[0] / math.sqrt(2))  # erf turns a normal into U(-1, 1)
    rho2 += spread * math.erf(normals[1] / math.sqrt(2))
    eps, nu = normals[3:], normals[3 + len(y) :]
    u = 0.0
    for half in range(len(y) // 2):  # two periods a step halve the chain of dependent operations
        s, t = 2 * half, 2 * half + 1
        first, second = eps[s] + rho2 * nu[s], eps[t] + rho2 * nu[t]
        y[s], u = rho1 * u + first, rho1 * rho1 * u + (rho1 * first + second)
        y[t] = u
    if len(y) % 2:
        y[-1] = rho1 * u + eps[len(y) - 1] + rho2 * nu[len(y) - 1]
    effect, slope = level[0] + level[1] * normals[2], level[2]
    for t in range(len(y)):
        z = x[t]
        y[t] += (
            effect + slope * (t + 1) + z * (beta[0] + z * (beta[1] + z * (beta[2] + z * beta[3])))
        )
    gain = 1 / (1 - rho1)
    truth[0] = (1 + rho2**2) * gain**2
    truth[1] = rho2 * (1 + theta) * gain
    truth[2] = (1 + theta) ** 2
    truth[3] = rho2 * (1 + theta * rho1) * gain
    truth[4] = 1 + theta + theta**2

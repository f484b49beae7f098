"""The process of Bai, Kao and Ng, section 5."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from cprsim.core.errors import require
from cprsim.core.sample import Batch, Layout
from cprsim.core.stack import Stack
from cprsim.dgp.base import FromNormals
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number
from cprsim.numerics.series import partial_sums


class Parameters(NamedTuple):
    N: int
    T: int
    beta: tuple[float, ...]
    c: Number
    rho: Number
    correlations: tuple[float, float, float]


@dataclass(frozen=True)
class GlobalTrends(FromNormals):
    """y_it = beta x_it + c lambda_i F_t + u_it, with random walks x and F that start at zero.

    The innovations of (u_it, x_it, F_t) have unit variances and the correlations of equation
    (21); lambda_i is N(2, 1), afresh in each replication; u is AR(1) with coefficient `rho`.
    With `factor="correlated"`, as the paper describes, one innovation of F is correlated with
    those of every unit. Its tables fit `"independent"`, where sigma31 and sigma32 do nothing.
    """

    N: int = 20
    beta: tuple[float, ...] = (2.0,)
    c: float = 5.0
    sigma21: float = 0.2
    sigma31: float = 0.8
    sigma32: float = 0.4
    rho: float = 0.0
    factor: Literal["correlated", "independent"] = "correlated"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(len(self.beta) == 1, "'dgp.beta' takes one coefficient in this process.")
        require(abs(self.rho) <= 1, f"rho = {self.rho} makes the errors explosive.")
        s21, s31, s32 = self.correlations
        require(
            max(abs(self.sigma21), abs(self.sigma31), abs(self.sigma32)) < 1
            and (s21 - s31 * s32) ** 2 < (1 - s31**2) * (1 - s32**2),
            f"sigma21={self.sigma21}, sigma31={self.sigma31} and sigma32={self.sigma32} do not "
            "form a positive definite correlation matrix.",
        )

    @property
    def correlations(self) -> tuple[float, float, float]:
        if self.factor == "independent":
            return self.sigma21, 0.0, 0.0
        return self.sigma21, self.sigma31, self.sigma32

    @property
    def layout(self) -> Layout:
        return Layout(self.N, self.T, (1,), True)

    @property
    def normals(self) -> int:
        return self.T + self.N * (2 * self.T + 1)

    def identity(self) -> dict[str, Any]:
        _, s31, s32 = self.correlations
        return super().identity() | {"sigma31": s31, "sigma32": s32}

    def idle_parameters(self) -> dict[str, str]:
        idle = ("sigma31", "sigma32") if self.factor == "independent" else ()
        return dict.fromkeys(idle, "the factor is independent")

    def batch(self, normals: Stack) -> Batch:
        y, x = normals.room_for(self.N, self.T), normals.room_for(self.N, 1, self.T)
        factors = _fill(normals, self.fields_as(Parameters), y, x)
        batch = self.from_zero(y, x)
        batch.factors = factors
        return batch


@kernel
def _fill(normals: Block, p: Parameters, y: Block, x: Block) -> Block:
    """Fill y (N, T) and x (N, 1, T), and return F (1, T)."""
    s21, s31, s32 = p.correlations[0], p.correlations[1], p.correlations[2]
    x_own = math.sqrt(1 - s32**2)  # the Cholesky factor of (eta, epsilon, u)
    u_on_x = (s21 - s31 * s32) / x_own
    u_own = math.sqrt(1 - s31**2 - u_on_x**2)
    eta, shocks = normals[: p.T], normals[p.T :].reshape((p.N, 1 + 2 * p.T))
    factors, beta = partial_sums(eta[None]), p.beta[0]
    for i in range(p.N):
        loading, first, second = p.c * (2 + shocks[i, 0]), shocks[i, 1:], shocks[i, 1 + p.T :]
        u = walk = 0.0
        for t in range(p.T):
            walk += s32 * eta[t] + x_own * first[t]
            u = p.rho * u + (s31 * eta[t] + u_on_x * first[t] + u_own * second[t])
            x[i, 0, t], y[i, t] = walk, beta * walk + loading * factors[0, t] + u
    return factors

"""The process of Reichold and Jentsch (2020), SFB 823 Discussion Paper 33/2020."""

from dataclasses import dataclass
from typing import NamedTuple

from cprsim.core.errors import require
from cprsim.core.sample import Batch, Layout
from cprsim.core.stack import Stack
from cprsim.dgp.base import FromNormals
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty
from cprsim.numerics.series import partial_sums

BURN_IN = 100


class Parameters(NamedTuple):
    N: int
    T: int
    beta: tuple[float, ...]
    rho: Number
    theta: Number


@dataclass(frozen=True)
class Linear(FromNormals):
    """y_t = sum_k beta_k x_kt + u_t, with independent units and

        u_t = rho u_{t-1} + eps_t + rho sum_k nu_kt,    x_kt - x_k,t-1 = nu_kt + theta nu_k,t-1.

    eps and nu are standard normal. u runs for 100 periods before the sample, and x starts at zero.
    """

    beta: tuple[float, ...] = (1.0, 1.0)
    rho: float = 0.0
    theta: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        require(abs(self.rho) <= 1, f"rho = {self.rho} makes the errors explosive.")

    @property
    def layout(self) -> Layout:
        return Layout(self.N, self.T, (1,) * len(self.beta), True)

    @property
    def normals(self) -> int:
        return self.N * (1 + len(self.beta)) * (BURN_IN + self.T)

    def batch(self, normals: Stack) -> Batch:
        return self.from_zero(*_sample(normals, self.fields_as(Parameters)))


@kernel
def _sample(normals: Block, p: Parameters) -> tuple[Block, Block]:
    units, periods, beta, rho, theta = p
    shocks = normals.reshape((units, 1 + len(beta), BURN_IN + periods))
    y, x = empty((units, periods), normals), empty((units, len(beta), periods), normals)
    for i in range(units):
        eps, nu, u = shocks[i, 0], shocks[i, 1:], 0.0
        x[i] = partial_sums(nu[:, BURN_IN:] + theta * nu[:, BURN_IN - 1 : -1])
        for t in range(BURN_IN + periods):
            u = rho * u + (eps[t] + rho * nu[:, t].sum())
            y[i, max(t - BURN_IN, 0)] = u
        for k in range(len(beta)):
            y[i] += beta[k] * x[i, k]
    return y, x

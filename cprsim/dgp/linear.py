"""The process of Reichold and Jentsch (2020), SFB 823 Discussion Paper 33/2020."""

from dataclasses import dataclass

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import require
from cprsim.core.sample import Batch, Layout
from cprsim.dgp.base import FromNormals
from cprsim.numerics.tuned.recursions import autoregressions

BURN_IN = 100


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

    def fill(self, batch: Batch, normals: Array) -> None:
        shocks = normals.reshape(len(normals), self.N, 1 + len(self.beta), -1)
        eps, nu = shocks[:, :, 0], shocks[:, :, 1:]
        u = autoregressions(eps + self.rho * nu.sum(2), np.full((self.N, 1), self.rho))
        np.cumsum(nu[..., BURN_IN:] + self.theta * nu[..., BURN_IN - 1 : -1], -1, out=batch.x)
        batch.y[:] = u[..., BURN_IN:] + (np.array(self.beta)[:, None] * batch.x).sum(2)

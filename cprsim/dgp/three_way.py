"""A process for the model of Melo, León and Saboyá, whose paper has no simulation."""

from dataclasses import dataclass

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import require
from cprsim.core.sample import Batch, Layout
from cprsim.dgp.base import FromNormals
from cprsim.numerics.tuned.jit import heavy_kernel


@dataclass(frozen=True)
class ThreeWay(FromNormals):
    """Their equation (1): y_ijt = a_i + a_j + (l_i + l_j) t + theta_t + beta'x_ijt + u_ijt.

    The regressors and theta are standard random walks. u is AR(1) with coefficient `rho`, and its
    innovation has correlation `endogeneity` with the sum of theirs. The effects a are standard
    normal, and the slopes l normal with s.d. `trend_sd`. M = 1 gives an N x T panel.
    """

    N: int = 10
    M: int = 10
    beta: tuple[float, ...] = (1.0,)
    rho: float = 0.3
    endogeneity: float = 0.5
    trend_sd: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        require(abs(self.rho) <= 1, f"rho = {self.rho} makes the errors explosive.")
        require(
            abs(self.endogeneity) < 1, "'endogeneity' is a correlation: keep it inside (-1, 1)."
        )

    @property
    def layout(self) -> Layout:
        return Layout(self.N * self.M, self.T, (1,) * len(self.beta), True, self.M)

    @property
    def normals(self) -> int:
        return self.T + 2 * (self.N + self.M) + self.N * self.M * self.T * (len(self.beta) + 1)

    def fill(self, batch: Batch, normals: Array) -> None:
        count, pairs, y, x = len(normals), self.N * self.M, batch.y, batch.x
        cuts = np.cumsum([self.T, 2 * self.N, 2 * self.M])
        common, first, second, shocks = np.split(normals, cuts, axis=1)
        effects = first.reshape(count, -1, 1, 2) + second.reshape(count, 1, -1, 2)
        effects = effects.reshape(count, pairs, 2)
        np.multiply(effects[..., 1:], self.trend_sd * np.arange(1, self.T + 1), out=y)
        y += effects[..., :1]
        y += common.cumsum(1)[:, None]
        shocks = np.ascontiguousarray(shocks).reshape(count, pairs, -1, self.T)
        _add_relation(shocks, np.array(self.beta), self.rho, self.endogeneity, y, x)


@heavy_kernel
def _add_relation(
    shocks: Array, beta: Array, rho: float, endogeneity: float, y: Array, x: Array
) -> None:
    """Fill x, and add beta'x + u to y."""
    own, shared = (1 - endogeneity**2) ** 0.5, endogeneity / len(beta) ** 0.5
    for r in range(y.shape[0]):
        for i in range(y.shape[1]):
            u = 0.0
            for t in range(y.shape[2]):
                u = rho * u + own * shocks[r, i, len(beta), t]
                for k in range(len(beta)):
                    u += shared * shocks[r, i, k, t]
                    x[r, i, k, t] = shocks[r, i, k, t] + (x[r, i, k, t - 1] if t else 0.0)
                    y[r, i, t] += beta[k] * x[r, i, k, t]
                y[r, i, t] += u

"""A process for the model of Melo, León and Saboyá, whose paper has no simulation."""

from dataclasses import dataclass
from typing import NamedTuple

from cprsim.core.errors import require
from cprsim.core.sample import Batch, Layout
from cprsim.core.stack import Stack
from cprsim.dgp.base import FromNormals
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty, sqrt
from cprsim.numerics.series import partial_sums


class Parameters(NamedTuple):
    N: int
    M: int
    T: int
    beta: tuple[float, ...]
    rho: Number
    endogeneity: Number
    trend_sd: Number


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

    def batch(self, normals: Stack) -> Batch:
        return self.from_zero(*_sample(normals, self.fields_as(Parameters)))


@kernel
def _sample(normals: Block, p: Parameters) -> tuple[Block, Block]:
    pairs, regressors, first = p.N * p.M, len(p.beta), p.T + 2 * (p.N + p.M)
    theta = partial_sums(normals[None, : p.T])[0]
    effects = normals[p.T : first].reshape((p.N + p.M, 2))  # a and l, for each i and then each j
    shocks = normals[first:].reshape((pairs, regressors + 1, p.T))
    own, shared = sqrt(1 - p.endogeneity**2), p.endogeneity / regressors**0.5
    y, x = empty((pairs, p.T), normals), empty((pairs, regressors, p.T), normals)
    for pair in range(pairs):
        effect, u = effects[pair // p.M] + effects[p.N + pair % p.M], 0.0
        x[pair] = partial_sums(shocks[pair, :regressors])
        for t in range(p.T):
            e = own * shocks[pair, regressors, t] + shared * shocks[pair, :regressors, t].sum()
            u = p.rho * u + e
            y[pair, t] = effect[0] + p.trend_sd * effect[1] * (t + 1) + theta[t] + u
        for k in range(regressors):
            y[pair] += p.beta[k] * x[pair, k]
    return y, x

"""A panel in which each assumption of the usual estimators can be made to fail."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

from cprsim.core.errors import require
from cprsim.core.sample import Batch, Layout
from cprsim.core.stack import Stack
from cprsim.dgp.base import FromNormals, ragged_layout
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty, where
from cprsim.numerics.series import partial_sums

LOADING_SD = 0.5


class Parameters(NamedTuple):
    N: int
    T: int
    trends: int
    beta: tuple[float, ...]
    slope_sd: Number
    rho: Number
    cointegrated: Number
    endogeneity: Number
    ar: Number
    ma: Number
    break_sd: Number
    break_at: Number
    drift: Number
    theta: Number
    feedback: Number
    shocks: Number
    loading: Number


@dataclass(frozen=True)
class General(FromNormals):
    """y_it = alpha_i + sum_k beta_ik x_it^k + lambda_i'F_t + u_it, with

        u_it = rho_i u_i,t-1 + e_it,    e_it = ar e_i,t-1 + w_it + ma w_i,t-1,
        w_it = eps_it + endogeneity nu_it,
        x_it - x_i,t-1 = drift + nu_it + theta nu_i,t-1 + feedback eps_i,t-1
                         + gamma_i'(F_t - F_t-1).

    Everything starts at zero, and alpha, eps and nu are standard normal. All that belongs to a
    unit is drawn afresh in each replication. With beta = [0], y suits a unit-root test.

    Args:
        beta: The mean slopes of x, x^2 and so on.
        slope_sd: How much the units' slopes differ: beta_ik is normal, with s.d. slope_sd |beta_k|.
        rho: rho_i of the cointegrated units. At 1, none is.
        cointegrated: Their share. The others have rho_i = 1.
        break_sd: What w is multiplied by after a share `break_at` of the periods.
        shocks: The size of one common shock in eps and another in nu, with loadings N(1, 0.25).
        trends: The number of common random walks F. gamma is N(1, 0.25).
        loading: lambda is N(loading, 0.25).
        ragged: The units lose from none to this share of the periods, which unbalances the panel.
    """

    N: int = 20
    beta: tuple[float, ...] = (1.0,)
    slope_sd: float = 0.0
    rho: float = 0.6
    cointegrated: float = 1.0
    endogeneity: float = 0.5
    ar: float = 0.0
    ma: float = 0.0
    break_sd: float = 1.0
    break_at: float = 0.5
    drift: float = 0.0
    theta: float = 0.5
    feedback: float = 0.0
    shocks: float = 0.0
    trends: int = 0
    loading: float = 1.0
    ragged: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(len(self.beta) <= 4, "'dgp.beta' takes at most four coefficients.")
        require(abs(self.rho) <= 1, f"rho = {self.rho} makes the errors explosive.")
        require(abs(self.ar) < 1, "'ar' must be between -1 and 1.")
        require(0 <= self.cointegrated <= 1, "'cointegrated' is a share, from 0 to 1.")
        require(0 <= self.trends <= 10, "'trends' must be from 0 to 10.")
        require(self.break_sd > 0, "'break_sd' must be above 0.")
        require(self.slope_sd >= 0, "'slope_sd' cannot be negative.")
        for name in ("break_at", "ragged"):
            require(0 <= getattr(self, name) < 1, f"'{name}' must be at least 0 and below 1.")

    @functools.cached_property
    def layout(self) -> Layout:
        return ragged_layout(self.N, self.T, len(self.beta), self.ragged)

    @property
    def additive(self) -> bool:
        return self.slope_sd == 0

    def idle_parameters(self) -> dict[str, str]:
        reasons = {
            "break_at": self.break_sd == 1 and "break_sd is 1",
            "loading": self.trends == 0 and "there are no common trends",
        }
        return {name: reason for name, reason in reasons.items() if reason}

    @property
    def normals(self) -> int:
        return self.N * (2 * self.T + 7) + 2 * self.T + self.trends * (self.T + 2 * self.N)

    def batch(self, normals: Stack) -> Batch:
        return self.from_zero(*_sample(normals, self.fields_as(Parameters)))


@kernel
def _sample(normals: Block, p: Parameters) -> tuple[Block, Block]:
    """The trends' normals come last, so that cells with and without them share all others."""
    first = p.N * (2 * p.T + 7)
    of_units = normals[:first].reshape((p.N, 2 * p.T + 7))
    common = normals[first : first + 2 * p.T].reshape((2, p.T))
    of_trends = normals[first + 2 * p.T :].reshape((p.trends, p.T + 2 * p.N))
    trends, loadings = partial_sums(of_trends[:, : p.T]), LOADING_SD * of_trends[:, p.T :]
    y, x = empty((p.N, p.T), normals), empty((p.N, 1, p.T), normals)
    for i in range(p.N):
        own = of_units[i]  # alpha, four slopes, two loadings, eps and nu
        eps = own[7 : 7 + p.T] + p.shocks * (1 + LOADING_SD * own[5]) * common[0]
        nu = own[7 + p.T :] + p.shocks * (1 + LOADING_SD * own[6]) * common[1]
        level, walk = (1 + loadings[:, i]) @ trends, 0.0
        for t in range(p.T):
            level[t] += walk + p.drift + nu[t]
            walk += p.drift + (1 + p.theta) * nu[t] + p.feedback * eps[t]
        curve = 0 * level
        for k in range(len(p.beta) - 1, -1, -1):
            curve = (curve + p.beta[k] * (1 + p.slope_sd * own[1 + k])) * level
        rho = where(i + 0.5 < p.cointegrated * p.N, p.rho, 1.0)
        u = _errors(eps + p.endogeneity * nu, rho, p)
        x[i, 0], y[i] = level, own[0] + curve + (p.loading + loadings[:, p.N + i]) @ trends + u
    return y, x


@kernel
def _errors(w: Block, rho: Number, p: Parameters) -> Block:
    u, last, e, level = empty(len(w), w), 0.0, 0.0, 0.0
    for t in range(len(w)):
        now = where(t + 1 > p.break_at * p.T, p.break_sd, 1.0) * w[t]
        e, last = p.ar * e + now + p.ma * last, now
        u[t] = level = rho * level + e
    return u

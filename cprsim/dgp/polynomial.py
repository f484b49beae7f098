"""The process of de Jong and Wagner, of Wagner and Reichold, and of Frondel et al."""

import functools
import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cprsim.core.arrays import UnitLongRuns
from cprsim.core.errors import require
from cprsim.core.sample import Batch, Layout, Spans
from cprsim.core.stack import Stack
from cprsim.dgp.base import CompiledDGP
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, anywhere, empty, erf, sqrt


class Regressor(NamedTuple):
    """The parameters that x depends on."""

    N: int
    T: int
    theta: Number
    dependence: Number
    drift: Number
    feedback: Number


class Outcome(NamedTuple):
    """The others."""

    rho1: Number
    rho2: Number
    spread: Number
    intercept: Number
    effect_sd: Number
    slope: Number
    ma: Number
    break_sd: Number
    before_break: int  # periods
    inertia: Number
    beta: tuple[float, ...]  # four


@dataclass(frozen=True)
class Polynomial(CompiledDGP):
    """y_it = intercept + alpha_i + slope t + sum_k beta_k x_it^k + u_it, with

        u_it = rho1_i u_i,t-1 + e_it + ma e_i,t-1,    e_it = eps_it + rho2_i nu_it,
        x_it - x_i,t-1 = drift + nu_it + theta nu_i,t-1 + feedback eps_i,t-1.

    Everything starts at zero, and eps and nu are standard normal. In each replication alpha_i is
    normal with s.d. `effect_sd`, and rho1_i and rho2_i are uniform within `spread` of rho1 and
    rho2, which default to rho. `dependence` is the correlation of eps, and of nu, between any two
    units. After a share `break_at` of the periods, e is multiplied by `break_sd`. With `inertia`,
    y adjusts slowly: it is inertia times its last value plus (1 - inertia) times the sum above.
    `ragged` unbalances the panel: the units lose from none to that share of the periods, the
    even ones at the start and the odd ones at the end.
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
    drift: float = 0.0
    ma: float = 0.0
    feedback: float = 0.0
    break_sd: float = 1.0
    break_at: float = 0.5
    inertia: float = 0.0
    ragged: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(len(self.beta) <= 4, "'dgp.beta' takes at most four coefficients.")
        require(
            abs(self.rhos[0]) + abs(self.spread) <= 1,
            f"rho (or rho1) = {self.rhos[0]} with spread {self.spread} makes the errors "
            "explosive. Keep |rho| + spread at or below 1.",
        )
        for name in ("dependence", "inertia", "break_at", "ragged"):
            require(0 <= getattr(self, name) < 1, f"'{name}' must be at least 0 and below 1.")
        require(self.break_sd > 0, "'break_sd' must be above 0.")

    @property
    def rhos(self) -> tuple[float, float]:
        first, second = self.rho1, self.rho2
        return self.rho if first is None else first, self.rho if second is None else second

    @functools.cached_property
    def layout(self) -> Layout:
        lost = [int(self.ragged * self.T * i / max(self.N - 1, 1)) for i in range(self.N)]
        spans = tuple((0 if i % 2 else each, self.T - each) for i, each in enumerate(lost))
        whole = not any(lost)
        return Layout(self.N, self.T, (len(self.beta),), whole, spans=None if whole else spans)

    @property
    def additive(self) -> bool:
        return self.inertia == 0

    @property
    def normals(self) -> int:
        return self.N * (2 * self.T + 3) + 2 * self.T * (self.dependence > 0)

    def identity(self) -> dict[str, Any]:
        return super().identity() | {"rho": None, "rho1": self.rhos[0], "rho2": self.rhos[1]}

    def idle_parameters(self) -> dict[str, str]:
        reasons = {
            "rho": None not in (self.rho1, self.rho2) and "rho1 and rho2 replace it",
            "break_at": self.break_sd == 1 and "break_sd is 1",
            "dependence": self.N == 1 and "there is one unit",
            "ragged": self.N == 1 and "there is one unit",
        }
        return {name: reason for name, reason in reasons.items() if reason}

    @classmethod
    def superseded(cls, given: set[str]) -> set[str]:
        return {"rho"} if {"rho1", "rho2"} <= given else set()

    @functools.cached_property
    def _parameters(self) -> tuple[Regressor, Outcome]:
        values = self.identity() | {"before_break": int(self.break_at * self.T)}
        values["beta"] = tuple(map(float, (*self.beta, 0, 0, 0)[:4]))
        return self.fields_as(Regressor), Outcome(*(values[name] for name in Outcome._fields))

    def batch(self, normals: Stack, memory: dict[Hashable, Any]) -> Batch:
        regressor, outcome = self._parameters
        if regressor not in memory:
            memory.clear()
            shocks = _correlated(normals, regressor) if self.dependence else normals
            memory[regressor] = shocks, *_regressor(shocks, regressor), {}
        shocks, x, uniforms, of_x = memory[regressor]
        y = _outcome(shocks, x, uniforms, outcome)
        if (spans := self.layout.spans) is not None:
            return Batch(_cut(y, spans), _cut(x, spans), self.layout.degrees, spans=spans)
        batch = self.from_zero(y, x)
        batch.of_x = of_x
        if self.break_sd == 1 and self.inertia == 0:
            batch.true_long_run = functools.partial(self._long_runs, uniforms)
        return batch

    def _long_runs(self, uniforms: Stack) -> UnitLongRuns:
        rho1, rho2 = (rho + self.spread * uniforms.array[..., j] for j, rho in enumerate(self.rhos))
        gain = (1 + self.ma) / (1 - rho1)  # the sum of the weights of e in u
        theta, feedback = self.theta, self.feedback
        return UnitLongRuns(
            omega_uu=(1 + rho2**2) * gain**2,
            omega_uv=(rho2 * (1 + theta) + feedback) * gain,
            omega_vv=np.full_like(gain, (1 + theta) ** 2 + feedback**2),
            delta_vu=rho2 * gain + (theta * rho2 + feedback) * (gain - 1),
            delta_vv=np.full_like(gain, 1 + theta + theta**2 + feedback**2),
        )


def _cut(whole: Stack, spans: Spans) -> Stack:
    """Each unit's span, moved to the front and padded with NaN."""
    lanes = np.full_like(whole.lanes, np.nan)
    for i, (start, length) in enumerate(spans):
        lanes[:, i, ..., :length, :] = whole.lanes[:, i, ..., start : start + length, :]
    return Stack(lanes, len(whole))


@kernel
def _by_unit(normals: Block, units: int, periods: int) -> Block:
    """A unit's normals are two for its rhos, one for its effect, and then eps and nu."""
    return normals[: units * (3 + 2 * periods)].reshape((units, 3 + 2 * periods))


@kernel
def _correlated(normals: Block, p: Regressor) -> Block:
    """The last 2T normals are the part of eps and nu that all units share."""
    mixed, common = normals.copy(), sqrt(p.dependence) * normals[-2 * p.T :]
    own = _by_unit(mixed, p.N, p.T)
    for i in range(p.N):
        own[i, 3:] = sqrt(1 - p.dependence) * own[i, 3:] + common
    return mixed


@kernel
def _regressor(normals: Block, p: Regressor) -> tuple[Block, Block]:
    """x (N, 1, T), and the U(-1, 1) behind the rhos, (N, 2)."""
    own = _by_unit(normals, p.N, p.T)
    x, uniforms = empty((p.N, 1, p.T), own), empty((p.N, 2), own)
    for i in range(p.N):
        eps, nu, walk = own[i, 3:], own[i, 3 + p.T :], 0.0
        for t in range(p.T):
            x[i, 0, t] = walk + (p.drift + nu[t])
            walk += p.drift + (1 + p.theta) * nu[t] + p.feedback * eps[t]
        for j in range(2):
            uniforms[i, j] = erf(own[i, j] / math.sqrt(2))
    return x, uniforms


@kernel
def _outcome(normals: Block, x: Block, uniforms: Block, p: Outcome) -> Block:
    """y (N, T)."""
    units, _, periods = x.shape
    own, y = _by_unit(normals, units, periods), empty((units, periods), x)
    beta1, beta2, beta3, beta4 = p.beta[0], p.beta[1], p.beta[2], p.beta[3]
    for i in range(units):
        rho1, rho2 = p.rho1 + p.spread * uniforms[i, 0], p.rho2 + p.spread * uniforms[i, 1]
        effect, eps, nu = p.intercept + p.effect_sd * own[i, 2], own[i, 3:], own[i, 3 + periods :]
        u = last_e = 0.0
        for t in range(periods):
            e, z = eps[t] + rho2 * nu[t], x[i, 0, t]
            e = e if t < p.before_break else p.break_sd * e
            u, last_e = rho1 * u + (e + p.ma * last_e), e
            trend = effect + p.slope * (t + 1)
            y[i, t] = trend + z * (beta1 + z * (beta2 + z * (beta3 + z * beta4))) + u
        if anywhere(p.inertia > 0):
            last_y = effect
            for t in range(periods):
                y[i, t] = last_y = p.inertia * last_y + (1 - p.inertia) * y[i, t]
    return y

"""The process of de Jong and Wagner, of Wagner and Reichold, and of Frondel et al."""

import functools
import itertools
import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from cprsim.core.arrays import Array, UnitLongRuns
from cprsim.core.errors import require
from cprsim.core.sample import Batch, Layout, Spans
from cprsim.dgp.base import CompiledDGP
from cprsim.numerics.jit import in_order, inlined, kernel
from cprsim.numerics.normals import fill_replication
from cprsim.numerics.vectors import add, rescale


class Regressor(NamedTuple):
    """The parameters that x depends on."""

    theta: float
    dependence: float
    drift: float
    feedback: float


class Outcomes(NamedTuple):
    """The other parameters, for C cells with one x: each (C,), and beta (C, 4)."""

    rho1: Array
    rho2: Array
    spread: Array
    intercept: Array
    effect_sd: Array
    slope: Array
    ma: Array
    break_sd: Array
    break_at: Array
    inertia: Array
    beta: Array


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
    def regressor(self) -> Regressor:
        return Regressor(*(float(getattr(self, name)) for name in Regressor._fields))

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

    @classmethod
    def batches(cls, cells: Sequence[Self], key: Array, start: int, stop: int) -> Iterator[Batch]:
        """Cells with the same x are made together, so each sample's normals stay in the cache."""
        for regressor, same in itertools.groupby(cells, lambda cell: cell.regressor):
            group = tuple(same)
            count, units, periods = stop - start, group[0].N, group[0].T
            x, y = (
                np.empty((count, units, 1, periods)),
                np.empty((len(group), count, units, periods)),
            )
            uniforms = _simulate(key, start, regressor, _outcomes(group), y, x)
            x0, of_x = np.zeros(x.shape[:3]), dict[Hashable, Any]()
            for cell, outcome in zip(group, y, strict=True):
                stable = cell.break_sd == 1 and cell.inertia == 0
                truth = functools.partial(cell._long_runs, uniforms) if stable else None
                batch = Batch(outcome, x, (len(cell.beta),), x0, true_long_run=truth, of_x=of_x)
                yield batch if cell.layout.spans is None else _cut(batch, cell.layout.spans)

    def _long_runs(self, uniforms: Array) -> UnitLongRuns:
        rho1, rho2 = (
            rho + self.spread * each for rho, each in zip(self.rhos, uniforms, strict=True)
        )
        gain = (1 + self.ma) / (1 - rho1)  # the sum of the weights of e in u
        theta, feedback = self.theta, self.feedback
        return UnitLongRuns(
            omega_uu=(1 + rho2**2) * gain**2,
            omega_uv=(rho2 * (1 + theta) + feedback) * gain,
            omega_vv=np.full_like(gain, (1 + theta) ** 2 + feedback**2),
            delta_vu=rho2 * gain + (theta * rho2 + feedback) * (gain - 1),
            delta_vv=np.full_like(gain, 1 + theta + theta**2 + feedback**2),
        )


def _cut(whole: Batch, spans: Spans) -> Batch:
    y, x = np.full_like(whole.y, np.nan), np.full_like(whole.x, np.nan)
    for i, (start, length) in enumerate(spans):
        y[:, i, :length] = whole.y[:, i, start : start + length]
        x[:, i, :, :length] = whole.x[:, i, :, start : start + length]
    return Batch(y, x, whole.degrees, spans=spans)


@functools.lru_cache(maxsize=64)
def _outcomes(cells: tuple[Polynomial, ...]) -> Outcomes:
    rows = [cell.identity() | {"beta": (*cell.beta, 0, 0, 0)[:4]} for cell in cells]
    return Outcomes(*(np.array([row[name] for row in rows], float) for name in Outcomes._fields))


@kernel
def _simulate(
    key: Array, first: int, regressor: Regressor, outcomes: Outcomes, y: Array, x: Array
) -> Array:
    """Fill y (C, R, N, T) and x (R, N, 1, T). Return (2, R, N): the U(-1, 1) behind the rhos."""
    cells, count, units, periods = y.shape
    size = 2 * periods + 3  # a unit's normals: two for its rhos, its effect, eps and nu
    normals = np.empty(units * size + (2 * periods if regressor.dependence else 0))
    uniforms = np.empty((2, count, units))
    for r in range(count):
        fill_replication(key, first + r, normals)
        for i in range(units):
            own = normals[i * size : (i + 1) * size]
            if regressor.dependence:
                rescale(own[3:], math.sqrt(1 - regressor.dependence))
                add(own[3:], math.sqrt(regressor.dependence), normals[units * size :])
            for j in range(2):
                uniforms[j, r, i] = math.erf(own[j] / math.sqrt(2))
            eps, nu = own[3 : 3 + periods], own[3 + periods :]
            _draw_regressor(regressor, eps, nu, x[r, i, 0])
            for c in range(cells):
                rho1 = outcomes.rho1[c] + outcomes.spread[c] * uniforms[0, r, i]
                rho2 = outcomes.rho2[c] + outcomes.spread[c] * uniforms[1, r, i]
                _innovations(outcomes, c, rho2, eps, nu, y[c, r, i])
                _autoregress(y[c, r, i], rho1, 0.0)
                _add_curve(outcomes, c, own[2], x[r, i, 0], y[c, r, i])
    return uniforms


@in_order
def _draw_regressor(regressor: Regressor, eps: Array, nu: Array, x: Array) -> None:
    walk = 0.0
    for t in range(len(x)):
        x[t] = walk + (regressor.drift + nu[t])
        walk += regressor.drift + (1 + regressor.theta) * nu[t] + regressor.feedback * eps[t]


@inlined
def _innovations(cells: Outcomes, c: int, rho2: float, eps: Array, nu: Array, e: Array) -> None:
    for t in range(len(e)):
        e[t] = eps[t] + rho2 * nu[t]
    if cells.break_sd[c] != 1:
        rescale(e[int(cells.break_at[c] * len(e)) :], cells.break_sd[c])
    for t in range(len(e) - 1 if cells.ma[c] else 0, 0, -1):
        e[t] += cells.ma[c] * e[t - 1]


@in_order
def _autoregress(e: Array, rho: float, last: float) -> None:
    """Turn e into u_t = rho u_{t-1} + e_t, where u_0 = `last`."""
    for half in range(len(e) // 2):  # two periods a step halve the chain of dependent operations
        s, t = 2 * half, 2 * half + 1
        e[s], last = rho * last + e[s], rho * rho * last + (rho * e[s] + e[t])
        e[t] = last
    if len(e) % 2:
        e[-1] += rho * last


@inlined
def _add_curve(cells: Outcomes, c: int, normal: float, x: Array, y: Array) -> None:
    effect, slope, beta = (
        cells.intercept[c] + cells.effect_sd[c] * normal,
        cells.slope[c],
        cells.beta[c],
    )
    beta1, beta2, beta3, beta4 = beta[0], beta[1], beta[2], beta[3]
    for t in range(len(y)):
        z = x[t]
        y[t] += effect + slope * (t + 1) + z * (beta1 + z * (beta2 + z * (beta3 + z * beta4)))
    if cells.inertia[c]:
        rescale(y, 1 - cells.inertia[c])
        _autoregress(y, cells.inertia[c], effect)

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
from cprsim.numerics.tuned.jit import heavy_kernel, in_order, inlined
from cprsim.numerics.tuned.normals import fill_replication
from cprsim.numerics.tuned.vectors import add, assign, rescale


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
    new_curve: Array  # whether the cell's curve differs from that of the one before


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
    curves = [[row[name] for name in ("intercept", "effect_sd", "slope", "beta")] for row in rows]
    for c, row in enumerate(rows):
        row["new_curve"] = c == 0 or curves[c] != curves[c - 1]
    return Outcomes(*(np.array([row[name] for row in rows], float) for name in Outcomes._fields))


@heavy_kernel
def _simulate(
    key: Array, first: int, regressor: Regressor, outcomes: Outcomes, y: Array, x: Array
) -> Array:
    """Fill y (C, R, N, T) and x (R, N, 1, T). Return (2, R, N): the U(-1, 1) behind the rhos."""
    cells, count, units, periods = y.shape
    size = 2 * periods + 3  # a unit's normals: two for its rhos, its effect, eps and nu
    normals = np.empty(units * size + (2 * periods if regressor.dependence else 0))
    uniforms, time = np.empty((2, count, units)), np.arange(1.0, periods + 1)
    curve, shocks = np.empty(periods), np.empty((2, periods))
    for r in range(count):
        fill_replication(key, first + r, normals)
        for i in range(units):
            own = normals[i * size : (i + 1) * size]
            if regressor.dependence:
                rescale(own[3:], math.sqrt(1 - regressor.dependence))
                add(own[3:], math.sqrt(regressor.dependence), normals[units * size :])
            for j in range(2):
                uniforms[j, r, i] = math.erf(own[j] / math.sqrt(2))
            _draw_regressor(regressor, own[3 : 3 + periods], own[3 + periods :], x[r, i, 0])
            for c in range(cells):
                effect = outcomes.intercept[c] + outcomes.effect_sd[c] * own[2]
                if outcomes.new_curve[c]:
                    _fill_curve(
                        effect, outcomes.slope[c], outcomes.beta[c], time, x[r, i, 0], curve
                    )
                rho1 = outcomes.rho1[c] + outcomes.spread[c] * uniforms[0, r, i]
                rho2 = outcomes.rho2[c] + outcomes.spread[c] * uniforms[1, r, i]
                _fill_y(outcomes, c, (rho1, rho2, effect), own[3:], curve, shocks, y[c, r, i])
    return uniforms


@in_order
def _draw_regressor(regressor: Regressor, eps: Array, nu: Array, x: Array) -> None:
    walk = 0.0
    for t in range(len(x)):
        x[t] = walk + (regressor.drift + nu[t])
        walk += regressor.drift + (1 + regressor.theta) * nu[t] + regressor.feedback * eps[t]


@inlined
def _fill_curve(
    effect: float, slope: float, beta: Array, time: Array, x: Array, out: Array
) -> None:
    beta1, beta2, beta3, beta4 = beta[0], beta[1], beta[2], beta[3]
    for t in range(len(out)):
        z = x[t]
        out[t] = effect + slope * time[t] + z * (beta1 + z * (beta2 + z * (beta3 + z * beta4)))


@inlined
def _fill_y(
    cells: Outcomes, c: int, unit: tuple[float, float, float], normals: Array, curve: Array,
    shocks: Array, y: Array,
) -> None:  # fmt: skip
    """`normals` are eps and then nu. A break and an MA term act on each of them alike."""
    (rho1, rho2, effect), eps, nu = unit, normals[: len(y)], normals[len(y) :]
    if cells.break_sd[c] != 1 or cells.ma[c]:
        for j in range(2):
            assign(shocks[j], nu if j else eps, 0.0)
            rescale(shocks[j, int(cells.break_at[c] * len(y)) :], cells.break_sd[c])
            for t in range(len(y) - 1, 0, -1):
                shocks[j, t] += cells.ma[c] * shocks[j, t - 1]
        eps, nu = shocks[0], shocks[1]
    _add_errors(curve, rho1, eps, rho2, nu, y)
    for t in range(len(y) if cells.inertia[c] else 0):
        y[t] += cells.inertia[c] * ((y[t - 1] if t else effect) - y[t])


@in_order
def _add_errors(curve: Array, rho1: float, eps: Array, rho2: float, nu: Array, y: Array) -> None:
    """y = curve + u, for u_t = rho1 u_{t-1} + eps_t + rho2 nu_t from zero."""
    u, square = 0.0, rho1 * rho1
    for half in range(len(y) // 2):  # two periods a step halve the chain of dependent operations
        s, t = np.uint64(2 * half), np.uint64(2 * half + 1)
        first, second = eps[s] + rho2 * nu[s], eps[t] + rho2 * nu[t]
        y[s], u = curve[s] + (rho1 * u + first), square * u + (rho1 * first + second)
        y[t] = curve[t] + u
    if len(y) % 2:
        y[-1] = curve[-1] + (rho1 * u + eps[-1] + rho2 * nu[-1])

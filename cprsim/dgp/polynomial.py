"""The process of de Jong and Wagner, of Wagner and Reichold, and of Frondel et al."""

import functools
import itertools
import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from cprsim.core.arrays import Array, UnitLongRuns
from cprsim.core.errors import require
from cprsim.core.sample import Batch, Layout
from cprsim.core.stack import Stack
from cprsim.dgp.base import CompiledDGP, ragged_layout
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, anywhere, empty, erf, sqrt
from cprsim.numerics.normals import normals


class Regressor(NamedTuple):
    """The parameters that x depends on."""

    N: int
    T: int
    theta: Number
    dependence: Number
    drift: Number
    feedback: Number


# The others, as one record for each of the cells that have one x.
_CURVE = ("intercept", "effect_sd", "slope", "beta1", "beta2", "beta3", "beta4")
_ERRORS = ("rho1", "rho2", "spread", "ma", "break_sd", "break_at", "inertia")
Cell: TypeAlias = Any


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
        return ragged_layout(self.N, self.T, len(self.beta), self.ragged)

    @property
    def additive(self) -> bool:
        return self.inertia == 0

    @functools.cached_property
    def regressor(self) -> Regressor:
        return self.fields_as(Regressor)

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
    def batches(cls, cells: Sequence[Self], key: Array, replications: Stack) -> Iterator[Batch]:
        """Cells with the same x are made together, while each unit's normals are in the cache."""
        for _, same in itertools.groupby(cells, lambda cell: cell._kind):
            yield _together(tuple(same), key, replications)

    @property
    def knows_long_runs(self) -> bool:
        return self.break_sd == 1 and self.inertia == 0

    @functools.cached_property
    def _kind(self) -> Hashable:
        """What the cells of a batch have in common."""
        return self.regressor, self.layout, self.knows_long_runs

    def long_runs(self, uniforms: Array) -> UnitLongRuns:
        rho1, rho2 = (rho + self.spread * uniforms[..., j] for j, rho in enumerate(self.rhos))
        gain = (1 + self.ma) / (1 - rho1)  # the sum of the weights of e in u
        theta, feedback = self.theta, self.feedback
        return UnitLongRuns(
            omega_uu=(1 + rho2**2) * gain**2,
            omega_uv=(rho2 * (1 + theta) + feedback) * gain,
            omega_vv=np.full_like(gain, (1 + theta) ** 2 + feedback**2),
            delta_vu=rho2 * gain + (theta * rho2 + feedback) * (gain - 1),
            delta_vv=np.full_like(gain, 1 + theta + theta**2 + feedback**2),
        )


def _together(group: tuple[Polynomial, ...], key: Array, replications: Stack) -> Batch:
    first = group[0]
    (groups, width), shape = replications.lanes.shape, (first.N, first.T)
    y = Stack.empty(len(group) * groups * width, shape, width).lanes
    by_cell = y.reshape(len(group), groups, *shape, width).swapaxes(0, 1)
    x = replications.room_for(*shape)
    out = Stack(by_cell, len(x)), x
    uniforms = _simulate(replications, key, first.regressor, _records(group), *out)
    count = (len(group) - 1) * groups * width + len(x)
    batch = first.from_zero(Stack(y, count), Stack(x.lanes[:, :, None], count))
    batch.cells = len(group)
    if first.knows_long_runs and batch.spans is None:
        batch.true_long_run = functools.partial(_long_runs, group, uniforms)
    return batch


@functools.lru_cache(maxsize=64)
def _records(cells: tuple[Polynomial, ...]) -> Array:
    betas = [zip(_CURVE[3:], (*cell.beta, 0, 0, 0), strict=False) for cell in cells]
    rows = [cell.identity() | dict(beta) for cell, beta in zip(cells, betas, strict=True)]
    curves = [[row[name] for name in _CURVE] for row in rows]
    for c, row in enumerate(rows):
        row["new_curve"] = c == 0 or curves[c] != curves[c - 1]
    fields = [(name, float) for name in (*_CURVE, *_ERRORS, "new_curve")]
    return np.array([tuple(row[name] for name, _ in fields) for row in rows], fields)


def _long_runs(cells: tuple[Polynomial, ...], uniforms: Stack) -> UnitLongRuns:
    """Of a batch's samples, in which only the last cell has no spare ones."""
    whole = Stack(uniforms.lanes, len(uniforms.lanes) * uniforms.width).array
    each = np.concatenate([cell.long_runs(whole) for cell in cells], axis=1)
    return UnitLongRuns(*each[:, : each.shape[1] - len(whole) + len(uniforms)])


@kernel
def _simulate(
    replication: Number, key: Array, p: Regressor, cells: Array, y: Block, x: Block
) -> Block:
    """Fill y (C, N, T) and x (N, T). Return the U(-1, 1) behind the rhos, (N, 2).

    A unit's normals are two for its rhos, one for its effect, and then eps and nu. The part of eps
    and nu that all units share follows the last unit's.
    """
    size, uniforms = 3 + 2 * p.T, empty((p.N, 2), x)
    shared = 2 * p.T * anywhere(p.dependence > 0)
    common = sqrt(p.dependence) * normals(replication, key, p.N * size, p.N * size + shared)
    for i in range(p.N):
        own = normals(replication, key, i * size, (i + 1) * size)
        if shared:
            own[3:] = sqrt(1 - p.dependence) * own[3:] + common
        eps, nu, walk = own[3:], own[3 + p.T :], 0.0
        for t in range(p.T):
            x[i, t] = walk + (p.drift + nu[t])
            walk += p.drift + (1 + p.theta) * nu[t] + p.feedback * eps[t]
        for j in range(2):
            own[j] = uniforms[i, j] = erf(own[j] / math.sqrt(2))
        for c in range(len(y)):
            effect = cells[c]["intercept"] + cells[c]["effect_sd"] * own[2]
            if cells[c]["new_curve"]:
                curve = _curve(cells[c], effect, x[i])
            _fill_y(cells[c], own, effect, curve, y[c, i])
    return uniforms


@kernel
def _curve(p: Cell, effect: Number, x: Block) -> Block:
    beta1, beta2, beta3, beta4 = p["beta1"], p["beta2"], p["beta3"], p["beta4"]
    curve, slope = empty(len(x), x), p["slope"]
    for t in range(len(x)):
        z = x[t]
        curve[t] = effect + slope * (t + 1) + z * (beta1 + z * (beta2 + z * (beta3 + z * beta4)))
    return curve


@kernel
def _fill_y(p: Cell, own: Block, effect: Number, curve: Block, y: Block) -> None:
    """Of one unit, given its normals with the two uniforms in front."""
    rho1, rho2 = p["rho1"] + p["spread"] * own[0], p["rho2"] + p["spread"] * own[1]
    shocks, u = own[3:].reshape((2, len(y))), 0.0
    if p["break_sd"] != 1 or p["ma"] != 0:  # these act on eps and nu alike
        shocks = shocks.copy()
        shocks[:, int(p["break_at"] * len(y)) :] *= p["break_sd"]
        shocks[:, 1:] += p["ma"] * shocks[:, :-1]
    for t in range(len(y)):
        u = rho1 * u + (shocks[0, t] + rho2 * shocks[1, t])
        y[t] = curve[t] + u
    inertia, last = p["inertia"], effect
    for t in range(len(y) if inertia else 0):
        y[t] = last = inertia * last + (1 - inertia) * y[t]

"""Phillips-Perron tests, standard and fixed-b (Vogelsang and Wagner 2013)."""

import functools
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import require
from cprsim.core.results import Outcomes
from cprsim.core.sample import Batch
from cprsim.core.stack import Stack
from cprsim.estimators.series.imols import fixed_b_weights
from cprsim.inference.base import CompiledTest
from cprsim.inference.limits import STEPS, simulate, tail_test
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, sqrt
from cprsim.numerics.fourier import autocovariances
from cprsim.numerics.long_run import long_run
from cprsim.numerics.series import detrended, partial_sums
from cprsim.numerics.windows import FIXED, Window

DRAWS = 50_000
B_GRID = np.linspace(0, 1, 41) ** 2  # dense near zero, where the distribution moves most


class Autoregression(NamedTuple):
    """y_t = alpha y_{t-1} + u_t, after detrending."""

    alpha: Number
    squares: Number  # Q, the sum of y_{t-1}^2
    variance: Number  # sigma^2 = SSR / divisor
    errors: Block  # (T - 1,): what the long-run variance is taken of


@kernel
def autoregression(y: Block, terms: int, steps: int, fixed_b: bool, divisor: int) -> Autoregression:
    """One step detrends y_t and y_{t-1} apart; two steps detrend y once and then lag it.

    For the fixed-b test the errors use alpha + T sigma^2 / (2Q), which frees its limit of
    nuisance parameters.
    """
    if steps == 1:
        now, before = detrended(y[1:], terms), detrended(y[:-1], terms)
    else:
        y = detrended(y, terms)
        now, before = y[1:], y[:-1]
    squares = before @ before
    alpha = now @ before / squares
    errors = now - alpha * before
    variance = errors @ errors / divisor
    if fixed_b:
        errors -= divisor * variance / (2 * squares) * before
    return Autoregression(alpha, squares, variance, errors)


@kernel
def z_t(alpha: Number, squares: Number, variance: Number, omega: Number, periods: int) -> Number:
    """(alpha - 1) sqrt(Q / omega) - T (omega - sigma^2) / (2 sqrt(omega Q))."""
    return ((alpha - 1) * squares - periods * (omega - variance) / 2) / sqrt(omega * squares)


@kernel
def pp_statistic(
    y: Block, terms: int, steps: int, fixed_b: bool, dof: bool, window: Window
) -> tuple[Number, Number]:
    """Z_t of y (T,), and the bandwidth.

    `dof` gives the textbook form (Hamilton 1994, 17.6.8): T - 1 stands for T, and the t-ratio has
    the residual variance corrected for degrees of freedom.
    """
    periods = len(y) - dof
    alpha, squares, variance, errors = autoregression(y, terms, steps, fixed_b, periods)
    omega, _, bandwidth = long_run(errors[None], window)
    if dof:
        alpha = 1 + (alpha - 1) * (1 - (terms + 1) / periods) ** 0.5
    return z_t(alpha, squares, variance, omega[0, 0], periods), bandwidth


@dataclass(frozen=True)
class UnitRootTest(CompiledTest):
    """A test on y alone. It detrends in one or two `steps`."""

    null, rejects, takes_x = "a unit root", "Small", False

    degree: None = field(default=None, init=False)
    steps: Literal[1, 2] = 1

    @property
    def depends_on_units(self) -> bool:
        return False

    def conventions(self) -> dict[str, Any]:
        return {key: self.settings().get(key) for key in ("trend", "steps", "dof", "b")}


@dataclass(frozen=True)
class PhillipsPerron(UnitRootTest):
    """Z_t, against the Dickey-Fuller distribution. `dof` gives the textbook form."""

    title = "Phillips-Perron test"

    dof: bool = False

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Outcomes:
        y, model = batch.y[:, 0], (self.deterministics, int(self.steps))
        found = pp_statistic(y, *model, False, self.dof, self.window(y.shape[1]))
        statistic, bandwidth = map(np.asarray, found)
        pvalue, critical = tail_test(statistic, null_draws(*model, self.kernel, None), upper=False)
        return Outcomes(statistic, pvalue, {"bandwidth": bandwidth}, critical)


@dataclass(frozen=True)
class FixedBPhillipsPerron(UnitRootTest):
    """The modified Z_t, against its limit at b = M/T. Give `b`, or let `bandwidth` set M."""

    title = "Fixed-b Phillips-Perron test"

    dof: bool = field(default=False, init=False)
    b: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            not self.prewhiten, "The fixed-b limit of this test holds only without 'prewhiten'."
        )
        if self.b is not None:
            require(0 < self.b <= 1, f"b must be above 0 and at most 1, not {self.b}.")
            require(self.bandwidth == "andrews", "Give b or the bandwidth, not both.")

    def idle_options(self, knows_start: bool) -> dict[str, str]:
        return {"round_up": "b sets the bandwidth"} if self.b else super().idle_options(knows_start)

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Outcomes:
        y, model, periods = batch.y[:, 0], (self.deterministics, int(self.steps)), batch.y.shape[-1]
        window = self.window(periods)
        if self.b is not None:
            window = window._replace(rule=FIXED, bandwidth=self.b * periods)
        require(
            window.bandwidth <= periods,
            f"The bandwidth {window.bandwidth:g} exceeds the {periods} periods, so b is above 1.",
        )
        statistic, bandwidth = map(np.asarray, pp_statistic(y, *model, True, False, window))
        result = Outcomes(statistic, np.full(len(y), np.nan), {"bandwidth": bandwidth})
        for m in np.unique(bandwidth[bandwidth <= periods]):
            these, draws = bandwidth == m, null_draws(*model, self.kernel, m / periods)
            result.pvalue[these], critical = tail_test(statistic[these], draws, upper=False)
            for level, values in critical.items():
                result.critical.setdefault(level, np.full(len(y), np.nan))[these] = values
        return result


@functools.lru_cache(maxsize=8)
def null_draws(terms: int, steps: int, name: str, b: float | None) -> Array:
    """Sorted draws of the limit of Z_t: Dickey-Fuller's, or for a b between two grid values."""
    if b is None:
        return np.sort(simulate(_dickey_fuller, DRAWS, 1, terms, steps))
    draws = simulate(_fixed_b_limits, DRAWS, 1, terms, steps, name)
    upper = int(np.clip(np.searchsorted(B_GRID, b), 1, len(B_GRID) - 1))
    share = min((b - B_GRID[upper - 1]) / (B_GRID[upper] - B_GRID[upper - 1]), 1.0)
    return np.sort((1 - share) * draws[:, upper - 1] + share * draws[:, upper])


def _dickey_fuller(normals: Stack, terms: int, steps: int) -> Array:
    fit = autoregression(partial_sums(normals)[:, 0], terms, steps, False, STEPS)
    return z_t(fit.alpha, fit.squares, fit.variance, fit.variance, STEPS).array


def _fixed_b_limits(normals: Stack, terms: int, steps: int, name: str) -> Array:
    fit = autoregression(partial_sums(normals)[:, 0], terms, steps, True, STEPS)
    omegas = _weights(name) @ autocovariances(fit.errors).array.T / (STEPS - 1)
    return z_t(fit.alpha.array, fit.squares.array, fit.variance.array, omegas, STEPS).T


@functools.cache
def _weights(name: str) -> Array:
    return fixed_b_weights(name, B_GRID, STEPS)[:, :-1]

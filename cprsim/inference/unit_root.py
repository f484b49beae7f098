"""Phillips-Perron tests, standard and fixed-b (Vogelsang and Wagner 2013)."""

import functools
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import require
from cprsim.core.results import Outcomes
from cprsim.core.sample import Batch
from cprsim.estimators.series.imols import fixed_b_weights
from cprsim.inference.base import CompiledTest
from cprsim.inference.limits import STEPS, simulate, tail_test
from cprsim.numerics.tuned.long_run import autocovariances, long_runs
from cprsim.numerics.tuned.polynomial import detrend
from cprsim.numerics.tuned.windows import FIXED, Window

DRAWS = 50_000
B_GRID = np.linspace(0, 1, 41) ** 2  # dense near zero, where the distribution moves most


class Autoregression(NamedTuple):
    """y_t = alpha y_{t-1} + u_t after detrending, for R series."""

    alpha: Array  # (R,)
    squares: Array  # (R,): Q, the sum of y_{t-1}^2
    variance: Array  # (R,): SSR / divisor
    divisor: int  # T, or T - 1 with the degrees-of-freedom correction
    errors: Array  # (R, T - 1): what the long-run variance is taken of

    def z_t(self, omega: Array) -> Array:
        """(alpha - 1) sqrt(Q / omega) - T (omega - sigma^2) / (2 sqrt(omega Q))."""
        correction = self.divisor * (omega - self.variance) / 2
        return ((self.alpha - 1) * self.squares - correction) / np.sqrt(omega * self.squares)


def autoregression(y: Array, terms: int, steps: int, fixed_b: bool, divisor: int) -> Autoregression:
    """One step detrends y_t and y_{t-1} apart; two steps detrend y once and then lag it.

    For the fixed-b test the errors use alpha + T sigma^2 / (2Q), which frees its limit of
    nuisance parameters.
    """
    if steps == 1:
        now, before = detrend(y[:, 1:], terms), detrend(y[:, :-1], terms)
    else:
        y = detrend(y, terms)
        now, before = y[:, 1:], y[:, :-1]
    squares = (before**2).sum(-1)
    alpha = (now * before).sum(-1) / squares
    errors = now - alpha[:, None] * before
    variance = (errors**2).sum(-1) / divisor
    if fixed_b:
        errors = errors - (divisor * variance / (2 * squares))[:, None] * before
    return Autoregression(alpha, squares, variance, divisor, errors)


def pp_statistic(
    y: Array, terms: int, steps: int, fixed_b: bool, dof: bool, window: Window
) -> tuple[Array, Array]:
    """Z_t of y (R, T), and the bandwidth.

    `dof` gives the textbook form (Hamilton 1994, 17.6.8): T - 1 stands for T, and the t-ratio has
    the residual variance corrected for degrees of freedom.
    """
    fit = autoregression(y, terms, steps, fixed_b, y.shape[-1] - dof)
    omega, _, bandwidth = long_runs(fit.errors[:, None], window)
    if dof:
        fit = fit._replace(alpha=1 + (fit.alpha - 1) * np.sqrt(1 - (terms + 1) / fit.divisor))
    return fit.z_t(omega[:, 0, 0]), bandwidth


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
        y, model = batch.y[:, 0], (self.deterministics, self.steps)
        statistic, bandwidth = pp_statistic(y, *model, False, self.dof, self.window(y.shape[1]))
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
        y, model, periods = batch.y[:, 0], (self.deterministics, self.steps), batch.y.shape[-1]
        window = self.window(periods)
        if self.b is not None:
            window = window._replace(rule=FIXED, bandwidth=self.b * periods)
        require(
            window.bandwidth <= periods,
            f"The bandwidth {window.bandwidth:g} exceeds the {periods} periods, so b is above 1.",
        )
        statistic, bandwidth = pp_statistic(y, *model, True, False, window)
        result = Outcomes(statistic, np.full(len(y), np.nan), {"bandwidth": bandwidth})
        for m in np.unique(bandwidth[bandwidth <= periods]):
            these, draws = bandwidth == m, null_draws(*model, self.kernel, m / periods)
            result.pvalue[these], critical = tail_test(statistic[these], draws, upper=False)
            for level, values in critical.items():
                result.critical.setdefault(level, np.full(len(y), np.nan))[these] = values
        return result


@functools.lru_cache(maxsize=8)
def null_draws(terms: int, steps: int, kernel: str, b: float | None) -> Array:
    """Sorted draws of the limit of Z_t: Dickey-Fuller's, or for a b between two grid values."""
    if b is None:
        return np.sort(simulate(_dickey_fuller, DRAWS, 1, terms, steps))
    draws = simulate(_fixed_b_limits, DRAWS, 1, terms, steps, kernel)
    upper = int(np.clip(np.searchsorted(B_GRID, b), 1, len(B_GRID) - 1))
    share = min((b - B_GRID[upper - 1]) / (B_GRID[upper] - B_GRID[upper - 1]), 1.0)
    return np.sort((1 - share) * draws[:, upper - 1] + share * draws[:, upper])


def _dickey_fuller(normals: Array, terms: int, steps: int) -> Array:
    fit = autoregression(normals[:, 0].cumsum(-1), terms, steps, False, STEPS)
    return fit.z_t(fit.variance)


def _fixed_b_limits(normals: Array, terms: int, steps: int, kernel: str) -> Array:
    fit = autoregression(normals[:, 0].cumsum(-1), terms, steps, True, STEPS)
    return fit.z_t(_weights(kernel) @ autocovariances(fit.errors).T / (STEPS - 1)).T


@functools.cache
def _weights(kernel: str) -> Array:
    return np.array([fixed_b_weights(kernel, b, STEPS)[:-1] for b in B_GRID])

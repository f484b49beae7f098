"""The estimators of Bai, Kao and Ng for y_it = x_it'beta + lambda_i'F_t + u_it."""

from collections.abc import Hashable
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from cprsim.core.arrays import NOT_CONVERGED, OK, Array
from cprsim.core.errors import InputError, require
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch, Layout
from cprsim.core.stack import Stack
from cprsim.estimators.base import CompiledEstimator
from cprsim.estimators.cup import iteration, step, tables
from cprsim.estimators.cup.components import Panel, first_guess
from cprsim.estimators.cup.iteration import State, Stop
from cprsim.estimators.cup.lsdv import within
from cprsim.estimators.method import Kernel
from cprsim.numerics.matrices import sum_of_squares
from cprsim.numerics.windows import FIXED, Window

MOST_FACTORS = 5  # that the information criterion tries
_TABLES = {"trend": "n", "kernel": "bartlett", "bandwidth": 11.0, "prewhiten": False}


def _first_estimate(batch: Batch, terms: int) -> Stack:
    return batch.share(within, max(terms, 1)).beta


def _panel(batch: Batch, terms: int) -> Panel:
    _, units, regressors, periods = batch.x.shape
    data, first = batch.y.room_for(1 + regressors, units, periods), _first_estimate(batch, terms)
    return Panel(data, iteration.fill_panel(batch.y, batch.x, first, terms, data))


def _at_lsdv(batch: Batch, terms: int, rank: int, stop: Stop) -> State:
    guess = batch.y.in_each(first_guess(rank, batch.y.shape[-1]))
    return iteration.at_first_estimate(batch.share(_panel, terms), guess, stop)


def _at_cup(batch: Batch, terms: int, rank: int, stop: Stop) -> State:
    start = batch.share(_at_lsdv, terms, rank, stop)
    return iteration.least_squares(batch.share(_panel, terms), start, stop)


def _factored_at_cup(batch: Batch, terms: int, rank: int, stop: Stop) -> step.Factored:
    return step.factor_out(batch.share(_panel, terms), batch.share(_at_cup, terms, rank, stop))


def _table_sums(batch: Batch, window: Window) -> tables.Sums:
    return tables.pooled_sums(batch.share(_panel, 0).data, window)


@dataclass(frozen=True)
class Cup(CompiledEstimator):
    """Least squares over the slopes, the factors and the loadings: (13) and (14). It is biased.

    `factors` is their number, or "ic" for the r up to five that minimises log s^2(r) + r log(a)/a,
    with a = NT/(N + T). `conventions="tables"` is all that the paper's printed tables need: no
    deterministics, a Bartlett window with M = 11, twenty iterations, and the step in `tables`.
    """

    title = "Cup"
    highest_degree = 1
    iterates = True

    # This kernel leaves the least bias in the corrections.
    kernel: Kernel = "qs"
    factors: Literal["ic"] | int = 1
    conventions: Literal["sound", "tables"] = "sound"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.rank >= 1, "'factors' must be at least 1, or 'ic'.")
        for field in fields(self) if self.as_printed else ():
            if field.name in _TABLES:
                require(
                    getattr(self, field.name) in (field.default, _TABLES[field.name]),
                    f"The conventions 'tables' fix '{field.name}'. Choose 'sound' to set it.",
                )
                object.__setattr__(self, field.name, _TABLES[field.name])

    @property
    def as_printed(self) -> bool:
        return self.conventions == "tables"

    @property
    def allows_dependence(self) -> bool:
        return True

    @property
    def stop(self) -> Stop:
        return Stop(20, 1e-4) if self.as_printed else Stop(1000, 1e-7)

    @property
    def rank(self) -> int:
        return 1 if self.factors == "ic" else self.factors

    @property
    def cup_model(self) -> tuple[Hashable, ...]:
        return self.deterministics, self.rank, self.stop

    def idle_options(self, knows_start: bool) -> dict[str, str]:
        idle = super().idle_options(knows_start)
        if self.as_printed:
            idle |= dict.fromkeys(_TABLES, "the conventions 'tables' fix it")
        return idle

    def fewest_periods(self, layout: Layout) -> int:
        return super().fewest_periods(layout) + 2 * self.rank

    def check(self, layout: Layout) -> None:
        super().check(layout)
        require(
            layout.units > self.rank + 1,
            f"{self.title} with {self.rank} factor(s) needs at least {self.rank + 2} units, "
            f"not {layout.units}.",
        )

    def excuse(self, status: int) -> str | None:
        if status == NOT_CONVERGED:
            return "the iteration did not converge. Try fewer factors."
        return None

    def for_one_unit(self) -> Self:
        raise InputError(f"{self.title} needs the whole panel. For each unit, use group_mean.")

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        if self.factors == "ic":
            return self._by_criterion(batch, degrees)
        panel = batch.share(_panel, self.deterministics)
        state, covariance, bandwidths = self._solve(batch, panel, self.window(batch.y.shape[-1]))
        details, status = {"bandwidth": np.array(bandwidths)}, state.status.array.astype(np.int8)
        if batch.detailed:
            details |= _describe(panel, iteration.with_last_factors(panel, state, self.stop))
        if self.as_printed:  # the tables take the twentieth iterate as the estimate
            status[status == NOT_CONVERGED] = OK
        beta = _first_estimate(batch, self.deterministics).array + state.step.array
        return Estimates(beta, np.array(covariance), status, details=details)

    def _solve(self, batch: Batch, panel: Panel, window: Window) -> tuple[State, Stack, ArrayLike]:
        """The last state, the covariance and the bandwidths."""
        factored = batch.share(_factored_at_cup, *self.cup_model)
        covariance = step.sandwich(factored, factored.u, self.deterministics, window)
        bandwidths = step.mean_bandwidth(factored, window)
        return batch.share(_at_cup, *self.cup_model), covariance, bandwidths

    def _by_criterion(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        _, units, periods = batch.y.shape
        most = min(MOST_FACTORS, units // 3, (periods - self.fewest_periods(batch.layout)) // 3)
        a, criteria = units * periods / (units + periods), []
        for rank in range(1, max(most, 1) + 1):
            u = batch.share(_factored_at_cup, self.deterministics, rank, self.stop).u
            criteria.append(np.log(sum_of_squares(u).array) + rank * np.log(a) / a)
        chosen = 1 + np.nan_to_num(criteria, nan=np.inf).argmin(0)
        result = replace(self, factors=int(chosen[0])).compute(batch, degrees)
        for rank in set(chosen.tolist()) - {chosen[0]}:
            other, these = replace(self, factors=rank).compute(batch, degrees), chosen == rank
            result.coefficients[these] = other.coefficients[these]
            result.covariance[these] = other.covariance[these]
            result.status[these] = other.status[these]
            result.details["bandwidth"] = np.where(
                these, other.details["bandwidth"], result.details["bandwidth"]
            )
        return result


def _describe(panel: Panel, state: State) -> dict[str, Array]:
    """Principal components in the paper's scale, F'F = T^2 I, with positive mean loadings."""
    factored, periods = step.factor_out(panel, state), panel.data.shape[-1]
    on_factors = state.components.on_factors.array
    scores = on_factors[:, 0] - np.einsum("rk,rkfn->rfn", state.step, on_factors[:, 1:])
    scores = np.nan_to_num(scores).mT
    rotation = np.linalg.svd(scores, full_matrices=False)[2]
    rotation *= np.where((scores @ rotation.mT).sum(1) < 0, -1, 1)[..., None]
    return {
        "residuals": factored.u.array,
        "factors": periods * rotation @ factored.factors.array,
        "loadings": scores @ rotation.mT / periods,
        "iterations": state.iterations.array.astype(int),
        "converged": state.status.array == OK,
    }


@dataclass(frozen=True)
class Corrected(Cup):
    """Fully modified steps. One bandwidth, chosen from Cup's residuals, serves all of them."""

    from_cup: ClassVar[bool] = True
    iterated: ClassVar[bool] = False

    def _solve(self, batch: Batch, panel: Panel, window: Window) -> tuple[State, Stack, ArrayLike]:
        from_cup = self.from_cup and not (self.iterated and self.as_printed)
        start = batch.share(_at_cup if from_cup else _at_lsdv, *self.cup_model)
        stop = self.stop if self.iterated else self.stop._replace(iterations=1)
        if self.as_printed:
            bandwidths: Any = np.full(len(batch.y), window.bandwidth)
            sums = batch.share(_table_sums, window)
            state, covariance = tables.iterate(panel, sums, start, stop, window)
        else:
            bandwidths = step.mean_bandwidth(batch.share(_factored_at_cup, *self.cup_model), window)
            fixed = window._replace(rule=FIXED, bandwidth=bandwidths)
            state, errors = step.iterate(panel, start, stop, fixed)
            factored = step.factor_out(panel, state)
            covariance = step.sandwich(factored, errors, self.deterministics, window)
        return state, covariance, bandwidths


@dataclass(frozen=True)
class TwoStepFM(Corrected):
    """One fully modified step from LSDV."""

    title = "Two-step FM"
    from_cup = False


@dataclass(frozen=True)
class CupBC(Corrected):
    """Cup less the estimated bias of Theorem 1."""

    title = "CupBC"


@dataclass(frozen=True)
class CupFM(Corrected):
    """Fully modified steps (16) from Cup, each with new factors (17), until the slopes settle."""

    title = "CupFM"
    iterated = True

    def excuse(self, status: int) -> None:
        require(  # unlike least squares, the modified steps can run off without bound
            status != NOT_CONVERGED,
            f"{self.title} did not converge, which suggests that the errors are not stationary "
            "given the factors. Try another number of --factors, or --estimator cupbc.",
        )

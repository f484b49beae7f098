"""The estimators of Bai, Kao and Ng for y_it = x_it'beta + lambda_i'F_t + u_it."""

from collections.abc import Hashable
from dataclasses import dataclass, fields, replace
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np

from cprsim.core.arrays import NOT_CONVERGED, OK, Array
from cprsim.core.errors import InputError, require
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch, Layout
from cprsim.estimators.base import CompiledEstimator
from cprsim.estimators.cup import tables as cup_tables
from cprsim.estimators.cup.iteration import iterate_least_squares, stack
from cprsim.estimators.cup.lsdv import within
from cprsim.estimators.cup.step import Factored, factor_out, mean_bandwidth, modified_step, sandwich
from cprsim.estimators.method import Kernel
from cprsim.numerics.tuned.components import first_guess
from cprsim.numerics.tuned.polynomial import detrend
from cprsim.numerics.tuned.windows import Window

MOST_FACTORS = 5  # that the information criterion tries
_TABLES = {"trend": "n", "kernel": "bartlett", "bandwidth": 11.0, "prewhiten": False}


class Stop(NamedTuple):
    iterations: int
    tolerance: float  # in standard errors


class State(NamedTuple):
    """Where an iteration stands."""

    step: Array  # (R, K): beta less LSDV
    factors: Array  # (R, r, T), orthonormal
    iterations: Array
    status: Array


def _from_lsdv(batch: Batch, terms: int) -> tuple[Array, Array]:
    """LSDV, and the data for the iterations without their deterministics (section 4.1)."""
    first = batch.share(within, max(terms, 1)).coefficients
    return first, detrend(stack(batch.y, batch.x, first), terms)


def _at_lsdv(batch: Batch, rank: int) -> State:
    count, _, regressors, periods = batch.x.shape
    guess = np.tile(first_guess(rank, periods), (count, 1, 1))
    return State(
        np.zeros((count, regressors)), guess, np.zeros(count, int), np.zeros(count, np.int8)
    )


def _cup(batch: Batch, terms: int, rank: int, stop: Stop) -> State:
    step, factors, *_ = _at_lsdv(batch, rank)
    data = batch.share(_from_lsdv, terms)[1]
    return State(step, factors, *iterate_least_squares(data, step, factors, *stop))


def _factored_at_cup(batch: Batch, terms: int, rank: int, stop: Stop) -> Factored:
    state = batch.share(_cup, terms, rank, stop)
    return factor_out(batch.share(_from_lsdv, terms)[1], state.step, state.factors, stop.tolerance)


def _table_sums(batch: Batch, window: Window) -> tuple[Array, Array]:
    return cup_tables.pooled_sums(batch.share(_from_lsdv, 0)[1], window)


@dataclass(frozen=True)
class Cup(CompiledEstimator):
    """Least squares over the slopes, the factors and the loadings: (13) and (14). It is biased.

    `factors` is their number, or "ic" for the r up to five that minimises log s^2(r) + r log(a)/a,
    with a = NT/(N + T). `conventions="tables"` is all that the paper's printed tables need: no
    deterministics, a Bartlett window with M = 11, twenty iterations, and the step in `tables`.
    """

    title = "Cup"
    highest_degree = 1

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
        first, data = batch.share(_from_lsdv, self.deterministics)
        state, covariance, bandwidths = self._solve(batch, data, self.window(data.shape[-1]))
        details = {"bandwidth": bandwidths}
        if batch.detailed:
            details |= _describe(data, state, self.stop)
        # The tables take the twentieth iterate as the estimate.
        status = np.where(self.as_printed & (state.status == NOT_CONVERGED), OK, state.status)
        return Estimates(first + state.step, covariance, status.astype(np.int8), details=details)

    def _solve(self, batch: Batch, data: Array, window: Window) -> tuple[State, Array, Array]:
        """The last state, the covariance and the bandwidths."""
        factored = batch.share(_factored_at_cup, *self.cup_model)
        covariance = sandwich(factored, factored.u, self.deterministics, window)
        return batch.share(_cup, *self.cup_model), covariance, mean_bandwidth(factored, window)

    def _by_criterion(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        _, units, periods = batch.y.shape
        most = min(MOST_FACTORS, units // 3, (periods - self.fewest_periods(batch.layout)) // 3)
        a, criteria = units * periods / (units + periods), []
        for rank in range(1, max(most, 1) + 1):
            u = batch.share(_factored_at_cup, self.deterministics, rank, self.stop).u
            criteria.append(np.log((u**2).mean((1, 2))) + rank * np.log(a) / a)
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


def _describe(data: Array, state: State, stop: Stop) -> dict[str, Array]:
    """Principal components in the paper's scale, F'F = T^2 I, with positive mean loadings."""
    factored, periods = factor_out(data, state.step, state.factors, stop.tolerance), data.shape[-1]
    w = data[:, 0] - np.einsum("rk,rknt->rnt", state.step, data[:, 1:])
    scores = np.nan_to_num(w @ factored.factors.mT)
    rotation = np.linalg.svd(scores, full_matrices=False)[2]
    rotation *= np.where((scores @ rotation.mT).sum(1) < 0, -1, 1)[..., None]
    return {
        "residuals": factored.u,
        "factors": periods * rotation @ factored.factors,
        "loadings": scores @ rotation.mT / periods,
        "iterations": state.iterations,
        "converged": state.status == OK,
    }


@dataclass(frozen=True)
class Corrected(Cup):
    """Fully modified steps. One bandwidth, chosen from Cup's residuals, serves all of them."""

    from_cup: ClassVar[bool] = True
    iterated: ClassVar[bool] = False

    def _solve(self, batch: Batch, data: Array, window: Window) -> tuple[State, Array, Array]:
        from_cup = self.from_cup and not (self.iterated and self.as_printed)
        start = batch.share(_cup, *self.cup_model) if from_cup else _at_lsdv(batch, self.rank)
        step, factors = start.step.copy(), start.factors.copy()
        stop = self.stop if self.iterated else self.stop._replace(iterations=1)
        if self.as_printed:
            bandwidths, sums = (
                np.full(len(data), window.bandwidth),
                batch.share(_table_sums, window),
            )
            covariance, iterations, status = cup_tables.iterate(
                data, *sums, step, factors, window, *stop
            )
        else:
            bandwidths = mean_bandwidth(batch.share(_factored_at_cup, *self.cup_model), window)
            covariance, iterations, status = self._iterate(
                data, step, factors, window, bandwidths, stop
            )
        if not self.iterated:
            status = np.where(status == NOT_CONVERGED, start.status, status)
            iterations = np.maximum(start.iterations, 1)
        return State(step, factors, iterations, status), covariance, bandwidths

    def _iterate(
        self,
        data: Array,
        step: Array,
        factors: Array,
        window: Window,
        bandwidths: Array,
        stop: Stop,
    ) -> tuple[Array, Array, Array]:
        """Move `step` and `factors` in place. A replication that has converged is left alone."""
        count, _, units, periods = data.shape
        iterations, status = np.zeros(count, int), np.full(count, NOT_CONVERGED, np.int8)
        errors, moving = np.empty((count, units, periods - 1)), np.arange(count)
        for _ in range(stop.iterations):
            factored = factor_out(data[moving], step[moving], factors[moving], stop.tolerance)
            change, distance, errors[moving], found = modified_step(
                factored, window, bandwidths[moving]
            )
            step[moving] += change
            factors[moving] = factored.factors
            iterations[moving] += 1
            status[moving] = np.where(
                (found == OK) & (distance > stop.tolerance), NOT_CONVERGED, found
            )
            if not len(moving := np.flatnonzero(status == NOT_CONVERGED)):
                break
        factored = factor_out(data, step, factors, stop.tolerance)
        return sandwich(factored, errors, self.deterministics, window), iterations, status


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

"""The estimators of Bai, Kao and Ng for y_it = x_it'beta + lambda_i'F_t + u_it."""

from collections.abc import Hashable
from dataclasses import dataclass, fields, replace
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from cprsim.errors import require
from cprsim.estimators.base import CompiledEstimator, status_of
from cprsim.estimators.cup_correction import iterate_modified, pooled_sums
from cprsim.estimators.cup_iteration import components, iterate_least_squares
from cprsim.numerics.components import first_guess
from cprsim.numerics.long_run import long_runs
from cprsim.numerics.polynomial import detrend
from cprsim.numerics.solve import LeastSquares, inverses, least_squares
from cprsim.numerics.windows import FIXED, Window
from cprsim.sample import NOT_CONVERGED, OK, Array, Batch, Estimates, Layout

MOST_FACTORS = 5  # that the information criterion tries


class Stop(NamedTuple):
    iterations: int
    tolerance: float  # in standard errors


class State(NamedTuple):
    """Where an iteration stands."""

    step: Array  # (R, K): beta less the first estimate
    factors: Array  # (R, r, T), orthonormal
    iterations: Array
    status: Array


def _pooled(y: Array, x: Array) -> LeastSquares:
    """Pooled least squares of y (R, N, T) on x (R, N, K, T), which may be overwritten."""
    rows = x.transpose(0, 2, 1, 3).reshape(len(x), x.shape[2], -1)
    return least_squares(rows, y.reshape(len(y), -1))


def _within(batch: Batch, terms: int) -> LeastSquares:
    return _pooled(detrend(batch.y, terms), detrend(batch.x, terms))


def _stacked(batch: Batch, terms: int, first: Array) -> Array:
    """(R, 1 + K, N, T): y - x first, then x, both without their deterministics (section 4.1)."""
    count, units, regressors, periods = batch.x.shape
    data = np.empty((count, 1 + regressors, units, periods))
    data[:, 1:] = batch.x.transpose(0, 2, 1, 3)
    np.subtract(batch.y, np.einsum("rk,rknt->rnt", first, data[:, 1:]), out=data[:, 0])
    return detrend(data, terms)


def _from_lsdv(batch: Batch, terms: int) -> tuple[Array, Array]:
    first = batch.share(_within, max(terms, 1)).coefficients
    return first, _stacked(batch, terms, first)


def _at_lsdv(batch: Batch, rank: int) -> State:
    count, _, regressors, periods = batch.x.shape
    guess = first_guess(count, rank, periods)
    return State(
        np.zeros((count, regressors)), guess, np.zeros(count, int), np.zeros(count, np.int8)
    )


def _cup(batch: Batch, terms: int, rank: int, stop: Stop) -> State:
    step, factors, *_ = _at_lsdv(batch, rank)
    data = batch.share(_from_lsdv, terms)[1]
    return State(step, factors, *iterate_least_squares(data, step, factors, *stop))


def _barred(series: Array, loadings: Array) -> Array:
    """The residuals of series (R, S, N, T) on orthonormal loadings (R, r, N), across units."""
    return series - loadings.mT[:, None] @ (loadings[:, None] @ series)


def _residuals(data: Array, state: State, stop: Stop) -> tuple[Array, Array, Array]:
    """(u, x_bar) as (R, 1 + K, N, T), with the factors and loadings that belong to the slopes."""
    factors = state.factors.copy()
    w, loadings = components(data, state.step, factors, stop.tolerance)
    return _barred(np.concatenate([w[:, None], data[:, 1:]], axis=1), loadings), factors, loadings


def _mean_bandwidth(barred: Array, window: Window) -> Array:
    """(R,): the mean of the units' bandwidths for (u, steps of x_bar)."""
    eta = np.concatenate([barred[:, :1, :, 1:], np.diff(barred[:, 1:])], axis=1)
    return long_runs(eta.transpose(0, 2, 1, 3), window)[2].mean(1)


def _filtered(batch: Batch, terms: int, rank: int, stop: Stop, window: Window) -> tuple[Array, ...]:
    """The bandwidths, chosen from Cup's residuals, and the sums that `iterate_modified` needs."""
    data = batch.share(_from_lsdv, terms)[1]
    bandwidths = np.full(len(data), window[2])
    if window[1] != FIXED:
        barred = _residuals(data, batch.share(_cup, terms, rank, stop), stop)[0]
        bandwidths = _mean_bandwidth(barred, window)
    return bandwidths, *pooled_sums(data, window, bandwidths)


def _sandwich(
    errors: Array, barred: Array, factors: Array, loadings: Array, terms: int, window: Window
) -> Array:
    """Equation (15): (Z'Z)^-1 sum_i omega_i Z_i'Z_i (Z'Z)^-1 with Z_i = M_F x_bar_i.

    omega_i is the long-run variance of unit i's `errors` (R, N, n). It is divided by the share
    of that variance which is left after fitting the factors and the loadings.
    """
    x = barred[:, 1:].transpose(0, 2, 1, 3)
    z = x - x @ factors.mT[:, None] @ factors[:, None]
    grams = z @ z.mT
    left = np.maximum(1 - (loadings**2).sum(1), 1e-8) * (
        1 - (factors.shape[1] + terms) / z.shape[-1]
    )
    omega = long_runs(errors[:, :, None], window)[0] / left[..., None, None]
    bread = inverses(grams.sum(1))
    return bread @ (omega * grams).sum(1) @ bread


def _modified_errors(barred: Array, g: Array, common: Array) -> Array:
    """u+ (R, N, T - 1)."""
    steps = np.diff(barred[:, 1:])
    return barred[:, 0, :, 1:] - np.einsum("rk,rknt->rnt", g, steps) - common[:, None]


@dataclass(frozen=True)
class LSDV(CompiledEstimator):
    """The within estimator with its textbook variance. It ignores the factors."""

    title = "LSDV"
    highest_degree = 1

    trend: Literal["c", "ct"] = "c"

    @property
    def uses_window(self) -> bool:
        return False

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        fit = batch.share(_within, self.deterministics)
        _, units, regressors, periods = batch.x.shape
        freedom = units * (periods - self.deterministics) - regressors
        variance = np.einsum("rt,rt->r", fit.residuals, fit.residuals) / freedom
        return Estimates(
            fit.coefficients, variance[:, None, None] * fit.bread, status_of(fit.solved)
        )


@dataclass(frozen=True)
class Cup(CompiledEstimator):
    """Least squares over the slopes, the factors and the loadings: (13) and (14). It is biased.

    `factors` is their number, or "ic" for the r up to five that minimises log s^2(r) + r log(a)/a,
    with a = NT/(N + T). `conventions="tables"` is all that the paper's printed tables need: no
    deterministics, a Bartlett window with M = 11, twenty iterations, the step (16) as printed
    with a transposed Delta, and the variance omega (x'M x)^-1.
    """

    title = "Cup"
    highest_degree = 1

    factors: Literal["ic"] | int = 1
    conventions: Literal["sound", "tables"] = "sound"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.factors == "ic" or int(self.factors) >= 0, "'factors' cannot be negative.")
        if self.as_printed:
            for field in fields(self):
                if field.name in (printed := {"trend": "n", "kernel": "bartlett", "bandwidth": 11}):
                    require(
                        getattr(self, field.name) in (field.default, printed[field.name]),
                        f"The conventions 'tables' fix '{field.name}'. Choose 'sound' to set it.",
                    )
                    object.__setattr__(self, field.name, printed[field.name])

    @property
    def as_printed(self) -> bool:
        return self.conventions == "tables"

    @property
    def stop(self) -> Stop:
        return Stop(20, 1e-4) if self.as_printed else Stop(1000, 1e-8)

    @property
    def rank(self) -> int:
        return 1 if self.factors == "ic" else self.factors

    def fewest_periods(self, layout: Layout) -> int:
        return super().fewest_periods(layout) + 2 * self.rank

    def check(self, layout: Layout) -> None:
        super().check(layout)
        require(
            layout.units > self.rank + 1,
            f"{self.title} with {self.rank} factor(s) needs at least {self.rank + 2} units, "
            f"not {layout.units}.",
        )

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        if self.factors == "ic":
            return self._by_criterion(batch, degrees)
        first, data = batch.share(_from_lsdv, self.deterministics)
        window, details = self.window(data.shape[-1]), dict[str, Array]()
        state, covariance, endogeneity = self._iterate(batch, data, window, details)
        if covariance is None or batch.detailed:
            barred, factors, loadings = _residuals(data, state, self.stop)
        if covariance is None:
            errors = _modified_errors(barred, *endogeneity) if endogeneity else barred[:, 0]
            covariance = _sandwich(errors, barred, factors, loadings, self.deterministics, window)
        if batch.detailed:
            w = data[:, 0] - np.einsum("rk,rknt->rnt", state.step, data[:, 1:])
            details |= _describe(w, factors, state)
        # The tables take the twentieth iterate as the estimate.
        accepted = self.as_printed & (state.status == NOT_CONVERGED)
        status = np.where(accepted, OK, state.status).astype(np.int8)
        return Estimates(first + state.step, covariance, status, details=details)

    @property
    def _model(self) -> tuple[Hashable, ...]:
        return self.deterministics, self.rank, self.stop

    def _iterate(
        self, batch: Batch, data: Array, window: Window, details: dict[str, Array]
    ) -> tuple[State, Array | None, tuple[Array, ...]]:
        """The last state, the covariance unless (15) is to give it, and the terms of u+."""
        return batch.share(_cup, *self._model), None, ()

    def _by_criterion(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        count, units, _, periods = batch.x.shape
        data, a = (
            batch.share(_from_lsdv, self.deterministics)[1],
            units * periods / (units + periods),
        )
        most = min(MOST_FACTORS, units // 3, (periods - self.fewest_periods(batch.layout)) // 3)
        criteria = []
        for rank in range(1, max(most, 1) + 1):
            state = batch.share(_cup, self.deterministics, rank, self.stop)
            u = _residuals(data, state, self.stop)[0][:, 0]
            criteria.append(np.log((u**2).mean((1, 2))) + rank * np.log(a) / a)
        chosen = 1 + np.nan_to_num(criteria, nan=np.inf).argmin(0)
        result = replace(self, factors=int(chosen[0])).compute(batch, degrees)
        for rank in set(chosen.tolist()) - {chosen[0]}:
            other, these = replace(self, factors=rank).compute(batch, degrees), chosen == rank
            result.coefficients[these] = other.coefficients[these]
            result.covariance[these] = other.covariance[these]
            result.status[these] = other.status[these]
        return result


def _describe(w: Array, factors: Array, state: State) -> dict[str, Array]:
    """Principal components in the paper's scale, F'F = T^2 I, with positive mean loadings."""
    periods = w.shape[-1]
    scores = np.nan_to_num(w @ factors.mT)
    rotation = np.linalg.svd(scores, full_matrices=False)[2]
    rotation *= np.where((scores @ rotation.mT).sum(1) < 0, -1, 1)[..., None]
    return {
        "residuals": w - scores @ factors,
        "factors": periods * rotation @ factors,
        "loadings": scores @ rotation.mT / periods,
        "iterations": state.iterations,
        "converged": state.status == OK,
    }


@dataclass(frozen=True)
class Corrected(Cup):
    """Steps of (16), from Cup or from LSDV. One bandwidth serves all units and steps."""

    from_cup: ClassVar[bool] = True
    iterated: ClassVar[bool] = False

    def _iterate(
        self, batch: Batch, data: Array, window: Window, details: dict[str, Array]
    ) -> tuple[State, Array | None, tuple[Array, ...]]:
        from_cup = self.from_cup and not (self.iterated and self.as_printed)
        start = batch.share(_cup, *self._model) if from_cup else _at_lsdv(batch, self.rank)
        details["bandwidth"], *sums = batch.share(_filtered, *self._model, window)
        step, factors = start.step.copy(), start.factors.copy()
        covariance, g, common, iterations, status = iterate_modified(
            data, sums[0], sums[1], step, factors, False, window, details["bandwidth"],
            self.as_printed, self.stop.iterations if self.iterated else 1, self.stop.tolerance,
        )  # fmt: skip
        if not self.iterated:
            status = np.where(status == NOT_CONVERGED, start.status, status)
            iterations = np.maximum(start.iterations, 1)
        state = State(step, factors, iterations, status)
        return state, covariance if self.as_printed else None, (g, common)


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
    """The solution of (16) and (17)."""

    title = "CupFM"
    iterated = True


@dataclass(frozen=True)
class LSFM(CompiledEstimator):
    """Equation (10): one fully modified step from least squares on observed factors."""

    title = "LSFM"
    highest_degree = 1

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        require(batch.factors is not None, "LSFM needs observed factors, and the sample has none.")
        count, units, regressors, periods = batch.x.shape
        terms, window = self.deterministics, self.window(periods)
        observed = least_squares(detrend(np.array(batch.factors), terms), batch.y[:, 0])
        factors = observed.basis

        def defactored(series: Array) -> Array:
            flat = detrend(series, terms).reshape(count, -1, periods)
            return (flat - flat @ factors.mT @ factors).reshape(series.shape)

        first = _pooled(defactored(batch.y), defactored(batch.x))
        data = _stacked(batch, terms, first.coefficients)
        data[:, 0] = first.residuals.reshape(batch.y.shape)
        bandwidths, step = _mean_bandwidth(data, window), np.zeros((count, regressors))
        moments, sums = pooled_sums(data, window, bandwidths)
        _, g, common, _, status = iterate_modified(
            data, moments, sums, step, factors, True, window, bandwidths, False, 1, 0.0
        )
        errors, no_loadings = _modified_errors(data, g, common), np.empty((count, 0, units))
        covariance = _sandwich(errors, data, factors, no_loadings, terms, window)
        status = np.where(
            status == NOT_CONVERGED, status_of(first.solved & observed.solved), status
        )
        details = {"bandwidth": bandwidths}
        if batch.detailed:
            details["residuals"] = data[:, 0] - np.einsum(
                "rk,rknt->rnt", step, defactored(data[:, 1:])
            )
        return Estimates(first.coefficients + step, covariance, status, details=details)

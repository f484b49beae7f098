"""Group-mean FM-OLS: Wagner and Reichold, section 2."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cprsim.errors import require
from cprsim.estimators.base import (
    CompiledEstimator,
    Effects,
    Start,
    levels_from_start,
    status_of,
    transformed,
)
from cprsim.estimators.fmols import FullyModified, fully_modified
from cprsim.numerics.long_run import long_runs
from cprsim.numerics.polynomial import design, detrend
from cprsim.numerics.solve import corrections, least_squares
from cprsim.sample import Array, Batch, Estimates, Layout

MOST_ROBUST_UNITS = 2000  # the robust variance weighs every pair of units


@dataclass(frozen=True)
class GroupMean(CompiledEstimator):
    """The mean (9) of the units' FM-OLS slopes, with the variance sum_i omega_i (X_i'X_i)^-1 / N^2.

    `variance="robust"` allows dependence between the units (Remark 1), and `effects="two_way"`
    removes time effects from units with the same long-run covariances (Remark 2). Both need a
    balanced panel. `first` keeps only so many units.
    """

    title = "Group-mean FM-OLS"

    effects: Effects = "individual"
    variance: Literal["standard", "robust"] = "standard"
    start: Start = "first"
    first: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.first is None or self.first > 0, "'first' must be at least 1.")
        require(
            self.effects == "individual" or (self.variance == "standard" and self.trend != "n"),
            "With time effects, group-mean FM-OLS has unit intercepts and its own variance: "
            "leave out variance 'robust' and trend 'n'.",
        )

    @property
    def needs_balance(self) -> bool:
        return self.effects == "two_way" or self.variance == "robust"

    def fewest_periods(self, layout: Layout) -> int:
        return super().fewest_periods(layout) + (not layout.knows_start)

    def check(self, layout: Layout) -> None:
        super().check(layout)
        units = min(layout.units, self.first or layout.units)
        require(self.effects == "individual" or units > 1, "Time effects need at least two units.")
        require(
            self.variance == "standard" or units <= MOST_ROBUST_UNITS,
            f"The robust variance takes at most {MOST_ROBUST_UNITS:,} units, not {units:,}.",
        )

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        y, x, x0 = (a[:, : self.first] for a in levels_from_start(batch, self.start))
        if self.effects == "two_way":
            return self._with_time_effects(y, x, x0, degrees)
        lengths = batch.lengths
        if lengths is not None:
            lengths = lengths[: self.first] - (batch.y.shape[-1] - y.shape[-1])
        fit = self._fit_units(y, x, x0, degrees, lengths)
        terms, units = self.deterministics, y.shape[1]
        slopes = fit.theta[..., terms:]
        if self.variance == "robust":
            covariance = self._robust_variance(y, x, x0, degrees, fit)
        else:
            covariance = np.einsum("ri,riab->rab", fit.omega, fit.bread)[:, terms:, terms:]
        details = {"bandwidth": fit.bandwidth, "unit_slopes": slopes, "unit_status": fit.status}
        return Estimates(slopes.mean(1), covariance / units**2, fit.status.max(1), details=details)

    def _fit_units(
        self, y: Array, x: Array, x0: Array, degrees: tuple[int, ...], lengths: Array | None
    ) -> FullyModified:
        """Each unit's fit, as arrays (R, N, ...). Units of one length go to the kernel together."""

        def fit(units: Array | slice, periods: int) -> list[Array]:
            chosen = (y[:, units, :periods], x[:, units, :, :periods], x0[:, units])
            y_flat, x_flat, x0_flat = (a.reshape(-1, *a.shape[2:]) for a in chosen)
            window = self.window(periods)
            result = fully_modified(y_flat, x_flat, x0_flat, degrees, self.deterministics, window)
            return [a.reshape(len(y), -1, *a.shape[1:]) for a in result]

        if lengths is None:
            return FullyModified(*fit(slice(None), y.shape[-1]))
        parts = [fit(np.flatnonzero(lengths == periods), periods) for periods in np.unique(lengths)]
        back = np.argsort(np.argsort(lengths, kind="stable"))
        return FullyModified(
            *(np.concatenate(p, axis=1)[:, back] for p in zip(*parts, strict=True))
        )

    def _robust_variance(
        self, y: Array, x: Array, x0: Array, degrees: tuple[int, ...], fit: FullyModified
    ) -> Array:
        """N^2 times (15): the sum over i and j of Omega_ij H_i H_j', with H = (X'X)^-1 X'.

        Omega is the long-run covariance of all the units' u - g'v, at their mean bandwidth.
        """
        count, units, regressors, periods = x.shape
        rows, to_raw = design(x.reshape(-1, regressors, periods), degrees, self.deterministics)
        ols = least_squares(rows, y.reshape(-1, periods))
        influence = (to_raw @ ols.mixing.mT @ ols.basis)[:, self.deterministics :]
        v = np.diff(x, prepend=x0[..., None])
        errors = ols.residuals.reshape(y.shape) - (fit.g[..., None] * v).sum(2)
        omega = long_runs(errors, self.window(periods), fit.bandwidth.mean(1))[0]
        weighted = omega @ influence.reshape(count, units, -1)
        products = influence @ weighted.reshape(influence.shape).mT
        return products.reshape(count, units, *products.shape[1:]).sum(1)

    def _with_time_effects(
        self, y: Array, x: Array, x0: Array, degrees: tuple[int, ...]
    ) -> Estimates:
        """Remark 2, with the factors that removing a mean over N units brings.

        That step is the matrix m = I - 1/N. It scales each unit's long-run covariances by
        1 - 1/N, gives unit i the bias sum_j m_ij^2 A_j, and leaves the covariance omega m_ij.
        """
        count, units, regressors, periods = x.shape
        stacked, to_raw = design(x.transpose(0, 2, 1, 3).reshape(count, regressors, -1), degrees, 1)
        rows = stacked.reshape(count, -1, units, periods).transpose(0, 2, 1, 3)

        def across(a: Array) -> Array:
            return a - a.mean(1, keepdims=True)

        terms = self.deterministics
        ols = least_squares(across(detrend(rows[:, :, 1:], terms)), across(detrend(y, terms)))
        v = across(np.diff(x, prepend=x0[..., None]))
        eta = np.concatenate([ols.residuals[:, :, None], v], axis=2)
        omegas, deltas, bandwidth = long_runs(eta, self.window(periods))
        g, delta_plus, omega = corrections(omegas.sum(1) / (units - 1), deltas.sum(1) / (units - 1))

        power = np.concatenate([np.arange(1, degree + 1) for degree in degrees])
        lower = np.where(power > 1, np.arange(len(power)), 0)  # the row of the power below
        bias = np.repeat(delta_plus, degrees, axis=1)[:, None] * power * rows.sum(-1)[..., lower]
        bias = (1 - 2 / units) * bias + bias.sum(1, keepdims=True) / units**2
        influence = ols.mixing.mT @ ols.basis
        shift = (
            influence @ (g[:, None, :, None] * v).sum(2)[..., None] + ols.bread @ bias[..., None]
        )
        slopes = (ols.coefficients - shift[..., 0]).mean(1)
        summed = influence.sum(1)
        covariance = (ols.bread.sum(1) - summed @ summed.mT / units) * omega[:, None, None]
        estimates = transformed(to_raw[:, 1:, 1:], slopes, covariance / units**2)
        return Estimates(*estimates, status_of(ols.solved.all(1)), details={"bandwidth": bandwidth})

"""Group-mean FM-OLS: Wagner and Reichold, section 2."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import require
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch, Layout
from cprsim.estimators.base import Effects, status_of, transformed
from cprsim.estimators.effects import control_basis, net_of
from cprsim.estimators.series.fmols import FullyModified, Regressors, fully_modified, prepare
from cprsim.estimators.start import FromStart, Start, plain_levels
from cprsim.numerics.tuned.long_run import long_runs
from cprsim.numerics.tuned.modified import corrections, shifts
from cprsim.numerics.tuned.polynomial import design
from cprsim.numerics.tuned.solve import least_squares

MOST_ROBUST_UNITS = 2000  # the robust variance weighs every pair of units


def _controls(batch: Batch, units: Any, periods: int, lost: int) -> Array:
    return batch.control_rows[units, :, lost : lost + periods]


def _groups(
    batch: Batch, degrees: tuple[int, ...], terms: int, start: Start, first: int | None
) -> list[tuple[Any, Regressors]]:
    """The units with as many periods and controls, which go to the kernel together."""
    _, x, x0 = (a[:, :first] for a in plain_levels(batch, start))
    lost, prepared = batch.x.shape[-1] - x.shape[-1], []
    lengths = batch.lengths[:first] - lost
    for periods in sorted(set(lengths.tolist())):
        same = np.flatnonzero(lengths == periods)
        basis = control_basis(_controls(batch, same, periods, lost), terms)
        ranks = basis.any(-1).sum(1)
        for rank in sorted(set(ranks.tolist())):
            units: Any = same[ranks == rank]
            units = slice(None) if len(units) == len(lengths) else units
            own = x[:, units, :, :periods].reshape(-1, len(degrees), periods)
            starts, controls = x0[:, units].reshape(-1, len(degrees)), basis[ranks == rank, :rank]
            prepared.append((units, prepare(own, starts, controls, degrees, terms)))
    return prepared


@dataclass(frozen=True)
class GroupMean(FromStart):
    """The mean (9) of the units' FM-OLS slopes, with the variance sum_i omega_i (X_i'X_i)^-1 / N^2.

    `variance="robust"` allows dependence between the units (Remark 1), and `effects="two_way"`
    removes time effects from units with the same long-run covariances (Remark 2). With
    `common_bandwidth` all units get the mean of their bandwidths, as in the paper's tables. These
    three need a balanced panel. `first` keeps only so many units.
    """

    title = "Group-mean FM-OLS"
    fits_each_unit = True
    no_controls = None
    unreported = ("first",)

    effects: Effects = "individual"
    variance: Literal["standard", "robust"] = "standard"
    common_bandwidth: bool = False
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
        return self.effects == "two_way" or self.variance == "robust" or self.common_bandwidth

    @property
    def allows_dependence(self) -> bool:
        return self.variance == "robust"

    def for_one_unit(self) -> Self:
        return replace(super().for_one_unit(), variance="standard")

    def idle_options(self, knows_start: bool) -> dict[str, str]:
        idle = super().idle_options(knows_start)
        if "round_up" in idle:
            idle["common_bandwidth"] = idle["round_up"]
        return idle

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
        y, x, x0 = (a[:, : self.first] for a in plain_levels(batch, self.start))
        controls = _controls(batch, slice(self.first), y.shape[-1], batch.y.shape[-1] - y.shape[-1])
        if self.effects == "two_way":
            return self._with_time_effects(y, x, x0, controls, degrees)
        fit = self._fit_units(batch, y, degrees)
        terms, units = self.deterministics, y.shape[1]
        slopes = fit.theta[..., terms:]
        if self.variance == "robust":
            covariance = self._robust_variance(y, x, x0, controls, degrees, fit)
        else:
            weighted = fit.omega[:, None] @ fit.bread.reshape(len(y), units, -1)
            covariance = weighted.reshape(len(y), *fit.bread.shape[2:])[:, terms:, terms:]
        details = {"bandwidth": fit.bandwidth, "unit_slopes": slopes, "unit_status": fit.status}
        return Estimates(slopes.mean(1), covariance / units**2, fit.status.max(1), details=details)

    def _fit_units(self, batch: Batch, y: Array, degrees: tuple[int, ...]) -> FullyModified:
        """Each unit's fit, as arrays (R, N, ...), without the controls' coefficients."""
        size = self.deterministics + sum(degrees)
        groups = batch.share_x(_groups, degrees, self.deterministics, self.start, self.first)
        parts = []
        for units, regressors in groups:
            periods = regressors.basis.shape[-1]
            own = y[:, units, :periods]
            together = own.shape[1] if self.common_bandwidth else 1
            fit = fully_modified(
                own.reshape(-1, periods), regressors, self.window(periods), together
            )
            fit = fit._replace(theta=fit.theta[:, :size], bread=fit.bread[:, :size, :size])
            parts.append([a.reshape(len(y), -1, *a.shape[1:]) for a in fit])
        if len(parts) == 1:
            return FullyModified(*parts[0])
        back = np.argsort(np.concatenate([units for units, _ in groups]))
        return FullyModified(
            *(np.concatenate(p, axis=1)[:, back] for p in zip(*parts, strict=True))
        )

    def _robust_variance(
        self,
        y: Array,
        x: Array,
        x0: Array,
        controls: Array,
        degrees: tuple[int, ...],
        fit: FullyModified,
    ) -> Array:
        """N^2 times (15): the sum over i and j of Omega_ij H_i H_j', with H = (X'X)^-1 X'.

        Omega is the long-run covariance of all the units' u - g'v, at their mean bandwidth.
        """
        count, units, regressors, periods = x.shape
        rows, to_raw = design(x.reshape(-1, regressors, periods), degrees, self.deterministics)
        basis = control_basis(controls, self.deterministics)
        rows = net_of(rows.reshape(count, units, -1, periods), basis, 0).reshape(rows.shape)
        ols = least_squares(rows, net_of(y[:, :, None], basis, 0).reshape(-1, periods))
        influence = (to_raw @ ols.mixing.mT @ ols.basis)[:, self.deterministics :]
        v = np.diff(x, prepend=x0[..., None])
        errors = ols.residuals.reshape(y.shape) - (fit.g[..., None] * v).sum(2)
        omega = long_runs(errors, self.window(periods), fit.bandwidth.mean(1))[0]
        weighted = omega @ influence.reshape(count, units, -1)
        products = influence @ weighted.reshape(influence.shape).mT
        return products.reshape(count, units, *products.shape[1:]).sum(1)

    def _with_time_effects(
        self, y: Array, x: Array, x0: Array, controls: Array, degrees: tuple[int, ...]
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

        terms, shared = self.deterministics, np.broadcast_to(controls.mean(0), controls.shape)
        basis = control_basis(np.concatenate([controls, shared], axis=1), terms)
        net = (net_of(across(each), basis, terms) for each in (rows[:, :, 1:], y[:, :, None]))
        ols = least_squares(next(net), next(net)[:, :, 0])
        v = across(np.diff(x, prepend=x0[..., None]))
        eta = np.concatenate([ols.residuals[:, :, None], v], axis=2)
        omegas, deltas, bandwidth = long_runs(eta, window := self.window(periods))
        if self.common_bandwidth:
            omegas, deltas, bandwidth = long_runs(eta, window, bandwidth.mean(1, keepdims=True))
        g, delta_plus, omega = corrections(omegas.sum(1) / (units - 1), deltas.sum(1) / (units - 1))

        power = np.concatenate([np.arange(1, degree + 1) for degree in degrees])
        lower = np.where(power > 1, np.arange(len(power)), 0)  # the row of the power below
        own = np.repeat(np.eye(regressors), degrees, axis=1)  # each regressor's powers
        derivatives = own * (power * rows.sum(-1)[..., lower])[:, :, None]
        derivatives = (1 - 2 / units) * derivatives + derivatives.sum(1, keepdims=True) / units**2
        shift = shifts(g, delta_plus, v @ ols.basis.mT, derivatives @ ols.mixing.mT)
        slopes = ols._replace(coordinates=ols.coordinates - shift).coefficients.mean(1)
        influence = ols.mixing.mT @ ols.basis
        summed = influence.sum(1)
        covariance = (ols.bread.sum(1) - summed @ summed.mT / units) * omega[:, None, None]
        estimates = transformed(to_raw[:, 1:, 1:], slopes, covariance / units**2)
        return Estimates(*estimates, status_of(ols.solved.all(1)), details={"bandwidth": bandwidth})

"""Group-mean FM-OLS: Wagner and Reichold, section 2."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import require
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch, Layout
from cprsim.core.stack import Stack, each_stack
from cprsim.estimators.base import Effects, estimates_of
from cprsim.estimators.effects import control_basis
from cprsim.estimators.group_mean.dependence import robust_variance, with_time_effects
from cprsim.estimators.group_mean.units import UnitFits, fit_units
from cprsim.estimators.heterogeneous.units import mean_and_spread, require_units
from cprsim.estimators.series import fmols
from cprsim.estimators.start import FromStart, Start, levels_from_start
from cprsim.numerics.polynomial import Model
from cprsim.numerics.windows import FIXED

MOST_ROBUST_UNITS = 2000  # the robust variance weighs every pair of units


def _levels(batch: Batch, start: Start, first: int | None) -> tuple[Stack, Stack, Stack, Array]:
    """y, x, x0 and the controls of the `first` units."""
    y, x, x0 = (each[:, :first] for each in levels_from_start(batch, start))
    return y, x, x0, batch.control_rows[:first, :, -y.shape[-1] :]


def _groups(
    batch: Batch, model: Model, start: Start, first: int | None
) -> list[tuple[Any, fmols.Regressors]]:
    """The units with as many periods and controls, which go to the kernel together."""
    _, x, x0, controls = _levels(batch, start, first)
    lengths, prepared = batch.lengths[:first] - (batch.x.shape[-1] - x.shape[-1]), []
    for periods in sorted(set(lengths.tolist())):
        same = np.flatnonzero(lengths == periods)
        basis = control_basis(controls[same, :, :periods], model.terms)
        ranks = basis.any(-1).sum(1)
        for rank in sorted(set(ranks.tolist())):
            units: Any = same[ranks == rank]
            units = slice(None) if len(units) == len(lengths) else units
            own = x[:, units, :, :periods], x0[:, units], x.in_each(basis[ranks == rank, :rank])
            levels, starts, dummies = (each.units_apart() for each in own)
            of_x = fmols.regressors(levels, starts, True, dummies, model)
            prepared.append((units, each_stack(Stack.units_together, of_x, own[0])))
    return prepared


@dataclass(frozen=True)
class GroupMean(FromStart):
    """The mean (9) of the units' FM-OLS slopes, with the variance sum_i omega_i (X_i'X_i)^-1 / N^2.

    `variance="robust"` allows dependence between the units (Remark 1), and `effects="two_way"`
    removes time effects from units with the same long-run covariances (Remark 2). With
    `common_bandwidth` all units get the mean of their bandwidths, as in the paper's tables. These
    three need a balanced panel. `variance="dispersion"` comes from the spread of the units' slopes,
    which may then differ. `first` keeps only so many units.
    """

    title = "Group-mean FM-OLS"
    fits_each_unit = True
    no_controls = None
    unreported = ("first",)

    effects: Effects = "individual"
    variance: Literal["standard", "robust", "dispersion"] = "standard"
    common_bandwidth: bool = False
    first: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.first is None or self.first > 0, "'first' must be at least 1.")
        require(
            self.effects == "individual" or (self.variance == "standard" and self.trend != "n"),
            "With time effects, group-mean FM-OLS has unit intercepts and its own variance: "
            "leave out 'variance' and trend 'n'.",
        )

    @property
    def needs_balance(self) -> bool:
        return self.effects == "two_way" or self.variance == "robust" or self.common_bandwidth

    @property
    def allows_dependence(self) -> bool:
        return self.variance == "robust"

    @property
    def common_slopes(self) -> bool:  # type: ignore[override]
        return self.variance != "dispersion"

    def for_one_unit(self) -> Self:
        return replace(self, effects="individual", variance="standard")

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
        if self.variance == "dispersion":
            require_units(self.title, layout._replace(units=units))
        require(
            self.variance != "robust" or units <= MOST_ROBUST_UNITS,
            f"The robust variance takes at most {MOST_ROBUST_UNITS:,} units, not {units:,}.",
        )

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        model, (y, x, x0, controls) = self.model(degrees), _levels(batch, self.start, self.first)
        window, units = self.window(y.shape[-1]), y.shape[1]
        if self.effects == "two_way":
            shared = np.broadcast_to(controls.mean(0), controls.shape)
            basis = y.in_each(control_basis(np.concatenate([controls, shared], 1), model.terms))
            *fit, bandwidths = with_time_effects(
                y, x, x0, basis, model, window, self.common_bandwidth
            )
            return estimates_of(*fit, bandwidth=bandwidths)
        each = self._fit_units(batch, y, model)
        if self.variance == "robust":
            basis = y.in_each(control_basis(controls, model.terms))
            window = window._replace(rule=FIXED, bandwidth=y.beside(each.bandwidth.mean(1)))
            covariance = robust_variance(y, x, x0, basis, y.beside(each.g), model, window).array
        elif self.variance == "dispersion":
            covariance = mean_and_spread(each.slopes)[1]
        else:
            covariance = each.covariance.sum(1) / units**2
        details = {"bandwidth": each.bandwidth, "unit_slopes": each.slopes}
        details["unit_status"] = status = each.status.astype(np.int8)
        return Estimates(each.slopes.mean(1), covariance, status.max(1), details=details)

    def _fit_units(self, batch: Batch, y: Stack, model: Model) -> UnitFits:
        """As arrays (R, N, ...)."""
        groups, parts = batch.share_x(_groups, model, self.start, self.first), []
        for units, of_x in groups:
            periods, common = of_x.v.shape[-1], self.common_bandwidth
            fit = fit_units(y[:, units, :periods], of_x, model, common, self.window(periods))
            parts.append([each.array for each in fit])
        if len(parts) == 1:
            return UnitFits(*parts[0])
        back = np.argsort(np.concatenate([units for units, _ in groups]))
        return UnitFits(*(np.concatenate(p, axis=1)[:, back] for p in zip(*parts, strict=True)))

"""Panel DOLS in two and three dimensions: Melo, León and Saboyá, section 3."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cprsim.core.errors import require
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch, Layout
from cprsim.estimators.base import CompiledEstimator, Effects, estimates_of
from cprsim.estimators.method import Trend
from cprsim.estimators.panel_dols.effects import Shared
from cprsim.estimators.panel_dols.regression import Own, panel_dols
from cprsim.estimators.series.dols import check_orders


@dataclass(frozen=True)
class PanelDOLS(CompiledEstimator):
    """Equation (2): y_ijt = a_ij + (l_i + l_j) t + theta_t + gamma'x_ijt + delta_ij'z_ijt + u_ijt.

    z holds the steps of x from t - lags to t + leads; both default to floor(4 (T/100)^(1/4)),
    or fewer in a short panel. `fit` is "joint" least squares; the paper's "sequential" steps
    (3) to (10), which let trends and time effects leak into gamma; or "static", without z.

    With x purged of all other regressors, the variance is (x'x)^-1 sum_ij Omega_ij x_ij'x_ij
    (x'x)^-1 for each pair's long-run variance Omega_ij, times observations over degrees of freedom.
    """

    title = "Panel DOLS"
    highest_degree = 1
    crossed = True
    iterates = True

    trend: Trend = "ct"
    effects: Effects = "two_way"
    lags: int | None = None
    leads: int | None = None
    fit: Literal["joint", "sequential", "static"] = "joint"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_orders(self.lags, self.leads)

    @property
    def depends_on_units(self) -> bool:
        return False

    def orders(self, layout: Layout) -> tuple[int, int]:
        """The lags and leads. The default leaves each pair half its degrees of freedom."""
        regressors = len(layout.degrees)
        room = (layout.periods - 5 - 2 * regressors) // (4 * regressors + 2)
        default = max(0, min(int(4 * (layout.periods / 100) ** 0.25), room))
        lags = default if self.lags is None else self.lags
        return lags, lags if self.leads is None else self.leads

    def idle_options(self, knows_start: bool) -> dict[str, str]:
        idle = super().idle_options(knows_start)
        if self.fit == "static":
            idle |= dict.fromkeys(("lags", "leads"), "the static fit has none")
        return idle

    def fewest_periods(self, layout: Layout) -> int:
        shifts = 0 if self.fit == "static" else sum(self.orders(layout))
        return super().fewest_periods(layout) + shifts * (len(layout.degrees) + 1)

    def check(self, layout: Layout) -> None:
        super().check(layout)
        require(
            self.effects == "individual" or layout.units > 1,
            "Time effects need at least two units.",
        )

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        count, _, regressors, periods = batch.x.shape
        dynamic, (lags, leads) = self.fit != "static", self.orders(batch.layout)
        shifts = dynamic * (lags + 1 + leads)
        scale = self._correction(batch.layout, periods - shifts, shifts * regressors)
        own = Own(min(self.deterministics, 1), dynamic, lags, leads)
        shared = Shared(batch.categories, self.trend == "ct", self.two_way)
        window = self.window(periods)
        fit = panel_dols(batch.y, batch.x, own, shared, self.fit == "sequential", window)
        result = estimates_of(*fit[:3], bandwidth=fit.bandwidths)
        result.covariance = scale * result.covariance
        if batch.detailed:
            lost = ((0, 0), (0, 0), (dynamic * (lags + 1), dynamic * leads))
            result.details["residuals"] = np.pad(fit.residuals, lost, constant_values=np.nan)
            if dynamic:
                result.details |= {"lags": np.full(count, lags), "leads": np.full(count, leads)}
        return result

    def _correction(self, layout: Layout, periods: int, steps: int) -> float:
        """Observations over degrees of freedom."""
        fitted = layout.units * (steps + min(self.deterministics, 1)) + len(layout.degrees)
        if self.trend == "ct":
            fitted += layout.units // layout.categories + layout.categories - 1
        if self.effects == "two_way":
            fitted += periods - self.deterministics
        freedom = layout.units * periods - fitted
        require(freedom > 0, "Too few periods: the effects, leads and lags use up the panel.")
        return layout.units * periods / freedom

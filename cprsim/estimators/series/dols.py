"""Dynamic OLS on one series."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import require
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch, Layout
from cprsim.estimators.base import CompiledEstimator
from cprsim.estimators.series import dynamic
from cprsim.numerics.polynomial import Model

Order = Literal["aic", "bic", "schwert"] | int


class Orders(NamedTuple):
    """The numbers of lags and of leads to choose from."""

    lags: range
    leads: range


@dataclass(frozen=True)
class DOLS(CompiledEstimator):
    """OLS of y_t on Z_t and the steps of x from t - lags to t + leads: Frondel et al., section 2.

    The variance is the long-run variance of the residuals times (W'W)^-1, for all regressors W.
    "schwert" is floor(12 (T/100)^(1/4)). "aic" and "bic" search up to that many lags and leads
    on a common sample. Either is cut so that half of the sample is left as degrees of freedom.
    `leads` defaults to the setting of `lags`.
    """

    title = "D-OLS"
    panel = False
    no_controls = None

    lags: Order = "aic"
    leads: Order | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_orders(*self.orders)
        require(set(self.orders) != {"aic", "bic"}, "Choose lags and leads by the same criterion.")

    @property
    def orders(self) -> tuple[Order, Order]:
        return self.lags, self.lags if self.leads is None else self.leads

    def fewest_periods(self, layout: Layout) -> int:
        shifts = sum(order for order in self.orders if isinstance(order, int))
        return super().fewest_periods(layout) + shifts * (len(layout.degrees) + 1)

    def candidates(self, layout: Layout, degrees: tuple[int, ...]) -> Orders:
        periods, others = layout.periods, self.deterministics + layout.controls

        def spare(most: int) -> int:
            shifts = 1 + sum(o if isinstance(o, int) else most for o in self.orders)
            regressors = others + sum(degrees) + shifts * len(degrees)
            return periods - shifts - 2 * regressors

        most = int(12 * (min(periods, 10_000) / 100) ** 0.25)
        while most > 0 and spare(most) < 0:
            most -= 1

        def choices(order: Order) -> range:
            if isinstance(order, int):
                return range(order, order + 1)
            return range(most if order == "schwert" else 0, most + 1)

        return Orders(*map(choices, self.orders))

    @property
    def depends_on_units(self) -> bool:
        return False

    def doubts(self, batch: Batch, estimates: Estimates) -> list[str]:
        candidates = self.candidates(batch.layout, batch.degrees)._asdict()
        capped = [
            f"{each[-1]} {name}"
            for name, each in candidates.items()
            if len(each) > 1 and estimates.details[name][0] == each[-1]
        ]
        warning = (
            f"{'BIC' if 'bic' in self.orders else 'AIC'} sits at its cap of "
            f"{' and '.join(capped)}, so the tests reject too often. Give --lags and --leads."
        )
        return [warning] * bool(capped)

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        (count, _, periods), (y, x, controls) = batch.y.shape, batch.one_series
        model, candidates = self.model(degrees), self.candidates(batch.layout, degrees)
        pairs, chosen = self._choose(batch, model, candidates)
        size = model.terms + sum(degrees) + batch.layout.controls
        theta, covariance = np.empty((count, size)), np.empty((count, size, size))
        status, bandwidth = np.empty(count, np.int8), np.empty(count)
        residuals = np.full((count, 1, periods if batch.detailed else 0), np.nan)
        for pair in np.unique(chosen).tolist():  # the samples with the same orders go together
            these, (lags, leads) = chosen == pair, pairs[pair].tolist()
            if len(pairs) == 1:
                own, of_x = (y, x), batch.share_x(_regressors, model, lags, leads)
            else:
                own = y.take(these), x.take(these)
                of_x = dynamic.regressors(own[1], controls.take(these), model, lags, leads)
            fit = dynamic.dols(*own, of_x, lags, leads, self.window(periods))
            theta[these], covariance[these], status[these], bandwidth[these] = fit[:4]
            if batch.detailed:
                residuals[these, 0, lags + 1 : periods - leads] = fit.residuals
        details = {"bandwidth": bandwidth, "lags": pairs[chosen, 0], "leads": pairs[chosen, 1]}
        details["residuals"] = residuals
        extra = batch.layout.controls
        return Estimates(theta, covariance, status, model.terms, controls=extra, details=details)

    def _choose(self, batch: Batch, model: Model, orders: Orders) -> tuple[Array, Array]:
        """The pairs of lags and leads, and the one (R,) that minimises each sample's criterion."""
        count, _, regressors, periods = batch.x.shape
        pairs = np.array([(lags, leads) for lags in orders.lags for leads in orders.leads])
        if len(pairs) == 1:
            return pairs, np.zeros(count, int)
        most, used = pairs[-1].tolist(), periods - 1 - pairs[-1].sum()
        squares = dynamic.sums_of_squares(*batch.one_series, model, *most).array[:, *pairs.T]
        penalty = np.log(used) if "bic" in self.orders else 2.0
        criterion = used * np.log(squares) + penalty * regressors * pairs.sum(1)
        return pairs, np.nan_to_num(criterion, nan=np.inf).argmin(1)


def check_orders(*orders: Order | None) -> None:
    for order in orders:
        require(
            not isinstance(order, int) or 0 <= order <= 100,
            f"Lags and leads must be between 0 and 100, not {order}.",
        )


def _regressors(batch: Batch, model: Model, lags: int, leads: int) -> dynamic.Regressors:
    return dynamic.regressors(*batch.one_series[1:], model, lags, leads)

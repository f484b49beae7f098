"""Dynamic OLS on one series."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import require
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch, Layout
from cprsim.estimators.base import CompiledEstimator, status_of, transformed
from cprsim.numerics.tuned.long_run import long_runs
from cprsim.numerics.tuned.polynomial import design, leads_and_lags
from cprsim.numerics.tuned.solve import Decomposition, decompose

Order = Literal["aic", "bic", "schwert"] | int
Model = tuple[tuple[int, ...], int]  # the degrees and the number of deterministic terms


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
        count, _, periods = batch.y.shape
        model, candidates = (degrees, self.deterministics), self.candidates(batch.layout, degrees)
        orders, to_raw = self._choose(batch, model, candidates), batch.share_x(_designs, *model)[1]
        size = to_raw.shape[1]
        theta, covariance = np.empty((count, size)), np.empty((count, size, size))
        solved, bandwidth = np.empty(count, bool), np.empty(count)
        residuals = np.full((count, 1, periods if batch.detailed else 0), np.nan)
        for lags, leads in np.unique(orders, axis=0).tolist():
            these = (orders == (lags, leads)).all(1)
            shifts, used = range(-lags, leads + 1), range(lags + 1, periods - leads)
            if len(candidates.lags) == len(candidates.leads) == 1:
                regressors = batch.share_x(_regressors, model, shifts, used)
            else:
                regressors = _regressors(batch, model, shifts, used, these)
            fit = regressors.regress(batch.y[these, 0, used.start : used.stop])
            omega, _, bandwidth[these] = long_runs(fit.residuals[:, None], self.window(periods))
            if batch.detailed:
                residuals[these, 0, used.start : used.stop] = fit.residuals
            leading = fit.mixing[..., :size]
            theta[these], solved[these] = fit.coefficients[:, :size], fit.solved
            covariance[these] = omega * (leading.mT @ leading)
        details = {"bandwidth": bandwidth, "lags": orders[:, 0], "leads": orders[:, 1]}
        details["residuals"] = residuals
        estimates = transformed(to_raw, theta, covariance)
        terms, controls = self.deterministics, batch.layout.controls
        return Estimates(*estimates, status_of(solved), terms, controls=controls, details=details)

    def _choose(self, batch: Batch, model: Model, orders: Orders) -> Array:
        """(R, 2): the lags and leads that minimise n log SSR + penalty x regressors.

        The leads come last in each regression, so one decomposition serves all their numbers.
        """
        count, _, regressors, periods = batch.x.shape
        pairs = np.array([(lags, leads) for lags in orders.lags for leads in orders.leads])
        if len(pairs) == 1:
            return np.repeat(pairs, count, axis=0)
        start, stop = orders.lags[-1] + 1, periods - orders.leads[-1]
        squares = []
        for lags in orders.lags:
            shifts = range(-lags, orders.leads[-1] + 1)
            fit = _regressors(batch, model, shifts, range(start, stop)).regress(
                batch.y[:, 0, start:stop]
            )
            least = (fit.residuals**2).sum(-1)
            for leads in orders.leads:
                kept = fit.coordinates.shape[1] - (orders.leads[-1] - leads) * regressors
                squares.append(least + (fit.coordinates[:, kept:] ** 2).sum(-1))
        penalty = np.log(stop - start) if "bic" in self.orders else 2.0
        criterion = (stop - start) * np.log(squares).T + penalty * regressors * pairs.sum(1)
        return pairs[np.nan_to_num(criterion, nan=np.inf).argmin(1)]


def check_orders(*orders: Order | None) -> None:
    for order in orders:
        require(
            not isinstance(order, int) or 0 <= order <= 100,
            f"Lags and leads must be between 0 and 100, not {order}.",
        )


def _designs(batch: Batch, degrees: tuple[int, ...], terms: int) -> tuple[Array, Array]:
    return design(batch.x[:, 0], degrees, terms, batch.controls)


def _regressors(
    batch: Batch, model: Model, shifts: range, periods: range, these: Array | slice = slice(None)
) -> Decomposition:
    rows = batch.share_x(_designs, *model)[0][these, :, periods.start : periods.stop]
    steps = leads_and_lags(batch.x[these, 0], shifts, periods)
    return decompose(np.concatenate([rows, steps], axis=1))

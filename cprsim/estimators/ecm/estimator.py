"""The estimator `ecm`."""

import functools
import statistics
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cprsim.core.arrays import COLLINEAR, OK, Array
from cprsim.core.errors import require
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch, Layout
from cprsim.estimators.base import CompiledEstimator, Effects
from cprsim.estimators.ecm import search
from cprsim.estimators.ecm.data import Data, Rows, given_to, moments_for, rows_of, taken_from
from cprsim.estimators.ecm.design import Design, Model, Orders, prepare
from cprsim.estimators.ecm.moments import collect
from cprsim.estimators.ecm.rounds import Restricted
from cprsim.estimators.ecm.score import innovations
from cprsim.estimators.effects import (
    MOST_UNBALANCED_PERIODS,
    Calendar,
    calendar_of,
    controls_of,
    unpadded,
)
from cprsim.estimators.series.dols import check_orders
from cprsim.lanes.kernel import compiled
from cprsim.numerics.chi_squared import chi_squared_tails

MOST_PERIODS = 50_000
LEAST_FREEDOM = 6  # that each unit keeps

# The least periods and observations for p, q and r. In a panel the bias from short lags adds up.
RULES = (
    (300, 0, Orders(4, 5, 3)),
    (80, 200, Orders(3, 4, 2)),
    (40, 0, Orders(2, 3, 1)),
    (0, 0, Orders(2, 1, 1)),
    (0, 0, Orders(1, 1, 0)),
)


@dataclass(frozen=True)
class ECM(CompiledEstimator):
    """Pooled error correction, with a score test whose variance is clustered by period.

    With u = y - X'beta, each unit has phi_i(L) u_t = W_t'gamma_i + e_t. W holds the deterministic
    terms, the controls, the steps of x from t - lags to t + leads, and the last `order` steps of
    each higher power. The covariance is only a rough guide: every test and interval comes from
    the score.

    Args:
        effects: "two_way" removes time effects first.
        order: p, the degree of phi(L).
        lags: q, at least p - 1.
        leads: r. All three grow with T unless they are given.
    """

    title = "Error-correction estimator"
    own_inference = True
    iterates = True
    no_controls = None
    allows_persistence = True
    rules: ClassVar[tuple[tuple[int, int, Orders], ...]] = RULES

    effects: Effects = "individual"
    order: int | None = None
    lags: int | None = None
    leads: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_orders(self.lags, self.leads)
        require(self.order is None or 1 <= self.order <= 24, "'order' must be between 1 and 24.")
        require(
            self.lags is None or self.lags + 1 >= (self.order or 1),
            f"With order {self.order}, 'lags' must be at least {(self.order or 1) - 1}.",
        )

    @property
    def uses_window(self) -> bool:
        return False

    @property
    def needs_balance(self) -> bool:
        return False

    @property
    def allows_dependence(self) -> bool:
        return True

    @property
    def caveat(self) -> str:
        return "The standard errors are only a rough guide: tests and intervals do not use them."

    def orders(self, layout: Layout) -> Orders:
        """Those of the first rule that suits the typical unit and leaves the shortest enough."""
        typical, shortest = statistics.median(layout.lengths), min(layout.lengths)
        options = [
            self._given(*orders)
            for periods, observations, orders in self.rules
            if typical >= periods and typical * layout.units >= observations
        ]
        roomy = (o for o in options if shortest >= self._needed(layout, o) + LEAST_FREEDOM)
        return next(roomy, options[-1])

    def _given(self, order: int, lags: int, leads: int) -> Orders:
        order = self.order or (order if self.lags is None else min(order, self.lags + 1))
        lags = max(lags, order - 1) if self.lags is None else self.lags
        return Orders(order, lags, leads if self.leads is None else self.leads)

    def _needed(self, layout: Layout, orders: Orders) -> int:
        controls = layout.controls * (1 + self.two_way)
        steps = len(layout.degrees) * (orders.lost - orders.order)
        lagged = (orders.order + 1) * (sum(layout.degrees) + controls) + orders.order
        return orders.lost + self.deterministics + steps + lagged + LEAST_FREEDOM

    def fewest_periods(self, layout: Layout) -> int:
        return self._needed(layout, self.orders(layout))

    def check(self, layout: Layout) -> None:
        super().check(layout)
        two_way = self.two_way
        require(not two_way or layout.units > 1, "Time effects need at least two units.")
        most = MOST_UNBALANCED_PERIODS if two_way and layout.spans else MOST_PERIODS
        periods = max(map(sum, layout.spans or [(0, layout.periods)]))
        require(periods <= most, f"Here ecm takes at most {most:,} periods, not {periods:,}.")

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        orders = self.orders(batch.layout._replace(degrees=degrees))
        model = Model(degrees, self.deterministics, self.two_way, orders, len(degrees))
        design, calendar, rows = batch.share_x(_design, model)
        static, moments = collect(batch.y, design, model, calendar)
        data = Data(moments_for(rows, moments), rows, calendar, orders.lost)
        to_slopes = given_to(rows, design.to_slopes.array)
        fitted = search.estimate(data, given_to(rows, static.array), to_slopes)
        slopes, covariance = taken_from(rows, fitted.beta), taken_from(rows, fitted.covariance)
        test = functools.partial(_pvalues, data, fitted, moments.spare.array.mean(1))
        status = np.where(np.isfinite(slopes).all(1), OK, COLLINEAR).astype(np.int8)
        result = Estimates(slopes, covariance, status, pvalues=test)
        result.plain_pvalues = functools.partial(test, largest=False)
        if batch.detailed:
            result.details = {name: np.full(len(slopes), n) for name, n in orders._asdict().items()}
            result.details |= dynamics(batch, orders, data, fitted.free)
        return result

    def _random_walk_decay(self, layout: Layout) -> float:
        """Without cointegration the median T (1 - root) is below this nine times in ten."""
        return 3 * max(self.deterministics, 1) + 9 / layout.units**0.5

    def doubts(self, batch: Batch, estimates: Estimates) -> list[str]:
        roots, capped = estimates.details["roots"][0], estimates.details["capped"][0]
        bound = self._random_walk_decay(batch.layout)
        if capped.mean() < 1 / 3 and np.median(estimates.details["decay"][0]) > bound:
            return []
        root = f"a root of {np.median(roots):.2f}"
        if len(roots) > 1:
            root += f" in the median unit, and at its cap in {capped.sum()} of {len(roots)}"
        return [
            f"the errors are close to a random walk, with {root}. These data may not identify a "
            "long-run relation, and without one the tests are not valid."
        ]


def _design(batch: Batch, model: Model) -> tuple[Design, Calendar, Rows]:
    x, calendar = unpadded(batch), calendar_of(batch, model.terms, model.two_way)
    controls = x.in_each(controls_of(batch, calendar, model.two_way))
    design = prepare(x, controls, model, calendar)
    return design, calendar, rows_of(design, batch.spans is None and not batch.detailed)


def _pvalues(
    data: Data, fitted: search.Fitted, spare: Array, matrix: Array, values: Array,
    largest: bool = True,
) -> Array:  # fmt: skip
    """Of matrix (R, q, P) beta = values (R, q).

    Q is multiplied by 1 + (Q - q - 2) / df, since a self-normalised statistic has a thinner tail
    than chi-squared.
    """
    rows, restrictions = data.rows, matrix.shape[1]
    with compiled():
        q = search.statistic(data, fitted, given_to(rows, matrix), given_to(rows, values), largest)
    q, df = taken_from(rows, q), np.maximum(spare, restrictions + 3)
    return chi_squared_tails(q * (1 + (q - restrictions - 2) / df), restrictions)


def dynamics(batch: Batch, orders: Orders, data: Data, fit: Restricted) -> dict[str, Array]:
    """Each unit's phi, largest root, T (1 - root), e (zero where lost) and sqrt(n / df)."""
    phi, (count, units, periods), e = fit.phi.array, batch.y.shape, np.zeros(batch.y.shape)
    for r, i in np.ndindex(count, units):
        own = data.moments.lags[r, i], data.rows.levels[r, :, i], phi[r, i], fit.theta[r]
        e[r, i, orders.lags + 1 : periods - orders.leads] = innovations(*own)
    scale = np.sqrt((batch.lengths - orders.lost) / fit.df.array)
    companion = np.zeros((*phi.shape, orders.order)) + np.eye(orders.order, k=-1)
    companion[..., 0, :] = np.nan_to_num(phi)
    roots = np.abs(np.linalg.eigvals(companion)).max(-1)
    details = {"phi": phi, "roots": roots, "decay": batch.lengths * (1 - roots)}
    details |= {"capped": fit.capped.array > 0, "innovations": e}
    return details | {"innovation_scale": scale}

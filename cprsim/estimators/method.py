"""The options and checks that all built-in methods have in common, estimators and tests alike."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal

from cprsim.core.answers import Misuse
from cprsim.core.errors import require
from cprsim.core.sample import Batch, Layout, Sample, each_degree, given_degrees
from cprsim.numerics import windows
from cprsim.numerics.polynomial import Model

DETERMINISTICS = {"n": 0, "c": 1, "ct": 2}
RULES = {"andrews": windows.ANDREWS, "newey_west": windows.NEWEY_WEST}
WINDOW = ("kernel", "bandwidth", "round_up", "demean", "prewhiten")
KNOWN_START = "the sample knows where x starts"

Trend = Literal["n", "c", "ct"]
Kernel = Literal["bartlett", "parzen", "qs"]
Bandwidth = Literal["andrews", "newey_west", "nw_t"] | float


@dataclass(frozen=True)
class CompiledMethod:
    """A built-in method, which works on a whole batch.

    Args:
        degree: The highest power of each regressor, or of the last. None takes the sample's.
        trend: No deterministic terms ("n"), an intercept ("c"), or also a linear trend ("ct").
        kernel: The lag window of the long-run covariances.
        bandwidth: A rule, or the bandwidth M itself.
        round_up: Round a chosen bandwidth up.
        demean: Centre the series behind the long-run covariances.
        prewhiten: Filter those series by a VAR(1) first (Andrews and Monahan).
    """

    title: ClassVar[str]
    panel: ClassVar[bool] = True  # whether it takes several units together
    iterates: ClassVar[bool] = False  # so that plain Python would be slow on any sample
    crossed: ClassVar[bool] = False  # whether two unit columns must form an N x M panel
    fits_each_unit: ClassVar[bool] = False  # so that each unit's variables must vary
    highest_degree: ClassVar[int] = 4
    # Why it takes no controls, or None if it does.
    no_controls: ClassVar[str | None] = (
        "its corrections and variance are derived without them. They go with ols, fmols, dols, "
        "group_mean, ecm, group_ecm, mg, pmg and the CCE estimators"
    )
    unreported: ClassVar[tuple[str, ...]] = ()  # options that a summary leaves out

    degree: tuple[int, ...] | None = None
    trend: Trend = "c"
    kernel: Kernel = "bartlett"
    bandwidth: Bandwidth = "andrews"
    round_up: bool = False
    demean: bool = False
    prewhiten: bool = False

    def __post_init__(self) -> None:
        require(
            isinstance(self.bandwidth, str) or self.bandwidth > 0,
            f"The bandwidth must be above 0, not {self.bandwidth}.",
        )

    @cached_property
    def deterministics(self) -> int:
        return DETERMINISTICS[self.trend]

    @property
    def uses_window(self) -> bool:
        return True

    @property
    def needs_balance(self) -> bool:
        return True

    @property
    def caveat(self) -> str:
        """What a reader of a summary should know of how observed data are treated."""
        return ""

    @property
    def depends_on_units(self) -> bool:
        """A rule for the bandwidth of (u, steps of x) weighs these columns by their scales."""
        return self.uses_window and self.bandwidth in RULES

    def window(self, periods: int) -> windows.Window:
        kind, rule = windows.KERNELS[self.kernel], self.bandwidth
        filters = self.demean, self.prewhiten or None
        if isinstance(rule, str) and rule in RULES:
            return windows.Window(kind, RULES[rule], 0.0, self.round_up, *filters)
        fixed = int(4 * (periods / 100) ** (2 / 9)) if rule == "nw_t" else rule
        return windows.Window(kind, windows.FIXED, float(fixed), False, *filters)

    def idle_options(self, knows_start: bool) -> dict[str, str]:
        """The options that have no effect here, each with the reason."""
        if not self.uses_window:
            return dict.fromkeys(WINDOW, "it estimates no long-run covariance")
        return {} if self.bandwidth in RULES else {"round_up": "the bandwidth is fixed"}

    def settings(self) -> dict[str, Any]:
        """The options, for a summary."""
        return {k: v for k, v in dataclasses.asdict(self).items() if k not in self.unreported}

    def degrees(self, of_sample: tuple[int, ...]) -> tuple[int, ...]:
        return of_sample if self.degree is None else each_degree(self.degree, len(of_sample))

    def model(self, degrees: tuple[int, ...]) -> Model:
        return Model(degrees, self.deterministics)

    def fewest_periods(self, layout: Layout) -> int:
        return self.deterministics + layout.controls + sum(layout.degrees) + len(layout.degrees) + 3

    def check(self, layout: Layout) -> None:
        """Refuse a layout, whose degrees are this method's, that it cannot handle."""
        allowed = "1" if self.highest_degree == 1 else f"1 to {self.highest_degree}"
        require(
            all(1 <= degree <= self.highest_degree for degree in layout.degrees),
            f"{self.title} takes degree {allowed}, not {', '.join(map(str, layout.degrees))}.",
        )
        require(
            self.panel or layout.units == 1,
            f"{self.title} takes one series, but there are {layout.units} units. Choose one unit, "
            "or a panel method such as group_mean.",
        )
        require(
            not (layout.controls and self.no_controls),
            f"{self.title} takes no controls, since {self.no_controls}.",
        )
        require(
            layout.spans is None or not self.needs_balance, f"{self.title} needs a balanced panel."
        )
        require(
            min(layout.lengths) >= self.fewest_periods(layout),
            f"Too few periods: {self.title} needs at least {self.fewest_periods(layout)} for this "
            f"model, but T={min(layout.lengths)}.",
        )

    def accept(self, layout: Layout) -> tuple[int, ...]:
        """Check a sample's layout, and return the degrees to fit."""
        if layout not in self._accepted:
            degrees = self.degrees(layout.degrees)
            self.check(layout._replace(degrees=degrees))
            self._accepted[layout] = degrees
        return self._accepted[layout]

    @cached_property
    def _accepted(self) -> dict[Layout, tuple[int, ...]]:
        return {}

    def batch_of(self, sample: Sample) -> Batch:
        linear = (1,) * sample.x.shape[2]
        in_doubt = sample.degree is None and self.degree is None and self.degrees(linear)
        if in_doubt and max((1, *given_degrees.get())) > 1:
            raise Misuse(
                f"{self.title} was given a sample without a degree, in a model that has powers. "
                "Use sample.replace or sample.periods, or pass degree=sample.degree to Sample."
            )
        return Batch.of([sample], sample.degree or linear)

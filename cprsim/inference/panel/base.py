"""What the panel tests have in common: their options, their checks, and their p-values."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from scipy.special import ndtr

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, listing, require
from cprsim.core.protocol import Failure, Outcome
from cprsim.core.results import Outcomes
from cprsim.core.sample import Batch, Layout, Sample
from cprsim.core.stack import Stack, width_for
from cprsim.estimators.effects import Calendar, calendar_of, unpadded
from cprsim.inference.base import CompiledTest
from cprsim.inference.limits import LEVELS
from cprsim.inference.panel import bootstrap
from cprsim.inference.panel.regressions import unit_bases, unit_residuals
from cprsim.lanes.kernel import compiled
from cprsim.numerics.polynomial import panel_powers

Generators = Callable[[int], np.random.Generator]  # from a sample's place in its batch


class Panels(NamedTuple):
    """Some samples, as the kernels take them."""

    y: Stack  # (R, N, T)
    z: Stack  # (R, P, N, T): the powers
    calendar: Calendar
    layout: Layout


@dataclass(frozen=True)
class PanelTest(CompiledTest):
    """A test with one statistic for the whole panel.

    Args:
        pvalue: From the "bootstrap", or from the published "table".
        redraws: Of the bootstrap.
        seed: Of its random signs. In a study they also depend on the replication.
    """

    panel = fits_each_unit = True
    highest_degree = 8
    no_controls = "its statistic is defined without them"
    unreported = ("kernel", "round_up", "demean", "prewhiten")
    tail: ClassVar[str] = "left"
    measure: ClassVar[str]  # what its statistic is
    if_rejected: ClassVar[str]
    if_not: ClassVar[str]
    table_assumes: ClassVar[str]

    kernel: Literal["bartlett"] = field(default="bartlett", init=False)
    bandwidth: Literal["nw_t"] | float = field(default="nw_t", init=False)
    round_up: bool = field(default=False, init=False)
    demean: bool = field(default=False, init=False)
    prewhiten: bool = field(default=False, init=False)
    pvalue: Literal["bootstrap", "table"] = "bootstrap"
    redraws: int = 999
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(19 <= self.redraws <= 10**6, "'redraws' must be from 19 to 1,000,000.")
        require(self.seed >= 0, f"'seed' cannot be negative: {self.seed}.")

    def outcomes(self, panels: Panels, generators: Generators) -> Outcomes:
        raise NotImplementedError

    @property
    def uses_window(self) -> bool:
        return False

    @property
    def needs_balance(self) -> bool:
        return False

    def idle_options(self, knows_start: bool) -> dict[str, str]:
        idle = {} if self.uses_window else {"bandwidth": "it estimates no long-run variance"}
        unused = ("redraws", "seed") * (self.pvalue == "table")
        return idle | dict.fromkeys(unused, "the p-value comes from the table")

    def check(self, layout: Layout) -> None:
        require(
            layout.units > 1,
            f"The {self.title} needs a panel of at least 2 units, but there is one series. Name "
            "the column of units with --unit, or use a test for one series: pp, ct or pu.",
        )
        super().check(layout)

    def findings(self, layout: Layout, found: Mapping[str, Any]) -> list[str]:
        rejected = found["pvalue"] <= 0.05
        verdict = f"rejected: {self.if_rejected}" if rejected else f"not rejected: {self.if_not}"
        sizes = {"left": "Small values", "right": "Large values", "both": "Values far from zero"}
        source = f"{self.redraws:,} bootstrap redraws with seed {self.seed}"
        return [
            f"The null is {self.null}. At 5% it is {verdict}.",
            f"The statistic is {self.measure}. {sizes[self.tail]} reject. The p-value comes from "
            f"{source if self.pvalue == 'bootstrap' else 'the published table'}.",
        ]

    def caveats(self, layout: Layout, found: Mapping[str, Any]) -> list[str]:
        if self.pvalue == "table":
            return [f"The table of the {self.title} holds only for {self.table_assumes}."]
        failed = int(found["failed_redraws"])
        return [f"{failed} redraw(s) failed, and count against rejecting."] * bool(failed)

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Outcomes:
        with compiled() if self.pvalue == "bootstrap" else contextlib.nullcontext():
            found = self.outcomes(self.panels(batch, degrees), self._generators(batch))
        for series in (batch.y.array[:, :, None], batch.x.array[:, :, : len(degrees)]):
            varies = np.any(abs(series - series[..., :1]) > 0, axis=-1)
            found.statistic = np.where(np.all(varies, axis=(1, 2)), found.statistic, np.nan)
        if batch.detailed:
            found.extras["redraws"] = np.full(1, self.redraws * (self.pvalue == "bootstrap"))
            for name in found.extras.keys() & {"lags", "failed_redraws"}:
                found.extras[name] = np.nan_to_num(found.extras[name]).astype(int)
        return found

    def panels(self, batch: Batch, degrees: tuple[int, ...]) -> Panels:
        """A bootstrap needs lanes for its redraws, even where there is one sample."""
        y, x, terms = batch.y, unpadded(batch), self.deterministics
        if self.pvalue == "bootstrap":
            y, x = (Stack.of(each.array, width_for(y.array[0].size)) for each in (y, x))
        z = panel_powers(x, degrees, min(terms, 1)).rows if degrees else y[:, None][:, :0]
        layout = batch.layout._replace(degrees=degrees)
        return Panels(y, z, calendar_of(batch, terms, False), layout)

    def _generators(self, batch: Batch) -> Generators:
        def generator(sample: int) -> np.random.Generator:
            if batch.stream is None:
                return np.random.default_rng(self.seed)
            replication = min(sample % batch.rows_of(1).start, batch.rows_of(0).stop - 1)
            key = int(batch.stream(replication).integers(2**63))
            return np.random.default_rng([self.seed, key])

        return generator

    def bootstrapped(self, statistic: Array, draws: list[Array]) -> Outcomes:
        """Given each sample's statistic, and those of its redraws."""
        rows = [bootstrap.judged(*each, self.tail) for each in zip(statistic, draws, strict=True)]
        pvalue, failed, *critical = np.transpose(rows)
        cuts = dict(zip(LEVELS, critical, strict=True))
        return Outcomes(statistic, pvalue, {"failed_redraws": failed}, cuts)

    def from_normal(self, z: Array, tail: str) -> Array:
        return 2 * ndtr(-abs(z)) if tail == "both" else ndtr(z if tail == "left" else -z)

    def why_it_failed(self, batch: Batch, names: list[str]) -> str:
        y, z, calendar, _ = self.panels(batch, self.accept(batch.layout))
        left = np.nan_to_num(unit_residuals(y, unit_bases(z, calendar), calendar)[0])
        if culprits := [names[i] for i in np.flatnonzero(~left.any(1))]:
            return (
                f"The {self.title} failed for {listing(culprits)}: y or x is constant there, the "
                "powers of x are collinear, or they fit y exactly. Leave such units out."
            )
        return (
            f"The {self.title} failed, since a regression on lags is collinear or fits exactly. "
            "Look for units that repeat each other, or whose values are interpolated."
        )

    def batch_of(self, sample: Sample) -> Batch:
        batch = super().batch_of(sample)
        batch.stream = sample._stream and (lambda _: sample.rng)
        return batch

    def test(self, sample: Sample) -> Outcome:
        try:
            return super().test(sample)
        except Failure as error:
            names = [f"unit {i}" for i in range(len(sample.y))]
            with np.errstate(all="ignore"):
                raise InputError(self.why_it_failed(self.batch_of(sample), names)) from error

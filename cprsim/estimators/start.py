"""Where x starts, for the panel estimators that need its step in the first period."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cprsim.core.results import Estimates
from cprsim.core.sample import Batch
from cprsim.core.stack import Stack
from cprsim.estimators.base import CompiledEstimator
from cprsim.estimators.method import KNOWN_START

Start = Literal["first", "zero"]


@dataclass(frozen=True)
class FromStart(CompiledEstimator):
    """An estimator that needs x in period 0.

    Args:
        start: Where that is unknown, "first" spends the first period on it, and "zero" takes it to
            be zero.
    """

    start: Start = "first"

    @property
    def caveat(self) -> str:
        return "x is taken to start from zero, so its origin matters." * (self.start == "zero")

    def idle_options(self, knows_start: bool) -> dict[str, str]:
        return super().idle_options(knows_start) | ({"start": KNOWN_START} if knows_start else {})

    def periods_lost(self, estimates: Estimates) -> int:
        return int(self.start == "first")

    def doubts(self, batch: Batch, estimates: Estimates) -> list[str]:
        x = batch.x[0]
        steps = np.median(np.abs(x[..., 0]) / np.sqrt(np.nanmean(np.diff(x) ** 2, -1)), 0).max()
        warning = (
            f"x starts {steps:,.0f} usual steps away from zero, and --start zero counts that as a "
            "shock, which distorts the estimates. Leave it out."
        )
        return [warning] * bool(self.start == "zero" and steps > 5)


def levels_from_start(batch: Batch, start: Start) -> tuple[Stack, Stack, Stack]:
    """y, x and x0. An unknown x0 is the first period's x, or else is taken to be zero."""
    if batch.x0 is not None:
        return batch.y, batch.x, batch.x0
    if start == "zero":
        return batch.y, batch.x, batch.y.in_each(np.zeros(batch.x.shape[1:3]))
    return batch.y[:, :, 1:], batch.x[:, :, :, 1:], batch.x[:, :, :, 0]

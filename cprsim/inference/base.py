"""What the built-in tests have in common."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from cprsim.core.arrays import COLLINEAR
from cprsim.core.errors import listing, require
from cprsim.core.protocol import Failure, Outcome, Test
from cprsim.core.results import Outcomes
from cprsim.core.sample import Batch, Layout, Sample
from cprsim.estimators.method import CompiledMethod


@dataclass(frozen=True)
class CompiledTest(CompiledMethod, Test):
    """A built-in test: subclass this and write `compute`. A sample that fails gets NaN."""

    panel: ClassVar[bool] = False
    takes_x: ClassVar[bool | None] = True  # None if it may do either
    no_controls = "they would change its critical values"
    rejects: ClassVar[str] = ""  # "Large" or "Small" values

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Outcomes:
        raise NotImplementedError

    def degrees(self, of_sample: tuple[int, ...]) -> tuple[int, ...]:
        return () if self.takes_x is False else super().degrees(of_sample)

    def fewest_periods(self, layout: Layout) -> int:
        return super().fewest_periods(layout) + len(layout.degrees) + 2

    def check(self, layout: Layout) -> None:
        require(layout.degrees or not self.takes_x, f"The {self.title} needs a regressor.")
        super().check(layout)

    def conventions(self) -> dict[str, Any]:
        """The options that a summary names besides the window."""
        return self.settings()

    def findings(self, layout: Layout, found: Mapping[str, Any]) -> list[str]:
        """A result on a whole panel in words. `found` has the statistic, p-value and extras."""
        return []

    def caveats(self, layout: Layout, found: Mapping[str, Any]) -> list[str]:
        """What else a reader of that result should know."""
        return []

    def why_it_failed(self, batch: Batch, names: list[str]) -> str:
        """`names` are the units that failed, or all those of a panel that failed as a whole."""
        return (
            f"The test failed for {listing(names)}: the regression is collinear or fits exactly, "
            "or the bandwidth exceeds the periods."
        )

    def run(self, batch: Batch) -> Outcomes:
        return self.compute(batch, self.accept(batch.layout))

    def test(self, sample: Sample) -> Outcome:
        with np.errstate(all="ignore"):
            result = self.run(self.batch_of(sample))
        if not np.isfinite(result.statistic[0]):
            raise Failure(COLLINEAR)
        outcome = Outcome((result.statistic.item(), result.pvalue.item()))
        outcome.extras = {name: value.item() for name, value in result.extras.items()}
        return outcome

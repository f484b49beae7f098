"""Mistakes in a user's estimator or test that would give a wrong table in silence."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from threading import Event

import numpy as np

from cprsim.core.answers import Misuse
from cprsim.core.arrays import Array
from cprsim.core.clock import clock
from cprsim.core.protocol import DGP, Test
from cprsim.core.stack import Stack
from cprsim.simulation import rejections, samples
from cprsim.simulation.draws import Draws
from cprsim.simulation.recording import Questions, Recorder
from cprsim.simulation.study import Series, true_slopes

FEW, MANY = 3, 200  # replications. A test gets many only while its p-values look suspect.
SECONDS = 3.0  # that a check may take, unless one replication takes longer
SCALE = 30.0


def check(
    series: Series, away: DGP | None, needs_tail: bool, seed: int, cancelled: Event | None = None
) -> list[str]:
    """The warnings. An estimator that claims to be equivariant is also tried on `away`."""
    trial = _Trial(series, seed)
    with np.errstate(all="ignore"):
        found = list(trial.compilation())
        found += trial.pvalues(needs_tail) if isinstance(series.method, Test) else trial.estimates()
        if away is not None:
            trial.equivariance(away)
    return [f"{trial.name}{text}" for text in found]


@dataclass
class _Trial:
    series: Series
    seed: int

    def __post_init__(self) -> None:
        self.name, began = type(self.series.method).__name__, clock.now()
        self.first = self.run(1)
        self.affordable = int(SECONDS / max(clock.now() - began, 1e-9))
        self.few = FEW if self.affordable >= FEW else 1

    def run(
        self, count: int, process: DGP | None = None, scale: float = 1, compiling: bool = True
    ) -> Recorder:
        """The first replications, with y times `scale`."""
        process = process or self.series.dgp
        recorder = Recorder(self.series.method, process, Questions(), count, compiling)
        for rep in range(count):
            batch = next(samples.batches([process], self.seed, rep, rep + 1))
            recorder.record(rep, replace(batch, y=Stack(scale * batch.y.lanes, 1)))
        return recorder

    def compilation(self) -> Iterator[str]:
        def numbers(recorder: Recorder) -> Array:
            return np.concatenate([each for _, each in sorted(recorder.draws().columns.items())])

        if loop := self.first.loop:
            yield from loop.differences(
                numbers(self.first), lambda: numbers(self.run(1, None, 1, False))
            )

    def estimates(self) -> Iterator[str]:
        if (variances := self.first.as_given()[1]).shape == (1, 1) and np.isnan(variances).all():
            return  # one slope alone can be read in one way only
        usual = self.run(self.few) if self.few > 1 else self.first
        slopes, variances = usual.as_given()
        if not len(slopes):
            return
        if self._scales_like_y(variances):
            if usual.gave_a_flat_pair:
                raise Misuse(
                    f"{self.name}.estimate gives two numbers for the one slope of the process, and "
                    "the second is no variance. Leave out the intercept: return the pair "
                    "(slopes, covariance), or (slopes, None)."
                )
            yield (
                ".estimate gives a second value that is read as the variance. But it grows like y, "
                "as a standard error or a coefficient does, and not like the square of y. Return "
                "the slopes and their covariance: for one slope, [slope], [[error**2]]."
            )
        if usual.slopes == slopes.shape[1] and len(slopes) == FEW:
            beta = true_slopes(self.series.dgp)
            straight, backwards = (abs(each - beta).sum(1) for each in (slopes, slopes[:, ::-1]))
            if (10 * backwards < straight).all():
                yield (
                    ".estimate seems to give its slopes in reverse order. They are read in the "
                    "order of the process's beta, with the lowest power first."
                )

    def _scales_like_y(self, variances: Array) -> bool:
        """A variance would change by the square of the factor by which y is multiplied."""
        if np.isnan(variances).any():
            return False
        for scale in (SCALE, 1 / SCALE):
            scaled = self.run(self.few, scale=scale).as_given()[1]
            if scaled.shape != variances.shape:
                return False
            power = np.median(np.log(abs(scaled / variances))) / math.log(scale)
            if not abs(power - 1) < 0.25:
                return False
        return True

    def equivariance(self, away: DGP) -> None:
        """The tolerance allows for an iteration that stops early."""
        null, moved = (self.run(self.few, each).draws() for each in (self.series.dgp, away))
        shift = true_slopes(away) - true_slopes(self.series.dgp)
        count = sum(null.has(f"beta{j + 1}") for j in range(len(shift)))
        if not count:
            return
        before, after = (np.sqrt(np.diagonal(each.covariance(count))).T for each in (null, moved))
        gap = abs(moved.slopes(count) - null.slopes(count) - shift[:count, None])
        allowed = 0.01 * np.where(np.isnan(before), abs(shift).max(), before)
        if (gap > allowed).any() or (abs(after - before) > allowed).any():
            raise Misuse(
                f"{self.name} has equivariant = True, but its error or its variance changes with "
                "the true slopes, so its power would be wrong. Remove that line, and each "
                "alternative is simulated."
            )

    def pvalues(self, needs_tail: bool) -> Iterator[str]:
        draws = (self.run(self.few) if self.few > 1 else self.first).draws()
        if rejections.gives_no_pvalue(draws):
            if needs_tail or rejections.BOOTSTRAP in draws.columns:
                rejections.signs_of(self.series.method)
            return
        for count in (20, MANY):
            if _is_a_dummy(draws) or _is_zero_or_one(draws):
                draws = self.run(max(min(count, self.affordable), self.few)).draws()
        pvalues = _given(draws)
        if len(pvalues) >= 10 and _is_zero_or_one(draws) and len(set(pvalues)) == 2:
            raise Misuse(
                f"{self.name}.test gives only 0 and 1 as its p-value. If that is its decision, "
                "return the p-value itself, or the statistic alone with a `tail`."
            )
        if len(pvalues) >= 10 and _is_a_dummy(draws):
            yield (
                f".test gives the p-value {pvalues[0]:g} whatever its statistic, so its rejection "
                'rate and power mean nothing. Return the statistic alone, and set tail = "left", '
                '"right" or "both" in its class.'
            )


def _given(draws: Draws) -> Array:
    return draws.column("pvalue")[~np.isnan(draws.column("pvalue"))]


def _is_zero_or_one(draws: Draws) -> bool:
    return set(_given(draws)) in ({0}, {1}, {0, 1})


def _is_a_dummy(draws: Draws) -> bool:
    """A real p-value may stay at the end of a table or of a bootstrap, but not in between."""
    return len(values := set(_given(draws))) == 1 and 0.1 < values.pop() < 0.9

"""Draw a batch from a user's process."""

import copy
from typing import Any

import numpy as np

from cprsim.core.answers import Misuse
from cprsim.core.arrays import Array, UnitLongRuns
from cprsim.core.protocol import DGP, is_compiled
from cprsim.core.sample import Batch, Sample, each_degree
from cprsim.core.stack import Stack, width_for
from cprsim.core.streams import Streams
from cprsim.core.warned import listening
from cprsim.jit.loop import Loop
from cprsim.jit.tape import Answers, CompiledSample

_ARRAYS = ("y", "x", "x0", "factors")


class _Pile:
    """Copies of R samples, since a process may fill the same one again."""

    def __init__(self, process: DGP, count: int) -> None:
        self.process, self.count = process, count
        self.first: Sample | None = None
        self.arrays: dict[str, Array] = {}  # (R, ...) each
        self.known: dict[str, Any] = {}  # R values each
        self.truths: dict[int, Any] = {}  # of the samples that a built-in process made

    def put(self, index: int, sample: Any) -> None:
        name = type(self.process).__name__
        if not isinstance(sample, Sample):
            raise self._misuse()
        if self.first is None:
            self.first = first = sample.replace()
            parts = {part: getattr(first, part) for part in _ARRAYS}
            self.arrays = {
                part: np.empty((self.count, *a.shape)) for part, a in parts.items() if a is not None
            }
        if not self._fits(sample) and not self._fits(sample := sample.replace()):
            raise Misuse(f"{name}.draw must return samples of one shape within a cell.")
        for part, array in self.arrays.items():
            array[index] = getattr(sample, part)
        for key, value in sample.known.items():
            if not isinstance(self.known.get(key), list):
                self.known[key] = list(self.known.get(key, [None] * self.count))
            self.known[key][index] = copy.copy(value)
        if sample._true_long_run:
            self.truths[index] = sample._true_long_run

    def put_all(self, drawn: Answers) -> None:
        """The samples of a compiled process, before any other."""
        first, each = drawn.one(), drawn.each()
        if not isinstance(first, CompiledSample) or not isinstance(first.known, dict | None):
            raise self._misuse()
        self.first = Sample(*first[:5])
        self.first.M, self.known = (
            int(first.M),
            {k: _by_row(v) for k, v in (each.known or {}).items()},
        )
        self.arrays = {part: a for part in _ARRAYS if (a := getattr(each, part)) is not None}

    def _misuse(self) -> Misuse:
        return Misuse(f"{type(self.process).__name__}.draw must return a cprsim.Sample(y, x).")

    def _fits(self, sample: Sample) -> bool:
        for part in _ARRAYS:
            given, kept = getattr(sample, part), self.arrays.get(part)
            if getattr(given, "shape", given) != (None if kept is None else kept.shape[1:]):
                return False
        return True

    def batch(self, failed: set[int], in_lanes: bool) -> Batch:
        """A sample that was not drawn gets the values of one that was."""
        if self.first is None:
            return Batch.of([Sample([0.0], [0.0])] * self.count, (1,))
        filler = next(index for index in range(self.count) if index not in failed)
        for values in (*self.arrays.values(), *self.known.values()):
            for index in failed:
                values[index] = values[filler]
        width = width_for(self.first.y.size) if in_lanes else 1
        y, x, x0, factors = (
            None
            if (array := self.arrays.get(part)) is None
            else Stack.of(array.swapaxes(-1, -2) if part in ("x", "factors") else array, width)
            for part in _ARRAYS
        )
        assert y is not None and x is not None
        batch = Batch(y, x, self._degrees(self.first), x0, self.first.M, factors, known=self.known)
        if len(self.truths) + len(failed) == self.count:
            truths = [self.truths.get(index, self.truths[filler]) for index in range(self.count)]
            batch.true_long_run = lambda: UnitLongRuns(*np.hstack([each() for each in truths]))
        batch.flaws = self._flaws()
        return batch

    def _degrees(self, sample: Sample) -> tuple[int, ...]:
        regressors, beta = sample.x.shape[2], getattr(self.process, "beta", None)
        degree = getattr(self.process, "degree", None)
        if degree is None:
            degree = sample.degree or (np.size(beta) if regressors == 1 and beta is not None else 1)
        return each_degree(degree, regressors) if regressors else ()

    def _flaws(self) -> dict[int, str]:
        found: dict[int, str] = {}
        for part, array in reversed(self.arrays.items()):
            if not np.isfinite(array.sum()):
                for flaw, has in (("an infinite value", np.isinf), ("NaN", np.isnan)):
                    text = f"{type(self.process).__name__}.draw gave {flaw} in {part}"
                    these = np.flatnonzero(has(array).reshape(self.count, -1).any(1))
                    found |= dict.fromkeys(these.tolist(), text)
        return found


def _by_row(values: Any) -> Any:
    """R values, from one value whose numbers and arrays each have a leading axis (R,)."""
    if isinstance(values, tuple | list):
        return [type(values)(row) for row in zip(*map(_by_row, values), strict=True)]
    return values


class OwnProcess:
    """Only kernels gain from a batch that is `in_lanes`."""

    def __init__(self, process: DGP, in_lanes: bool = True, compiling: bool = True) -> None:
        self.process, self.in_lanes = process, in_lanes
        self.loop = Loop(process) if compiling and is_compiled(process) else None

    def draw(self, streams: Streams) -> Batch:
        """Python draws what compiled code could not, and so gives any error its message."""
        pile = _Pile(self.process, len(streams.replications))
        left, failures, warnings = np.ones(pile.count, bool), dict[int, BaseException](), {}
        if self.loop and (drawn := self.loop.draw(streams)).done.any():
            pile.put_all(drawn)
            left = ~drawn.done
        with listening() as heard:
            for index in np.flatnonzero(left).tolist():
                try:
                    sample = self.process.draw(streams(index))
                except (Exception, SystemExit) as error:
                    failures[index] = error
                else:
                    pile.put(index, sample)
                if heard:
                    warnings[index] = list(heard)
                    heard.clear()
        batch = pile.batch(set(failures), self.in_lanes)
        batch.failures, batch.warnings = failures, warnings
        return batch

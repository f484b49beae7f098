"""Apply a method to the batches of a block, and keep what the metrics will need."""

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np

from cprsim.core import answers
from cprsim.core.answers import Misuse
from cprsim.core.arrays import NOT_FINITE, OK, RAISED, Array
from cprsim.core.errors import require
from cprsim.core.protocol import DGP, Estimate, Failure, Test, is_built_in, is_compiled
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch, Sample, given_degrees
from cprsim.core.warned import listening
from cprsim.inference import slopes as inference
from cprsim.inference.turning import turning_point
from cprsim.jit.loop import Loop
from cprsim.jit.tape import Answers
from cprsim.simulation.draws import EXTRA, Draws, pvalue_column, slope_columns

_triangle = functools.cache(np.tril_indices)


class Questions(NamedTuple):
    """What to ask an estimator that brings its own p-values or intervals."""

    hypotheses: tuple[tuple[float, ...], ...] = ()  # the slopes to test, at each step
    level: float = 0.05
    lengths: bool = False  # whether to invert its test for intervals
    turning: tuple[int, int] | None = None  # the start and stop of the polynomial's slopes


Evaluated = tuple[Estimates | None, dict[str, Array]]  # any estimates, and the other columns


class Recorder:
    """Collects `count` replications of one method on one process."""

    def __init__(
        self, method: Any, process: DGP, questions: Questions, count: int, compiling: bool = True
    ) -> None:
        self.method, self.process, self.questions = method, process, questions
        self.name, self.is_test = type(method).__name__, isinstance(method, Test)
        beta = getattr(process, "beta", None)
        self.slopes = None if beta is None else int(np.size(beta))
        self.loop = Loop(method) if compiling and is_compiled(method) else None
        self.errors: dict[int, BaseException] = {}
        self._draws = Draws.blank(count)
        self._estimates: list[tuple[Array, Estimates]] = []  # with their places; joined at the end
        self._no_pvalue = np.zeros(count, bool)  # where a test gave its statistic alone
        self.gave_a_flat_pair = False  # [a, b], which is read as one slope and its variance
        self._flaws: dict[int, str] = {}
        names = self._usual_columns()
        self._draws.columns.update(zip(names, np.full((len(names), count), np.nan), strict=True))

    def _usual_columns(self) -> list[str]:
        if self.is_test:
            return ["statistic", "pvalue"]
        slopes, covariances = slope_columns(self.slopes or 0)
        return [*slopes, *covariances, "b"]

    def record(self, offset: int, batch: Batch) -> None:
        for index, texts in batch.warnings.items():
            self._draws.warn(offset + index, texts)
        self._flaws |= {offset + index: text for index, text in batch.flaws.items()}
        if len(batch.failures) < len(batch.y):
            self._check(batch)
            if is_built_in(self.method):
                self.keep(offset, self.evaluate(batch))
            else:
                self._apply_own(offset, batch)
        for index, error in batch.failures.items():
            self._fail(offset + index, error, " in draw")

    def _check(self, batch: Batch) -> None:
        if self.is_test:
            return
        if self.slopes not in (None, sum(batch.degrees)) and batch.degrees:
            raise Misuse(
                f"{type(self.process).__name__} draws {batch.x.shape[2]} regressor(s) and has "
                f"{self.slopes} true slope(s). Give it a matching field 'degree'."
            )
        require(
            len(batch.degrees) < 2
            or not is_built_in(self.method)
            or self.method.degrees(batch.degrees)[:-1] == batch.degrees[:-1],
            "A method may differ from the process only in the degree of the last regressor.",
        )

    def evaluate(self, batch: Batch) -> Evaluated:
        """Run a built-in method on the whole batch."""
        result = self.method.run(batch)
        columns = {EXTRA + name: values for name, values in result.extras.items()}
        if self.is_test:
            return None, {"statistic": result.statistic, "pvalue": result.pvalue} | columns
        columns = _own_inference(result, self.questions) | columns
        result.details, result.pvalues, result.plain_pvalues = {}, None, None  # they hold the data
        return result, columns

    def keep(self, offset: int, evaluated: Evaluated, rows: slice | Array = slice(None)) -> None:
        """Some rows of what a method gave, which start at this offset."""
        result, columns = evaluated
        for name, values in columns.items():
            self._keep(slice(offset, offset + len(own := values[rows])), {name: own})
        if result is not None:
            beta, covariance = result.coefficients[rows], result.covariance[rows]
            part = Estimates(beta, covariance, result.status[rows])
            part.deterministics, part.has_covariance = result.deterministics, result.has_covariance
            part.b, part.fixed_b = None if result.b is None else result.b[rows], result.fixed_b
            self._estimates.append((offset + np.arange(len(beta)), part))

    def _apply_own(self, offset: int, batch: Batch) -> None:
        """Python does what compiled code could not, and so gives any error its message."""
        left = np.ones(len(batch.y), bool)
        left[list(batch.failures)] = False
        if self.loop and (given := self.loop.apply(batch, left)).done.any():
            self._keep_compiled(offset + np.flatnonzero(given.done), given)
            left &= ~given.done
        if left.any():
            self._one_by_one(offset, batch, np.flatnonzero(left).tolist())

    def _keep_compiled(self, places: Array, given: Answers) -> None:
        """The answers all have one form, so one is checked, and shows where the numbers lie."""
        if self.is_test:
            answers.read_outcome(given.one(), self.name)
            statistic, pvalue, extras = answers.parts_of_outcome(given.places())
            if pvalue is not None:
                pvalue = answers.probabilities(given.at(pvalue).ravel(), self.name)
            self._keep_outcome(places, given.at(statistic).ravel(), pvalue)
        else:
            estimate = self._read_estimate(given.places())
            covariances = None if estimate.covariance is None else given.at(estimate.covariance)
            self._estimates.append(
                (places, answers.from_arrays(given.at(estimate.slopes), covariances))
            )
            extras = estimate.extras
        for name, place in answers.numeric_extras(extras, self.name).items():
            self._keep(places, {EXTRA + name: np.nan if np.isnan(place) else given.at(place)})

    def _one_by_one(self, offset: int, batch: Batch, indices: list[int]) -> None:
        token, usual = given_degrees.set(batch.degrees), dict[int, Estimate]()
        try:
            with listening() as heard:
                for index, sample in zip(indices, batch.samples(indices), strict=True):
                    try:
                        self._one(offset + index, sample, usual)
                    except Misuse:
                        raise
                    except (Exception, SystemExit) as error:
                        self._fail(offset + index, error)
                    if heard:
                        self._draws.warn(offset + index, heard)
                        heard.clear()
        finally:
            given_degrees.reset(token)
        for _, alike in itertools.groupby(usual.items(), lambda pair: answers.form(pair[1])):
            places, estimates = zip(*alike, strict=True)
            self._estimates.append((np.array(places), answers.stacked(estimates)))

    def _one(self, at: int, sample: Sample, usual: dict[int, Estimate]) -> None:
        """An estimate without inference of its own is left in `usual`, to be kept with others."""
        if self.is_test:
            statistic, pvalue, extras = answers.read_outcome(self.method.test(sample), self.name)
            self._keep_outcome(at, statistic, pvalue)
        else:
            estimate = self._read_estimate(self.method.estimate(sample))
            if estimate.pvalue or estimate.interval or estimate.fixed_b:
                result = answers.as_batch(estimate)
                self.keep(at, (result, _own_inference(result, self.questions)))
            else:
                usual[at] = estimate
            extras = estimate.extras
        if extras:
            numbers = answers.numeric_extras(extras, self.name)
            self._keep(at, {EXTRA + name: value for name, value in numbers.items()})

    def _read_estimate(self, answer: Any) -> Estimate:
        estimate = answers.read_estimate(answer, self.name, self.slopes)
        if not isinstance(answer, tuple) and estimate.covariance is not None:
            self.gave_a_flat_pair = np.ndim(answer[1]) == 0
        return estimate

    def _keep_outcome(self, where: int | Array, statistic: Any, pvalue: Any) -> None:
        self._keep(where, {"statistic": statistic, "pvalue": np.nan if pvalue is None else pvalue})
        self._no_pvalue[where] = pvalue is None

    def _fail(self, at: int, error: BaseException, place: str = "") -> None:
        if not self.errors:  # a traceback holds on to its samples, so only one is kept
            self.errors[at] = error
        if isinstance(error, Failure) and not place:
            self._draws.fail(at, error.status)
        else:
            self._draws.fail(at, RAISED, f"{type(error).__name__}{place}: {error}")

    def _keep(self, where: int | slice | Array, columns: dict[str, Any]) -> None:
        for name, values in columns.items():
            if name not in self._draws.columns:
                self._draws.columns[name] = self._draws.column(name)
            self._draws.columns[name][where] = values

    def as_given(self) -> tuple[Array, Array]:
        """The slopes and their variances, (R, P) each, before any is counted as a failure."""
        parts = [part for _, part in self._estimates]
        if len({part.coefficients.shape[1] for part in parts}) != 1:
            return np.empty((0, 0)), np.empty((0, 0))
        variances = [np.diagonal(part.covariance, 0, 1, 2) for part in parts]
        return np.vstack([part.coefficients for part in parts]), np.vstack(variances)

    def draws(self) -> Draws:
        if self._estimates:
            self._join()
        if self.is_test:
            columns, status = self._draws.columns, self._draws.status
            lacking = (
                np.isnan(columns["statistic"]) | np.isnan(columns["pvalue"]) & ~self._no_pvalue
            )
            for index in np.flatnonzero(lacking & (status == OK)).tolist():
                self._draws.fail(index, NOT_FINITE, "the statistic or its p-value is not a number")
        for at, flaw in self._flaws.items():
            if (status := self._draws.status[at]) != OK:
                then = f", and then came {self._draws.messages[at]}" if status == RAISED else ""
                self._draws.fail(at, RAISED if then else NOT_FINITE, flaw + then)
        self._draws.settle()
        return self._draws

    def _join(self) -> None:
        draws, (places, parts) = self._draws, zip(*self._estimates, strict=True)
        first, sizes = parts[0].deterministics, {part.coefficients.shape[1] for part in parts}
        if len(sizes) > 1:
            raise Misuse(f"{self.name} must give as many slopes in each replication of a cell.")
        size = min(sizes.pop() - first, self.slopes or 10**9)
        counts = [len(part.status) for part in parts]
        where = np.concatenate(places)
        rows, columns = _triangle(size)
        beta = np.concatenate([part.coefficients for part in parts]).T[first : first + size]
        covariance = np.concatenate([part.covariance for part in parts])
        covariance = covariance.T[first + columns, first + rows]
        given = np.repeat([part.has_covariance for part in parts], counts)
        sound = np.isfinite(covariance.sum(0)) & (covariance[rows == columns].min(0) > 0)
        usable = np.isfinite(beta.sum(0)) & (sound | ~given)
        status = np.concatenate([part.status for part in parts])
        status = np.where((status == OK) & ~usable, NOT_FINITE, status)
        draws.status[where] = np.where(draws.status[where] == OK, status, draws.status[where])
        names, more = slope_columns(size)
        self._keep(where, dict(zip(names + more, [*beta, *covariance], strict=True)))
        draws.fixed_b = next((part.fixed_b for part in parts if part.fixed_b), None)
        if draws.fixed_b:
            b = [np.full(len(p.status), np.nan) if p.b is None else p.b for p in parts]
            self._keep(where, {"b": np.concatenate(b)})


def _own_inference(result: Estimates, questions: Questions) -> dict[str, Array]:
    if not (result.pvalues or result.intervals):
        return {}
    first, columns = result.deterministics, dict[str, Array]()
    rows = np.eye(result.coefficients.shape[1])[first:]
    for step, values in enumerate(questions.hypotheses if result.pvalues else ()):
        size = min(len(rows), len(values))
        each = [inference.pvalues(result, rows[j : j + 1], values[j]) for j in range(size)]
        columns |= {pvalue_column(f"beta{j + 1}", step): p for j, p in enumerate(each)}
        joint = inference.pvalues(result, rows[:size], values[:size]) if size > 1 else each[0]
        columns[pvalue_column("joint", step)] = joint
    ends = {}
    if result.intervals or questions.lengths:
        for j in range(len(rows)):
            ends[f"beta{j + 1}"] = inference.intervals(result, first + j, 1 - questions.level)
    if result.pvalues and questions.turning and questions.turning[1] <= len(rows):
        start, stop = questions.turning
        terms, truth = slice(first + start, first + stop), questions.hypotheses[0][start:stop]
        points = turning_point(np.tile(truth, (len(result.status), 1)))
        columns[pvalue_column("turning_point")] = inference.turning_pvalues(result, terms, points)
        if questions.lengths:
            points = turning_point(result.coefficients[:, terms])
            ends["turning_point"] = inference.turning_intervals(
                result, terms, points, 1 - questions.level
            )
    for target, (low, high) in ends.items():
        columns |= {f"low_{target}": low, f"high_{target}": high}
    return columns

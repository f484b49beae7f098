"""The metrics of one method in one cell.

They are taken over the replications that did not fail, and come with the count of those that did.
"""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cprsim.core.arrays import OK, Array
from cprsim.core.protocol import Test
from cprsim.inference import turning
from cprsim.inference.slopes import critical_values
from cprsim.numerics.chi_squared import wald_statistics
from cprsim.simulation import figures, rejections
from cprsim.simulation.draws import EXTRA, Draws, pvalue_column
from cprsim.simulation.rows import Row, of_columns, row, share
from cprsim.simulation.study import Entry


def rows(
    entry: Entry, stored: Mapping[str, Draws], level: float, asked: Iterable[tuple[str, str]] = ()
) -> list[Row]:
    """The built-in metrics, from the draws by key. Some (target, metric) must be `asked`."""
    draws, method = stored[entry.steps[0].key], entry.steps[0].method
    with np.errstate(all="ignore"):
        if isinstance(method, Test):
            reference = stored[entry.reference.key] if entry.reference else None
            found = list(rejections.rows(method, draws, reference, level))
        else:
            found = _Estimator(entry, [stored[series.key] for series in entry.steps], level).rows()
        found += [
            row(name.removeprefix(EXTRA), "mean", figures.mean, values)
            for name, values in draws.columns.items()
            if name.startswith(EXTRA)
        ]
        given = {each[:2] for each in found}
        return [*found, *of_columns(draws, [pair for pair in asked if pair not in given])]


class _Evidence(NamedTuple):
    """Tests of one target, (steps, R): p-values, or statistics over their critical values."""

    values: Array
    own: bool

    def rejected(self, level: float) -> Array:
        return share(self.values <= level if self.own else self.values > 1, self.values)


class _Estimator:
    def __init__(self, entry: Entry, draws: list[Draws], level: float) -> None:
        self.entry, self.draws, self.null, self.level = entry, draws, draws[0], level
        self.any_good = bool((self.null.status == OK).any())
        count = 0
        while self.null.has(f"beta{count + 1}"):
            count += 1
        self.count = count or (1 if entry.beta is None else len(entry.beta))
        self.slopes, self.covariance = (
            self.null.slopes(self.count),
            self.null.covariance(self.count),
        )
        self.has_covariance = self.null.has("cov_1_1") or not self.any_good

    def rows(self) -> list[Row]:
        targets = [f"beta{j + 1}" for j in range(self.count)]
        if (beta := self.entry.beta) is None:
            summaries = {"mean": figures.mean, "sd": figures.standard_deviation}
            return [
                row(target, metric, figure, values)
                for target, values in zip(targets, self.slopes, strict=True)
                for metric, figure in summaries.items()
            ]
        evidence = self._evidence([*targets, "joint"], beta)
        first, later = list[Row](), list[Row]()
        for j, target in enumerate([*targets, "joint"]):
            tests = evidence.get(target)
            if j < self.count:
                errors, error = self.slopes[j] - beta[j], np.sqrt(self.covariance[j, j])
                first += self._accuracy(target, errors, error)
                later += self._medians(target, errors)
                later += self._intervals(target, beta[j], error, tests)
                if tests is None and self.null.has(f"low_{target}"):
                    missed = 1 - self._covered(target, beta[j])
                    first.append(row(target, "size", figures.mean, missed))
            if tests is not None:
                first.append(row(target, "size", figures.mean, tests.rejected(self.level)[0]))
                power, rejection = self._along_alternatives(target, j, tests)
                first, later = first + power, later + rejection
        return first + later + self._turning_point(beta)

    def _critical(self, draws: Draws, restrictions: int) -> Array | float:
        return critical_values(self.level, restrictions, draws.columns.get("b"), draws.fixed_b)

    def _evidence(self, targets: list[str], beta: Array) -> dict[str, _Evidence]:
        """The tests of the process's own slopes, under the null and under each alternative."""
        path, shifts = self.entry.path, np.zeros((1, self.count))
        if path is not None and len(self.draws) == 1:
            shifts = (path - beta)[:, : self.count]
        if pvalue_column("joint") in self.null.columns:
            places = list(itertools.product(self.draws, range(len(shifts))))
            own = [[part.column(pvalue_column(t, step)) for part, step in places] for t in targets]
            return {t: _Evidence(np.array(p), True) for t, p in zip(targets, own, strict=True)}
        if not self.has_covariance:
            return {}
        statistics = np.hstack(
            [self._wald(part, shifts - beta[: self.count]) for part in self.draws]
        )
        return {
            target: _Evidence(each, False) for target, each in zip(targets, statistics, strict=True)
        }

    def _wald(self, draws: Draws, shifts: Array) -> Array:
        """(targets, S, R): each t^2 and the joint statistic for the slopes plus `shifts` (S, P)."""
        covariance = draws.covariance(self.count)
        distance = draws.slopes(self.count)[:, None] + shifts.T[..., None]
        single = distance**2 / np.diagonal(covariance).T[:, None] / self._critical(draws, 1)
        joint = wald_statistics(distance, covariance) / self._critical(draws, self.count)
        return np.concatenate([single, joint[None]])

    def _accuracy(self, target: str, errors: Array, standard_errors: Array) -> Iterator[Row]:
        yield row(target, "bias", figures.mean, errors)
        yield row(target, "rmse", figures.root_mean_square, errors)
        yield row(target, "sd", figures.standard_deviation, errors)
        if self.has_covariance:
            ratios = errors / standard_errors
            yield row(target, "t_mean", figures.mean, ratios)
            yield row(target, "t_sd", figures.standard_deviation, ratios)

    def _medians(self, target: str, errors: Array) -> Iterator[Row]:
        yield row(target, "median_bias", figures.median, errors)
        yield row(target, "median_error", figures.median, np.abs(errors))

    def _covered(self, target: str, truth: float) -> Array:
        low, high = (self.null.column(f"{end}_{target}") for end in ("low", "high"))
        return share((low <= truth) & (truth <= high), high - low)

    def _intervals(
        self, target: str, truth: float, error: Array, tests: _Evidence | None
    ) -> Iterator[Row]:
        """From the estimator's own intervals, or else from its tests.

        A turning point's own test may accept values beyond its interval, and these count too.
        """
        if f"low_{target}" in self.null.columns:
            lengths = self.null.column(f"high_{target}") - self.null.column(f"low_{target}")
            covered = self._covered(target, truth)
            if target == "turning_point" and tests is not None:
                covered = 1 - tests.rejected(self.level)[0]
            yield row(target, "coverage", figures.mean, covered)
        elif tests is not None:
            yield row(target, "coverage", figures.mean, 1 - tests.rejected(self.level)[0])
            if tests.own:
                return
            lengths = 2 * error * np.sqrt(self._critical(self.null, 1))
        else:
            return
        yield row(target, "length", figures.mean, lengths)
        yield row(target, "median_length", figures.median, lengths)

    def _along_alternatives(
        self, target: str, j: int, tests: _Evidence
    ) -> tuple[list[Row], list[Row]]:
        """Size-corrected power, and the raw rejection rate."""
        corrected = figures.rate_beyond if tests.own else figures.size_corrected_power
        power, raw = [], []
        for step, truth in enumerate(() if self.entry.path is None else self.entry.path):
            place: dict[str, Any] = {
                "step": step,
                "alternative": float(truth[j]) if j < self.count else None,
            }
            both = tests.values[0], tests.values[step]
            figure = row(target, "power", partial(corrected, level=self.level), *both)
            power.append(figure._replace(**place))
            rejected = _Evidence(tests.values[step], tests.own).rejected(self.level)
            raw.append(row(target, "rejection", figures.mean, rejected)._replace(**place))
        return power, raw

    def _turning_point(self, beta: Array) -> list[Row]:
        span, target = self.entry.steps[0].questions.turning, "turning_point"
        if span is None or span[1] > self.count:
            return []
        terms = slice(*span)
        truth, slopes = turning.turning_point(beta[None, terms])[0], self.slopes[terms].T
        points = turning.turning_point(slopes)
        error = turning.delta_error(points, slopes, self.covariance[terms, terms].T)
        found = [
            *self._accuracy(target, points - truth, error),
            *self._medians(target, points - truth),
        ]
        if pvalue_column(target) in self.null.columns:
            tests = _Evidence(self.null.column(pvalue_column(target))[None], True)
        elif self.has_covariance:
            scaled = ((points - truth) / error) ** 2 / self._critical(self.null, 1)
            tests = _Evidence(scaled[None], False)
        else:
            return found
        found.append(row(target, "size", figures.mean, tests.rejected(self.level)[0]))
        return [*found, *self._intervals(target, truth, error, tests)]

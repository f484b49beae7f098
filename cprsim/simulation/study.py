"""A study: a process on a grid of cells, and the methods that each cell meets."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, require
from cprsim.core.options import convert, parameters
from cprsim.core.protocol import DGP, is_built_in, is_compiled
from cprsim.core.sample import MOST_OBSERVATIONS
from cprsim.core.sources import digest
from cprsim.core.text import plain
from cprsim.inference.turning import turning_point
from cprsim.registry import lookup
from cprsim.registry.subclasses import set_up
from cprsim.registry.workspace import Workspace
from cprsim.simulation.grid import CASE, MOST_SERIES, RESERVED, cases, make_cells
from cprsim.simulation.methods import Method
from cprsim.simulation.recording import Questions
from cprsim.simulation.samples import shape_of


@dataclass(frozen=True)
class Alternatives:
    """The true slopes of a power curve: `steps` equal steps from beta to `end`."""

    end: tuple[float, ...]
    steps: int = 20

    def __post_init__(self) -> None:
        require(1 <= self.steps <= 200, "'alternatives.steps' must be between 1 and 200.")

    def path(self, beta: Array) -> Array:
        """(steps + 1, P)."""
        require(
            len(self.end) == len(beta),
            f"'alternatives.end' needs {len(beta)} values, one for each of the process's beta.",
        )
        return np.linspace(beta, self.end, self.steps + 1)


class Wanted(NamedTuple):
    """What the metrics will ask of the draws."""

    level: float = 0.05
    alternatives: Alternatives | None = None
    null_cell: dict[str, Any] | None = None  # the parameters under which the tests' null holds
    lengths: bool = False  # of the intervals of estimators that must search for them
    turning_point: bool = False


class Series(NamedTuple):
    """The draws of one method on one process. The key covers all that determines them."""

    key: str
    process: str  # the same for all series that see the same samples
    dgp: DGP
    method: Any
    questions: Questions

    @property
    def is_built_in(self) -> bool:
        return is_built_in(self.dgp) and is_built_in(self.method)

    @property
    def releases_the_gil(self) -> bool:
        return all(is_built_in(each) or is_compiled(each) for each in (self.dgp, self.method))


class Entry(NamedTuple):
    """One method in one cell."""

    cell: int
    labels: dict[str, Any]  # the cell's values, "method" and any swept options
    values: dict[str, Any]  # all the settings of its process
    steps: list[Series]  # under the null, then under each alternative that must be simulated
    beta: Array | None
    path: Array | None
    reference: Series | None  # a test in the null cell

    @property
    def series(self) -> list[Series]:
        return self.steps + [self.reference] if self.reference else self.steps


@dataclass
class Study:
    seed: int
    axes: list[str]
    cells: list[dict[str, Any]]
    methods: list[Method]
    entries: list[Entry]
    make_process: Callable[[Mapping[str, Any]], DGP]  # a new one, from its settings

    @property
    def is_built_in(self) -> bool:
        return all(entry.steps[0].is_built_in for entry in self.entries)

    @property
    def releases_the_gil(self) -> bool:
        return all(entry.steps[0].releases_the_gil for entry in self.entries)

    def with_keys(self, new: Callable[[str], str]) -> "Study":
        def renamed(series: Series) -> Series:
            return series._replace(key=new(series.key))

        entries = [
            e._replace(
                steps=[*map(renamed, e.steps)], reference=e.reference and renamed(e.reference)
            )
            for e in self.entries
        ]
        return replace(self, entries=entries)


def make_study(
    dgp: Mapping[str, Any],
    grid: Mapping[str, Any],
    methods: list[Method],
    wanted: Wanted,
    seed: int,
    workspace: Workspace,
) -> Study:
    """Check every cell against every method, and key their draws."""
    settings = dict(dgp)
    require("type" in settings, "The study needs 'dgp.type'.")
    kind = lookup.find(settings.pop("type"), lookup.PROCESSES, workspace)
    cells = make_cells(kind.cls, grid, settings, MOST_SERIES // len(methods))
    for name in {name for method in methods for name in method.swept} & {*cells[0], *RESERVED}:
        raise InputError(f"'{name}' is a column of the summary already, so it cannot be swept.")
    require(
        not wanted.null_cell or any(method.is_test for method in methods),
        "'null_cell' is for tests, and the study has none. Estimators take 'alternatives'.",
    )
    named, entries, processes = cases(kind.cls, grid), [], _Processes(kind, seed)
    with workspace.active():
        for (index, cell), method in itertools.product(enumerate(cells), methods):
            shown = {k: v if isinstance(v, int | float) else plain(v) for k, v in cell.items()}
            labels = shown | {"method": method.name} | method.swept
            values, asked = settings | cell, wanted
            values |= named[values.pop(CASE)] if named else {}
            if (own := values.pop("alternatives", None) if named else None) and wanted.alternatives:
                asked = wanted._replace(alternatives=convert(own, Alternatives, "alternatives"))
            maker = _SeriesMaker(processes, asked)
            make = maker.for_test if method.is_test else maker.for_estimator
            entries.append(Entry(index, labels, values, *make(values, method)))
    return Study(seed, list(cells[0]), cells, methods, entries, processes.new)


_Parts = tuple[list[Series], Array | None, Array | None, Series | None]  # the rest of an Entry


class _Processes:
    """Each is made and set up once, however many methods meet it."""

    def __init__(self, kind: lookup.Kind, seed: int) -> None:
        self.kind, self.seed, self._made = kind, seed, dict[str, DGP]()

    def new(self, values: Mapping[str, Any]) -> DGP:
        return set_up(self.kind.make(values, "dgp."), self.seed)

    def __call__(self, values: Mapping[str, Any], prefix: str = "dgp.") -> tuple[Any, str]:
        """The process, and a name for its samples."""
        process = self.kind.make(values, prefix)
        size = math.prod(shape_of(process))
        require(
            size <= MOST_OBSERVATIONS,
            f"A sample of {self.kind.cls.__name__} would have {size:,} observations. The limit is "
            f"{MOST_OBSERVATIONS:,}.",
        )
        name = digest(self.seed, self.kind.identity(process, values))
        if not is_built_in(process) and name not in self._made:
            self._made[name] = set_up(process, self.seed)
        return self._made.get(name, process), name


@dataclass
class _SeriesMaker:
    _process: _Processes
    wanted: Wanted

    def _series(
        self,
        process: Any,
        name: str,
        method: Method,
        questions: Questions,
        tested_elsewhere: object = None,
    ) -> Series:
        if is_built_in(method.made) and is_built_in(process):
            method.made.accept(process.layout)
        # Few of users' estimators answer questions, and a probe shows whether one does.
        asked = (
            questions
            if is_built_in(method.made) and getattr(method.made, "own_inference", False)
            else None
        )
        key = digest(name, method.identity, asked, tested_elsewhere)
        return Series(key, name, process, method.made, questions)

    def for_test(self, values: Mapping[str, Any], method: Method) -> _Parts:
        own, reference = self._series(*self._process(values), method, Questions()), None
        if null_cell := method.null_cell or self.wanted.null_cell:
            null, name = self._process({**values, **null_cell}, "null_cell.")
            require(shape_of(null) == shape_of(own.dgp), "'null_cell' cannot change T, N or M.")
            for key, value in null_cell.items() if is_built_in(null) else ():
                require(
                    key not in null.superseded(set(values)),
                    f"'null_cell.{key}' does nothing, since the study sets what replaces it: "
                    f"set that to {plain(value)}.",
                )
            reference = self._series(null, name, method, Questions())
        return [own], None, None, reference

    def for_estimator(self, values: Mapping[str, Any], method: Method) -> _Parts:
        (process, name), wanted = self._process(values), self.wanted
        needed = wanted.alternatives or wanted.turning_point
        beta = (
            true_slopes(process) if needed or getattr(process, "beta", None) is not None else None
        )
        path = wanted.alternatives.path(beta) if wanted.alternatives and beta is not None else None
        hypotheses, others = np.empty((0, 0)) if beta is None else beta[None], []
        if path is not None and _power_is_free(process, method.made):
            hypotheses = hypotheses - (path - path[0])  # moving the truth is moving the null back
        elif path is not None:
            others = path[1:].tolist()
            require(
                "beta" in parameters(type(process)),
                f"To simulate alternatives, 'beta' must be a field of {type(process).__name__}.",
            )
        turning = _turning_terms(process) if wanted.turning_point else None
        tested = tuple(map(tuple, hypotheses.tolist()))
        questions = Questions(tested, wanted.level, wanted.lengths, turning)
        steps = [self._series(process, name, method, questions)]
        for slopes in others:
            away = self._process({**values, "beta": slopes})
            steps.append(self._series(*away, method, Questions(tested, wanted.level), tested))
        return steps, beta, path, None


def true_slopes(process: DGP) -> Array:
    try:
        beta = np.array(process.beta, float, ndmin=1)
        if beta.ndim > 1 or np.isnan(beta).any():
            raise ValueError(beta)
    except (AttributeError, TypeError, ValueError) as error:
        name = type(process).__name__
        raise InputError(f"{name} needs 'beta', the list of its true slopes.") from error
    return beta


def _turning_terms(process: Any) -> tuple[int, int]:
    """Where the slopes of the last regressor start and stop."""
    beta = true_slopes(process)
    declared = process.layout.degrees if is_built_in(process) else getattr(process, "degree", None)
    degree = len(beta) if declared is None else int(np.atleast_1d(declared)[-1])
    with np.errstate(all="ignore"):
        require(
            degree in (2, 3) and np.isfinite(turning_point(beta[None, -degree:])[0]),
            "A turning point needs a true curve that is a quadratic, or a cubic with a maximum.",
        )
    return len(beta) - degree, len(beta)


def _power_is_free(process: Any, estimator: Any) -> bool:
    """Whether the draws under the null give the power curve."""
    if not is_built_in(process) or not process.additive:
        return False  # a user's process may use beta in any way
    if is_built_in(estimator):
        return bool(estimator.accept(process.layout) >= process.layout.degrees)
    return bool(estimator.equivariant)

"""A study: a process on a grid of cells, and the methods that each cell meets."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cprsim import dgp as processes
from cprsim import estimators
from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, require, unknown
from cprsim.core.options import build, convert, parameters
from cprsim.core.sources import digest
from cprsim.core.text import plain
from cprsim.dgp.base import DGP, MOST_OBSERVATIONS, CompiledDGP
from cprsim.estimators.base import CompiledEstimator, Estimator
from cprsim.registry import loader

MOST_SERIES = 100_000  # cells times methods
RESERVED = {"method", "target", "metric", "value", "mcse", "reps", "failed", "step", "alternative"}
RESERVED |= {"key", "rep", "status", "message"}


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


@dataclass(frozen=True)
class Range:
    start: float
    stop: float
    count: int


class Method(NamedTuple):
    name: str
    label: str
    swept: dict[str, Any]  # the options that tell it from others of its name
    estimator: Estimator
    identity: str


class Series(NamedTuple):
    """The draws of one estimator on one process. The key covers all that determines them."""

    key: str
    process: str  # the same for all series that see the same samples
    dgp: DGP
    estimator: Estimator


class Entry(NamedTuple):
    """One method in one cell."""

    cell: int
    labels: dict[str, Any]  # the cell's values, "method" and any swept options
    series: list[Series]  # under the null, then under each alternative that must be simulated
    beta: Array
    path: Array | None


@dataclass
class Study:
    seed: int
    axes: list[str]
    cells: list[dict[str, Any]]
    methods: list[Method]
    entries: list[Entry]


def make_study(
    dgp: Mapping[str, Any],
    grid: Mapping[str, Any],
    methods: list[Method],
    alternatives: Alternatives | None,
    seed: int,
    folder: Path,
) -> Study:
    """Check every cell against every method, and key their draws. `folder` holds users' code."""
    settings = dict(dgp)
    require("type" in settings, "The study needs 'dgp.type'.")
    cls, code = loader.find(str(settings.pop("type")), processes.BUILT_IN, DGP, folder)
    cells = _cells(cls, grid, settings, MOST_SERIES // len(methods))
    for name in {name for method in methods for name in method.swept} & {*cells[0], *RESERVED}:
        raise InputError(f"'{name}' is a column of the summary already, so it cannot be swept.")

    def series(values: Mapping[str, Any], method: Method) -> Series:
        process = _construct(cls, values, "dgp.")
        identity = process.identity() if isinstance(process, CompiledDGP) else values
        name = digest(seed, cls.__name__, code, identity)
        return Series(digest(name, method.identity), name, process, method.estimator)

    entries = []
    for (index, cell), method in itertools.product(enumerate(cells), methods):
        null = series(settings | cell, method)
        beta = _true_slopes(null.dgp)
        free = _power_is_free(null)
        path = alternatives.path(beta) if alternatives else None
        others = [] if path is None or free else path[1:].tolist()
        require(
            not others or "beta" in parameters(cls),
            f"To simulate alternatives, 'beta' must be a field of {cls.__name__}.",
        )
        away = [series(settings | cell | {"beta": slopes}, method) for slopes in others]
        shown = {k: v if isinstance(v, int | float) else plain(v) for k, v in cell.items()}
        labels = shown | {"method": method.name} | method.swept
        entries.append(Entry(index, labels, [null, *away], beta, path))
    return Study(seed, list(cells[0]), cells, methods, entries)


def _construct(cls: type, settings: Mapping[str, Any], prefix: str) -> Any:
    try:
        return build(cls, settings, prefix)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{cls.__name__} refused its settings: {error}") from error


def _true_slopes(process: DGP) -> Array:
    name = type(process).__name__
    size = math.prod(process._shape())
    require(
        size <= MOST_OBSERVATIONS,
        f"A sample of {name} would have {size:,} observations. The limit is {MOST_OBSERVATIONS:,}.",
    )
    try:
        return np.array(process.beta, float, ndmin=1)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{name} needs 'beta', the list of its true slopes.") from error


def _power_is_free(series: Series) -> bool:
    """Whether the draws under the null give the power curve. Also refuses a wrong pairing."""
    if not isinstance(series.dgp, CompiledDGP) or not series.dgp.additive:
        return False  # a user's process may use beta in any way
    layout = series.dgp.layout
    if isinstance(series.estimator, CompiledEstimator):
        return series.estimator.accept(layout) >= layout.degrees
    return series.estimator.equivariant


def _cells(
    cls: type, grid: Mapping[str, Any], fixed: Mapping[str, Any], most: int
) -> list[dict[str, Any]]:
    """The product of the axes. An axis whose value is another axis's name follows that axis."""
    known = parameters(cls)
    grid = {name: values for name, values in grid.items() if values is not None}
    idle = cls.superseded({*grid, *fixed}) if issubclass(cls, CompiledDGP) else set()
    grid = {name: values for name, values in grid.items() if name not in idle}
    ties = {name: other for name, other in grid.items() if isinstance(other, str) and other in grid}
    axes = {}
    for name, values in grid.items():
        if name not in known:
            raise unknown("key", f"grid.{name}", [f"grid.{key}" for key in known])
        require(name not in RESERVED, f"'{name}' is a column of the summary: rename the field.")
        require(ties.get(name) not in ties, f"'grid.{name}' must follow an axis that has values.")
        if name not in ties:
            axes[name] = _axis(values, known[name].annotation, f"grid.{name}")
    size = math.prod(map(len, axes.values()))
    require(size <= most, f"The grid has {size:,} cells. With these methods the limit is {most:,}.")
    cells = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    return [{name: cell[ties.get(name, name)] for name in grid} for cell in cells]


def _axis(values: Any, annotation: Any, key: str) -> list[Any]:
    """A value, a list, or {start, stop, count}, as a list without repeats."""
    if isinstance(values, Mapping):
        span = build(Range, values, f"{key}.")
        require(1 <= span.count <= MOST_SERIES, f"'{key}.count' must be 1 to {MOST_SERIES:,}.")
        values = np.linspace(span.start, span.stop, span.count).round(12).tolist()
    values = values if isinstance(values, list) else [values]
    require(values, f"'{key}' is empty. Give it at least one value.")
    converted = [convert(value, annotation, key) for value in values]
    return list({plain(value): value for value in converted}.values())


def make_methods(
    methods: Mapping[str, Any], common: Mapping[str, Any], folder: Path
) -> list[Method]:
    """`common` options go to each method that has them. A method set to null is left out."""
    made: list[Method] = []
    options: set[str] = set()
    for name, settings in methods.items():
        if settings is not None:
            made += _variants(str(name), settings, common, folder)
            options |= set(parameters(type(made[-1].estimator)))
    require(made, "The study needs at least one entry under 'methods'.")
    for key in set(common) - options:
        raise unknown("key", f"common.{key}", [f"common.{option}" for option in sorted(options)])
    return made


def _variants(name: str, given: Any, common: Mapping[str, Any], folder: Path) -> Iterator[Method]:
    prefix = f"methods.{name}."
    settings = dict(
        convert({"type": given} if isinstance(given, str) else given, dict, prefix[:-1])
    )
    kind, label = str(settings.pop("type", name)), str(settings.pop("label", name))
    cls, code = loader.find(kind, estimators.BUILT_IN, Estimator, folder)
    known = parameters(cls)
    sweep = convert(settings.pop("sweep", None) or {}, dict, f"{prefix}sweep")
    axes = [_axis(values, Any, f"{prefix}sweep.{option}") for option, values in sweep.items()]
    require(math.prod(map(len, axes)) <= MOST_SERIES, f"'{prefix}sweep' has too many values.")
    for values in itertools.product(*axes):
        swept = dict(zip(sweep, values, strict=True))
        chosen = {key: value for key, value in common.items() if key in known} | settings | swept
        estimator = _construct(cls, chosen, prefix)
        state = (
            dataclasses.asdict(estimator) if isinstance(estimator, CompiledEstimator) else chosen
        )
        yield Method(name, label, swept, estimator, digest(cls.__name__, code, state))

"""The cells of a grid."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cprsim.core.errors import InputError, require, unknown
from cprsim.core.options import build, convert, parameters
from cprsim.core.text import plain
from cprsim.dgp.base import CompiledDGP

CASE = "case"  # the axis whose values are named sets of parameters
MOST_SERIES = 100_000  # cells times methods
RESERVED = {"method", "target", "metric", "value", "mcse", "reps", "failed", "step", "alternative"}
RESERVED |= {"key", "rep", "status", "message"}


@dataclass(frozen=True)
class Range:
    start: float
    stop: float
    count: int


def make_cells(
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
        if name == CASE and name not in known:
            axes[name] = list(cases(cls, grid))
            continue
        if name not in known:
            raise unknown("key", f"grid.{name}", [f"grid.{key}" for key in known])
        require(name not in RESERVED, f"'{name}' is a column of the summary: rename the field.")
        require(ties.get(name) not in ties, f"'grid.{name}' must follow an axis that has values.")
        if name not in ties:
            axes[name] = axis_values(values, known[name].annotation, f"grid.{name}")
    size = math.prod(map(len, axes.values()))
    require(size <= most, f"The grid has {size:,} cells. With these methods the limit is {most:,}.")
    cells = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    return [{name: cell[ties.get(name, name)] for name in grid} for cell in cells]


def cases(cls: type, grid: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """What each value of the axis `case` sets. A case that is null is left out."""
    if grid.get(CASE) is None or CASE in parameters(cls):
        return {}
    found = {}
    for name, given in convert(grid[CASE], dict, "grid.case").items():
        if given is not None:
            found[name] = convert(given, dict, f"grid.case.{name}")
            for key in (key for key in found[name] if grid.get(key) is not None):
                raise InputError(f"'{key}' is a grid axis, so the case '{name}' cannot set it.")
    require(found, "'grid.case' is empty. Give it at least one case.")
    return found


def axis_values(values: Any, annotation: Any, key: str) -> list[Any]:
    """A value, a list, or {start, stop, count}, as a list without repeats."""
    if isinstance(values, Mapping):
        span = build(Range, values, f"{key}.")
        require(1 <= span.count <= MOST_SERIES, f"'{key}.count' must be 1 to {MOST_SERIES:,}.")
        values = np.linspace(span.start, span.stop, span.count).round(12).tolist()
    values = values if isinstance(values, list) else [values]
    require(values, f"'{key}' is empty. Give it at least one value.")
    converted = [convert(value, annotation, key) for value in values]
    return list({plain(value): value for value in converted}.values())

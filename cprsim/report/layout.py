"""What an experiment shows: the settings of its table and of its figure."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from cprsim.core.errors import require, unknown
from cprsim.core.text import plain

Metric = Literal["bias", "rmse", "sd", "size", "t_mean", "t_sd", "power"]
_NAMES = {
    "bias": "bias",
    "rmse": "RMSE",
    "sd": "standard deviation",
    "size": "rejection rate",
    "t_mean": "mean of t",
    "t_sd": "s.d. of t",
    "power": "size-corrected power",
}


@dataclass(frozen=True)
class Quantity:
    metric: Metric
    target: str = "beta1"
    scale: float = 1.0

    def __post_init__(self) -> None:
        require(
            re.fullmatch(r"beta[1-9]\d*|joint", self.target),
            f"A target is beta1, beta2, ... or joint, not '{self.target}'.",
        )
        require(
            self.target != "joint" or self.metric in ("size", "power"),
            "The target 'joint' has only the metrics size and power.",
        )

    @property
    def label(self) -> str:
        scale = "" if self.scale == 1 else f" x {self.scale:g}"
        return f"{_NAMES[self.metric]}{scale}, {self.target}"

    def pick(self, records: Iterable[dict[str, Any]], hide: Iterable[str]) -> list[dict[str, Any]]:
        wanted = (self.metric, self.target)
        return [
            r for r in records if (r["metric"], r["target"]) == wanted and r["method"] not in hide
        ]


@dataclass(frozen=True)
class Table:
    """Axes that vary and are in neither `rows` nor `columns` join the rows."""

    show: tuple[Quantity, ...] = (Quantity("bias"), Quantity("rmse"), Quantity("size"))
    rows: tuple[str, ...] = ()
    columns: tuple[str, ...] = ("method",)
    digits: int = 3
    mcse: bool = False

    def __post_init__(self) -> None:
        require(self.show, "'table.show' needs at least one entry.")
        require(0 <= self.digits <= 15, "'table.digits' must be between 0 and 15.")


@dataclass(frozen=True)
class Figure:
    """`lines` draws a panel for each value of the axes that are left; `nested_loop` one in all."""

    show: Quantity
    kind: Literal["lines", "nested_loop"] = "lines"
    x: str | None = (
        None  # by default the alternative for power, and else the first axis that varies
    )
    lines: str = "method"


def check_axes(names: Iterable[str | None], axes: list[str], key: str) -> None:
    for name in names:
        if name is not None and name not in axes:
            raise unknown(f"axis in '{key}'", name, axes)


def varying(records: list[dict[str, Any]], axes: Iterable[str]) -> list[str]:
    return [axis for axis in axes if len({plain(record.get(axis)) for record in records}) > 1]


def heading(axis: str, value: Any, labels: Mapping[str, str], named: bool = True) -> str:
    if axis == "method":
        return labels[value]
    if value is None:
        return ""
    return f"{axis}={plain(value)}" if named else plain(value)

"""What an experiment shows: the settings of its table and of its figure."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from cprsim.core.errors import require, unknown
from cprsim.core.text import joined, plain, typeset

METRICS = {
    "bias": "bias",
    "rmse": "RMSE",
    "sd": "standard deviation",
    "size": "rejection rate",
    "t_mean": "mean of t",
    "t_sd": "s.d. of t",
    "power": "size-corrected power",
    "rejection": "rejection rate",
    "coverage": "coverage",
    "length": "mean length of the interval",
    "median_length": "median length of the interval",
    "median_bias": "median bias",
    "median_error": "median absolute error",
    "mean": "mean",
}
QUANTILES = {f"q{percent:02}": f"{percent}% quantile" for percent in range(1, 100)}
OF_QUANTITIES = ("target", "metric")  # which a table can have as rows or columns, like its axes


@dataclass(frozen=True)
class Quantity:
    """Without a target, the study gives it the usual one."""

    metric: str
    target: str = ""
    scale: float = 1.0

    def pick(self, records: Iterable[dict[str, Any]], hide: Iterable[str]) -> list[dict[str, Any]]:
        wanted = (self.metric, self.target)
        return [
            r for r in records if (r["metric"], r["target"]) == wanted and r["method"] not in hide
        ]


@dataclass(frozen=True)
class Table:
    """Axes that vary and are in neither `rows` nor `columns` join the rows."""

    show: tuple[Quantity, ...] = ()  # by default, what suits the methods
    rows: tuple[str, ...] = ()
    columns: tuple[str, ...] = ("method",)
    digits: int = 3
    mcse: bool = False

    def __post_init__(self) -> None:
        require(0 <= self.digits <= 15, "'table.digits' must be between 0 and 15.")


@dataclass(frozen=True)
class Figure:
    """`lines` and `bars` draw a panel for each value of the axes left; `nested_loop` one in all."""

    show: Quantity
    kind: Literal["lines", "bars", "nested_loop"] = "lines"
    x: str | None = None  # by default the alternative, or else the first axis that varies
    lines: str = "method"


def check_axes(names: Iterable[str | None], axes: list[str], key: str) -> None:
    for name in names:
        if name is not None and name not in axes:
            raise unknown(f"axis in '{key}'", name, axes)


def varying(records: list[dict[str, Any]], axes: Iterable[str]) -> list[str]:
    return [axis for axis in axes if len({plain(record.get(axis)) for record in records}) > 1]


@dataclass(frozen=True)
class Wording:
    """How a name is shown: `tex` in LaTeX and in figures, and `label` elsewhere."""

    label: str | None = None
    tex: str | None = None


@dataclass(frozen=True)
class Labels:
    """What the methods are called, and any of the axes, cases, metrics and targets."""

    methods: Mapping[str, str]
    others: Mapping[str, Wording] = field(default_factory=dict)

    def name(self, name: str, usual: str = "") -> str:
        wording = self.others.get(name, Wording())
        return typeset(usual or name if wording.label is None else wording.label, wording.tex)

    def heading(self, axis: str, value: Any, named: bool = True) -> str:
        if axis == "method":
            return self.methods[value]
        if value is None:
            return ""
        shown = self.name(value) if isinstance(value, str) else plain(value)
        return joined(self.name(axis), "=", shown) if named and axis not in OF_QUANTITIES else shown

    def quantity(self, quantity: Quantity) -> str:
        scale = "" if quantity.scale == 1 else f" x {quantity.scale:g}"
        usual = {} if quantity.target == "draws" else METRICS | QUANTILES
        what = joined(self.name(quantity.metric, usual.get(quantity.metric, "")), scale)
        is_plain = quantity.target in ("", "test", "draws", "statistic")
        return what if is_plain else joined(what, ", ", self.name(quantity.target))

"""The record of a run: what one method gave in each replication. docs/format.md has the columns."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from cprsim.core.arrays import FAILURES, OK, Array
from cprsim.core.results import FixedBDesign

EXTRA = "extra_"  # starts the column of a method's extra
MOST_WARNINGS = 10  # different ones in a replication


@functools.cache
def slope_columns(slopes: int) -> tuple[list[str], list[str]]:
    """The names of the slopes, and of the lower triangle of their covariance."""
    numbers = range(1, slopes + 1)
    return [f"beta{i}" for i in numbers], [f"cov_{i}_{j}" for i in numbers for j in numbers[:i]]


def pvalue_column(target: str, step: int = 0) -> str:
    """Of an estimator's own p-values. Later steps lie along the alternatives."""
    return f"p_{target}_step{step}" if step else f"p_{target}"


@dataclass
class Draws:
    status: Array  # (R,)
    columns: dict[str, Array] = field(default_factory=dict)  # (R,) each; NaN after a failure
    messages: dict[int, str] = field(default_factory=dict)  # for each failed replication
    warnings: dict[int, str] = field(default_factory=dict)  # one a line
    fixed_b: FixedBDesign | None = None

    @classmethod
    def blank(cls, count: int) -> "Draws":
        return cls(np.zeros(count, np.int8))

    def column(self, name: str) -> Array:
        """All NaN if the method gives no such thing."""
        return self.columns[name] if name in self.columns else np.full(len(self.status), np.nan)

    def has(self, name: str) -> bool:
        return name in self.columns and not np.isnan(self.columns[name]).all()

    def slopes(self, count: int) -> Array:
        """(count, R)."""
        return np.array([self.column(name) for name in slope_columns(count)[0]])

    def covariance(self, count: int) -> Array:
        """(count, count, R), for the leading slopes."""
        numbers = range(1, count + 1)
        return np.array(
            [[self.column(f"cov_{max(i, j)}_{min(i, j)}") for j in numbers] for i in numbers]
        )

    def put(self, offset: int, part: "Draws") -> None:
        """Copy in the draws that start at this offset, as far as there is room."""
        size = max(min(len(part.status), len(self.status) - offset), 0)
        self.status[offset : offset + size] = part.status[:size]
        for name, values in part.columns.items():
            self.columns[name] = self.column(name)
            self.columns[name][offset : offset + size] = values[:size]
        self.messages |= {offset + i: text for i, text in part.messages.items() if i < size}
        self.warnings |= {offset + i: text for i, text in part.warnings.items() if i < size}
        self.fixed_b = self.fixed_b or part.fixed_b

    def first(self, count: int) -> "Draws":
        if count == len(self.status):
            return self
        part = Draws.blank(count)
        part.put(0, self)
        return part

    def fail(self, index: int, status: int, message: str = "") -> None:
        self.status[index] = status
        self.messages[index] = (message or FAILURES[status])[:500].encode(errors="replace").decode()

    def warn(self, index: int, texts: Iterable[str]) -> None:
        lines = list(dict.fromkeys([*self.warnings.get(index, "").splitlines(), *texts]))
        self.warnings[index] = "\n".join(lines[:MOST_WARNINGS]).encode(errors="replace").decode()

    def settle(self) -> None:
        """Give every failure a message, and no numbers."""
        failed = np.flatnonzero(self.status != OK)
        for index in failed.tolist():
            if index not in self.messages:
                self.fail(index, int(self.status[index]))
        for values in self.columns.values() if len(failed) else ():
            values[failed] = np.nan

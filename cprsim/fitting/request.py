"""The first step of `fit`, `test`, `diagnose` and `calibrate`: load the data that they name.

The steps that follow are `checking`, then `estimating` or a test, and `describing`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from cprsim.core.errors import require
from cprsim.core.options import convert
from cprsim.core.sample import Layout
from cprsim.data import balance as balancing
from cprsim.data.arrays import as_columns
from cprsim.data.loading import load_rows
from cprsim.data.observations import Observations
from cprsim.data.panel import Panel, assemble, positive
from cprsim.data.selection import names, selection
from cprsim.estimators.method import CompiledMethod

_VARIABLES = ("y", "x", "controls", "observed")
_ROWS = ("units", "first", "last", "exclude", "where", "drop_gaps", "balance")
ARGUMENTS = (*_VARIABLES, "unit", "time", "log", *_ROWS)


class Request:
    """Which data are wanted, from a function's own arguments. Arrays become columns of a frame."""

    def __init__(self, frame: Any, arguments: Mapping[str, Any]) -> None:
        given = {name: arguments.get(name) for name in ARGUMENTS}
        self.frame, roles = as_columns(frame, {k: given[k] for k in (*_VARIABLES, "unit", "time")})
        self.arguments = given | roles
        self.counts = {role: len(names(roles[role])) for role in _VARIABLES}

    def require_regression(self) -> None:
        require(self.counts["x"] and self.counts["y"] == 1, "Give one y and at least one x.")

    def load(self) -> "Loaded":
        given = self.arguments
        log, drop_gaps = (convert(given[key], bool, key) for key in ("log", "drop_gaps"))
        chosen = selection([given[role] for role in _VARIABLES], given)
        rows = load_rows(self.frame, chosen, drop_gaps)
        return Loaded(rows, self.counts, log, bool(given["balance"]), drop_gaps)


@dataclass(frozen=True)
class Loaded:
    rows: Observations
    counts: dict[str, int]  # of the variables in each role
    log: bool
    balance: bool
    drop_gaps: bool
    fewest: int = 0  # periods that other methods need, which are to get the same sample

    def shared_by(self, methods: Iterable[CompiledMethod]) -> "Loaded":
        """So that all these methods get the same panel."""
        return replace(self, fewest=max(map(self._fewest_periods, methods)))

    def panel_for(self, method: CompiledMethod) -> Panel:
        """With notes of its own. `drop_gaps` also drops the units that are too short."""
        rows, regressors = replace(self.rows, notes=list(self.rows.notes)), self.counts["x"]
        crossed = method.crossed and len(rows.unit_columns) == 2
        if self.log and (self.drop_gaps or (self.balance and not self._block_is_positive(crossed))):
            rows = positive(rows, regressors, True)
        if self.drop_gaps:
            rows = balancing.without_gaps(rows, max(self._fewest_periods(method), self.fewest))
        if self.balance:
            rows = balancing.cut_to_balance(rows, crossed)
        return assemble(rows, self.log, regressors, self.counts["controls"])

    def _fewest_periods(self, method: CompiledMethod) -> int:
        degrees = method.degrees((1,) * self.counts["x"])
        return method.fewest_periods(Layout(1, 1, degrees, False, controls=self.counts["controls"]))

    def _block_is_positive(self, crossed: bool) -> bool:
        block = balancing.cut_to_balance(replace(self.rows, notes=[]), crossed)
        return bool((block.values[:, : 1 + self.counts["x"]] > 0).all())

"""The data arguments that `fit` and `test` share, and the way from them to a panel."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from cprsim.core.options import convert
from cprsim.data import balance as balancing
from cprsim.data.arrays import as_columns
from cprsim.data.loading import load_rows
from cprsim.data.observations import Observations
from cprsim.data.panel import Panel, assemble, positive
from cprsim.data.selection import names, selection

_VARIABLES = ("y", "x", "controls", "observed")


@dataclass(frozen=True)
class Loaded:
    rows: Observations
    counts: dict[str, int]  # of the variables in each role
    log: bool
    balance: bool
    drop_gaps: bool
    fewest: int = 0  # periods that other methods need, which are to get the same sample

    def panel(self, fewest: int, crossed: bool = False) -> Panel:
        """With notes of its own. `fewest` periods are what a unit needs to survive `drop_gaps`."""
        rows, regressors = replace(self.rows, notes=list(self.rows.notes)), self.counts["x"]
        crossed = crossed and len(rows.unit_columns) == 2
        if self.log and (self.drop_gaps or (self.balance and not self._block_is_positive(crossed))):
            rows = positive(rows, regressors, True)
        if self.drop_gaps:
            rows = balancing.without_gaps(rows, max(fewest, self.fewest))
        if self.balance:
            rows = balancing.cut_to_balance(rows, crossed)
        return assemble(rows, self.log, regressors, self.counts["controls"])

    def _block_is_positive(self, crossed: bool) -> bool:
        block = balancing.cut_to_balance(replace(self.rows, notes=[]), crossed)
        return bool((block.values[:, : 1 + self.counts["x"]] > 0).all())


def count_variables(
    frame: Any, arguments: Mapping[str, Any]
) -> tuple[Any, dict[str, Any], dict[str, int]]:
    """The table, the arguments with names in place of arrays, and the variables in each role."""
    roles = {role: arguments.get(role) for role in (*_VARIABLES, "unit", "time")}
    frame, roles = as_columns(frame, roles)
    return frame, {**arguments, **roles}, {role: len(names(roles[role])) for role in _VARIABLES}


def load(frame: Any, arguments: Mapping[str, Any], counts: dict[str, int]) -> Loaded:
    flags = [convert(arguments[key], bool, key) for key in ("log", "drop_gaps")]
    chosen = selection([arguments.get(role) for role in _VARIABLES], arguments)
    return Loaded(
        load_rows(frame, chosen, flags[1]), counts, flags[0], bool(arguments["balance"]), flags[1]
    )

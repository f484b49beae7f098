"""Record the cells that share a batch."""

from dataclasses import replace

import numpy as np

from cprsim.core.protocol import is_built_in
from cprsim.core.sample import Batch
from cprsim.simulation.recording import Evaluated, Recorder


class Cells:
    """Each cell has a team of recorders.

    If all teams ask the same of built-in methods, each method runs once for all cells. Its results
    are then dealt out only at the end, since that would cost more than many a batch's kernels.
    """

    def __init__(self, teams: list[list[Recorder]]) -> None:
        asked = [[(id(each.method), each.questions) for each in team] for team in teams]
        built_in = all(is_built_in(each.method) for each in teams[0])
        self.teams, self.jointly = teams, built_in and asked.count(asked[0]) == len(teams) > 1
        self._results: list[list[Evaluated]] = []  # by batch, and then by method
        self._rows: list[list[slice]] = []  # by batch, and then by cell

    def record(self, offset: int, batch: Batch) -> None:
        """The batches must come in order, from offset 0 on."""
        if self.jointly:
            self._results.append([recorder.evaluate(batch) for recorder in self.teams[0]])
            self._rows.append([batch.rows_of(cell) for cell in range(batch.cells)])
            return
        for cell, team in enumerate(self.teams):
            alone = batch.of_cell(cell)
            for recorder in team:
                recorder.record(offset, alone)

    def finish(self) -> None:
        if not self._results:
            return
        firsts = np.cumsum([0, *(rows[-1].stop for rows in self._rows)])
        methods = [_joined(parts) for parts in zip(*self._results, strict=True)]
        for team, own in zip(self.teams, zip(*self._rows, strict=True), strict=True):
            pairs = zip(firsts, own, strict=False)
            rows = np.concatenate([np.arange(at + r.start, at + r.stop) for at, r in pairs])
            for recorder, evaluated in zip(team, methods, strict=True):
                recorder.keep(0, evaluated, rows)


def _joined(parts: tuple[Evaluated, ...]) -> Evaluated:
    first, names = parts[0]
    columns = {name: np.concatenate([own[name] for _, own in parts]) for name in names}
    if first is None:
        return None, columns
    whole = replace(first)
    for name in ("coefficients", "covariance", "status", "b"):
        if getattr(first, name) is not None:
            setattr(whole, name, np.concatenate([getattr(each, name) for each, _ in parts]))
    return whole, columns

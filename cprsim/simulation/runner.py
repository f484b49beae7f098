"""Bring a study's draws up to date, and summarise them."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cprsim.core.errors import InputError
from cprsim.simulation import metrics, own_metrics, plan
from cprsim.simulation.backends import Backend, execute
from cprsim.simulation.block_file import Contents, Damaged
from cprsim.simulation.draws import Draws
from cprsim.simulation.plan import Task
from cprsim.simulation.progress import Progress, say
from cprsim.simulation.store import Store
from cprsim.simulation.study import Entry, Study
from cprsim.simulation.worker import keep_freed_memory


@dataclass(frozen=True)
class Goal:
    """So many replications; or, with `precision`, as many up to that number as it takes."""

    reps: int
    level: float
    precision: float | None = None
    watched: frozenset[tuple[str, str, str]] = frozenset()  # (method, target, metric)
    functions: own_metrics.Functions = field(default_factory=dict)


class Failure(NamedTuple):
    labels: dict[str, Any]
    message: str
    times: int
    key: str
    first: int  # the first replication that failed so


class Summary(NamedTuple):
    rows: list[tuple[Entry, metrics.Row]]
    failures: list[Failure]
    reps: dict[int, int]  # of each cell


class Runner:
    def __init__(self, study: Study, goal: Goal, store: Store) -> None:
        self.study, self.goal, self.store = study, goal, store
        self.groups = plan.groups(study)
        first = goal.reps if goal.precision is None else min(plan.block_end(0), goal.reps)
        self.reps = dict.fromkeys(range(len(study.cells)), first)
        self._settled = set(self.reps) if goal.precision is None else set()
        self.simulated = 0  # blocks

    def blocks(self, shard: tuple[int, int] = (0, 1)) -> list[Task]:
        """A shard's blocks, done or not. Under a precision target a shard takes whole groups."""
        if self.goal.precision is None:
            every = [block for group in self.groups for block in plan.blocks(group, self.reps)]
            return [every[i] for i in plan.share([block.cost for block in every], *shard)]
        first = dict.fromkeys(self.reps, 1)
        costs = [next(plan.blocks(group, first)).cost for group in self.groups]
        mine = [self.groups[i] for i in plan.share(costs, *shard)]
        for group in mine:
            self._raise_reps(group)
        return [block for group in mine for block in plan.blocks(group, self.reps)]

    def _raise_reps(self, group: list[Entry]) -> None:
        """Apply the precision rule as far as the stored draws go. It depends on nothing else."""
        while unsettled := [e for e in group if e.cell not in self._settled and self._is_stored(e)]:
            counts = Counter(entry.cell for entry in group)
            ready = {c for c, n in Counter(e.cell for e in unsettled).items() if n == counts[c]}
            if not ready:
                return
            worst = dict.fromkeys(ready, 0.0)
            with contextlib.suppress(Damaged):
                for entry, draws in self._read([e for e in unsettled if e.cell in ready]):
                    for row in self._rows(entry, draws):
                        if (entry.labels["method"], row.target, row.metric) in self.goal.watched:
                            worst[entry.cell] = max(worst[entry.cell], row.mcse)
                for cell, error in worst.items():
                    self._extend(cell, error / (self.goal.precision or math.inf))

    def _extend(self, cell: int, excess: float) -> None:
        if excess <= 1 or self.reps[cell] >= self.goal.reps:
            self._settled.add(cell)
        else:  # errors fall with the root of the replications, but early ones are noisy
            wanted = int(self.reps[cell] * min(excess**2, 8))
            self.reps[cell] = min(plan.block_end(wanted), self.goal.reps)

    def _is_stored(self, entry: Entry) -> bool:
        return not any(self.store.gaps(s.key, 0, self.reps[entry.cell]) for s in entry.series)

    def _counts(self, entries: list[Entry]) -> dict[str, int]:
        """How many draws of each key these entries need. Cells may share a key."""
        ordered = sorted(entries, key=lambda entry: self.reps[entry.cell])
        return {series.key: self.reps[entry.cell] for entry in ordered for series in entry.series}

    def _read(self, entries: list[Entry]) -> Iterator[tuple[Entry, dict[str, Draws]]]:
        draws = self.store.read(self._counts(entries))
        for entry in entries:
            yield entry, {s.key: draws[s.key].first(self.reps[entry.cell]) for s in entry.series}

    def _rows(self, entry: Entry, draws: dict[str, Draws]) -> list[metrics.Row]:
        rows = metrics.rows(entry, draws, self.goal.level)
        if self.goal.functions:
            rows += own_metrics.rows(self.goal.functions, entry, draws[entry.steps[0].key])
        return rows

    def simulate(self, backend: Backend, jobs: int, shard: tuple[int, int] = (0, 1)) -> None:
        """Compute and store whatever the shard lacks."""
        while True:
            tasks = [
                task for block in self.blocks(shard) for task in plan.missing(block, self.store)
            ]
            for path in self.store.tidy():
                say(f"{path} is damaged. Its draws will be simulated again.")
            if not tasks:
                return
            tasks.sort(key=lambda task: -task.cost)
            progress = Progress(len(tasks), sum(task.cost for task in tasks))
            results = execute(tasks, self.study.seed, backend, jobs)
            with contextlib.closing(progress), contextlib.closing(results):
                for position, content in results:
                    series, start, stop = tasks[position]
                    self.store.add(Contents(start, stop, [s.key for s in series]), content)
                    self.simulated += 1
                    progress.advance(tasks[position].cost)

    def complete(self, backend: Backend, jobs: int) -> Summary:
        """Simulate and summarise. A file that turns out to be corrupt is redone."""
        redone = set()
        while True:
            self.simulate(backend, jobs)
            try:
                return self._summarise()
            except Damaged as error:
                if error.args[0] in redone:
                    raise InputError(f"{error} is damaged again. Check the disk.") from error
                redone.add(error.args[0])

    def _summarise(self) -> Summary:
        keep_freed_memory()
        summary = Summary([], [], self.reps)
        for group in self.groups:
            for entry, draws in self._read(group):
                summary.rows.extend((entry, row) for row in self._rows(entry, draws))
                for key, part in draws.items():
                    summary.failures.extend(_failures(entry, key, part.messages))
        summary.rows.sort(key=lambda pair: pair[0].cell)
        return summary

    def stored_failures(self) -> list[Failure]:
        """The failures among the draws that exist so far."""
        found: list[Failure] = []
        for group in self.groups:
            while True:
                with contextlib.suppress(Damaged):
                    draws = self.store.read(self._counts(group))
                    break
            for entry in group:
                for key in (series.key for series in entry.series if series.key in draws):
                    found += _failures(entry, key, draws[key].messages)
        return found


def _failures(entry: Entry, key: str, messages: Mapping[int, str]) -> list[Failure]:
    first = {message: rep for rep, message in sorted(messages.items(), reverse=True)}
    counts = Counter(messages.values())
    return [Failure(entry.labels, text, times, key, first[text]) for text, times in counts.items()]

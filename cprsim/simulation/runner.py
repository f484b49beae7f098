"""Bring a study's draws up to date, and summarise them."""

import contextlib
import functools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from cprsim.core.errors import InputError
from cprsim.core.protocol import is_built_in
from cprsim.core.text import assignments, one_line
from cprsim.core.waiting import say, waiting
from cprsim.simulation import dispatch, metrics, own_metrics, plan, probes
from cprsim.simulation.backends import Workers
from cprsim.simulation.block_file import Damaged
from cprsim.simulation.draws import Draws
from cprsim.simulation.incidents import Incidents
from cprsim.simulation.rows import Row
from cprsim.simulation.store import Store
from cprsim.simulation.study import Entry, Study
from cprsim.simulation.worker import Task, keep_freed_memory

Result = TypeVar("Result")
Shard = tuple[int, int]  # its number, and how many there are


@dataclass(frozen=True)
class Goal:
    """So many replications; or, with `precision`, as many up to that number as it takes."""

    reps: int
    level: float
    precision: float | None = None
    watched: frozenset[tuple[str, str, str]] = frozenset()  # (method, target, metric)
    functions: own_metrics.Functions = field(default_factory=dict)
    asked: tuple[tuple[str, str], ...] = ()  # (target, metric), for what is not computed unasked


class Summary(NamedTuple):
    rows: list[tuple[Entry, list[Row]]]
    incidents: Incidents
    reps: dict[int, int]  # of each cell


class Runner:
    def __init__(self, study: Study, goal: Goal, store: Store, shard: Shard = (0, 1)) -> None:
        self.study, self.goal, self.store, self.shard = study, goal, store, shard
        self.simulated = 0  # blocks
        self.unrepeatable: list[str] = []  # a warning for each method that does not repeat itself
        self._new: set[str] = set()  # the keys of which this run simulated something
        self._renew(set())

    def _renew(self, stale: set[str]) -> None:
        """Take the last edition of each series' draws, or start another for the stale ones."""
        self.study = self.study.with_keys(lambda key: self.store.latest(key, key in stale))
        self.groups, goal = plan.groups(self.study), self.goal
        first = goal.reps if goal.precision is None else min(plan.block_end(0), goal.reps)
        self.reps = dict.fromkeys(range(len(self.study.cells)), first)
        self._settled = set(self.reps) if goal.precision is None else set()

    def blocks(self) -> list[Task]:
        """The shard's blocks, done or not."""
        groups, (shard, shards) = self.groups, self.shard
        if self.goal.precision is not None:
            if len(groups) >= shards:  # whole groups, so that the shard can take them to the end
                first = dict.fromkeys(self.reps, 1)
                costs = [sum(block.cost for block in plan.blocks(each, first)) for each in groups]
                groups, shard, shards = [groups[i] for i in plan.share(costs, shard, shards)], 0, 1
            for group in groups:
                self._raise_reps(group)
        every = [block for group in groups for block in plan.blocks(group, self.reps)]
        if len(every) >= 2 * shards and self.study.is_built_in and self.goal.precision is None:
            return [every[i] for i in plan.share([block.cost for block in every], shard, shards)]
        return plan.slices(every, shard, shards)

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

    def _rows(self, entry: Entry, draws: dict[str, Draws]) -> list[Row]:
        rows = metrics.rows(entry, draws, self.goal.level, self.goal.asked)
        if self.goal.functions:
            rows += own_metrics.rows(self.goal.functions, entry, draws[entry.steps[0].key])
        return rows

    def _undamaged(self, action: Callable[[], Result]) -> Result:
        """A file that turns out to be corrupt is forgotten, and the action starts again."""
        seen = set()
        while True:
            try:
                return action()
            except Damaged as error:
                if error.args[0] in seen:
                    raise InputError(f"{error} is damaged again. Check the disk.") from error
                seen.add(error.args[0])

    def _own_stored(self) -> set[str]:
        """The keys that have draws in this shard's blocks."""
        return {
            series.key
            for block in self.blocks()
            for series in block.series
            if self.store.gaps(series.key, block.start, block.stop) != [(block.start, block.stop)]
        }

    @property
    def needs(self) -> dict[str, int]:
        """The most replications that the whole run may need of each key."""
        return {series.key: self.goal.reps for e in self.study.entries for series in e.series}

    def start_afresh(self) -> None:
        self._renew({key for key in self.needs if self.store.spans(key)})

    def discard_own_part(self) -> None:
        for block in self.blocks():
            for series in block.series:
                self.store.discard(series.key, block.start, block.stop)
        self._renew(set())

    def drop_stale(self, workers: Workers) -> None:
        """Start another edition of the draws of any user's code that no longer gives them."""
        if self.study.is_built_in:
            return
        own, names, stale = self._own_stored(), set(), set[str]()
        for group in self.groups:
            entries = [entry for entry in group if entry.labels["method"] not in names]
            budgets = {  # a shard has only its share of the budget, and none to spare for others
                s.key: max(probes.budget(self.reps[e.cell] // self.shard[1]) // len(e.steps), 1)
                if s.key in own
                else 1
                for e in entries
                for s in e.series
            }
            for entry, found in self._probe(entries, self._counts(entries), budgets, workers):
                if entry.labels["method"] not in names:
                    say(
                        f"Stored draws are out of date: at {assignments(entry.labels)}, "
                        f"replication {found.rep} {one_line(found.what)}. Simulating afresh."
                    )
                # A change may show in few samples, so all that the same code touched goes.
                everyone = not is_built_in(found.series.dgp)
                names |= {m.name for m in self.study.methods if everyone} | {entry.labels["method"]}
        for entry in (entry for entry in self.study.entries if entry.labels["method"] in names):
            stale |= {series.key for series in entry.series if self.store.spans(series.key)}
        if stale:
            self._renew(stale)

    def _probe(
        self,
        entries: list[Entry],
        counts: dict[str, int],
        budgets: dict[str, int],
        workers: Workers,
    ) -> list[tuple[Entry, probes.Difference]]:
        owners = {series.key: entry for entry in entries for series in entry.series}
        series = list({s.key: s for e in entries for s in e.series if not s.is_built_in}.values())
        arguments = series, counts, budgets, self.store, self.study.seed, workers
        with waiting("Repeating some replications, to check the stored ones."):
            found = self._undamaged(lambda: list(probes.differences(*arguments)))
        return [(owners[each.series.key], each) for each in found]

    def simulate(self, workers: Workers) -> None:
        """Compute and store whatever the shard lacks."""
        while True:
            tasks = [task for block in self.blocks() for task in plan.missing(block, self.store)]
            for path in self.store.tidy():
                say(f"{path} is damaged. Its draws will be simulated again.")
            if not tasks:
                return
            for start, piece in dispatch.pieces(tasks, self.study.seed, workers):
                self.store.add(start, piece.draws)
                self.simulated += 1
                self._new |= piece.draws.keys()

    def check_repeats(self, workers: Workers) -> None:
        """Repeat two new replications of each method that runs a user's code."""
        last = {e.labels["method"]: e for e in self.study.entries if e.steps[0].key in self._new}
        entries = [entry._replace(steps=entry.steps[:1], reference=None) for entry in last.values()]
        counts = self._counts(entries)
        found = self._probe(entries, counts, dict.fromkeys(counts, 2), workers)
        for name, each in {entry.labels["method"]: each for entry, each in found}.items():
            self.unrepeatable.append(
                f"Warning: the results of {name} do not repeat: replication {each.rep} "
                f"{one_line(each.what)}. Take all randomness from rng in a process and from "
                "sample.rng in a method, never from np.random, and keep no state between calls."
            )

    def complete(self, workers: Workers) -> Summary:
        def attempt() -> Summary:
            self.simulate(workers)
            with waiting("Summarising the draws."):
                return self._summarise()

        summary = self._undamaged(attempt)
        self.check_repeats(workers)
        return summary

    def _summarise(self) -> Summary:
        keep_freed_memory()
        summary = Summary([], Incidents(), self.reps)
        for group in self.groups:
            for entry, draws in self._read(group):
                summary.rows.append((entry, self._rows(entry, draws)))
                for key, part in draws.items():
                    summary.incidents.add(entry.labels, key, part, len(part.status))
        summary.rows.sort(key=lambda pair: pair[0].cell)
        return summary

    def stored_incidents(self) -> Incidents:
        """Among the draws that exist so far."""
        found = Incidents()
        for group in self.groups:
            counts = self._counts(group)
            draws = self._undamaged(functools.partial(self.store.read, counts))
            for entry in group:
                for key in (series.key for series in entry.series if series.key in draws):
                    lacking = sum(b - a for a, b in self.store.gaps(key, 0, counts[key]))
                    found.add(entry.labels, key, draws[key], counts[key] - lacking)
        return found

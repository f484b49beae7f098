"""Cut a study into blocks, share them between shards, and find the work that is missing."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from cprsim.simulation.samples import shape_of
from cprsim.simulation.store import Store
from cprsim.simulation.study import Entry, Series, Study

MOST_CELLS = 16  # in one block: enough to share the shocks, few enough to summarise in memory
MOST_VALUES = 40_000_000  # of y in one replication of all the cells of a block


class Task(NamedTuple):
    """Replications start to stop - 1 of some series whose samples have one shape."""

    series: list[Series]
    start: int
    stop: int

    @property
    def cost(self) -> int:
        """Observations, with an allowance for the fixed cost of a fit."""
        size = math.prod(shape_of(self.series[0].dgp)) + 100
        return size * len(self.series) * (self.stop - self.start)


def block_end(replication: int) -> int:
    """Where the block of this replication ends. Long runs get longer blocks, and fewer files."""
    size = 500 if replication < 5000 else 2500
    return (replication // size + 1) * size


def groups(study: Study) -> list[list[Entry]]:
    """The entries, in groups of cells that are simulated and summarised together."""
    by_shape: dict[object, dict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for entry in study.entries:
        null = entry.series[0]
        by_shape[shape_of(null.dgp), np.size(getattr(null.dgp, "beta", 0))][null.process].append(
            entry
        )
    found = []
    for by_process in by_shape.values():
        cells = list(by_process.values())
        size = math.prod(shape_of(cells[0][0].series[0].dgp)) * len(cells[0][0].series)
        most = max(1, min(MOST_CELLS, MOST_VALUES // size))
        for first in range(0, len(cells), most):
            found.append([entry for cell in cells[first : first + most] for entry in cell])
    return found


def blocks(group: list[Entry], reps: Mapping[int, int]) -> Iterator[Task]:
    """All the blocks of a group, given the replications that each cell wants."""
    start = 0
    while wanting := [entry for entry in group if reps.get(entry.cell, 0) > start]:
        by_stop: dict[int, dict[str, Series]] = defaultdict(dict)
        for entry in wanting:
            by_stop[min(block_end(start), reps[entry.cell])] |= {s.key: s for s in entry.series}
        yield from (Task(list(series.values()), start, stop) for stop, series in by_stop.items())
        start = block_end(start)


def share(costs: list[int], shard: int, shards: int) -> list[int]:
    """The positions of one shard's items: each, costliest first, goes to the lightest shard."""
    loads, mine = [(0, index) for index in range(min(shards, len(costs)))], []
    for position in sorted(range(len(costs)), key=lambda position: -costs[position]):
        load, lightest = loads[0]
        heapq.heapreplace(loads, (load + costs[position], lightest))
        if lightest == shard:
            mine.append(position)
    return mine


def missing(block: Task, store: Store) -> list[Task]:
    """The parts of a block that the store lacks."""
    by_gap = defaultdict(list)
    for series in block.series:
        for gap in store.gaps(series.key, block.start, block.stop):
            by_gap[gap].append(series)
    return [Task(series, *gap) for gap, series in by_gap.items()]

"""Cut a study into blocks, share them between shards, and find the work that is missing."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from cprsim.simulation.samples import shape_of
from cprsim.simulation.store import Store
from cprsim.simulation.study import Entry, Series, Study
from cprsim.simulation.worker import Task

MOST_CELLS = 16  # in one block: enough to share the shocks, few enough to summarise in memory
MOST_VALUES = 40_000_000  # of y in one replication of all the cells of a block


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
    """All the blocks of a group, given the replications that each cell wants.

    A user's code may be slow, so each of its cells has blocks of its own.
    """
    together = all(series.is_built_in for entry in group for series in entry.series)
    start = 0
    while wanting := [entry for entry in group if reps.get(entry.cell, 0) > start]:
        parts: dict[tuple[int, str], dict[str, Series]] = defaultdict(dict)
        for entry in wanting:
            stop = min(block_end(start), reps[entry.cell])
            for series in entry.series:
                parts[stop, "" if together else series.process][series.key] = series
        yield from (Task(list(each.values()), start, stop) for (stop, _), each in parts.items())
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


def slices(every: list[Task], shard: int, shards: int) -> list[Task]:
    """One shard's equal part of the replications of each cell, whatever they may cost."""
    by_cell: dict[str, list[Task]] = defaultdict(list)
    for block in every:
        by_cell[block.series[0].key].append(block)
    mine, dealt = [], 0
    for own in by_cell.values():
        reps = max(block.stop for block in own)
        each, odd = divmod(reps, shards)
        turn = (shard - dealt) % shards  # the odd replications go round the shards
        start = turn * each + min(turn, odd)
        stop, dealt = start + each + (turn < odd), dealt + odd
        mine += [Task(b.series, max(b.start, start), min(b.stop, stop)) for b in own]
    return [task for task in mine if task.start < task.stop]


def missing(block: Task, store: Store) -> list[Task]:
    """The parts of a block that the store lacks."""
    by_gap = defaultdict(list)
    for series in block.series:
        for gap in store.gaps(series.key, block.start, block.stop):
            by_gap[gap].append(series)
    return [Task(series, *gap) for gap, series in by_gap.items()]

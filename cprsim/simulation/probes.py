"""Show that stored draws of a user's code are current, by computing a few of them again.

A number can come from a data file, the environment or a notebook's cell, which no fingerprint sees.
"""

import functools
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from cprsim.simulation import worker
from cprsim.simulation.backends import Workers
from cprsim.simulation.draws import Draws
from cprsim.simulation.store import Store
from cprsim.simulation.study import Series

FEWEST, SHARE, MOST = 5, 0.02, 100  # of a cell's replications
TOLERANCE = 1e-8  # relative: another kind of processor rounds differently


class Difference(NamedTuple):
    series: Series
    rep: int
    what: str


def budget(reps: int) -> int:
    return max(FEWEST, min(int(SHARE * reps), MOST))


def differences(
    series: list[Series],
    counts: Mapping[str, int],
    budgets: Mapping[str, int],
    store: Store,
    seed: int,
    workers: Workers,
) -> Iterator[Difference]:
    """Repeat up to `budgets[key]` of the first `counts[key]` draws. Raises Damaged."""
    stored = store.read({each.key: counts[each.key] for each in series})
    # The methods of a cell that have the same draws stored repeat the same samples.
    together = defaultdict(list)
    for each in (each for each in series if each.key in stored):
        gaps = tuple(store.gaps(each.key, 0, counts[each.key]))
        together[each.process, counts[each.key], gaps].append(each)
    waiting = []
    for (_, count, gaps), group in together.items():
        present = np.ones(count, bool)
        for start, stop in gaps:
            present[start:stop] = False
        most = min(budgets[each.key] for each in group)
        reps = _choose(np.flatnonzero(present), [stored[each.key] for each in group], most)
        for part in (reps[i :: workers.count] for i in range(min(workers.count, len(reps)))):
            waiting.append((group, part, functools.partial(worker.repeat, group, part, seed)))
    for first in range(0, len(waiting), step := workers.capacity):
        calls = waiting[first : first + step]
        futures = [workers.submit(call) for _, _, call in calls]
        for (group, reps, _), future in zip(calls, futures, strict=True):
            for rep, again in zip(reps, workers.result(future), strict=True):
                for each in group:
                    if what := _compare(stored[each.key], rep, again[each.key]):
                        yield Difference(each, rep, what)


def _choose(present: np.ndarray, draws: list[Draws], most: int) -> list[int]:
    """A failure of each kind, as far as half the budget goes, and then others spread evenly."""
    kinds = {
        re.sub(r"\d+", "", text): rep
        for each in draws
        for rep, text in sorted(each.messages.items(), reverse=True)
    }
    failed = list(dict.fromkeys(kinds.values()))[: (most + 1) // 2]
    spread = np.linspace(0, len(present) - 1, most - len(failed)).round().astype(int)
    return list(dict.fromkeys([*failed, *present[spread].tolist()]))


def _scale(name: str, draws: Draws) -> float:
    """What rounding is relative to where a number should be zero: its standard errors.

    Any other number counts as zero far below the replication's largest.
    """
    if places := re.fullmatch(r"beta(\d+)|cov_(\d+)_(\d+)", name):
        variances = [draws.column(f"cov_{j}_{j}")[0] for j in places.groups() if j]
        return float(np.nan_to_num(np.sqrt(np.abs(np.prod(variances))), posinf=0))
    numbers = np.nan_to_num([each[0] for each in draws.columns.values()], posinf=0, neginf=0)
    return 1e-6 * min(float(np.abs(numbers).max(initial=0)), 1.0)


def _compare(stored: Draws, rep: int, again: Draws) -> str:
    """How one replication differs, or nothing."""
    then, now = (
        re.sub(r"0x[0-9a-fA-F]+", "", draws.messages.get(at, ""))
        for draws, at in ((stored, rep), (again, 0))
    )
    if then != now:
        before = f"failed ({then})" if then else "succeeded"
        return f"{before}, and now fails ({now})" if now else f"{before}, and now succeeds"
    for name in stored.columns | again.columns:
        old = stored.columns[name][rep] if name in stored.columns else np.nan
        new = again.column(name)[0]
        if not np.isclose(old, new, TOLERANCE, TOLERANCE * _scale(name, again), equal_nan=True):
            return f"had {name} = {old:.10g}, and now has {new:.10g}"
    return ""

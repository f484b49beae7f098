"""Try a user's code on a few replications, before a study runs."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from cprsim.core.errors import InputError
from cprsim.core.options import parameters
from cprsim.core.protocol import DGP, is_built_in
from cprsim.core.sources import digest
from cprsim.core.text import plain
from cprsim.simulation import method_checks, process_checks
from cprsim.simulation.backends import Call, Workers
from cprsim.simulation.study import Entry, Study

MOST_CELLS = 12  # in which a process is tried


def subject(study: Study) -> str:
    """Stands for all that the findings depend on."""
    return digest([([s.key for s in e.series], e.steps[0].questions) for e in study.entries])


def warnings(study: Study, workers: Workers) -> list[str]:
    """What is very likely wrong. What cannot be right raises an error."""
    calls, found = [*_of_process(study), *_of_methods(study)], []
    for first in range(0, len(calls), step := workers.capacity):
        for future in [workers.submit(call) for call in calls[first : first + step]]:
            found += workers.result(future)
    return [f"Warning: {text}" for text in dict.fromkeys(found)]


def _of_process(study: Study) -> Iterator[Call]:
    entry = study.entries[0]
    if not is_built_in(process := entry.steps[0].dgp):
        twin = study.make_process(entry.values)
        others = {j: each for j, each in _with_other_slopes(study, entry) if each is not None}
        cells = [each.steps[0].dgp for each in _covering(study)]
        yield functools.partial(process_checks.check, process, twin, others, cells, study.seed)


def _covering(study: Study) -> list[Entry]:
    """A few entries among which each value of each axis occurs."""
    chosen, seen = list[Entry](), set[tuple[str, str]]()
    for entry in study.entries:
        values = {(axis, plain(value)) for axis, value in study.cells[entry.cell].items()}
        if not chosen or values - seen:
            chosen.append(entry)
            seen |= values
    return chosen if len(chosen) <= MOST_CELLS else chosen[:: -(-len(chosen) // MOST_CELLS)]


def _with_other_slopes(study: Study, entry: Entry) -> Iterator[tuple[int, DGP | None]]:
    """For each slope that the study sets or moves: the process with another value there."""
    process = entry.steps[0].dgp
    field = parameters(type(process)).get("beta")
    every: list[Any] = [getattr(s.dgp, "beta", None) for e in study.entries for s in e.series]
    every += [] if field is None or field.default is field.empty else [field.default]
    try:
        own, *others = (np.array(each, float, ndmin=1) for each in every)
    except (TypeError, ValueError):
        return
    for j in range(len(own) if field and own.ndim == 1 else 0):
        moved = (each[j] for each in others if each.shape == own.shape)
        if (value := next((each for each in moved if abs(each - own[j]) > 0), None)) is not None:
            beta = [*own[:j].tolist(), float(value), *own[j + 1 :].tolist()]
            yield (
                j,
                _or_none(study, entry.values | {"beta": beta if np.ndim(every[0]) else beta[0]}),
            )


def _or_none(study: Study, values: dict[str, Any]) -> DGP | None:
    try:
        return study.make_process(values)
    except InputError:  # a mixture of slopes that the study itself never asks for
        return None


def _of_methods(study: Study) -> Iterator[Call]:
    firsts = {id(entry.steps[0].method): entry for entry in reversed(study.entries)}
    for entry in reversed(firsts.values()):
        if not is_built_in((series := entry.steps[0]).method):
            away = None
            if entry.path is not None and len(entry.steps) == 1:  # it claims to be equivariant
                away = study.make_process(entry.values | {"beta": entry.path[-1].tolist()})
            needs_tail = entry.reference is not None
            yield functools.partial(method_checks.check, series, away, needs_tail, study.seed)

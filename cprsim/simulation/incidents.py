"""The failures and warnings of a run, counted and put into words."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cprsim.core.text import assignments, one_line
from cprsim.simulation.draws import Draws

MOST_SHOWN = 5


class Incident(NamedTuple):
    labels: dict[str, Any]
    message: str
    times: int
    key: str
    first: int  # the first replication that had it


@dataclass
class Incidents:
    failures: list[Incident] = field(default_factory=list)
    warnings: list[Incident] = field(default_factory=list)
    all_failed: list[dict[str, Any]] = field(default_factory=list)  # the labels of such entries
    _seen: set[tuple[str, str]] = field(default_factory=set)

    def add(self, labels: dict[str, Any], key: str, draws: Draws, reps: int) -> None:
        if reps and len(draws.messages) == reps and labels not in self.all_failed[-1:]:
            self.all_failed.append(labels)
        if (labels["method"], key) not in self._seen:  # a null cell serves many others
            self._seen.add((labels["method"], key))
            self.failures += _counted(labels, key, draws.messages.items())
            lines = [
                (rep, line) for rep, text in draws.warnings.items() for line in text.split("\n")
            ]
            self.warnings += _counted(labels, key, lines)

    @property
    def commonest_failure(self) -> Incident:
        return max(self.failures, key=lambda failure: failure.times)

    def describe(self) -> list[str]:
        lines = _described("Warnings", self.warnings)
        lines += _described("Failed replications", self.failures)
        if self.all_failed:
            more = f", and at {len(self.all_failed) - 1:,} more" * (len(self.all_failed) > 1)
            lines.append(f"Every replication failed at {assignments(self.all_failed[0])}{more}.")
        return lines


def _counted(labels: dict[str, Any], key: str, texts: Iterable[tuple[int, str]]) -> list[Incident]:
    ordered = sorted(texts)
    first, counts = {t: rep for rep, t in reversed(ordered)}, Counter(t for _, t in ordered)
    return [Incident(labels, text, times, key, first[text]) for text, times in counts.items()]


def _described(title: str, incidents: list[Incident]) -> list[str]:
    if not incidents:
        return []
    lines = [f"{title}: {sum(each.times for each in incidents):,}."]
    for each in sorted(incidents, key=lambda each: -each.times)[:MOST_SHOWN]:
        lines.append(f"  {each.times:,} at {assignments(each.labels)}: {one_line(each.message)}")
    if len(incidents) > MOST_SHOWN:
        lines.append(f"  and {len(incidents) - MOST_SHOWN:,} more causes or cells.")
    return lines

"""What each unfinished run needs, in a file of its own that only its results remove."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from cprsim.core.errors import InputError
from cprsim.core.sources import digest
from cprsim.experiment.folder import PROVENANCE, read_json, remove, write_json
from cprsim.experiment.results import Results, draws_in_use
from cprsim.simulation.block_name import split_key

PATTERN = "unfinished-????????????????.json"


class Unfinished(NamedTuple):
    folder: Path
    asked: dict[str, Any]  # as in request.json
    seed: int
    fresh: bool
    needs: dict[str, int]  # the replications of each key

    @property
    def file(self) -> Path:
        """All shards of a run have the same one."""
        return self.folder / f"unfinished-{digest(self.asked['run'], self.fresh)}.json"

    def write(self) -> None:
        write_json(self.file, {key: getattr(self, key) for key in self._fields[1:]})

    def is_met_by(self, run: str, held: Mapping[str, int]) -> bool:
        """By the results of a run that holds so many replications of these keys."""
        stems = {split_key(key)[0]: (split_key(key)[1], reps) for key, reps in held.items()}
        for key, reps in self.needs.items():
            (stem, edition), is_same = split_key(key), run == self.asked["run"]
            has_edition, has_reps = stems.get(stem, (0, 0))
            if has_edition < edition or (has_reps < reps and not is_same):
                return False
        return True


def recorded(folder: Path, damaged_ok: bool = False) -> list[Unfinished]:
    found = []
    for file in sorted(folder.glob(PATTERN)):
        with contextlib.suppress(FileNotFoundError):  # its run has just finished
            if content := read_json(file, damaged_ok):
                found.append(Unfinished(folder, *map(content.__getitem__, Unfinished._fields[1:])))
    return found


def _by_the_results(folder: Path, runs: list[Unfinished]) -> list[Unfinished]:
    """Those of the runs whose draws are all in the folder's results."""
    with contextlib.suppress(InputError, FileNotFoundError):
        if runs and (folder / PROVENANCE).is_file():
            results = Results(folder)
            held = draws_in_use(results)[1]
            return [run for run in runs if run.is_met_by(results.provenance["run"], held)]
    return []


def still_open(folder: Path) -> list[Unfinished]:
    runs = recorded(folder)
    met = _by_the_results(folder, runs)
    return [run for run in runs if run not in met]


def close(folder: Path, run: str, held: Mapping[str, int]) -> None:
    """Forget the runs that new results have finished."""
    for each in recorded(folder, damaged_ok=True):
        if each.is_met_by(run, held):
            remove(each.file)


def close_if_late(run: Unfinished) -> None:
    """For a shard that ran again after the results were written."""
    if not run.fresh and _by_the_results(run.folder, [run]):
        remove(run.file)

"""Remove the draws that neither a result nor an unfinished run needs."""

from collections import defaultdict
from pathlib import Path

from cprsim.core.errors import InputError, listing, require
from cprsim.experiment import unfinished
from cprsim.experiment.config import DRAWS
from cprsim.experiment.folder import PROVENANCE, REQUEST, read_json, remove
from cprsim.experiment.results import Results, draws_in_use
from cprsim.simulation.block_file import Damaged
from cprsim.simulation.store import Store


def clean(out: Path, pretend: bool, give_up: bool = False) -> list[str]:
    """A report. With `give_up`, unfinished runs are forgotten first.

    A run may be under way. It records what it needs before it stores anything, and forgets that
    only once its results are there. So this reads the draws, the records and the results in turn.
    """
    require(
        (out / DRAWS).is_dir(), f"{out} has no folder '{DRAWS}'. Name the folder of all results."
    )
    # By name, since a folder of results may have been moved to another depth.
    stores = {path.name: Store(path) for path in sorted((out / DRAWS).iterdir()) if path.is_dir()}
    used, waiting, whole = defaultdict[str, set[str]](set), defaultdict(list), set[str]()
    records = sorted(out.rglob(unfinished.PATTERN))
    for folder in dict.fromkeys(file.parent for file in records if not give_up):
        for run in unfinished.recorded(folder):
            used[name := Path(run.asked["draws"]).name] |= run.needs.keys()
            waiting[name].append(folder)
    for folder in {file.parent for name in (PROVENANCE, REQUEST) for file in out.rglob(name)}:
        finished = None
        if (folder / PROVENANCE).is_file() and "draws" in (results := Results(folder)).provenance:
            (place, held), finished = draws_in_use(results), results.provenance["run"]
            used[place.name] |= held.keys()
        asked = read_json(folder / REQUEST) if (folder / REQUEST).is_file() else {}
        if asked and asked["format_version"] < 3 and asked["run"] != finished and not give_up:
            for name in [Path(asked["draws"]).name] if "draws" in asked else stores:
                whole.add(name)  # an earlier release did not record what its run needs
                waiting[name].append(folder)
    for file in records if give_up and not pretend else ():
        remove(file)
    lines = []
    for name, store in stores.items():
        try:
            files, size = (0, 0) if name in whole else store.keep_only(used[name], pretend)
        except Damaged as error:
            raise InputError(f"{error} is damaged. Run its experiment again first.") from error
        done = f"{'would free' if pretend else 'freed'} {size / 1e6:,.1f} MB in {files:,} file(s)"
        kept = f"kept what the unfinished runs in {listing(dict.fromkeys(waiting[name]), 3)} need"
        lines.append(f"{name}: {f'{kept}, and ' * bool(waiting[name])}{done}.")
    return lines + ["To give up the unfinished runs, add --unfinished."] * any(waiting.values())

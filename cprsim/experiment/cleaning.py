"""Remove the draws that no result refers to."""

from collections import defaultdict
from pathlib import Path

from cprsim.core.errors import InputError, require
from cprsim.experiment.config import DRAWS
from cprsim.experiment.folder import PROVENANCE, REQUEST, read_json
from cprsim.experiment.results import Results, draws_in_use
from cprsim.simulation.block_file import Damaged
from cprsim.simulation.store import Store


def clean(out: Path, pretend: bool) -> list[str]:
    """A report. The draws of a study with an unfinished run are left alone."""
    require(
        (out / DRAWS).is_dir(), f"{out} has no folder '{DRAWS}'. Name the folder of all results."
    )
    studies = sorted(path.resolve() for path in (out / DRAWS).iterdir() if path.is_dir())
    used: dict[Path, set[str]] = defaultdict(set)
    unfinished: dict[Path, Path] = {}
    for folder in {file.parent for name in (PROVENANCE, REQUEST) for file in out.rglob(name)}:
        run = None
        if (folder / PROVENANCE).is_file() and "draws" in (results := Results(folder)).provenance:
            place, keys = draws_in_use(results)
            run = results.provenance["run"]
            # By name, since a folder of results may have been moved to another depth.
            used[(out / DRAWS / place.name).resolve()] |= keys
        if (folder / REQUEST).is_file() and (asked := read_json(folder / REQUEST))["run"] != run:
            own = [(folder / asked["draws"]).resolve()] if "draws" in asked else studies
            unfinished |= dict.fromkeys(own, folder)
    stores = {study: Store(study) for study in studies}  # a newer format stops all of it
    lines = []
    for study, store in stores.items():
        if study in unfinished:
            lines.append(f"{study.name}: kept, since the run in {unfinished[study]} is unfinished.")
            continue
        try:
            files, size = store.keep_only(used[study], pretend)
        except Damaged as error:
            raise InputError(f"{error} is damaged. Run its experiment again first.") from error
        verb = "would free" if pretend else "freed"
        lines.append(f"{study.name}: {verb} {size / 1e6:,.1f} MB in {files:,} file(s).")
    return lines

"""Look into runs that were started earlier: how far they are, and why a replication failed."""

import traceback
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cprsim.core.errors import InputError, require
from cprsim.core.text import assignments
from cprsim.experiment import unfinished
from cprsim.experiment.config import Request
from cprsim.experiment.folder import PROVENANCE, REQUEST, read_json
from cprsim.experiment.results import Results, draws_in_use
from cprsim.experiment.simulated import (
    Simulation,
    command_for,
    describe_incidents,
    finishing_command,
    short_path,
)
from cprsim.registry.libraries import is_installed
from cprsim.simulation import plan, worker
from cprsim.simulation.runner import Runner
from cprsim.simulation.store import Store


def started_runs(folder: Path) -> list[Path]:
    """The experiments' folders at or below `folder`."""
    files = [file for depth in range(3) for file in sorted(folder.glob("*/" * depth + REQUEST))]
    return [file.parent for file in files]


def last_request(folder: Path) -> Request:
    """What was last asked for in an experiment's folder, with today's config and code."""
    require((folder / REQUEST).is_file(), f"No run was started in {folder}.")
    asked, folder = read_json(folder / REQUEST), folder.absolute()
    require(
        not asked.get("from_python"),
        "This run was given classes or a dictionary in Python. Call cprsim.run again there.",
    )
    cwd = Path(asked["cwd"]) if Path(asked["cwd"]).is_dir() else Path.cwd()
    request = Request.of(asked["overrides"], cwd)
    if request.folder.resolve() == folder.resolve():
        return request
    out = folder.parents[1 if request.config.tag else 0]  # the results have moved
    return Request.of([*asked["overrides"], f"out={out}"], cwd)


def status(request: Request) -> tuple[bool, list[str]]:
    """Whether a run is complete, and a report on it."""
    require(request.config.application is None, "An application has no blocks to count.")
    simulation = Simulation(request)
    runner = simulation.runner()
    blocks = runner.blocks()
    incidents = runner.stored_incidents()  # reading them also finds the corrupt files
    gaps = [plan.missing(block, runner.store) for block in blocks]
    lacking = sum(map(bool, gaps))
    reported, harm = _is_reported(simulation, runner)
    complete = reported and not lacking
    counts = f"{len(blocks) - lacking:,} of {len(blocks):,} blocks done, {lacking:,} missing"
    if lacking:
        left = sum(task.cost for tasks in gaps for task in tasks)
        counts += f"; {1 - left / sum(block.cost for block in blocks):.1%} of the work is stored"
    if lacking and request.config.precision:
        counts += " (the precision target may ask for more)"
    lines = [f"{short_path(request.folder)}: {'complete' if complete else 'INCOMPLETE'}. {counts}."]
    if runner.store.damaged:
        lines.append(f"Damaged files: {len(runner.store.damaged):,}.")
    lines += harm + describe_incidents(incidents, request)
    lines += ["Failed replications: 0."] * (not incidents.failures)
    if not complete:
        lines.append(
            f"To {'finish' if lacking else 'write the results'}: {finishing_command(request)}"
        )
    earlier = list(_earlier_runs(request, simulation.identity))
    if earlier and complete:
        lines[0] = lines[0].replace(": complete.", ": INCOMPLETE, but the last run is done.")
    lines += earlier
    is_done = complete and not (earlier or incidents.all_failed)
    return is_done, [lines[0], *(f"  {line}" for line in lines[1:])]


def _is_reported(simulation: Simulation, runner: Runner) -> tuple[bool, list[str]]:
    """Whether the folder holds the results of these very draws, and what is wrong with them."""
    if not (simulation.request.folder / PROVENANCE).is_file():
        return False, []
    try:
        results = Results(simulation.request.folder)
    except (InputError, FileNotFoundError) as error:
        return False, [str(error)]
    if results.provenance.get("run") != simulation.identity:
        return False, []
    changed = [f"{name} is damaged, or was edited." for name in results._changed_files()]
    return draws_in_use(results)[1].keys() == runner.needs.keys() and not changed, changed


def _earlier_runs(request: Request, identity: str) -> Iterator[str]:
    """Other commands that have stored draws for this folder, and have not finished."""
    for run in unfinished.still_open(request.folder):
        asked = run.asked
        if asked["run"] == identity or asked["overrides"] == request.finishing_overrides:
            continue
        store = Store(
            request.draws_folder.with_name(Path(asked["draws"]).name), run.seed, run.needs
        )
        gaps = (
            gap for key, reps in run.needs.items() for gap in store.gaps(store.latest(key), 0, reps)
        )
        if stored := 1 - sum(stop - start for start, stop in gaps) / sum(run.needs.values()):
            command = command_for(asked["overrides"], Path(asked["cwd"]), asked["from_python"])
            yield f"Another run is unfinished, with {stored:.1%} of its draws stored."
            yield f"To finish it: {command}"
            yield "To give it up: cprsim clean --unfinished"


def replay(folder: Path, key: str, replication: int, debug: bool) -> tuple[bool, list[str]]:
    """Run one replication again: whether it succeeds, and its estimates or its traceback."""
    request = last_request(folder)
    simulation, key = Simulation(request), key.partition("-")[0]
    study = simulation.study
    matches = [(e, s) for e in study.entries for s in e.series if s.key == key]
    require(
        matches,
        f"No method and cell has the key {key}. If the code or config has changed, run the "
        "experiment again for the new keys.",
    )
    require(0 <= replication < 2**31, "Replications count from 0.")
    entry, series = matches[0]
    lines = [f"Replication {replication} at {assignments(entry.labels)}"]
    with np.errstate(all="ignore"), simulation.workspace.active():
        task = worker.Task([series], replication, replication + 1)
        recorder = worker.record(task, study.seed, compiling=False)[0][key]
        draws = recorder.draws()
    lines += [f"warned: {line}" for line in draws.warnings.get(0, "").splitlines()]
    if error := recorder.errors.get(0):
        if debug:
            import pdb

            pdb.post_mortem(error.__traceback__)
        return False, [*lines, _own_traceback(error)]
    lines += [
        f"{name}: {values[0]:.10g}" for name, values in draws.columns.items() if draws.has(name)
    ]
    return not draws.messages, lines + [f"failed: {text}" for text in draws.messages.values()]


def _own_traceback(error: BaseException) -> str:
    """From the first frame that is the user's."""
    frames = error.__traceback__
    while frames and is_installed(frames.tb_frame.f_code.co_filename):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()

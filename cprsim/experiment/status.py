"""Look into runs that were started earlier: how far they are, and why a replication failed."""

import traceback
from pathlib import Path

import numpy as np

from cprsim.core.errors import require
from cprsim.core.text import assignments
from cprsim.experiment.config import Request
from cprsim.experiment.folder import PROVENANCE, REQUEST, read_json
from cprsim.experiment.simulated import (
    Simulation,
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
    runner = Runner(simulation.study, simulation.goal, Store(request.draws_folder))
    blocks = runner.blocks()
    incidents = runner.stored_incidents()  # reading them also finds the corrupt files
    gaps = [plan.missing(block, runner.store) for block in blocks]
    lacking = sum(map(bool, gaps))
    provenance = request.folder / PROVENANCE
    reported = provenance.is_file() and read_json(provenance)["run"] == simulation.identity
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
    lines += describe_incidents(incidents, request)
    lines += ["Failed replications: 0."] * (not incidents.failures)
    if not complete:
        lines.append(
            f"To {'finish' if lacking else 'write the results'}: {finishing_command(request)}"
        )
    return complete and not incidents.all_failed, [lines[0], *(f"  {line}" for line in lines[1:])]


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

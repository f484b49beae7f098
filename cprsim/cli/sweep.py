"""`--multirun`: Hydra's launchers run one job for each combination of values."""

import contextlib
import functools
import math
import os
import re
import subprocess
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from cprsim.cli import studies
from cprsim.core.errors import InputError, require
from cprsim.core.sources import digest
from cprsim.experiment import catalogue, compose
from cprsim.experiment.config import Request
from cprsim.experiment.simulated import Simulation

_HOW = {"experiment", "shard", "out", "tag", "fresh"}  # these need no folder of their own


def _job(cwd: str, fixed: list[str], choices: list[list[str]], config: DictConfig) -> None:
    """Hydra's config for the job only says which choice of each swept key is this job's."""
    chosen = [options[config[f"choice{i}"]] for i, options in enumerate(choices)]
    os.chdir(cwd)
    # Signals are left to the launcher: submitit needs its own handlers to requeue a job.
    try:
        status = studies.run(_overrides(fixed, chosen))
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        status = 2
    if status:
        raise InputError(f"Job {HydraConfig.get().job.num} ended with status {status}.")


def _cancel_jobs(stop: KeyboardInterrupt) -> None:
    """Hydra's submitit launcher keeps its jobs to itself, so they are taken from its frame."""
    for frame, _ in traceback.walk_tb(stop.__traceback__):
        if "submitit" in frame.f_code.co_filename and frame.f_code.co_name == "launch":
            for job in frame.f_locals.get("jobs", ()):
                with contextlib.suppress(OSError):  # it has ended
                    job.cancel(check=False)


def _overrides(fixed: list[str], chosen: list[str]) -> list[str]:
    """Each job gets a tag, which names its own folder of results."""
    label = ",".join(text for text in chosen if text.partition("=")[0] not in _HOW)
    if not label:
        return [*fixed, *chosen]
    given = [text.removeprefix("tag=") for text in (*fixed, *chosen) if text.startswith("tag=")]
    label = ",".join([*given[-1:], label])
    tag = re.sub(r"[^\w.,=+-]+", "", label).lstrip(".,=+-")[:150]
    tag += "" if tag == label else f"-{digest(label)[:6]}"
    return [*fixed, *chosen, f"tag={compose.quoted(tag)}"]


@contextlib.contextmanager
def _as_hydras_command(arguments: list[str]) -> Iterator[None]:
    """Hydra reads the command line itself, and exits on an error unless told to raise it."""
    before, full_error = sys.argv, os.environ.get("HYDRA_FULL_ERROR")
    sys.argv, os.environ["HYDRA_FULL_ERROR"] = arguments, "1"
    try:
        yield
    finally:
        sys.argv = before
        del os.environ["HYDRA_FULL_ERROR"]
        os.environ |= {"HYDRA_FULL_ERROR": full_error} if full_error else {}


def _require_room(jobs: int) -> None:
    """submitit sends a sweep as one array, and Slurm says only that a large one is invalid."""
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        config = subprocess.run(["scontrol", "show", "config"], capture_output=True, timeout=20)
        if most := re.search(rb"^MaxArraySize *= *(\d+)", config.stdout, re.MULTILINE):
            require(
                jobs <= max(int(most[1]), 1),
                f"This sweep has {jobs:,} jobs, and Slurm's MaxArraySize allows {int(most[1]):,}. "
                "Split it into several sweeps, or make a swept key an axis of the grid.",
            )


def sweep(arguments: list[str]) -> int:
    fixed, choices, launcher = [], [], []
    for text in (argument for argument in arguments if argument not in ("-m", "--multirun")):
        override = compose.parse(text)
        key = override.key_or_group
        if re.match(r"hydra[./]", key):
            launcher.append(text)
        elif override.is_sweep_override():
            require(override.is_discrete_sweep(), f"'{text}' must list its values, or be a range.")
            values = dict.fromkeys(override.sweep_string_iterator())
            choices.append([f"{key}={value}" for value in values])
            require(values, f"'{text}' has no values.")
        else:
            fixed.append(text)
    if any(text.endswith("=submitit_slurm") for text in launcher):
        _require_room(math.prod(map(len, choices)))
    # A mistake should show now and not in the queue, so each value is tried once.
    firsts = [options[0] for options in choices]
    trials = [
        [*firsts[:i], o, *firsts[i + 1 :]]
        for i, options in enumerate(choices)
        for o in options[1:20]
    ]
    for chosen in [*trials, firsts]:
        request = Request.of(_overrides(fixed, chosen), Path.cwd())
        if request.config.application is None:
            Simulation(request)

    logs = (
        compose.quoted(str(request.out / "multirun"))[:-1]
        + f"/${{now:%Y%m%d-%H%M%S}}-{os.getpid()}'"
    )
    numbers = [f"+choice{i}=range({len(options)})" for i, options in enumerate(choices)]
    argv = ["cprsim", "--multirun", f"hydra.sweep.dir={logs}", *launcher, *numbers]
    job = functools.partial(_job, str(Path.cwd()), fixed, choices)

    def task(config: DictConfig) -> None:
        job(config)

    try:
        with _as_hydras_command(argv):
            hydra.main(str(catalogue.CONFIGS), "sweep", version_base="1.3")(task)()
    except KeyboardInterrupt as stop:
        _cancel_jobs(stop)
        raise
    except (HydraException, OmegaConfBaseException, RuntimeError) as error:
        hint = (
            " The submitit launchers come with 'cprsim[slurm]'." if "submitit" in str(error) else ""
        )
        cause = " ".join(str(error).strip().splitlines()[:2])
        raise InputError(f"The sweep failed: {cause}{hint} See also `cprsim status`.") from error
    return 0

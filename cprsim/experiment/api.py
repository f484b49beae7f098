"""Run an experiment from Python."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from cprsim.experiment.compose import quoted
from cprsim.experiment.config import Request
from cprsim.experiment.given import Given
from cprsim.experiment.results import Results
from cprsim.experiment.simulated import Simulation


def run(
    experiment: str | os.PathLike[str] | Mapping[str, Any], *overrides: str, **settings: Any
) -> Results | None:
    """Run an experiment, and return its results.

    Args:
        experiment: A name, a YAML file, or a dictionary with the same keys. A dictionary may hold
            classes, instances and functions; its `name`, by default "study", names the results.
        overrides: Keys set as on the command line, such as "grid.N=[10]".
        settings: Keys set as keywords, which may nest: `reps=1000, grid={"T": [50, 70]}`.

    Returns:
        The results, or None for a shard, which has none of its own.
    """
    given = Given()
    if isinstance(experiment, Mapping):
        given.study = study = given.plain(_with_types(experiment))
        name = str(settings.pop("name", study.pop("name", "study")))
    else:
        name = os.fspath(experiment).removeprefix("experiment=")
    changes = _as_overrides(given.plain(_with_types(settings)))
    request = Request.of([f"experiment={name}", *overrides, *changes], Path.cwd(), given)
    return execute(request)[0]


def _with_types(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A process may be given bare, as a method may."""
    process = settings.get("dgp", {})
    return {**settings} if isinstance(process, Mapping) else {**settings, "dgp": {"type": process}}


def execute(request: Request) -> tuple[Results | None, bool]:
    """The results, and whether every replication of some method in some cell failed."""
    if request.config.application is None:
        simulation = Simulation(request)
        return simulation.run(), simulation.all_failed
    from cprsim.experiment.applied import apply

    return apply(request), False


def _as_overrides(settings: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in settings.items():
        if isinstance(value, Mapping) and not {"start", "stop"} <= set(value):
            yield from _as_overrides(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}={_literal(value)}"


def _literal(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{{','.join(f'{key}:{_literal(item)}' for key, item in value.items())}}}"
    if isinstance(value, list):
        return f"[{','.join(map(_literal, value))}]"
    if isinstance(value, str):
        return quoted(value)
    return "null" if value is None else str(value)

"""Run an experiment from Python."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cprsim.experiment.compose import quoted
from cprsim.experiment.config import Request
from cprsim.experiment.results import Results
from cprsim.experiment.simulated import Simulation


def run(experiment: str | os.PathLike[str], *overrides: str, **settings: Any) -> Results | None:
    """Run an experiment, given by name or as a YAML file, and return its results.

    Keys are set as on the command line or as keywords, which may nest:

        run("dejong_wagner_tab5", "grid.N=[10]", reps=1000, grid={"T": [50, 70]})

    A shard has no results of its own, and returns None.
    """
    name = os.fspath(experiment)
    chosen = name if name.startswith("experiment=") else f"experiment={name}"
    return execute(Request.of([chosen, *overrides, *_as_overrides(settings)], Path.cwd()))


def execute(request: Request) -> Results | None:
    if request.config.application is None:
        return Simulation(request).run()
    from cprsim.experiment.applied import apply

    return apply(request)


def _as_overrides(settings: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in settings.items():
        if isinstance(value, Mapping) and not {"start", "stop"} <= set(value):
            yield from _as_overrides(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}={_literal(value)}"


def _literal(value: Any) -> str:
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, Mapping):
        return f"{{{','.join(f'{key}:{_literal(item)}' for key, item in value.items())}}}"
    if isinstance(value, list | tuple | range):
        return f"[{','.join(map(_literal, value))}]"
    if isinstance(value, str | os.PathLike):
        return quoted(os.fspath(value))
    return "null" if value is None else str(value)

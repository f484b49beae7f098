"""Find the settings of a study that have no effect."""

from collections.abc import Iterator
from typing import Any

from cprsim.core.options import parameters
from cprsim.core.protocol import is_built_in
from cprsim.experiment.config import Request
from cprsim.experiment.view import View
from cprsim.simulation.study import Study


def idle_settings(request: Request, study: Study, view: View) -> list[str]:
    """A warning for each. What a bundled experiment itself sets is meant as it is."""
    found = dict(
        [*_of_methods(request, study), *_of_process(request, study), *_of_run(request, view)]
    )
    return [
        f"Warning: '{key}' does nothing, since {reason}."
        for key, reason in found.items()
        if not request.is_bundled
        or any(f"{key}.".startswith(f"{c}.") or c.startswith(f"{key}.") for c in request.changed)
    ]


def _of_methods(request: Request, study: Study) -> Iterator[tuple[str, str]]:
    config, processes = request.config, list[Any](entry.steps[0].dgp for entry in study.entries)
    knows_start = all(is_built_in(each) and each.layout.knows_start for each in processes)
    idle: list[dict[str, str]] = [
        m.made.idle_options(knows_start) if is_built_in(m.made) else {} for m in study.methods
    ]
    for name in dict.fromkeys(method.name for method in study.methods):
        given = config.methods[name] if isinstance(config.methods[name], dict) else {}
        own = [each for each, m in zip(idle, study.methods, strict=True) if m.name == name]
        for prefix, options in (("", given), ("sweep.", given.get("sweep") or {})):
            for option, reason in _in_all(own).items():
                if option in options:
                    yield f"methods.{name}.{prefix}{option}", reason
    for option in config.common:
        takers = [
            each
            for each, m in zip(idle, study.methods, strict=True)
            if option in parameters(type(m.made))
        ]
        if reason := _in_all(takers).get(option, ""):
            yield f"common.{option}", reason


def _in_all(each: list[dict[str, str]]) -> dict[str, str]:
    return {key: reason for key, reason in each[0].items() if all(key in other for other in each)}


def _of_process(request: Request, study: Study) -> Iterator[tuple[str, str]]:
    processes: list[Any] = [entry.steps[0].dgp for entry in study.entries]
    if is_built_in(processes[0]):
        for name, reason in _in_all([each.idle_parameters() for each in processes]).items():
            for group in ("dgp", "grid"):
                if getattr(request.config, group).get(name) is not None:
                    yield f"{group}.{name}", reason


def _of_run(request: Request, view: View) -> Iterator[tuple[str, str]]:
    config, changed = request.config, {key.partition(".")[0] for key in request.changed}
    if "max_reps" in changed and config.precision is None:
        yield "max_reps", "there is no 'precision' to cap"
    if "reps" in changed and config.precision is not None:
        yield "reps", "'precision' sets the replications"
    if "alternatives" in changed and config.alternatives and not view.has_steps:
        yield "alternatives", "nothing shows power: add power=true"
    if "n_jobs" in changed and config.backend.address:
        yield "n_jobs", "the Dask cluster has its own workers"

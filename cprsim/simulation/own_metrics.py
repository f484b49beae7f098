"""A user's own functions of the draws, with their Monte Carlo errors."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from cprsim.core.arrays import OK, Array
from cprsim.core.errors import InputError, require
from cprsim.registry.workspace import Workspace, is_dotted
from cprsim.simulation import figures
from cprsim.simulation.draws import Draws
from cprsim.simulation.rows import Row
from cprsim.simulation.study import Entry

RESAMPLES = 200
TARGET = "draws"

Functions = Mapping[str, Callable[..., Any]]


def find(given: Mapping[str, Any], workspace: Workspace) -> Functions:
    """Each is a function, or `module.function`."""
    found = {}
    for name, function in given.items():
        if isinstance(function, str) and is_dotted(function):
            function = workspace.load(function)[0]
        if function is not None:
            require(callable(function), f"'metrics.{name}' must name a function: module.function.")
            found[str(name)] = function
    return found


def rows(functions: Functions, entry: Entry, draws: Draws) -> Iterator[Row]:
    """A function gets a data frame of the replications that did not fail, and may ask for the
    process as a second argument. None leaves this method out.

    One number gets its error from resampling the replications; one for each is averaged, and
    gets that error too if each depends on the other replications.
    """
    import pandas as pd

    good = draws.status == OK
    frame = pd.DataFrame(draws.columns)[good]
    for name, function in functions.items():
        call = _caller(name, function, entry)
        reps, value = len(good), call(frame.copy()) if good.any() else np.array(math.nan)
        if value is None:
            continue
        require(
            np.shape(value) in ((), (len(frame),)),
            f"The metric '{name}' must give one number, or one for each replication.",
        )
        kept = value[~np.isnan(value)] if value.ndim else frame
        centre, error = figures.mean(kept) if value.ndim else (float(value), math.nan)
        if len(frame) > 1 and not (value.ndim and _stands_alone(call, frame, value)):
            rng = np.random.default_rng(0)
            picks = (rng.integers(len(frame), size=len(frame)) for _ in range(RESAMPLES))
            again = [call(frame.iloc[pick].reset_index(drop=True)) for pick in picks]
            error = float(np.std([_average(each) for each in again], ddof=1))
        yield Row(TARGET, name, centre, error, reps, reps - len(kept))


def _stands_alone(call: Callable[[Any], Any], frame: Any, values: Array) -> bool:
    """Whether each replication keeps its value when most of the others are taken away."""
    for part in np.array_split(np.arange(len(frame)), min(4, len(frame))):
        try:
            again = call(frame.iloc[part].copy())
        except InputError:  # it needs all the rows, so it could not be resampled either
            return True
        if np.shape(again) == part.shape and not np.allclose(again, values[part], 1e-9, 0, True):
            return False
    return True


def _average(values: Array | None) -> float:
    flat = np.array(values, float, ndmin=1)
    return figures.mean(flat[~np.isnan(flat)])[0]


def _caller(name: str, function: Callable[..., Any], entry: Entry) -> Callable[[Any], Any]:
    taken = inspect.signature(function).parameters.values()
    required = sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in taken)
    more = [entry.steps[0].dgp] if required > 1 else []

    def call(frame: Any) -> Any:
        try:
            value = function(frame, *more)
            return None if value is None else np.asarray(value, float)
        except Exception as error:
            raise InputError(
                f"The metric '{name}' failed for {entry.labels['method']}: {type(error).__name__}: "
                f"{error}. The draws are kept. Their columns are: {', '.join(frame.columns)}."
            ) from error

    return call

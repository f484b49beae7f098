"""A user's own functions of the draws, with their Monte Carlo errors."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from cprsim.core.arrays import OK
from cprsim.core.errors import InputError, require
from cprsim.registry.workspace import Workspace, is_dotted
from cprsim.simulation import figures
from cprsim.simulation.draws import Draws
from cprsim.simulation.metrics import Row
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

    One number gets its error from resampling the replications; one for each is averaged.
    """
    import pandas as pd

    good = draws.status == OK
    frame = pd.DataFrame(draws.columns)[good]
    for name, function in functions.items():
        call = _caller(name, function, entry)
        reps, value = len(good), call(frame.copy()) if good.any() else np.array(math.nan)
        if value is None:
            continue
        if np.ndim(value):
            require(
                np.shape(value) == (len(frame),),
                f"The metric '{name}' must give one number, or one for each replication.",
            )
            kept = value[~np.isnan(value)]
            yield Row(TARGET, name, *figures.mean(kept), reps, reps - len(kept))
            continue
        rng, error = np.random.default_rng(0), math.nan
        if len(frame) > 1:
            picks = (rng.integers(len(frame), size=len(frame)) for _ in range(RESAMPLES))
            again = [call(frame.iloc[pick].reset_index(drop=True)) for pick in picks]
            error = float(np.std(np.array(again, float), ddof=1))
        yield Row(TARGET, name, float(value), error, reps, reps - len(frame))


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

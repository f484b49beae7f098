"""A row of the summary: one metric of one target, with its Monte Carlo error."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.simulation import figures
from cprsim.simulation.draws import EXTRA, Draws
from cprsim.simulation.figures import Figure


class Row(NamedTuple):
    target: str
    metric: str
    value: float
    mcse: float
    reps: int
    failed: int
    step: int | None = None
    alternative: float | None = None


def row(target: str, metric: str, figure: Callable[..., Figure], *values: Array) -> Row:
    """NaN marks a replication that this metric has to leave out."""
    reps = len(values[0])
    if not any(math.isnan(each.sum()) for each in values):
        return Row(target, metric, *figure(*values), reps, 0)
    kept = ~np.isnan(values).any(0)
    return Row(target, metric, *figure(*(v[kept] for v in values)), reps, reps - int(kept.sum()))


def share(events: Array, known: Array) -> Array:
    """1 or 0, and NaN where `known` is."""
    shares = events.astype(float)
    shares[np.isnan(known)] = np.nan
    return shares


def of_columns(draws: Draws, asked: Iterable[tuple[str, str]]) -> Iterator[Row]:
    """Those (target, metric) that describe a slope, a statistic or an extra as it is stored."""
    plain = {"mean": figures.mean, "sd": figures.standard_deviation}
    for target, metric in asked:
        is_main = re.fullmatch(r"beta\d+|statistic", target) and target in draws.columns
        values = draws.columns.get(target if is_main else EXTRA + target)
        if values is not None and re.fullmatch(r"q\d\d", metric):
            yield row(
                target, metric, partial(figures.quantile, share=int(metric[1:]) / 100), values
            )
        elif values is not None and metric in plain:
            yield row(target, metric, plain[metric], values)

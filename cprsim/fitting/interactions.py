"""Where a curve in one regressor holds the terms that are computed from it too."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.results import Estimates
from cprsim.data import cells
from cprsim.data.expressions import Node
from cprsim.data.panel import Panel
from cprsim.fitting import describing


class Interaction(NamedTuple):
    """A variable that is a power of a regressor, times a factor that does not depend on it."""

    variable: int
    regressor: int
    power: int
    mean: float  # of the factor
    factor: str  # in words


def interactions(panel: Panel, degrees: tuple[int, ...]) -> list[Interaction]:
    """By their formulas, or by their values where the file has the product as a column."""
    values, found = panel.rows.values, []
    count = 1 + panel.regressors + panel.controls
    for regressor, degree in enumerate(degrees, 1):
        for variable in (j for j in range(1, count) if j != regressor):
            stated = (
                0
                if panel.logged
                else _power_in(*(panel.rows.formulas[j] for j in (variable, regressor)))
            )
            for power in range(1, degree + 1):
                x, w = values[:, regressor] ** power, values[:, variable]
                others = (j for j in range(1, count) if j not in (regressor, variable))
                equal = (
                    j for j in others if np.allclose(x * values[:, j], w, 1e-3, 1e-4 * w.std())
                )
                if (other := next(equal, None)) is not None:
                    name, mean = panel.rows.variables[other], values[:, other].mean()
                    name = "log " * (panel.logged and other <= panel.regressors) + name
                elif power == stated:
                    name = f"the other factor of {panel.rows.variables[variable]}"
                    mean = np.mean(w[x != 0] / x[x != 0])
                else:
                    continue
                found.append(Interaction(variable, regressor, power, float(mean), name))
                break
    return found


def _power_in(product: Node, x: Node) -> int:
    """How often x is a factor. It is 0 if another factor uses one of x's columns too."""
    power, columns = 0, set(map(cells.fold, x.names()))
    for factor, times in _factors(product, 1):
        if _alike(factor, x):
            power += times
        elif columns & set(map(cells.fold, factor.names())):
            return 0
    return power


def _factors(node: Node, times: int) -> Iterator[tuple[Node, int]]:
    if node.what in (np.multiply, np.divide):
        yield from _factors(node.operands[0], times)
        yield from _factors(node.operands[1], times if node.what is np.multiply else -times)
    elif node.what is np.power and node.operands[1].what in (1, 2, 3, 4):
        yield from _factors(node.operands[0], times * int(node.operands[1].what))
    else:
        yield node, times


def _alike(a: Node, b: Node) -> bool:
    if isinstance(a.what, str) and isinstance(b.what, str):
        return cells.fold(a.what) == cells.fold(b.what)
    return a.what == b.what and all(map(_alike, a.operands, b.operands))


def place_of(variable: int, estimates: Estimates, degrees: tuple[int, ...]) -> int | None:
    """Of its first coefficient. None for a control whose coefficients each unit has to itself."""
    place = (
        estimates.deterministics
        + sum(degrees[: variable - 1])
        + max(variable - 1 - len(degrees), 0)
    )
    return place if place < estimates.coefficients.shape[1] else None


def at_the_means(
    estimates: Estimates, found: list[Interaction], degrees: tuple[int, ...]
) -> Estimates:
    """Each regressor's slopes take in its interactions, with their factors at the mean."""
    change: Array = np.eye(estimates.coefficients.shape[1])
    for each in found:
        own, of_product = (place_of(j, estimates, degrees) for j in (each.regressor, each.variable))
        if own is not None and of_product is not None:
            change[own + each.power - 1, of_product] += each.mean
    if (change == np.eye(len(change))).all():
        return estimates
    held = replace(estimates, coefficients=estimates.coefficients @ change.T, intervals=None)
    held.covariance, held.plain_pvalues = change @ estimates.covariance @ change.T, None
    if test := estimates.pvalues:
        held.pvalues = lambda matrix, values: test(matrix @ change, values)
    return held


def lift(
    panel: Panel, found: list[Interaction], estimates: Estimates, degrees: tuple[int, ...], of: int
) -> float:
    """What holding one regressor's interactions at their means adds to the mean of y."""
    values, total = panel.rows.values, 0.0
    for each in (each for each in found if each.regressor == of):
        if (place := place_of(each.variable, estimates, degrees)) is not None:
            moved = each.mean * values[:, of] ** each.power - values[:, each.variable]
            total += estimates.coefficients[0, place] * moved.mean()
    return total


def describe(
    panel: Panel, found: list[Interaction], estimates: Estimates, degrees: tuple[int, ...]
) -> Iterator[str]:
    """Where each curve that can turn holds the terms that move with its regressor."""
    rows = panel.rows
    for regressor in (j for j, degree in enumerate(degrees, 1) if degree > 1):
        own = {each.variable: each for each in found if each.regressor == regressor}
        columns = set(rows.formulas[regressor].names())
        curve = f"The curve in {describing.own_units(panel, regressor)[0]} and its turning point"
        for j in (j for j in range(1, len(rows.variables)) if j != regressor):
            is_related = rows.formulas[j].operands and columns & set(rows.formulas[j].names())
            if j in own and place_of(j, estimates, degrees) is not None:
                yield f"{curve} hold {own[j].factor} at its mean, {own[j].mean:.4g}."
            elif j in own or is_related:
                yield f"{curve} hold {rows.variables[j]} fixed, although it moves with them."

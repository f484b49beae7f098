"""FM-OLS for each unit of a panel: Wagner and Reichold's (8)."""

from typing import NamedTuple

from cprsim.estimators.series.fmols import FirstStage, Regressors, first_stage, second_stage
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, empty, number
from cprsim.numerics.least_squares import Basis
from cprsim.numerics.long_run import Prepared
from cprsim.numerics.polynomial import Model
from cprsim.numerics.windows import Window


class UnitFits(NamedTuple):
    slopes: Block  # (N, P)
    covariance: Block  # (N, P, P)
    status: Block  # (N,)
    g: Block  # (N, K)
    bandwidth: Block  # (N,)


@kernel
def fit_units(y: Block, of_x: Regressors, model: Model, common: bool, window: Window) -> UnitFits:
    """The units are the first axis of y and of `of_x`. They may have a `common` bandwidth."""
    units, size = len(y), sum(model.degrees)
    slopes = slice(model.terms, model.terms + size)
    out = UnitFits(
        empty((units, size), y),
        empty((units, size, size), y),
        empty(units, y),
        empty((units, len(model.degrees)), y),
        empty(units, y),
    )
    together = units if common else 1
    for first in range(0, units, together):
        stages, total = [], number(0.0, y)
        for i in range(first, first + together):
            on_y, eta = first_stage(y[i], of_x.z.rows[i], _unit(of_x, i), window)
            stages.append((on_y, eta.e, eta.squares, eta.a, eta.sigma))  # a list takes no numbers
            total += eta.bandwidth
        for i in range(first, first + together):
            on_y, e, squares, a, sigma = stages[i - first]
            eta = Prepared(e, squares, total / together, a, sigma)
            fit = second_stage(FirstStage(on_y, eta), _unit(of_x, i), window)
            out.slopes[i], out.covariance[i] = fit.theta[slopes], fit.covariance[slopes, slopes]
            out.status[i], out.g[i], out.bandwidth[i] = fit.status, fit.g, fit.bandwidth
    return out


@kernel
def _unit(of_x: Regressors, i: int) -> Regressors:
    v, (rows, mixing), on_steps, derivatives = of_x
    return Regressors(v[i], Basis(rows[i], mixing[i]), on_steps[i], derivatives[i])

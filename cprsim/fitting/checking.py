"""Refuse a panel that a method cannot use, and say why."""

import numpy as np

from cprsim.core.errors import InputError, listing, require, warn
from cprsim.core.sample import Batch
from cprsim.core.stack import Stack
from cprsim.data import balance
from cprsim.data.overlaps import misspelt
from cprsim.data.panel import Panel
from cprsim.estimators.method import CompiledMethod
from cprsim.numerics.least_squares import residuals_on
from cprsim.numerics.series import detrended

SHORT = 30  # periods, below which long-run covariances are not to be trusted


def checked(panel: Panel, method: CompiledMethod, each_alone: bool = False) -> Batch:
    """The panel as the method takes it. With `each_alone` it will get one unit at a time."""
    batch = panel.batch(method.degrees((1,) * panel.regressors))
    if method.panel and method.needs_balance:
        crossed = method.crossed and len(panel.rows.unit_columns) == 2
        balance.require_balance(panel.rows, crossed, method.title)
    layout = batch.layout._replace(units=1, spans=None) if each_alone else batch.layout
    _require_periods(panel, method.fewest_periods(layout), method.title)
    method.accept(layout)
    _require_variation(panel, method.deterministics, method.fits_each_unit or not method.panel)
    return batch


def _within(panel: Panel, unit: int) -> str:
    return f" for {panel.names[unit]}" if panel.rows.unit_columns else ""


def _require_periods(panel: Panel, fewest: int, title: str) -> None:
    short = [
        f"{panel.rows.unit_name(i) or 'the series'} has {panel.lengths[i]}"
        for i in np.flatnonzero(panel.lengths < fewest)
    ]
    require(
        not short,
        f"Too few periods: {title} needs at least {fewest} for this model, "
        f"but {listing(short, 5)}. {misspelt(panel.rows) if short else ''}".strip(),
    )
    if panel.lengths.min() < SHORT:
        warn(
            panel.rows.notes, f"with only {panel.lengths.min()} periods the results are unreliable."
        )


def _require_variation(panel: Panel, terms: int, each_unit: bool) -> None:
    """Refuse y or a regressor if it is explained exactly, and a control that never varies."""
    count = panel.regressors
    for name, control in zip(panel.control_names, panel.rows.values.T[1 + count :], strict=False):
        require(np.ptp(control) > 0, f"The control '{name}' is constant in the chosen rows.")
    order = [*range(1, count + 1), 0]  # the regressors, and then y
    names = [repr(panel.rows.variables[variable]) for variable in order]
    for length in np.unique(panel.lengths):
        units = np.flatnonzero(panel.lengths == length)
        raw = panel.series[units][:, order, :length]
        left = np.array([detrended(raw, removed) for removed in range(3)])
        if not each_unit:
            left = left.transpose(0, 2, 1, 3).reshape(3, 1, len(order), -1)
        for i, name in enumerate(names):
            checks = {"constant": left[1, :, i], "an exact linear trend": left[2, :, i]}
            if i > 0:
                relation = "collinear with" if i < count else "equal to, or linear in,"
                own = Stack.of(left[terms], 1)
                checks[f"{relation} {listing(names[:i])}"] = residuals_on(
                    own[:, i], own[:, :i]
                ).array
            for what, rest in checks.items():
                exact = np.abs(rest).max(-1) <= 1e-11 * np.abs(left[0, :, i]).max(-1)
                if exact.any():
                    place = _within(panel, units[exact.argmax()]) if each_unit else " in each unit"
                    raise InputError(f"{name} is {what}{place}. Choose another variable.")

"""Fit an estimator to a user's data: the simulations' own code, on a batch of one."""

import dataclasses
from collections.abc import Sequence
from importlib import import_module
from typing import Any

import numpy as np

from cprsim.core.arrays import FAILURES, NOT_CONVERGED, NOT_FINITE, OK
from cprsim.core.errors import InputError, listing, require, unknown
from cprsim.core.options import build, parameters
from cprsim.core.sample import Batch, Estimates
from cprsim.data import balance as balancing
from cprsim.data.panel import Data, Panel, assemble, load_rows, selection
from cprsim.estimators import BUILT_IN
from cprsim.estimators.base import CompiledEstimator
from cprsim.estimators.series.imols import IMOLS
from cprsim.fitting.result import Fit, FixedBInference
from cprsim.inference.wald import FixedB


def fit(
    frame: Data,
    y: str,
    x: str | Sequence[str],
    *,
    unit: str | Sequence[str] | None = None,
    time: str | None = None,
    estimator: str | None = None,
    log: bool = False,
    units: Sequence[str] | None = None,
    first: object = None,
    last: object = None,
    balance: bool = False,
    observed: str | Sequence[str] | None = None,
    **options: Any,
) -> Fit:
    """Regress the column `y` on the powers of the columns `x`, in a data frame or a file.

    `unit` names one or two columns of a panel. `units`, `first` and `last` choose rows, and
    `balance` cuts to a balanced panel. `log` takes logarithms of y and x. `observed` are the
    factors of "lsfm". The `options` are the estimator's, such as degree, trend, effects, kernel,
    bandwidth, lags and leads. The estimator defaults to "fmols" for one series, "group_mean" for
    a panel and "panel_dols" for three dimensions.
    """
    rows_wanted = {"unit": unit, "time": time, "units": units, "first": first, "last": last}
    regressors = len(selection([x], rows_wanted).variables)
    require(
        regressors and len(selection([y], rows_wanted).variables) == 1,
        "Give one y and at least one x.",
    )
    rows = load_rows(frame, selection([y, x, observed], rows_wanted))
    by_default = (
        "fmols"
        if len(rows.units) == 1
        else "group_mean"
        if len(rows.unit_columns) == 1
        else "panel_dols"
    )
    name = estimator or by_default
    require(
        (name == "lsfm") == bool(observed), "The estimator lsfm and observed factors go together."
    )
    method = make_estimator(name, options)
    crossed = name == "panel_dols" and len(rows.unit_columns) == 2
    panel = assemble(
        balancing.cut_to_balance(rows, crossed) if balance else rows, log, 1 + regressors
    )
    batch = panel.batch(method.degrees((1,) * regressors))
    if method.panel and method.needs_balance:
        balancing.require_balance(panel.rows, crossed, method.title)
    batch.categories = len({pair[1] for pair in panel.rows.units}) if crossed else 1
    if observed:
        factors = panel.series[:, 1 + regressors :]
        require((factors == factors[0]).all(), "An observed factor must be the same for all units.")
        batch.factors = factors[:1].copy()
    panel.require_periods(method.fewest_periods(batch.layout), method.title)
    method.accept(batch.layout)
    panel.require_variation(
        regressors, method.deterministics, name == "group_mean" or not method.panel
    )

    standard = dataclasses.replace(method, b=None) if isinstance(method, IMOLS) else method
    estimates = _estimate(standard, batch, panel)
    fixed_b = _fixed_b(method, batch, panel, options) if isinstance(method, IMOLS) else None
    result = Fit(name, standard, panel, batch.degrees, estimates, fixed_b)
    spread = np.abs(panel.rows.values[:, 0]).max()
    require(
        np.nanmax(np.abs(result.residuals)) > 1e-10 * spread,
        f"The model fits '{panel.rows.variables[0]}' exactly, so there is no error to estimate.",
    )
    return result


def make_estimator(name: str, options: dict[str, Any]) -> CompiledEstimator:
    if name not in BUILT_IN:
        raise unknown("estimator", name, BUILT_IN)
    module, _, class_name = BUILT_IN[name].rpartition(".")
    cls = getattr(import_module(module), class_name)
    known = parameters(cls)
    given = {key: value for key, value in options.items() if value is not None}
    if "effects" not in known and given.get("effects") == "individual":
        del given["effects"]  # which is what such an estimator has
    if given.get("b") == "none" and "b" in known:
        del given["b"]
    for key in given.keys() - known.keys():
        raise unknown(f"option for {name}", key, known)
    method: CompiledEstimator = build(cls, given)
    return method


def _estimate(method: CompiledEstimator, batch: Batch, panel: Panel) -> Estimates:
    with np.errstate(all="ignore"):
        estimates = method._estimate(batch)
    status = int(estimates.status[0])
    if status == NOT_CONVERGED and "converged" in estimates.details:
        require(  # unlike least squares, the modified steps can run off without bound
            not getattr(method, "iterated", False),
            f"{method.title} did not converge, which suggests that the errors are not stationary "
            "given the factors. Try another number of --factors, or --estimator cupbc.",
        )
        panel.warn("the iteration did not converge. Try fewer factors.")
        status = OK
    variances = np.diagonal(estimates.covariance[0])
    if status == OK and not (
        np.isfinite(estimates.coefficients + variances).all() and variances.min() > 0
    ):
        status = NOT_FINITE
    if status != OK:
        failing = np.flatnonzero(estimates.details.get("unit_status", np.zeros(0)))
        whose = f" for {listing(panel.names[i] for i in failing[:9])}" if len(failing) else ""
        raise InputError(
            f"{method.title} failed{whose}: {FAILURES[status]}. Check that "
            f"{listing(panel.rows.variables[1:])} and their powers vary apart from each other and "
            "from the effects, or lower the degree."
        )
    return estimates


def _fixed_b(
    method: IMOLS, batch: Batch, panel: Panel, options: dict[str, Any]
) -> FixedBInference | None:
    """Unless a b is asked for, it follows the bandwidth, and is skipped where it cannot be had."""
    if options.get("b") == "none":
        return None
    if method.b is None:
        fixed = not isinstance(method.bandwidth, str)
        method = dataclasses.replace(
            method, b=min(float(method.bandwidth) / batch.y.shape[-1], 1.0) if fixed else "auto"
        )
        try:
            method.accept(batch.layout)
        except InputError as error:
            panel.rows.notes.append(f"No fixed-b inference. {error}")
            return None
    estimates = _estimate(method, batch, panel)
    assert estimates.b is not None
    return FixedBInference(
        FixedB.of(method, batch.degrees, estimates.b[0]), estimates.covariance[0]
    )

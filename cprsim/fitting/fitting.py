"""Fit an estimator to a user's data: the simulations' own code, on a batch of one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cprsim.core.arrays import FAILURES, NOT_FINITE, OK
from cprsim.core.errors import InputError, listing, require
from cprsim.core.protocol import Estimator
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch
from cprsim.data import balance as balancing
from cprsim.data.panel import Data, Panel, assemble, load_rows, selection
from cprsim.estimators import DEFAULTS
from cprsim.estimators.base import CompiledEstimator
from cprsim.fitting.methods import choose, warn_of_idle_options
from cprsim.fitting.result import Fit
from cprsim.registry.lookup import ESTIMATORS


def fit(
    frame: Data,
    y: str,
    x: str | Sequence[str],
    *,
    unit: str | Sequence[str] | None = None,
    time: str | None = None,
    estimator: str | Estimator | type[Estimator] | None = None,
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
    bandwidth, lags and leads. The estimator is a name, or your own class or instance. It
    defaults to "fmols" for one series, "group_mean" for
    a panel and "panel_dols" for three dimensions.
    """
    rows_wanted = {"unit": unit, "time": time, "units": units, "first": first, "last": last}
    regressors = len(selection([x], rows_wanted).variables)
    require(
        regressors and len(selection([y], rows_wanted).variables) == 1,
        "Give one y and at least one x.",
    )
    rows = load_rows(frame, selection([y, x, observed], rows_wanted))
    usual = DEFAULTS[0 if len(rows.units) == 1 else len(rows.unit_columns)]
    name, method = choose(usual if estimator is None else estimator, ESTIMATORS, options)
    require(
        method.observes_factors in (None, bool(observed)),
        f"{method.title} {'takes no' if observed else 'needs'} observed factors. They go together "
        "with the estimator lsfm.",
    )
    crossed = method.crossed and len(rows.unit_columns) == 2
    panel = assemble(
        balancing.cut_to_balance(rows, crossed) if balance else rows, log, 1 + regressors
    )
    batch = panel.batch(method.degrees((1,) * regressors))
    if method.panel and method.needs_balance:
        balancing.require_balance(panel.rows, crossed, method.title)
    if observed:
        factors = panel.series[:, 1 + regressors :]
        require((factors == factors[0]).all(), "An observed factor must be the same for all units.")
        batch.factors = factors[:1].copy()
    panel.require_periods(method.fewest_periods(batch.layout), method.title)
    method.accept(batch.layout)
    panel.require_variation(
        regressors, method.deterministics, method.fits_each_unit or not method.panel
    )

    variants = method.for_data(batch.layout, panel.rows.notes)
    warn_of_idle_options(options, variants.values(), panel)
    estimates = {prefix: _estimate(variant, batch, panel) for prefix, variant in variants.items()}
    residuals = method.residuals(batch, estimates[""], batch.degrees)
    require(
        np.nanmax(np.abs(residuals)) > 1e-10 * np.abs(panel.rows.values[:, 0]).max(),
        f"The model fits '{panel.rows.variables[0]}' exactly, so there is no error to estimate.",
    )
    for doubt in method.doubts(estimates[""]):
        panel.warn(doubt)
    return Fit(name, variants[""], panel, batch, estimates, residuals)


def _estimate(method: CompiledEstimator, batch: Batch, panel: Panel) -> Estimates:
    with np.errstate(all="ignore"):
        estimates = method.run(batch)
    status = int(estimates.status[0])
    if warning := method.excuse(status):
        panel.warn(warning)
        status = OK
    variances = np.diagonal(estimates.covariance[0]) if estimates.has_covariance else np.ones(1)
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

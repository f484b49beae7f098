"""One estimator on one panel: the simulations' own code, on a batch of one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cprsim.core.arrays import FAILURES, NOT_FINITE, OK
from cprsim.core.errors import InputError, listing, require, warn
from cprsim.core.results import Estimates
from cprsim.core.sample import Batch
from cprsim.data.panel import Panel
from cprsim.estimators.base import CompiledEstimator
from cprsim.fitting.checking import checked
from cprsim.fitting.methods import warn_of_idle_options
from cprsim.fitting.result import Fit


def estimate(name: str, method: CompiledEstimator, panel: Panel, options: Mapping[str, Any]) -> Fit:
    """`options` are those that the user gave, which get a warning if they do nothing."""
    batch = checked(panel, method)
    factors = panel.series[:, 1 + panel.regressors + panel.controls :]
    if factors.size and method.observes_factors is not False:
        require((factors == factors[0]).all(), "An observed factor must be the same for all units.")
        batch.factors = batch.y.beside(factors[:1])
    variants = method.for_data(batch.layout, panel.rows.notes)
    warn_of_idle_options(options, variants.values(), panel)
    estimates = {prefix: _run(variant, batch, panel) for prefix, variant in variants.items()}
    residuals = method.residuals(batch, estimates[""], batch.degrees)
    require(
        np.nanmax(np.abs(residuals)) > 1e-10 * np.abs(panel.rows.values[:, 0]).max(),
        f"The model fits '{panel.rows.variables[0]}' exactly, so there is no error to estimate.",
    )
    return Fit(name, variants[""], panel, batch, estimates, residuals)


def _run(method: CompiledEstimator, batch: Batch, panel: Panel) -> Estimates:
    with np.errstate(all="ignore"):
        estimates = method.run(batch)
    status = int(estimates.status[0])
    if warning := method.excuse(status):
        warn(panel.rows.notes, warning)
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

"""From a fit by the error-correction estimator to a study on data like the user's."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cprsim.core.errors import InputError
from cprsim.core.options import parameters
from cprsim.core.sample import Batch
from cprsim.dgp.calibrated import Calibration
from cprsim.estimators import COMPARED
from cprsim.fitting import describing
from cprsim.fitting.result import Fit
from cprsim.registry import lookup

METRICS = ("bias", "rmse", "size", "coverage")


def calibration_of(fit: Fit) -> Calibration:
    panel, batch, details = fit._panel, fit._batch, fit.details
    return Calibration(
        degrees=np.array(batch.degrees),
        slopes=fit.params.to_numpy(),
        categories=np.array(batch.categories),
        spans=np.column_stack([panel.starts, panel.lengths]),
        y=batch.y[0],
        x=batch.x[0],
        controls=batch.control_rows,
        phi=details["phi"],
        innovations=details["innovations"],
        scale=details["innovation_scale"],
        unit_slopes=details.get("unit_slopes"),
    )


def study_of(
    fit: Fit, file: str, wanted: Sequence[str], options: Mapping[str, Any]
) -> dict[str, Any]:
    """The config. Without `wanted` estimators it has all that can be fitted to these data."""
    settings, batch = fit._method.settings(), fit._batch
    model = {key: settings[key] for key in ("trend", "effects")}
    methods = {}
    usual = COMPARED[2 if "unit_slopes" in fit.details else batch.layout.units > 1]
    for name in dict.fromkeys([*(wanted or usual), fit.estimator]):
        try:
            methods[name] = _suited(name, model, options, batch)
        except InputError:
            if wanted:
                raise
    targets = [f"beta{j + 1}" for j in range(len(fit.params))]
    labels = describing.labels(fit._panel, fit._batch.degrees)
    terms = [labels.get(term, term) for term in fit.params.index]
    names = ", ".join(f"{target} is {term}" for target, term in zip(targets, terms, strict=True))
    digits = min(max(3, 1 - math.floor(math.log10(fit.std_errors.min()))), 15)
    return {
        "title": f"Data like yours, {describing.relation(fit._panel)}: {names}",
        "reps": 1000,
        "dgp": {"type": "calibrated", "file": file},
        "methods": methods,
        "table": {
            "show": [{"metric": m, "target": target} for target in targets for m in METRICS],
            "digits": digits,
        },
        "figure": {"kind": "bars", "show": {"metric": "size", "target": targets[-1]}},
    }


def _suited(
    name: str, model: dict[str, Any], options: Mapping[str, Any], batch: Batch
) -> dict[str, Any]:
    """The options that this estimator has. Raises InputError if it cannot fit this model."""
    default = lookup.method(name)
    known, idle = parameters(type(default)), default.idle_options(False)
    own = {key: value for key, value in options.items() if key in known and key not in idle}
    own |= {
        key: value for key, value in model.items() if value != getattr(default, key, "individual")
    }
    with np.errstate(all="ignore"):
        if lookup.method(name, **own).run(batch).status[0]:
            raise InputError(f"{name} fails on these data.")
    return own

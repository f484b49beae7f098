"""Results on observed data as text, JSON, CSV and LaTeX."""

import dataclasses
import json
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cprsim import text
from cprsim.errors import unknown
from cprsim.estimators.base import CompiledEstimator
from cprsim.report.sheet import Sheet

if TYPE_CHECKING:
    from cprsim.empirical.result import Fit, WaldTest

FORMATS = ("text", "json", "csv", "latex")
_KERNELS = {"bartlett": "Bartlett", "parzen": "Parzen", "qs": "quadratic spectral"}
_RULES = {"andrews": "Andrews", "newey_west": "Newey-West", "nw_t": "NW_T"}
_WINDOW = ("kernel", "bandwidth", "round_up", "demean")
_DETAILS = ("lags", "leads", "omega", "iterations", "converged")


def export(format: str, sheet: Sheet, table: pd.DataFrame, content: Mapping[str, Any]) -> str:
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    if format == "json":
        return json.dumps(_jsonable(content), indent=1, allow_nan=False)
    if format == "csv":
        safe = table.map(lambda cell: text.spreadsheet(cell) if isinstance(cell, str) else cell)
        return str(safe.to_csv(index=False, lineterminator="\n")).rstrip("\n")
    return sheet.plain() if format == "text" else sheet.latex().rstrip("\n")


def _jsonable(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def describe_window(method: CompiledEstimator, bandwidths: Any) -> str:
    low, high = np.min(bandwidths), np.max(bandwidths)
    rule = _RULES.get(str(method.bandwidth), "fixed")
    rule += ", rounded up" * (method.round_up and rule != "fixed")
    size = f"{low:.4g}" if low == high else f"from {low:.3g} to {high:.3g}"
    centred = "demeaned" if method.demean else "not demeaned"
    return f"Long-run covariances: {_KERNELS[method.kernel]} kernel, bandwidth {size} ({rule}), {centred}."


def _point(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def export_fit(fit: "Fit", format: str, tests: Sequence["WaldTest"], level: float) -> str:
    method, panel, table, points = (
        fit._method,
        fit._panel,
        fit.tidy(level),
        fit.turning_points(level),
    )
    settings = dataclasses.asdict(method) | {"degree": list(fit._degrees)}
    settings = {
        key: value for key, value in settings.items() if key not in ("b", "infeasible", "first")
    }
    details = {key: fit.details[key] for key in _DETAILS if key in fit.details}
    details |= {"factors": len(fit.details["factors"])} if "factors" in fit.details else {}
    content = {
        "estimator": fit.estimator,
        "params": fit.params.to_dict(),
        "std_errors": fit.std_errors.to_dict(),
    }
    indexed = table.set_index("term")
    content |= {
        "t_values": indexed["t"].to_dict(),
        "pvalues": indexed["pvalue"].to_dict(),
        "level": level,
    }
    content["conf_int"] = {term: [row["low"], row["high"]] for term, row in indexed.iterrows()}
    content["covariance"] = fit.covariance.to_numpy()

    notes = [panel.describe()]
    if method.uses_window:
        notes.append(describe_window(method, fit.details["bandwidth"]))
        content["bandwidth"] = fit.details["bandwidth"]
    shown = {k: v for k, v in (settings | details).items() if k not in _WINDOW and v is not None}
    notes.append(
        f"Conventions: {', '.join(f'{k}={text.plain(v)}' for k, v in shown.items())}. {method.caveat}".strip()
    )
    columns = {"estimate": "estimate", "std_error": "std. error", "t": "t", "pvalue": "p-value"}
    columns |= {"low": f"{100 * level:g}% from", "high": "to"}
    if fit._fixed_b:
        columns |= {"fixed_b_t": "fixed-b t", "fixed_b_pvalue": "fixed-b p"}
        notes.append(
            f"Fixed-b inference: b = {fit._fixed_b.design.b:.4g}, with simulated p-values."
        )
        named = {"std_errors": "std_error", "t_values": "t", "pvalues": "pvalue"}
        content["fixed_b"] = {"b": fit._fixed_b.design.b} | {
            k: indexed[f"fixed_b_{v}"].to_dict() for k, v in named.items()
        }
    for point in points.itertuples():
        notes.append(
            f"Turning point: a {point.kind} at {point.regressor} = {_point(point.point)} ({100 * level:g}%: "
            f"{_point(point.low)} to {_point(point.high)}), {'inside' if point.inside_sample else 'outside'} the sample."
        )
    if points.empty and max(fit._degrees) > 1:
        notes.append("There is no turning point.")
    notes += [*map(str, tests), *fit.notes]

    def figure(column: str, value: float) -> str:
        layout = ".4f" if "pvalue" in column else ".3f" if column in ("t", "fixed_b_t") else "#.6g"
        return f"{value:{layout}}"

    rows = [
        [term, *(figure(name, row[name]) for name in columns)] for term, row in indexed.iterrows()
    ]
    regressors = ", ".join(panel.shown(i + 1) for i in range(len(fit._degrees)))
    title = f"{method.title}: {panel.shown(0)} on {regressors}"
    sheet = Sheet(title, ["term"], [(name,) for name in columns.values()], [rows], notes)
    content |= {
        "turning_points": points.to_dict("records"),
        "wald": [test._asdict() for test in tests],
    }
    content |= {
        "sample": panel.sample(),
        "settings": settings,
        "details": details,
        "notes": fit.notes,
    }
    return export(format, sheet, table, content)

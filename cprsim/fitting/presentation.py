"""Results on observed data as text, JSON, CSV and LaTeX."""

import dataclasses
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cprsim.core import text
from cprsim.core.errors import unknown
from cprsim.estimators.base import CompiledEstimator
from cprsim.report.sheet import Sheet

if TYPE_CHECKING:
    from cprsim.fitting.result import Fit, WaldTest

FORMATS = ("text", "json", "csv", "latex")
_KERNELS = {"bartlett": "Bartlett", "parzen": "Parzen", "qs": "quadratic spectral"}
_RULES = {"andrews": "Andrews", "newey_west": "Newey-West", "nw_t": "NW_T"}
_WINDOW = ("kernel", "bandwidth", "round_up", "demean")
_OF_SIMULATIONS = ("b", "infeasible", "first")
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
    kernel = _KERNELS[method.kernel]
    return f"Long-run covariances: {kernel} kernel, bandwidth {size} ({rule}), {centred}."


def describe_conventions(settings: Mapping[str, Any]) -> str:
    pairs = (f"{key}={text.plain(value)}" for key, value in settings.items() if value is not None)
    return f"Conventions: {', '.join(pairs)}."


def _point(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def export_fit(fit: "Fit", format: str, tests: Sequence["WaldTest"], level: float) -> str:
    table, points = fit.tidy(level), fit.turning_points(level)
    settings = dataclasses.asdict(fit._method) | {"degree": list(fit._degrees)}
    settings = {key: value for key, value in settings.items() if key not in _OF_SIMULATIONS}
    details = {key: fit.details[key] for key in _DETAILS if key in fit.details}
    details |= {"factors": len(fit.details["factors"])} if "factors" in fit.details else {}
    notes = [*_notes(fit, settings | details, points, level), *map(str, tests), *fit.notes]

    terms = table.set_index("term")
    content = {"estimator": fit.estimator, "params": fit.params.to_dict()} | _inference(terms, "")
    content |= {"level": level, "covariance": fit.covariance.to_numpy()}
    if fit._fixed_b:
        content["fixed_b"] = {"b": fit._fixed_b.design.b} | _inference(terms, "fixed_b_")
    content["bandwidth"] = fit.details["bandwidth"] if fit._method.uses_window else None
    content["turning_points"] = points.to_dict("records")
    content["wald"] = [test._asdict() for test in tests]
    content |= {"sample": fit._panel.sample(), "settings": settings, "details": details}
    return export(format, _sheet(fit, terms, level, notes), table, content | {"notes": fit.notes})


def _inference(terms: pd.DataFrame, prefix: str) -> dict[str, Any]:
    names = {"std_errors": "std_error", "t_values": "t", "pvalues": "pvalue"}
    intervals = terms[[f"{prefix}low", f"{prefix}high"]].T.to_dict("list")
    return {key: terms[prefix + name].to_dict() for key, name in names.items()} | {
        "conf_int": intervals
    }


def _notes(
    fit: "Fit", settings: Mapping[str, Any], points: pd.DataFrame, level: float
) -> Iterator[str]:
    yield fit._panel.describe()
    if fit._method.uses_window:
        yield describe_window(fit._method, fit.details["bandwidth"])
    shown = {key: value for key, value in settings.items() if key not in _WINDOW}
    yield f"{describe_conventions(shown)} {fit._method.caveat}".strip()
    if fit._fixed_b:
        yield f"Fixed-b inference: b = {fit._fixed_b.design.b:.4g}, with simulated p-values."
    for point in points.itertuples():
        interval = f"{100 * level:g}%: {_point(point.low)} to {_point(point.high)}"
        yield (
            f"Turning point: a {point.kind} at {point.regressor} = {_point(point.point)} "
            f"({interval}), {'inside' if point.inside_sample else 'outside'} the sample."
        )
    if points.empty and max(fit._degrees) > 1:
        yield "There is no turning point."


def _sheet(fit: "Fit", terms: pd.DataFrame, level: float, notes: list[str]) -> Sheet:
    columns = {  # the heading and the format of each
        "estimate": ("estimate", "#.6g"),
        "std_error": ("std. error", "#.6g"),
        "t": ("t", ".3f"),
        "pvalue": ("p-value", ".4f"),
        "low": (f"{100 * level:g}% from", "#.6g"),
        "high": ("to", "#.6g"),
    }
    if fit._fixed_b:
        columns |= {"fixed_b_t": ("fixed-b t", ".3f"), "fixed_b_pvalue": ("fixed-b p", ".4f")}
    rows = [
        [term, *(f"{row[name]:{layout}}" for name, (_, layout) in columns.items())]
        for term, row in terms.iterrows()
    ]
    title = f"{fit._method.title}: {fit._panel.relation(len(fit._degrees))}"
    return Sheet(title, ["term"], [(heading,) for heading, _ in columns.values()], [rows], notes)

"""The summary of a fit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cprsim.core.arrays import Array
from cprsim.core.errors import listing
from cprsim.report.conventions import WINDOW, describe_conventions, describe_window
from cprsim.report.exports import Document
from cprsim.report.sheet import Sheet

WIDE = 16  # standard errors: four times the width of a 95% Wald interval


@dataclass(frozen=True)
class FitSummary:
    estimator: str
    title: str
    level: float
    terms: pd.DataFrame  # as `Fit.tidy` gives them
    covariance: Array
    turning_points: pd.DataFrame
    tests: list[Any]  # as `Fit.wald` gives them
    b: float | None  # where there is fixed-b inference too
    bandwidth: Any  # None where there is no lag window
    sample: dict[str, Any]
    sample_in_words: str
    settings: dict[str, Any]
    details: dict[str, Any]
    caveat: str
    notes: list[str]


def document(fit: FitSummary) -> Document:
    terms = fit.terms.set_index("term")
    content = {"estimator": fit.estimator, "params": terms["estimate"].to_dict()}
    content |= _inference(terms, "") | {"level": fit.level, "covariance": fit.covariance}
    if fit.b is not None:
        content["fixed_b"] = {"b": fit.b} | _inference(terms, "fixed_b_")
    if "shape" in terms:
        content["interval_shapes"] = terms["shape"].to_dict()
    content["bandwidth"] = fit.bandwidth
    content["turning_points"] = fit.turning_points.to_dict("records")
    content["wald"] = [test._asdict() for test in fit.tests]
    content |= {"sample": fit.sample, "settings": fit.settings, "details": fit.details}
    return Document(_sheet(fit, terms), fit.terms, content | {"notes": fit.notes})


def _inference(terms: pd.DataFrame, prefix: str) -> dict[str, Any]:
    names = {"std_errors": "std_error", "t_values": "t", "pvalues": "pvalue"}
    found = {key: terms[prefix + name].to_dict() for key, name in names.items()}
    return found | {"conf_int": terms[[f"{prefix}low", f"{prefix}high"]].T.to_dict("list")}


def _point(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def _stretch(point: Any, logged: bool) -> str:
    is_open = "open" in point.shape
    low = "" if is_open and point.low == (0 if logged else -math.inf) else _point(point.low)
    high = "" if is_open and point.high == math.inf else _point(point.high)
    if low and high:
        words = f"{low} to {high}"
    else:
        words = (
            f"from {low}, open above"
            if low
            else f"up to {high}, open below"
            if high
            else "any value"
        )
    return words + "; values beyond are accepted too" * ("broken" in point.shape)


def _shapes(terms: pd.DataFrame) -> Iterator[str]:
    if "shape" not in terms:
        return
    shapes = terms.set_index("term")["shape"]
    wide = terms["term"][terms["high"] - terms["low"] > WIDE * terms["std_error"]]
    if names := [term for term, shape in shapes.items() if "open" in shape]:
        yield f"These data cannot identify the long run: the interval is open for {listing(names)}."
    elif len(wide):
        yield f"These data barely identify the long run: the interval is vast for {listing(wide)}."
    if names := [term for term, shape in shapes.items() if "broken" in shape]:
        yield (
            f"The interval is broken for {listing(names)}: some values far beyond it fit the data "
            "too, if the errors are close to a unit root."
        )


def _notes(fit: FitSummary) -> Iterator[str]:
    yield fit.sample_in_words
    if fit.bandwidth is not None:
        yield describe_window(fit.settings, fit.bandwidth)
    shown = {k: v for k, v in (fit.settings | fit.details).items() if k not in WINDOW}
    yield f"{describe_conventions(shown)} {fit.caveat}".strip()
    if fit.b is not None:
        yield f"Fixed-b inference: b = {fit.b:.4g}, with simulated p-values."
    yield from _shapes(fit.terms)
    for point in fit.turning_points.itertuples():
        interval = f"{100 * fit.level:g}%: {_stretch(point, fit.sample['log'])}"
        yield (
            f"Turning point: a {point.kind} at {point.regressor} = {_point(point.point)} "
            f"({interval}), {'inside' if point.inside_sample else 'outside'} the sample."
        )
    if fit.turning_points.empty and max(fit.settings["degree"]) > 1:
        yield "There is no turning point."
    yield from map(str, fit.tests)
    yield from fit.notes


def _figure(value: float, layout: str, column: str) -> str:
    return "open" if math.isinf(value) and column in ("low", "high") else f"{value:{layout}}"


def _sheet(fit: FitSummary, terms: pd.DataFrame) -> Sheet:
    columns = {  # the heading and the format of each
        "estimate": ("estimate", "#.6g"),
        "std_error": ("std. error", "#.6g"),
        "t": ("t", ".3f"),
        "pvalue": ("p-value", ".4f"),
        "low": (f"{100 * fit.level:g}% from", "#.6g"),
        "high": ("to", "#.6g"),
        "fixed_b_t": ("fixed-b t", ".3f"),
        "fixed_b_pvalue": ("fixed-b p", ".4f"),
    }
    columns = {
        name: each for name, each in columns.items() if name in terms.dropna(axis=1, how="all")
    }
    rows = [
        [term, *(_figure(row[name], layout, name) for name, (_, layout) in columns.items())]
        for term, row in terms.iterrows()
    ]
    headings: list[tuple[str, ...]] = [(heading,) for heading, _ in columns.values()]
    return Sheet(fit.title, ["term"], headings, [rows], list(_notes(fit)))

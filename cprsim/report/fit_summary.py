"""The summary of a fit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cprsim.core.arrays import Array
from cprsim.core.errors import listing
from cprsim.report.conventions import UNITS, describe_model, describe_own, describe_window
from cprsim.report.exports import Document
from cprsim.report.sheet import Sheet

WIDE = 16  # standard errors: four times the width of a 95% Wald interval


@dataclass(frozen=True)
class FitSummary:
    estimator: str
    built_in: bool
    name: str  # the estimator's, in words
    relation: str
    level: float
    terms: pd.DataFrame  # as `Fit.tidy` gives them
    labels: dict[str, str]  # for the terms that a table shows otherwise than by their names
    covariance: Array
    turning_points: pd.DataFrame
    inverted_u: pd.DataFrame
    tests: list[Any]  # as `Fit.wald` gives them
    b: float | None  # where there is fixed-b inference too
    bandwidth: Any  # None where there is no lag window
    sample: dict[str, Any]
    sample_in_words: str
    nobs: int
    diagnostics: dict[str, float]
    settings: dict[str, Any]
    details: dict[str, Any]
    controls: list[str]  # whose coefficients are not shown
    caveat: str
    depends_on_units: bool
    notes: list[str]

    def label(self, term: str) -> str:
        return self.labels.get(term, term)

    def method_in_words(self) -> list[str]:
        if not self.built_in:
            return list(
                filter(None, [describe_own(self.settings | {"degree": None} | self.details)])
            )
        model = describe_model(self.settings, self.details, self.sample["units"], self.controls)
        window = [] if self.bandwidth is None else [describe_window(self.settings, self.bandwidth)]
        fixed_b = [] if self.b is None else [f"Fixed-b tests have b = {self.b:.4g}."]
        return [
            model,
            *window,
            *fixed_b,
            *filter(None, [self.caveat]),
            *[UNITS] * self.depends_on_units,
        ]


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
    content["inverted_u"] = fit.inverted_u.to_dict("records")
    content |= {"nobs": fit.nobs, "diagnostics": fit.diagnostics}
    content["wald"] = [test._asdict() for test in fit.tests]
    content |= {"sample": fit.sample, "settings": fit.settings, "details": fit.details}
    return Document(_sheet(fit, terms), fit.terms, content | {"notes": fit.notes})


def _inference(terms: pd.DataFrame, prefix: str) -> dict[str, Any]:
    names = {"std_errors": "std_error", "t_values": "t", "pvalues": "pvalue"}
    found = {key: terms[prefix + name].to_dict() for key, name in names.items()}
    return found | {"conf_int": terms[[f"{prefix}low", f"{prefix}high"]].T.to_dict("list")}


def amount(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def stretch(low: float, high: float, shape: str) -> str:
    """An interval in words. Taken back from logarithms, an open lower end is zero."""
    has_low = not ("open" in shape and low in (0, -math.inf))
    has_high = not ("open" in shape and high == math.inf)
    words = {
        (True, True): f"{amount(low)} to {amount(high)}",
        (True, False): f"above {amount(low)}",
        (False, True): f"below {amount(high)}",
        (False, False): "any value",
    }
    return words[has_low, has_high] + ", plus a second range far away" * ("broken" in shape)


def _diagnostics(found: dict[str, float]) -> str:
    words = f"The within R-squared is {found['within_r2']:.3f}, and the residuals' autocorrelation "
    words += f"{found['residual_autocorrelation']:.2f}."
    if "cd" in found:
        words += f" Pesaran's CD is {found['cd']:.2f}, with a p-value of {found['cd_pvalue']:.3f}."
    return words


def _turning_points(fit: FitSummary) -> Iterator[str]:
    for turn in fit.turning_points.itertuples():
        if turn.far_outside:
            yield f"A {turn.kind} in {turn.regressor} is far outside the data, so ignore it."
            continue
        where = "inside" if turn.inside_sample else "outside"
        point = f"{turn.regressor} = {amount(turn.point)}"
        words = f"Turning point: a {turn.kind} at {point}, {where} the sample."
        if not math.isnan(turn.low):
            words += (
                f" Its {100 * fit.level:g}% interval is {stretch(turn.low, turn.high, turn.shape)}"
            )
            if (turn.low, turn.high) != (turn.fieller_low, turn.fieller_high):
                fieller = stretch(turn.fieller_low, turn.fieller_high, turn.fieller_shape)
                words += f" by the delta method, and {fieller} by Fieller's"
            words += "."
        yield words
    if fit.turning_points.empty and max(fit.settings["degree"]) > 1:
        yield "There is no turning point."
    for test in fit.inverted_u.itertuples():
        verdict = "finds" if test.pvalue <= 1 - fit.level else "does not find"
        shape = f"an inverted U in {test.regressor}"
        yield f"Lind and Mehlum's test {verdict} {shape} (p = {test.pvalue:.4f})."


def flaws_of_intervals(terms: pd.DataFrame) -> Iterator[str]:
    if "shape" not in terms:
        return
    shapes = terms.set_index("term")["shape"]
    wide = terms["term"][terms["high"] - terms["low"] > WIDE * terms["std_error"]]
    if names := [term for term, shape in shapes.items() if "open" in shape]:
        yield (
            f"These data cannot identify the long run: the interval is open for {listing(names)}, "
            "which means that it has no end on one side or on both."
        )
    elif len(wide):
        yield f"These data barely identify the long run: the interval is vast for {listing(wide)}."
    if names := [term for term, shape in shapes.items() if "broken" in shape]:
        yield (
            f"The interval is broken for {listing(names)}: a second range, far away, fits the data "
            "too, if the errors are close to a unit root."
        )


def _notes(fit: FitSummary) -> Iterator[str]:
    yield fit.sample_in_words
    yield from filter(None, [" ".join(fit.method_in_words())])
    ratio = fit.terms["estimate"] / fit.terms["std_error"]
    if (abs(fit.terms["t"] - ratio) > 1e-6 * abs(ratio)).any():
        yield "Here t is not the estimate over its error, but the t-ratio that has this p-value."
    yield _diagnostics(fit.diagnostics)
    yield from flaws_of_intervals(fit.terms)
    yield from _turning_points(fit)
    yield from map(str, fit.tests)
    yield from filter(None, [" ".join(n for n in fit.notes if not n.startswith("Warning"))])
    yield from (note for note in fit.notes if note.startswith("Warning"))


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
        [
            fit.label(term),
            *(_figure(row[name], layout, name) for name, (_, layout) in columns.items()),
        ]
        for term, row in terms.iterrows()
    ]
    headings: list[tuple[str, ...]] = [(heading,) for heading, _ in columns.values()]
    return Sheet(f"{fit.name}: {fit.relation}", ["term"], headings, [rows], list(_notes(fit)))

"""The result of `diagnose`, in words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cprsim.report.exports import Document
from cprsim.report.sheet import Sheet

QUESTIONS = {
    "dependent": "Are the units dependent?",
    "cointegrated": "Are they cointegrated?",
    "cointegrated_given_means": "Are they, if the units may share trends?",
    "slopes_differ": "Do the slopes differ?",
    "common_trend": "Is a common trend left?",
}
TERMS = (
    "A series is integrated if it wanders like a random walk. y and x are cointegrated if y stays "
    "near a fixed curve in x. A small p-value means no for a series being integrated or a trend "
    "being left, and yes for the other questions."
)
STATIONARY = (
    "But a regressor is stationary in at least some units, and the estimators assume that it is "
    "integrated. If y is stationary too, cointegration is found whether or not they are related."
)


@dataclass(frozen=True)
class Summary:
    relation: str
    table: pd.DataFrame  # as `Diagnosis.tidy` gives it
    estimator: str | None
    command: str | None
    reason: str
    sample: dict[str, Any]
    sample_in_words: str
    settings: dict[str, Any]
    notes: list[str]


def reason(answers: Mapping[str, str]) -> str:
    """From each topic's answer."""
    relation = answers["cointegrated"], answers.get("cointegrated_given_means")
    if "yes" not in relation:
        unclear = "The data cannot tell whether there is a long-run relation"
        found = unclear if "cannot tell" in relation else "No long-run relation was found"
        return (
            f"{found}, so no estimator is advised: without one, every estimator finds curves that "
            "are not there. Another degree, a trend, a further regressor or a longer sample may "
            "give one, but each such try raises the chance of a false find."
        )
    words = {
        ("slopes_differ", "yes"): "the slopes differ",
        ("slopes_differ", "cannot tell"): "the slopes may differ",
        ("common_trend", "yes"): "the units share a trend that x does not explain",
        ("common_trend", "cannot tell"): "the units may share a trend that x does not explain",
    }
    if faults := [text for (topic, answer), text in words.items() if answers.get(topic) == answer]:
        return (
            f"There is a long-run relation in at least some units, but {', and '.join(faults)}. "
            "group_ecm allows for that, and estimates the mean of the units' slopes."
        ) + " A shared trend can also make the slopes look different." * (
            answers["slopes_differ"] == "yes" and answers["common_trend"] != "no"
        )
    more = ", with no sign of different slopes or a common trend" * ("slopes_differ" in answers)
    return f"There is a long-run relation{more}. ecm allows its errors to be persistent."


def document(found: Summary) -> Document:
    records = found.table.to_dict("records")
    rows = [
        [row["question"], row["answer"], row["test"]]
        + ["" if math.isnan(row["pvalue"]) else f"{row['pvalue']:.3f}"]
        for row in records
    ]
    advice = [found.reason, *[f"Next, run: {found.command}"] * bool(found.command)]
    degree = ", ".join(map(str, found.settings["degree"]))
    method = (
        f"The curve has degree {degree}. Each p-value is from {found.settings['redraws']:,} "
        "bootstrap redraws."
    )
    notes = [*advice, TERMS, f"{found.sample_in_words} {method}", *found.notes]
    headings: list[tuple[str, ...]] = [("test",), ("p-value",)]
    sheet = Sheet(f"Diagnosis: {found.relation}", ["question", "answer"], headings, [rows], notes)
    content = {"estimator": found.estimator, "command": found.command, "reason": found.reason}
    more = {"sample": found.sample, "settings": found.settings, "notes": found.notes}
    return Document(sheet, found.table, {**content, "answers": records, **more})

"""Ask a user's data which estimator they allow."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cprsim.core.errors import InputError, require, unknown, warn
from cprsim.core.options import parameters
from cprsim.core.sample import Batch
from cprsim.core.waiting import waiting
from cprsim.data.arrays import is_data
from cprsim.data.panel import Panel
from cprsim.estimators.method import WINDOW
from cprsim.fitting import describing
from cprsim.fitting.checking import checked
from cprsim.fitting.doubts import doubt_the_data
from cprsim.fitting.methods import MODEL, choose
from cprsim.fitting.request import ARGUMENTS, Request
from cprsim.inference.diagnosis import NO, YES, Answer, Questions, advised
from cprsim.inference.panel.pedroni import Pedroni
from cprsim.registry.lookup import ESTIMATORS
from cprsim.report import diagnosis
from cprsim.report.exports import Printable

OF_THE_TESTS = ("lags", "redraws", "seed")


class Diagnosis(Printable):
    """What the data allow. Printing it shows the answers, and what to run next.

    Attributes:
        estimator: The advised one's name, or None if no long-run relation was found.
        command: What to run next.
        reason: Why, in words.
        notes: What was done to the data, and any warnings.
    """

    def __init__(self, summary: diagnosis.Summary) -> None:
        self._summary = summary
        self.estimator, self.command = summary.estimator, summary.command
        self.reason, self.notes = summary.reason, summary.notes

    def tidy(self) -> pd.DataFrame:
        """One row a question: its test, statistic, p-value, and "yes", "no" or "cannot tell"."""
        return self._summary.table.copy()

    def export(self, format: str = "text") -> str:
        """The result as text.

        Args:
            format: "text", "json", "csv", "latex" or "html".
        """
        return diagnosis.document(self._summary).export(format)


def diagnose(frame: Any = None, y: Any = None, x: Any = None, **options: Any) -> Diagnosis:
    """Test what the estimators assume, and say which of them to use.

    Args:
        frame: As in `fit`. `diagnose(y, x)` takes arrays alone.
        y: As in `fit`.
        x: As in `fit`.
        options: The arguments of `fit` that choose the data; its `degree`, `trend` and `effects`;
            and the tests' `lags`, `redraws` and `seed`.
    """
    if x is None and is_data(frame) and is_data(y):
        frame, y, x = None, frame, y
    return diagnose_for(_python_call, frame, y=y, x=x, **options)


def _python_call(arguments: Mapping[str, Any]) -> str:
    def shown(name: str, value: Any) -> str:
        parts = value if isinstance(value, list | tuple) else [value]
        is_plain = all(isinstance(each, str | int | float | dict) for each in parts)
        return repr(value) if is_plain else name

    return f"cprsim.fit({', '.join(f'{k}={shown(k, v)}' for k, v in arguments.items())})"


def diagnose_for(write: Callable[[Mapping[str, Any]], str], frame: Any, **given: Any) -> Diagnosis:
    """`write` makes the next command from the arguments of `fit`."""
    given = {key: value for key, value in given.items() if value is not None and value is not False}
    known = [*ARGUMENTS, *MODEL, *OF_THE_TESTS, *WINDOW]
    for key in given.keys() - known:
        raise unknown("option for diagnose", key, known)
    request = Request(frame, {"log": False, "drop_gaps": False} | given)
    request.require_regression()
    model = {key: given[key] for key in MODEL if key in given}
    method = choose("ecm", ESTIMATORS, model)[1]
    panel = request.load().panel_for(method)
    batch = checked(panel, method)
    doubt_the_data(panel)
    for key in given.keys() & {*WINDOW, "observed"}:
        warn(panel.rows.notes, f"the option '{key}' does nothing, since no test here uses it.")
    options = {key: given[key] for key in ("trend", *OF_THE_TESTS) if key in given}
    with np.errstate(all="ignore"):
        found = list(_answers(panel, Questions(_without_controls(batch, panel), options)))
    answers = {answer.topic: answer.answer for _, answer in found}
    integrated = [answer.answer for _, answer in found if answer.topic == "integrated"]
    name, cautions = advised(answers), []
    if name and name != "ecm":
        try:
            choose(name, ESTIMATORS, model)[1].accept(batch.layout)
        except InputError as error:
            name, cautions = "ecm", [f"{error} So the tests of ecm may reject too often here."]
    if name and any(answer == NO for answer in integrated[1:]):
        cautions.append(diagnosis.STATIONARY)
    own = {k: v for k, v in given.items() if k not in (*OF_THE_TESTS, *WINDOW, "observed")}
    own = own if frame is None else {"frame": frame} | own
    table = pd.DataFrame([{"question": question, **answer._asdict()} for question, answer in found])
    summary = diagnosis.Summary(
        relation=describing.relation(panel),
        table=table,
        estimator=name,
        command=name and write(own | {"estimator": name}),
        reason=" ".join([diagnosis.reason(answers), *cautions]),
        sample=describing.sample(panel),
        sample_in_words=describing.describe(panel),
        settings={k: parameters(Pedroni)[k].default for k in ("trend", *OF_THE_TESTS)}
        | options
        | {"degree": batch.degrees},
        notes=panel.rows.notes,
    )
    return Diagnosis(summary)


def _answers(panel: Panel, questions: Questions) -> Iterator[tuple[str, Answer]]:
    dependent = False
    if questions.units > 1:
        with waiting("Testing whether the units are dependent."):
            answer = questions.dependence()
        dependent = answer.answer == YES
        yield diagnosis.QUESTIONS[answer.topic], answer
    for variable in range(1 + panel.regressors):
        with waiting("Testing for unit roots."):
            answer = questions.integration(panel.series[:, variable], dependent)
        yield f"Is {describing.shown(panel, variable)} integrated?", answer
    with waiting("Testing for cointegration, common slopes and common trends."):
        answers: Sequence[Answer] = list(questions.long_run())
    if np.isnan(answers[0].pvalue):
        test, batch = questions.made(Pedroni), questions.batch
        fewest = test.fewest_periods(batch.layout)
        require(min(panel.lengths) >= fewest, f"Too few periods: these tests need {fewest}.")
        raise InputError(test.why_it_failed(batch, [n or "the series" for n in panel.names]))
    yield from ((diagnosis.QUESTIONS[answer.topic], answer) for answer in answers)


def _without_controls(batch: Batch, panel: Panel) -> Batch:
    """Their effect is estimated from the steps, which works with or without cointegration."""
    if batch.controls is None:
        return batch
    y, x = batch.y[0].copy(), batch.x[0] - np.nanmean(batch.x[0], 2, keepdims=True)
    for i, n in enumerate(batch.lengths):
        powers = [x[i, k, :n] ** p for k, d in enumerate(batch.degrees) for p in range(1, d + 1)]
        steps = np.diff([*batch.controls[i, :, :n], *powers, np.arange(n)])
        sizes = np.maximum(np.linalg.norm(steps, axis=1), 1e-300)
        effects = np.linalg.lstsq(steps.T / sizes, np.diff(y[i, :n]))[0] / sizes
        y[i, :n] -= effects[: panel.controls] @ batch.controls[i, :, :n]
    panel.rows.notes.append("For the tests of a relation, y is net of each unit's controls.")
    return replace(batch, y=batch.y.beside([y]), controls=None)

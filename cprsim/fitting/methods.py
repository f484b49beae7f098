"""The method that `fit` or `test` was given. A user's own is dressed as a built-in one."""

import contextlib
import dataclasses
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cprsim.core import answers
from cprsim.core.errors import InputError, require, unknown, warn
from cprsim.core.options import convert, parameters
from cprsim.core.protocol import is_built_in
from cprsim.core.results import Estimates, Outcomes
from cprsim.core.sample import Batch, Layout, Sample, given_degrees
from cprsim.data.panel import Panel
from cprsim.estimators.base import CompiledEstimator
from cprsim.estimators.method import CompiledMethod
from cprsim.inference.base import CompiledTest
from cprsim.registry import lookup
from cprsim.registry.workspace import Workspace

MODEL = ("degree", "trend", "effects")


def choose(given: Any, family: lookup.Family, options: Mapping[str, Any]) -> tuple[str, Any]:
    """Its name, and the method. An option that is None is not given."""
    kind = lookup.find(given, family, workspace := Workspace(Path.cwd()))
    known, own = parameters(kind.cls), not is_built_in(kind.cls)
    chosen = {key: value for key, value in options.items() if value is not None}
    if "effects" not in known and chosen.get("effects") == "individual":
        del chosen["effects"]  # which is what such an estimator has
    degree = chosen.pop("degree", None) if own and "degree" not in known else None
    if own and isinstance(chosen.get("degree"), list) and len(chosen["degree"]) == 1:
        chosen["degree"] = chosen["degree"][0]  # the command line gives a list
    seed = convert(chosen.pop("seed", 0), int, "seed") if own and "seed" not in known else 0
    require(seed >= 0, f"'seed' cannot be negative: {seed}.")
    for key in chosen.keys() - known.keys():
        raise unknown(f"option for {kind.name}", key, known)
    method = kind.make(chosen)
    if own:
        degree = convert(
            degree or getattr(method, "degree", None), tuple[int, ...] | None, "degree"
        )
        dress = _OwnTest if family is lookup.TESTS else _OwnEstimator
        method = dress(degree, inner=method, seed=seed, workspace=workspace)
    return kind.name, method


def share_options(
    methods: Sequence[Any], family: lookup.Family, options: Mapping[str, Any]
) -> list[dict[str, Any]]:
    """For each of several methods, the options that it has, with a value that it knows.

    What describes the model goes to all, so that one which cannot fit that model says so. Only
    a test of y alone is spared the degree.
    """
    given = {key: value for key, value in options.items() if value is not None}
    shares = []
    for each in methods:
        known = parameters(cls := lookup.find(each, family, Workspace(Path.cwd())).cls)
        model = MODEL[getattr(cls, "takes_x", None) is False :]
        shares.append({k: v for k, v in given.items() if k in model or _fits(v, known.get(k))})
    for key in (key for key in given if not any(key in share for share in shares)):
        value = repr(given[key])
        raise InputError(f"None of these {family.noun}s takes '{key}' with the value {value}.")
    return shares


def _fits(value: Any, parameter: Any) -> bool:
    try:
        convert(value, parameter.annotation, "")
    except (InputError, AttributeError):
        return False
    return True


def warn_of_idle_options(
    options: Mapping[str, Any], variants: Iterable[CompiledMethod], panel: Panel
) -> None:
    idle = [variant.idle_options(knows_start=False) for variant in variants]
    for name, value in options.items():
        if value is not None and all(name in each for each in idle):
            warn(panel.rows.notes, f"the option '{name}' does nothing, since {idle[0][name]}.")


@dataclass(frozen=True)
class _Own(CompiledMethod):
    highest_degree = 100
    no_controls = "a sample has no place for them"

    inner: Any = None
    seed: int = 0
    workspace: Any = None

    @property
    def title(self) -> str:  # type: ignore[override]
        return type(self.inner).__name__

    @property
    def uses_window(self) -> bool:
        return False

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"workspace": Workspace(self.workspace.folder)}

    def idle_options(self, knows_start: bool) -> dict[str, str]:
        return {}

    def fewest_periods(self, layout: Layout) -> int:
        return 3

    def settings(self) -> dict[str, Any]:
        fields = dataclasses.fields(self.inner) if dataclasses.is_dataclass(self.inner) else ()
        return {field.name: getattr(self.inner, field.name) for field in fields if field.repr}

    @contextlib.contextmanager
    def sample(self, batch: Batch, index: int) -> Iterator[Sample]:
        batch.stream = lambda _: np.random.default_rng(self.seed)
        token = given_degrees.set(batch.degrees)
        try:
            with self.workspace.active():
                yield batch.sample(index)
        finally:
            given_degrees.reset(token)


@dataclass(frozen=True)
class _OwnEstimator(_Own, CompiledEstimator):
    """Without a degree, further slopes belong to the powers of the last regressor."""

    observes_factors, common_slopes = None, False  # nothing is known of either

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Estimates:
        with self.sample(batch, 0) as sample:
            wanted = sum(degrees) if self.degree else None
            estimate = answers.read_estimate(self.inner.estimate(sample), self.title, wanted)
        last = len(estimate.slopes) - len(degrees) + 1
        require(last > 0, f"{self.title} gave fewer slopes than there are regressors.")
        batch.degrees = estimate.degrees or (degrees if self.degree else (*degrees[:-1], last))
        result = answers.as_batch(estimate)
        result.extras = {name: np.asarray(value)[None] for name, value in estimate.extras.items()}
        return result

    def run(self, batch: Batch) -> Estimates:
        return self.compute(batch, self.accept(batch.layout))


@dataclass(frozen=True)
class _OwnTest(_Own, CompiledTest):
    takes_x = None

    @property
    def null(self) -> str:  # type: ignore[override]
        return str(self.inner.null)

    @property
    def panel(self) -> bool:  # type: ignore[override]
        return bool(self.inner.panel)

    def degrees(self, of_sample: tuple[int, ...]) -> tuple[int, ...]:
        return super().degrees(of_sample) if of_sample else ()

    def compute(self, batch: Batch, degrees: tuple[int, ...]) -> Outcomes:
        found = []
        for index in range(len(batch.y)):
            with self.sample(batch, index) as sample:
                found.append(answers.read_outcome(self.inner.test(sample), self.title))
        statistics, pvalues, extras = zip(*found, strict=True)
        require(
            None not in pvalues,
            f"{self.title} gives no p-value, so it cannot decide on your data. A study can "
            "simulate its critical values: show the metric q05 or q95.",
        )
        numbers = [answers.numeric_extras(each, self.title) for each in extras]
        names = dict.fromkeys(name for each in numbers for name in each)
        columns = {name: np.array([each.get(name, np.nan) for each in numbers]) for name in names}
        return Outcomes(np.array(statistics), np.array(pvalues), columns)

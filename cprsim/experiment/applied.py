"""An application: a paper's models on a user's file, beside the published figures."""

import hashlib
import itertools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

import pandas as pd

from cprsim.core.errors import InputError, listing, require
from cprsim.core.options import build
from cprsim.data import cells
from cprsim.data.loading import load_rows
from cprsim.data.observations import Observations
from cprsim.data.reading import read
from cprsim.data.selection import selection
from cprsim.experiment import diagnosed
from cprsim.experiment.config import Request
from cprsim.experiment.diagnosed import Diagnosed
from cprsim.experiment.folder import prepare_folder
from cprsim.experiment.results import Results, write_results
from cprsim.fitting.fitting import fit
from cprsim.fitting.methods import choose
from cprsim.fitting.result import Fit, unit_fits
from cprsim.fitting.testing import test
from cprsim.registry import lookup
from cprsim.report import published, style
from cprsim.report.fit_plots import plot_units
from cprsim.report.published import Record
from cprsim.report.sheet import Sheet


@dataclass(frozen=True)
class Subset:
    """A sample of the paper's. Without `units` it is all the file's, if they are enough."""

    first: int
    last: int
    units: tuple[str, ...] = ()
    fewest_units: int = 1
    each: bool = False  # whether each unit is a sample of its own


@dataclass(frozen=True)
class Application:
    samples: dict[str, Any]
    models: dict[str, Any]  # arguments of `fit`, of `test` if they name one, or of `diagnose`
    common: dict[str, Any] = field(default_factory=dict)
    plot: Literal["curve", "fitted", "path"] | None = None
    y: str = "co2_pc"
    x: str = "gdp_pc"
    unit: str = "country"
    time: str = "year"


class Chosen(NamedTuple):
    name: str
    rows: dict[str, Any]  # arguments of `fit` and `test`
    as_published: bool


def apply(request: Request) -> Results:
    config = request.config
    application = build(Application, config.application or {}, "application.")
    columns = [application.y, application.x, application.unit, application.time]
    require(config.data, f"{request.name} needs data=FILE, with the columns {listing(columns)}.")
    require(config.shard is None, "An application has no shards.")
    path = request.cwd / Path(str(config.data)).expanduser()
    frame = read(path, columns=columns)
    prepare_folder(request.folder)
    notes: list[str] = []
    samples = _samples(frame, application, notes)
    printed = {}
    if config.published.table:
        table = published.read_table(f"applications/{config.published.table}")
        printed = {(r["sample"], r["model"], r["target"], r["metric"]): r["printed"] for r in table}

    records: list[Record] = []
    fits, diagnoses = [], dict[tuple[str, str], Diagnosed]()
    for sample, (model, options) in itertools.product(samples, application.models.items()):
        require(isinstance(options, dict), f"'application.models.{model}' must hold options.")
        settings = application.common | options
        paper_model = settings.pop("published_as", model)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            result = _run(frame, application, sample, settings)
        diagnoses |= {(sample.name, model): result} if isinstance(result, Diagnosed) else {}
        fits += [result] if isinstance(result, Fit) else []
        for target, metric, value in _figures(result):
            theirs = (
                printed.get((sample.name, paper_model, target, metric))
                if sample.as_published
                else None
            )
            labels = {"sample": sample.name, "method": model, "target": target, "metric": metric}
            records.append(labels | {"value": float(value), "printed": theirs})
    unsafe = any(note.startswith("Warning") for each in fits for note in each.notes)
    if diagnoses:
        sheet = diagnosed.sheet(request.title, diagnoses)
    else:
        sheet = (_estimates_sheet if fits else _tests_sheet)(request.title, records)
    sheet.notes += [
        *notes,
        *["Some of these tests are unsafe on these data: `cprsim fit` says why."] * unsafe,
        *["The published figures come from the authors' own data, so expect differences."]
        * bool(printed),
    ]
    figures = {}
    if application.plot:
        units = [unit for each in fits for unit in unit_fits(each)]
        figures = style.figure_files(plot_units(units, application.plot, request.title))
    source = {"file": path.name, "sha256": hashlib.sha256(path.read_bytes()).hexdigest()}
    provenance = {"experiment": request.name, "data": source}
    return write_results(
        request.folder, {"summary": records}, sheet, figures, request.settings, provenance
    )


def _samples(frame: pd.DataFrame, application: Application, notes: list[str]) -> list[Chosen]:
    """The paper's samples that the file holds in full; if there are none, what it has of them."""
    whole = {"unit": application.unit, "time": application.time}
    rows = load_rows(frame, selection([application.y, application.x], whole))
    subsets = {
        name: build(Subset, given, f"application.samples.{name}.")
        for name, given in application.samples.items()
    }
    held = {name: subset for name, subset in subsets.items() if _holds(rows, subset)}
    if not held:
        notes.append(
            f"The file covers {rows.span(rows.place.min(), rows.place.max())} for "
            f"{len(rows.units)} units, which is not the paper's sample."
        )
    elif len(held) < len(subsets):
        notes.append(f"The file does not hold: {listing(subsets.keys() - held.keys())}.")
    present, chosen = {cells.fold(unit[0]) for unit in rows.units}, []
    for name, subset in (held or subsets).items():
        units = [unit for unit in subset.units if cells.fold(unit) in present]
        if absent := [unit for unit in subset.units if unit not in units]:
            notes.append(f"The file has no {listing(absent)}.")
        span = {"first": subset.first, "last": subset.last}
        if subset.each:
            chosen += [Chosen(unit, span | {"units": [unit]}, bool(held)) for unit in units]
        elif units or not subset.units:
            label = name if held else f"{len(units) or len(rows.units)} units"
            chosen.append(
                Chosen(label, span | {"units": units or None, "balance": not held}, bool(held))
            )
    require(chosen, f"The file has none of the paper's countries. {' '.join(notes)}")
    return list({sample.name: sample for sample in chosen}.values())


def _holds(rows: Observations, subset: Subset) -> bool:
    covered = rows.place.min() <= subset.first and subset.last <= rows.place.max()
    return bool(covered and len(rows.units) >= subset.fewest_units)


def _run(
    frame: pd.DataFrame, application: Application, sample: Chosen, settings: dict[str, Any]
) -> Any:
    arguments: dict[str, Any] = (
        {"unit": application.unit, "time": application.time, "log": True} | sample.rows | settings
    )
    try:
        if arguments.pop("diagnose", False):
            return Diagnosed.of(frame, application.y, application.x, **arguments)
        if "test" not in settings:
            return fit(frame, application.y, application.x, **arguments)
        if choose(settings["test"], lookup.TESTS, {})[1].takes_x is not False:
            return test(frame, y=application.y, x=application.x, **arguments)
        return test(frame, y=application.x, **arguments)
    except InputError as error:
        raise InputError(f"In the sample {sample.name}: {error}") from error


def _figures(result: Any) -> Iterator[tuple[str, str, float]]:
    """(target, metric, value)."""
    if isinstance(result, Diagnosed):
        yield from result.pvalues()
        yield from _figures(result.fit) if result.fit else ()
        return
    if not isinstance(result, Fit):
        yield from (("test", "statistic", result.statistic), ("test", "pvalue", result.pvalue))
        return
    powers = itertools.count(1)
    for row in result.tidy().query("term != 'const'").to_dict("records"):
        target = "trend" if row["term"] == "trend" else f"beta{next(powers)}"
        yield from (
            (target, metric, row[metric])
            for metric in ("estimate", "t", "fixed_b_t")
            if metric in row
        )
    for point in result.turning_points().itertuples():
        yield point.kind, "estimate", point.point


def _estimates_sheet(title: str, records: list[Record]) -> Sheet:
    order = ["trend", "beta1", "beta2", "beta3", "beta4", "maximum", "minimum"]
    targets = [target for target in order if any(record["target"] == target for record in records)]
    brackets = {"estimate": "{}", "t": "({})", "fixed_b_t": "[{}]"}

    def entry(found: list[Record], ours: bool) -> str:
        layout = ".0f" if found and found[0]["target"] in order[-2:] else ".3f"
        texts = [
            f"{r['value']:{layout if abs(r['value']) < 1e9 else '.3g'}}" if ours else r["printed"]
            for r in found
        ]
        return " ".join(
            brackets[r["metric"]].format(t) for r, t in zip(found, texts, strict=True) if t
        )

    blocks = []
    for sample, of_sample in itertools.groupby(records, lambda record: record["sample"]):
        block: list[list[str]] = []
        for model, group in itertools.groupby(of_sample, lambda record: record["method"]):
            own = list(group)
            for ours in (True, False) if any(record["printed"] for record in own) else (True,):
                entries = [
                    entry([r for r in own if r["target"] == target], ours) for target in targets
                ]
                block.append(["" if block else sample, model if ours else "  published", *entries])
        blocks.append(block)
    note = "t-values are in parentheses and fixed-b t-values in brackets."
    return Sheet(title, ["sample", "model"], [(target,) for target in targets], blocks, [note])


def _tests_sheet(title: str, records: list[Record]) -> Sheet:
    rows = []
    for sample, group in itertools.groupby(records, lambda record: record["sample"]):
        own, row = list(group), [sample]
        for statistic, pvalue in zip(own[::2], own[1::2], strict=True):
            row += [
                f"{statistic['value']:.3f}",
                f"{pvalue['value']:.3f}",
                statistic["printed"] or "",
            ]
        rows.append(row)
    models = dict.fromkeys(record["method"] for record in records)
    return Sheet(
        title, ["unit"], list(itertools.product(models, ("ours", "p", "published"))), [rows]
    )

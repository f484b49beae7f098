"""A simulation experiment: a view of a study as one table and perhaps a figure."""

import os
import shlex
from functools import cached_property
from pathlib import Path

from cprsim.core.errors import require, unknown
from cprsim.core.files import require_writable
from cprsim.core.sources import digest
from cprsim.core.text import assignments, one_line
from cprsim.experiment.config import Request
from cprsim.experiment.results import REQUEST, Results, prepare_folder, write_json, write_results
from cprsim.experiment.view import View
from cprsim.report import figure, published, style
from cprsim.report.layout import check_axes
from cprsim.report.published import Comparison, Record
from cprsim.report.table import tabulate
from cprsim.simulation import own_metrics
from cprsim.simulation.backends import usable_cores
from cprsim.simulation.methods import make_methods
from cprsim.simulation.progress import say
from cprsim.simulation.runner import Failure, Goal, Runner, Summary
from cprsim.simulation.store import Store
from cprsim.simulation.study import make_study

MOST_FAILURES_SHOWN = 5


class Simulation:
    """Creating one checks all that can be checked before the first draw."""

    def __init__(self, request: Request) -> None:
        self.request, self.config = request, (config := request.config)
        folder = request.code_folder
        methods = make_methods(config.methods, config.common, folder)
        self.view = View(config, methods)
        self.functions = own_metrics.find(config.metrics, folder)
        self.study = make_study(
            config.dgp, config.grid, methods, self.view.wanted, config.seed, folder
        )
        for axis in set(self.study.axes) & set(config.dgp):
            require(
                f"grid.{axis}" in request.changed and f"dgp.{axis}" not in request.changed,
                f"'{axis}' is a grid axis, so 'dgp.{axis}' would do nothing. Set 'grid.{axis}'.",
            )
        self.labels = {method.name: method.label for method in methods}
        swept = dict.fromkeys(option for method in methods for option in method.swept)
        self.axes = [*self.study.axes, "method", *swept, *["step"] * self.view.has_steps]
        for name in set(config.hide) - set(config.methods):
            raise unknown("method in 'hide'", name, config.methods)
        require(set(self.labels) - set(config.hide), "'hide' leaves no method to show.")
        self.view.check(self.study)
        self.table = self.view.table(self.study)
        known = [*self.axes, *config.grid]  # a layout may name an axis that has been set to null
        check_axes(self.table.rows + self.table.columns, known, "table")
        if config.figure:
            check_axes([config.figure.x, config.figure.lines], self.axes, "figure")
        tables = [path.stem for path in published.PUBLISHED.glob("*.csv")]
        if config.published.table not in (None, *tables):
            raise unknown("published table", config.published.table, tables)

    @cached_property
    def goal(self) -> Goal:
        config = self.config
        if config.precision is None:
            return Goal(config.reps, config.level, functions=self.functions)
        methods = set(self.labels) - set(config.hide)
        watched = frozenset((m, q.target, q.metric) for m in methods for q in self.table.show)
        return Goal(config.max_reps, config.level, config.precision, watched, self.functions)

    @cached_property
    def identity(self) -> str:
        """Stands for what the results hold, and not for how the work was shared out."""
        how = ("out", "n_jobs", "shard", "backend")
        settings = {key: value for key, value in self.request.settings.items() if key not in how}
        return digest(repr(settings), [s.key for entry in self.study.entries for s in entry.series])

    def runner(self) -> Runner:
        return Runner(self.study, self.goal, Store(self.request.draws_folder))

    def run(self) -> Results | None:
        """The results, or None after one shard."""
        request, config = self.request, self.config
        prepare_folder(request.folder)
        require_writable(request.draws_folder)
        runner = self.runner()
        asked = {"run": self.identity, "overrides": request.finishing_overrides}
        write_json(
            request.folder / REQUEST,
            asked | {"cwd": str(request.cwd), "from_python": request.from_python},
        )
        jobs = usable_cores() if config.n_jobs in (None, -1) else int(config.n_jobs or 1)
        if config.shard is None:
            return self._report(runner.complete(config.backend, jobs), runner.simulated)
        runner.simulate(config.backend, jobs, config.shard_of)
        say(f"Shard {config.shard} is done: {runner.simulated:,} new block(s).")
        say(f"For the results, run: {finishing_command(request)}")
        return None

    def _report(self, summary: Summary, simulated: int) -> Results:
        request, config = self.request, self.config
        records = []
        for entry, row in summary.rows:
            record = {axis: entry.labels.get(axis) for axis in self.axes if axis != "step"}
            record |= row._asdict()
            if not self.view.has_steps:
                del record["step"], record["alternative"]
            records.append(record)
        comparisons, verdict = self._compare(records)
        differing = [comparison.ours for comparison in comparisons if not comparison.agrees]
        view = (request.title, records, self.axes)
        sheet = tabulate(
            *view, self.view.available(self.table, records), self.labels, config.hide, differing
        )
        sheet.notes += self._precision_note(records)
        sheet.notes += describe_failures(summary.failures, request) + verdict
        figures = {}
        if self.view.figure:
            drawn = figure.draw(*view, self.view.figure, self.labels, config.hide, config.level)
            figures = style.figure_files(drawn)
        index = [
            entry.labels
            | ({"step": step} if self.view.has_steps else {})
            | {"key": series.key, "reps": summary.reps[entry.cell]}
            for entry in self.study.entries
            for step, series in enumerate(entry.steps)
        ]
        provenance = {
            "experiment": request.name,
            "run": self.identity,
            "seed": config.seed,
            "draws": Path(os.path.relpath(request.draws_folder, request.folder)).as_posix(),
            "blocks_simulated": simulated,
            "failures": [failure._asdict() for failure in summary.failures],
        }
        tables = {"summary": records, "index": index}
        return write_results(request.folder, tables, sheet, figures, request.settings, provenance)

    def _compare(self, records: list[Record]) -> tuple[list[Comparison], list[str]]:
        """Only what the overrides leave as the paper has it is compared with the paper."""
        if self.config.published.table is None:
            return [], []
        if self.goal.reps < 2:
            return [], ["No verdict: one replication has no Monte Carlo error."]
        table = published.read_table(self.config.published.table)
        keys = [key.split(".") for key in self.request.changed]
        if set(self.study.axes) != set(published.cell_axes(table)) or any(
            key[0] in ("dgp", "common", "level") or key == ["methods"] for key in keys
        ):
            return [], ["No verdict: the design is not the paper's."]
        changed = {key[1] for key in keys if key[0] == "methods" and key[2:] != ["label"]}
        unchanged = [record for record in records if record["method"] not in changed]
        comparisons = published.compare(unchanged, table, self.config.published.reps)
        return comparisons, published.verdict(comparisons)

    def _precision_note(self, records: list[Record]) -> list[str]:
        bound = self.goal.precision
        if bound is None:
            return []
        watched = [
            r for r in records if (r["method"], r["target"], r["metric"]) in self.goal.watched
        ]
        short = sum(not record["mcse"] <= bound for record in watched)
        if not short:
            return [f"Every Monte Carlo standard error is at most {bound:g}, before any scaling."]
        return [
            f"The precision {bound:g} is not met in {short} entries (max_reps={self.goal.reps:,})."
        ]


def finishing_command(request: Request) -> str:
    if request.from_python:
        return "the same call of cprsim.run, without a shard"
    command = shlex.join(["cprsim", *request.finishing_overrides])
    return (
        command if request.cwd == Path.cwd() else f"cd {shlex.quote(str(request.cwd))} && {command}"
    )


def short_path(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def describe_failures(failures: list[Failure], request: Request) -> list[str]:
    if not failures:
        return []
    worst = sorted(failures, key=lambda failure: -failure.times)[:MOST_FAILURES_SHOWN]
    lines = [f"Failed replications: {sum(failure.times for failure in failures):,}."]
    for failure in worst:
        place = assignments(failure.labels)
        lines.append(f"  {failure.times:,} at {place}: {one_line(failure.message)}")
    if len(failures) > len(worst):
        lines.append(f"  and {len(failures) - len(worst):,} more causes or cells.")
    if request.from_python:
        return lines
    replay = ["cprsim", "replay", short_path(request.folder), worst[0].key, str(worst[0].first)]
    return [*lines, f"To see one fail: {shlex.join(replay)}"]

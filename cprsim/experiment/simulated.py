"""A simulation experiment: a view of a study as one table and perhaps a figure."""

import contextlib
import os
import shlex
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from cprsim.core.cores import limited_to, usable_cores
from cprsim.core.errors import InputError, require, unknown
from cprsim.core.files import require_writable
from cprsim.core.protocol import is_built_in
from cprsim.core.sources import digest
from cprsim.core.waiting import say, waiting
from cprsim.experiment import unfinished
from cprsim.experiment.config import Request
from cprsim.experiment.folder import (
    PROVENANCE,
    REQUEST,
    locked,
    prepare_folder,
    read_json,
    remove,
    write_json,
)
from cprsim.experiment.idle import idle_settings
from cprsim.experiment.judging import Judge
from cprsim.experiment.results import Results, write_results
from cprsim.experiment.unfinished import Unfinished
from cprsim.experiment.view import View
from cprsim.registry.workspace import Workspace
from cprsim.report import figure, style
from cprsim.report.layout import OF_QUANTITIES, check_axes
from cprsim.report.published import Record
from cprsim.report.table import tabulate
from cprsim.simulation import own_metrics, trial
from cprsim.simulation.backends import Workers
from cprsim.simulation.incidents import Incidents
from cprsim.simulation.methods import make_methods
from cprsim.simulation.rows import Row
from cprsim.simulation.runner import Goal, Runner, Shard, Summary
from cprsim.simulation.store import Store
from cprsim.simulation.study import make_study

FEW_BLOCKS = 10  # a longer run shows the warnings of its trial at once, and not only at its end


class Simulation:
    """Creating one checks all that can be checked before the first draw."""

    def __init__(self, request: Request) -> None:
        self.request, self.config = request, (config := request.config)
        self.workspace = workspace = Workspace(request.code_folder)
        methods = make_methods(config.methods, config.common, workspace)
        self.view = View(config, methods)
        self.functions = own_metrics.find(config.metrics, workspace)
        self.study = make_study(
            config.dgp, config.grid, methods, self.view.wanted, config.seed, workspace
        )
        self.warnings = idle_settings(request, self.study, self.view)
        self.trial: dict[str, Any] = {}  # its subject and its warnings
        self.all_failed = False  # in some cell, once it has run
        for axis in set(self.study.axes) & set(config.dgp):
            require(
                f"grid.{axis}" in request.changed and f"dgp.{axis}" not in request.changed,
                f"'{axis}' is a grid axis, so 'dgp.{axis}' would do nothing. Set 'grid.{axis}'.",
            )
        swept = dict.fromkeys(option for method in methods for option in method.swept)
        self.axes = [*self.study.axes, "method", *swept, *["step"] * self.view.has_steps]
        self.labels = self.view.labels(self.study, self.axes)
        for name in set(config.hide) - set(config.methods):
            raise unknown("method in 'hide'", name, config.methods)
        require(set(self.labels.methods) - set(config.hide), "'hide' leaves no method to show.")
        self.view.check(self.study)
        self.table = self.view.table(self.study)
        known = [*self.axes, *config.grid]  # a layout may name an axis that has been set to null
        check_axes(self.table.rows + self.table.columns, [*known, *OF_QUANTITIES], "table")
        if config.figure:
            check_axes([config.figure.x, config.figure.lines], self.axes, "figure")
        printed = config.published.table
        self.judge = Judge(request, self.study, self.axes, printed) if printed else None

    @cached_property
    def goal(self) -> Goal:
        config = self.config
        shown = [(q.target, q.metric) for q in self.view.asked]
        asked = dict.fromkeys(shown + (self.judge.asked if self.judge else []))
        goal = Goal(config.reps, config.level, functions=self.functions, asked=tuple(asked))
        if config.precision is None:
            return goal
        methods = set(self.labels.methods) - set(config.hide)
        watched = frozenset((m, q.target, q.metric) for m in methods for q in self.table.show)
        return replace(goal, reps=config.max_reps, precision=config.precision, watched=watched)

    @cached_property
    def identity(self) -> str:
        """Stands for what the results hold, and not for how the work was shared out."""
        how = ("out", "n_jobs", "shard", "backend", "fresh")
        settings = {key: value for key, value in self.request.settings.items() if key not in how}
        return digest(repr(settings), [s.key for entry in self.study.entries for s in entry.series])

    def run(self) -> Results | None:
        """The results, or None after one shard."""
        request, config = self.request, self.config
        prepare_folder(request.folder)
        require_writable(request.draws_folder)
        runner, record = self._begin()
        try:
            return self._carry_out(runner, record)
        except InputError:
            if (
                config.shard is None
                and not config.fresh
                and not any(map(runner.store.spans, runner.needs))
            ):
                remove(record.file)  # a run that was refused has nothing to finish
            raise

    def _carry_out(self, runner: Runner, record: Unfinished) -> Results | None:
        request, config = self.request, self.config
        if self.workspace.cprsim_was_edited:
            say("cprsim's files have changed since it was imported, so no stored draw is reused.")
        jobs = usable_cores() if config.n_jobs in (None, -1) else int(config.n_jobs or 1)
        with self.workspace.active(), limited_to(jobs):
            size = self.study.releases_the_gil, len(runner.blocks()) == 1
            with Workers(config.backend, jobs, self.workspace, *size) as workers:
                runner.drop_stale(workers)
                self._try_own_code(runner, workers)
                if config.shard is None:
                    return self._report(runner, runner.complete(workers))
                runner.simulate(workers)
                runner.check_repeats(workers)
        unfinished.close_if_late(record)
        incidents = runner.stored_incidents() if not self.study.is_built_in else Incidents()
        self.all_failed = bool(incidents.all_failed)
        for line in self.warnings + runner.unrepeatable + describe_incidents(incidents, request):
            say(line)
        say(f"Shard {config.shard} is done: {runner.simulated:,} new block(s).")
        say(f"For the results, run: {finishing_command(request)}")
        return None

    def runner(self, shard: Shard = (0, 1)) -> Runner:
        """On the last edition of the draws, which an unfinished run may have opened."""
        keys = [series.key for entry in self.study.entries for series in entry.series]
        store = Store(self.request.draws_folder, self.config.seed, keys)
        for run in unfinished.recorded(self.request.folder, damaged_ok=True):
            store.expect(run.needs)
        return Runner(self.study, self.goal, store, shard)

    @property
    def _asked(self) -> dict[str, Any]:
        request = self.request
        asked = {"run": self.identity, "overrides": request.finishing_overrides}
        asked |= {"cwd": str(request.cwd), "draws": self._draws_place}
        return asked | {"from_python": request.from_python}

    def _begin(self) -> tuple[Runner, Unfinished]:
        """Record what the run needs. The first of its fresh shards opens an edition for all."""
        folder, config = self.request.folder, self.config
        with locked(folder) if config.fresh else contextlib.nullcontext():
            runner = self.runner(config.shard_of)
            record = Unfinished(folder, self._asked, config.seed, config.fresh, {})
            joins = config.fresh and config.shard is not None and record.file.exists()
            was_requeued = os.environ.get("SLURM_RESTART_COUNT", "0") != "0"
            if config.fresh and not joins and not (was_requeued and record.file.exists()):
                runner.start_afresh()
            (record := record._replace(needs=runner.needs)).write()
        if joins and not was_requeued:
            runner.discard_own_part()
        write_json(folder / REQUEST, self._asked | {"fresh": config.fresh})
        return runner, record

    def _try_own_code(self, runner: Runner, workers: Workers) -> None:
        """The last run's findings still hold if its draws do."""
        if self.study.is_built_in:
            return
        last, subject = self.request.folder / PROVENANCE, trial.subject(runner.study)
        self.trial = read_json(last, damaged_ok=True).get("trial", {}) if last.is_file() else {}
        stored = all(runner.store.spans(entry.steps[0].key) for entry in runner.study.entries)
        if not stored or self.trial.get("subject") != subject:
            with waiting("Trying your code on a few replications."):
                self.trial = {"subject": subject, "warnings": trial.warnings(self.study, workers)}
            # The table has them too, but a program may never print it.
            at_once = self.request.from_python or len(runner.blocks()) > FEW_BLOCKS
            if at_once and self.config.shard is None:
                for line in self.trial["warnings"]:
                    say(line)
        self.warnings = self.warnings + self.trial["warnings"]

    @property
    def _draws_place(self) -> str:
        return Path(os.path.relpath(self.request.draws_folder, self.request.folder)).as_posix()

    def _report(self, runner: Runner, summary: Summary) -> Results:
        request, config, incidents = self.request, self.config, summary.incidents
        self.all_failed = bool(incidents.all_failed)
        fields = Row._fields if self.view.has_steps else Row._fields[:-2]
        axes, records = [axis for axis in self.axes if axis != "step"], []
        for entry, rows in summary.rows:
            place = {axis: entry.labels.get(axis) for axis in axes}
            records += [place | dict(zip(fields, row, strict=False)) for row in rows]
        comparisons, verdict = self.judge(records) if self.judge else ([], [])
        differing = [comparison.ours for comparison in comparisons if not comparison.agrees]
        view = (request.title, records, self.axes)
        sheet = tabulate(
            *view, self.view.available(self.table, records), self.labels, config.hide, differing
        )
        process: Any = self.study.entries[0].steps[0].dgp
        sheet.notes += [process.caveat] if is_built_in(process) and process.caveat else []
        sheet.notes += self._precision_note(records)
        sheet.notes += self.warnings + runner.unrepeatable + describe_incidents(incidents, request)
        sheet.notes += verdict
        figures = {}
        if self.view.figure:
            with waiting("Drawing the figure."):
                drawn = figure.draw(*view, self.view.figure, self.labels, config.hide, config.level)
                figures = style.figure_files(drawn)
        index = [
            entry.labels
            | ({"step": step} if self.view.has_steps else {})
            | {"key": series.key, "reps": summary.reps[entry.cell]}
            | ({"null_key": entry.reference.key} if entry.reference else {})
            for entry in runner.study.entries
            for step, series in enumerate(entry.steps)
        ]
        provenance = {
            "experiment": request.name,
            "run": self.identity,
            "seed": config.seed,
            "draws": self._draws_place,
            "blocks_simulated": runner.simulated,
            "failures": [each._asdict() for each in incidents.failures],
            "warnings": [each._asdict() for each in incidents.warnings],
        } | ({"trial": self.trial} if self.trial else {})
        tables = {"summary": records, "index": index}
        about = request.settings, provenance, self._asked
        results = write_results(request.folder, tables, sheet, figures, *about)
        held = {s.key: summary.reps[e.cell] for e in runner.study.entries for s in e.series}
        unfinished.close(request.folder, self.identity, held)
        return results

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
    return command_for(request.finishing_overrides, request.cwd, request.from_python)


def command_for(overrides: list[str], cwd: Path, from_python: bool) -> str:
    if from_python:
        return "the same call of cprsim.run, without a shard"
    command = shlex.join(["cprsim", *overrides])
    return command if cwd == Path.cwd() else f"cd {shlex.quote(str(cwd))} && {command}"


def short_path(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def describe_incidents(incidents: Incidents, request: Request) -> list[str]:
    lines = incidents.describe()
    if incidents.failures and not request.from_python:
        worst = incidents.commonest_failure
        replay = ["cprsim", "replay", short_path(request.folder), worst.key, str(worst.first)]
        lines.append(f"To see one fail: {shlex.join(replay)}")
    return lines

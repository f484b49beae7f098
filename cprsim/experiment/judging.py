"""The verdict on a study: which of its entries a printed table has, and whether they agree."""

from pathlib import Path
from typing import Any

from cprsim.core.errors import listing, unknown
from cprsim.core.options import parameters
from cprsim.core.text import plain
from cprsim.experiment.config import Request
from cprsim.report import published
from cprsim.report.layout import varying
from cprsim.report.published import Comparison, Record
from cprsim.simulation.study import Study


class Judge:
    """`axes` are the columns that tell the study's records apart."""

    def __init__(self, request: Request, study: Study, axes: list[str], name: str) -> None:
        self.request, self.study, self.axes, self.name = request, study, axes, name
        bundled = [path.stem for path in published.PUBLISHED.glob("*.csv")]
        self.is_bundled = name in bundled
        self.fields = parameters(type(study.entries[0].steps[0].dgp))
        if self.is_bundled:
            self.table = published.read_table(name)
            return
        folders = [request.code_folder, request.cwd]
        typed = any(key.startswith("published") for key in request.changed)
        paths = [folder / Path(name).expanduser() for folder in folders[:: -1 if typed else 1]]
        if (path := next(filter(Path.is_file, paths), None)) is None:
            near = [file.name for file in paths[0].parent.glob("*.csv")]
            remedy = f"There is no file {paths[0]}, and the bundled tables are: {listing(bundled)}."
            raise unknown("published table", name, near + bundled, remedy)
        from cprsim.experiment import printed

        self.table = printed.read(path, [*axes, *["alternative"] * ("step" in axes), *self.fields])

    @property
    def asked(self) -> list[tuple[str, str]]:
        """(target, metric) of a user's table, to be computed whether or not they are shown."""
        return [] if self.is_bundled else [(row["target"], row["metric"]) for row in self.table]

    def __call__(self, records: list[Record]) -> tuple[list[Comparison], list[str]]:
        """Only what the overrides leave as the paper has it is compared with the paper."""
        keys, places = [k.split(".") for k in self.request.changed], published.cell_axes(self.table)
        if self._is_another_design(keys, places):
            return [], ["No verdict: the design is not the paper's."]
        changed = {k[1] for k in keys if k[0] == "methods" and k[2:] not in (["label"], ["tex"])}
        ours = [record for record in records if record["method"] not in changed]
        table, fixed = self.table, self._fixed(places)
        comparisons = published.compare(ours, table, self.request.config.published.reps, fixed)
        if not self.is_bundled and (cause := self._obstacle(comparisons, ours, fixed)):
            return [], [f"No verdict: {cause}"]
        if comparisons and max(each.ours["reps"] for each in comparisons) < published.FEWEST_REPS:
            return [], [
                f"These are too few replications for a verdict: it needs {published.FEWEST_REPS}."
            ]
        lines = published.verdict(comparisons)
        if not self.is_bundled and (left := len(table) - len(comparisons)):
            reason = self._mismatch(ours, fixed)
            lines.append(f"Not compared: {left:,} of the {len(table):,} printed values. {reason}")
        return comparisons, lines

    def _is_another_design(self, keys: list[list[str]], places: tuple[str, ...]) -> bool:
        if self.is_bundled and set(self.study.axes) != set(places):
            return True
        stated = [] if self.is_bundled else [[place] for place in places]
        of_process = ("dgp",) if self.is_bundled else ("dgp", "grid")
        return any(
            key[0] in ("common", "level")
            or key == ["methods"]
            or (key[0] in of_process and key[1:2] not in stated and key != ["grid"])
            for key in keys
        )

    def _fixed(self, places: tuple[str, ...]) -> dict[str, Any]:
        """The table's columns that are no axis here: the process's value, if it has just one."""
        found = {}
        for name in (name for name in places if name in self.fields and name not in self.axes):
            each = [e.values.get(name, self.fields[name].default) for e in self.study.entries]
            found[name] = each[0] if len(set(map(plain, each))) == 1 else "one for each case"
        return found

    def _obstacle(self, found: list[Comparison], ours: list[Record], fixed: Record) -> str:
        if not ours:
            return "the command changes the methods that the paper has."
        if not found:
            return f"no row of {self.name} matches this study. {self._mismatch(ours, fixed)}"
        by_row: dict[object, list[Record]] = {}
        for each in found:
            by_row.setdefault(published.key(each.ours, each.cell), []).append(each.ours)
        if apart := varying(max(by_row.values(), key=len), self.axes):
            return f"{self.name} needs a column '{apart[0]}', since the study has several values."
        return ""

    def _mismatch(self, ours: list[Record], fixed: Record) -> str:
        """The first column in which the table has a value that the study has not."""
        for column in ("method", "target", "metric", *published.cell_axes(self.table)):
            values = [(fixed | record).get(column) for record in ours]
            known = {published.comparable(value): plain(value) for value in values}
            lacking = [
                r[column] for r in self.table if published.comparable(r[column]) not in known
            ]
            if lacking:
                return (
                    f"The column '{column}' has {listing(dict.fromkeys(map(repr, lacking)), 5)}, "
                    f"and the study has {listing(known.values(), 15)}."
                )
        return "The study has each of their values, but not in these combinations."

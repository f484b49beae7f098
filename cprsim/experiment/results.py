"""An experiment's folder of results: how it is written, and how it is read."""

import functools
import html
import io
import itertools
import json
import os
import platform
import warnings
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from types import NoneType
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from cprsim import __version__
from cprsim.core.errors import InputError, require, unknown
from cprsim.core.text import plain
from cprsim.experiment.folder import (
    PROVENANCE,
    REQUEST,
    as_json,
    checksum,
    current,
    locked,
    read_json,
    replace,
)
from cprsim.report.sheet import Sheet
from cprsim.simulation import arrow
from cprsim.simulation.block_file import FORMAT_VERSION, Damaged
from cprsim.simulation.store import Store

if TYPE_CHECKING:
    import pandas as pd


def _column(values: list[Any]) -> pa.Array:
    """None is null. A column that mixes text and numbers becomes text."""
    kinds = set(map(type, values))
    if all(issubclass(kind, int | float | None) for kind in kinds):
        present = np.array([value is not None for value in values]) if NoneType in kinds else None
        given = values if present is None else [False if v is None else v for v in values]
        filled = np.array(given)
        if filled.dtype != object:
            return arrow.numbers(filled, present)
    texts: dict[str, int] = {}
    values = values if kinds == {str} else [v if v is None else plain(v) for v in values]
    choice = [-1 if v is None else texts.setdefault(v, len(texts)) for v in values]
    return arrow.strings(list(texts), np.array(choice, np.int32))


def _parquet(records: list[dict[str, Any]]) -> bytes:
    names = list(dict.fromkeys(itertools.chain.from_iterable(records)))
    table = pa.Table.from_arrays([_column([r.get(name) for r in records]) for name in names], names)
    with pq.ParquetWriter(content := io.BytesIO(), table.schema, store_schema=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"cprsim": json.dumps({"format_version": FORMAT_VERSION})})
    return content.getvalue()


def write_results(
    folder: Path,
    tables: Mapping[str, list[dict[str, Any]]],
    sheet: Sheet,
    figures: Mapping[str, bytes],
    settings: Mapping[str, Any],
    provenance: Mapping[str, Any],
    asked: Mapping[str, Any] | None = None,
) -> "Results":
    """The provenance goes first and comes back last: a folder that has it is whole.

    `asked` is the request behind these results.
    """
    files: dict[str, bytes | str] = {f"{name}.parquet": _parquet(t) for name, t in tables.items()}
    files |= {"table.txt": sheet.plain() + "\n", "table.md": sheet.markdown()}
    files |= {
        "table.tex": sheet.latex(),
        "table.html": sheet.html(),
        "config.yaml": yaml.safe_dump(dict(settings), sort_keys=False),
    }
    files |= figures
    checksums = {name: checksum(content) for name, content in files.items()}
    files |= {REQUEST: as_json(asked)} if asked else {}
    versions = {"cprsim": __version__, "python": platform.python_version()}
    versions |= {
        "numpy": np.__version__,
        "numba": metadata.version("numba"),
        "pyarrow": pa.__version__,
    }
    files[PROVENANCE] = as_json({"versions": versions, **provenance, "files": checksums})
    with locked(folder):
        replace(folder, files, [PROVENANCE, *({"figure.png", "figure.pdf"} - figures.keys())])
        return Results(folder)


class Results:
    """A finished experiment. Printing it shows its table.

    `summary` is the data frame of metrics, `draws()` gives every replication, and `provenance`
    and `config` say how they came about.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.provenance = read_json(folder / PROVENANCE)
        # Read now, since a later run of the same experiment replaces the files.
        self._files = {
            name: current(folder / name).read_bytes()
            for name in ("summary.parquet", "index.parquet", "table.txt", "config.yaml")
            if name != "index.parquet" or "draws" in self.provenance
        }
        page = current(folder / "table.html")  # version 1 has none
        self._html = page.read_text("utf-8", "replace") if page.is_file() else None
        for name in self._files.keys() - {"table.txt"}:
            stated = self.provenance.get("files", {}).get(name)
            require(
                stated in (None, checksum(self._files[name])),
                f"{folder / name} is damaged. Run the experiment again.",
            )

    def _changed_files(self) -> list[str]:
        """The tables and figures that are no longer as they were written."""
        paths = {name: current(self.folder / name) for name in self.provenance.get("files", ())}
        stated = self.provenance.get("files", {})
        return [
            n for n, p in paths.items() if p.is_file() and checksum(p.read_bytes()) != stated[n]
        ]

    def __repr__(self) -> str:
        return self._files["table.txt"].decode(errors="replace").rstrip()

    def _repr_html_(self) -> str:
        return self._html or f"<pre>{html.escape(repr(self))}</pre>"

    def _frame(self, name: str) -> "pd.DataFrame":
        try:
            return pq.ParquetFile(io.BytesIO(self._files[name])).read().to_pandas()
        except (pa.ArrowException, OSError) as error:
            raise InputError(
                f"{self.folder / name} is damaged. Run the experiment again."
            ) from error

    @functools.cached_property
    def summary(self) -> "pd.DataFrame":
        """One row for each cell, method, target and metric."""
        return self._frame("summary.parquet")

    @functools.cached_property
    def config(self) -> dict[str, Any]:
        """Every key, as it was run."""
        return dict(yaml.safe_load(self._files["config.yaml"]))

    def draws(self, **where: Any) -> "pd.DataFrame":
        """One row a replication.

        Args:
            where: A value, or a list of them, for any axis or for `method`: `draws(T=50)`.
        """
        import pandas as pd

        require("draws" in self.provenance, "An application has no draws.")
        index = self._frame("index.parquet").drop(columns="null_key", errors="ignore")
        for column, wanted in where.items():
            if column not in index:
                raise unknown("column", column, index.columns)
            index = index[
                index[column].isin(wanted if isinstance(wanted, list | tuple) else [wanted])
            ]
        require(len(index), f"No draws match {where}.")
        folder = draws_in_use(self)[0]
        counts, is_old = (
            index.groupby("key")["reps"].max().to_dict(),
            "files" not in self.provenance,
        )
        store = Store(folder, None if is_old else self.provenance["seed"], counts)
        lost = InputError(f"Draws are missing from {folder}, or damaged. Run the experiment again.")
        if any(store.gaps(key, 0, count) for key, count in counts.items()):
            raise lost
        try:
            stored = store.read(counts)
        except Damaged as error:
            raise lost from error
        frames = []
        for labels in index.to_dict("records"):
            draws, reps = stored[labels.pop("key")], labels.pop("reps")
            columns = {"rep": range(len(draws.status)), "status": draws.status}
            columns["message"] = pd.Series(draws.messages, index=columns["rep"], dtype="string")
            # A sweep or an axis called b keeps its column.
            columns |= {k: v for k, v in draws.columns.items() if pd.isna(labels.get(k))}
            columns["warning"] = pd.Series(draws.warnings, index=columns["rep"], dtype="string")
            frames.append(pd.DataFrame(labels | columns).iloc[:reps])
        return pd.concat(frames, ignore_index=True)


def draws_in_use(results: Results) -> tuple[Path, dict[str, int]]:
    """The folder of these results' draws, and the replications of each key."""
    index, keys = results._frame("index.parquet").sort_values("reps"), dict[str, int]()
    for column in {"key", "null_key"} & set(index):
        keys |= index.dropna(subset=column).set_index(column)["reps"].to_dict()
    return Path(os.path.normpath(results.folder / results.provenance["draws"])), keys


def load(folder: str | os.PathLike[str]) -> Results:
    """Open an experiment's results.

    Args:
        folder: Such as "results/dejong_wagner_tab5".
    """
    path = Path(folder).expanduser()
    try:
        results = _opened(path)
    except (InputError, FileNotFoundError):
        if not (path / ".lock").exists():
            raise
        with locked(path):  # a run may just be replacing them
            results = _opened(path)
    later = read_json(path / REQUEST) if (path / REQUEST).is_file() else None
    if later and (later["run"] != results.provenance["run"] or later.get("fresh")):
        message = f"A later run in {path} is incomplete. These are the results of the one before."
        warnings.warn(message, stacklevel=2)
    if changed := results._changed_files():
        warnings.warn(f"Changed since the run, or damaged: {', '.join(changed)}.", stacklevel=2)
    return results


def _opened(path: Path) -> Results:
    if not (path / PROVENANCE).is_file():
        require(
            not (path / REQUEST).is_file(), f"The run in {path} is incomplete. See `cprsim status`."
        )
        inside = sorted(str(file.parent) for file in path.glob(f"*/{PROVENANCE}"))
        hint = f" Results are in: {', '.join(inside[:8])}." if inside else ""
        raise InputError(f"{path} holds no results.{hint}")
    return Results(path)

"""The Parquet file of one block of replications: see docs/format.md."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from cprsim.core.errors import InputError
from cprsim.core.results import FixedBDesign
from cprsim.simulation import arrow
from cprsim.simulation.block_name import Name
from cprsim.simulation.draws import Draws

FORMAT_VERSION = 3


class Damaged(Exception):
    """A file that is truncated, corrupt or gone."""


class Contents(NamedTuple):
    """What a file's footer says: replications start to stop - 1 of each key, in this order."""

    start: int
    stop: int
    keys: list[str]


def require_readable(version: object, path: Path) -> None:
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format version {version}, and this cprsim reads up to {FORMAT_VERSION}. "
            "A newer release wrote it: upgrade cprsim, or choose another folder."
        )


def encode(start: int, draws: dict[str, Draws]) -> bytes:
    """The file for some series of one length. It has the columns of them all."""
    parts, count = list(draws.values()), len(next(iter(draws.values())).status)
    columns = {
        "key": arrow.strings(list(draws), np.repeat(np.arange(len(parts), dtype=np.int32), count)),
        "rep": arrow.numbers(np.tile(np.arange(start, start + count, dtype=np.int32), len(parts))),
        "status": arrow.numbers(np.concatenate([part.status for part in parts])),
        "message": _texts([part.messages for part in parts], count),
        "warning": _texts([part.warnings for part in parts], count),
    }
    for name in dict.fromkeys(name for part in parts for name in part.columns):
        columns[name] = arrow.numbers(np.concatenate([part.column(name) for part in parts]))
    series = [{"columns": list(part.columns), "fixed_b": part.fixed_b} for part in parts]
    footer: dict[str, object] = {
        "format_version": FORMAT_VERSION,
        "start": start,
        "stop": start + count,
    }
    footer |= {"keys": list(draws), "series": series}
    table = pa.Table.from_arrays(list(columns.values()), list(columns))
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        table.schema,
        compression="none",  # random numbers do not compress
        use_dictionary=["key", "status", "message", "warning", "b"],
        write_statistics=False,
        store_schema=False,
    ) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"cprsim": json.dumps(footer)})
    return sink.getvalue().to_pybytes()


def _texts(parts: list[dict[int, str]], count: int) -> pa.Array:
    texts: dict[str, int] = {}
    choice = np.full(len(parts) * count, -1, np.int32)
    for position, part in enumerate(parts):
        for index, text in part.items():
            choice[position * count + index] = texts.setdefault(text, len(texts))
    return arrow.strings(list(texts), choice)


def _damage(path: Path, error: Exception) -> Exception:
    if isinstance(error, OSError) and error.errno and not isinstance(error, FileNotFoundError):
        return InputError(f"Cannot read {path}: {error}")
    return Damaged(path)


def contents(path: Path, name: Name) -> Contents:
    """From the footer, which must agree with the file's name."""
    try:
        footer = json.loads(pq.read_metadata(path).metadata[b"cprsim"])
        if footer["format_version"] != FORMAT_VERSION and not name.is_intact(path.read_bytes()):
            raise Damaged(path)
        version = footer["format_version"]
        listed = Contents(*map(footer.get, Contents._fields))
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        raise _damage(path, error) from error
    require_readable(version, path)
    if not name.agrees_with(*listed):
        raise Damaged(path)
    return listed


def decode(path: Path, listed: Contents) -> dict[str, Draws]:
    shape = (len(listed.keys), listed.stop - listed.start)
    try:
        content, own = path.read_bytes(), Name.read(path.name)
        if not (own and own.is_intact(content)):
            raise Damaged(path)
        checks = {"page_checksum_verification": not own.filter}  # all that older files have
        with pq.ParquetFile(pa.BufferReader(content), pre_buffer=False, **checks) as file:
            names = [name for name in file.schema_arrow.names if name not in ("key", "rep")]
            table = file.read(names, use_threads=False)
            footer = json.loads(file.metadata.metadata[b"cprsim"])
        status = arrow.to_numpy(table["status"], np.int8).reshape(shape)
        names = [name for name in names if table[name].type == pa.float64()]
        numbers = {name: arrow.to_numpy(table[name], np.float64).reshape(shape) for name in names}
        # In version 1 every series has every column.
        series = footer.get("series") or [{"columns": names, "fixed_b": None}] * shape[0]
        draws = {
            key: Draws(status[i], {name: numbers[name][i] for name in series[i]["columns"]})
            for i, key in enumerate(listed.keys)
        }
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        raise _damage(path, error) from error
    for name in {"message", "warning"} & set(table.schema.names):
        texts = table[name].to_pylist() if table[name].null_count < len(table) else []
        for row, text in ((row, text) for row, text in enumerate(texts) if text is not None):
            getattr(draws[listed.keys[row // shape[1]]], f"{name}s")[row % shape[1]] = text
    for i, part in enumerate(draws.values()):
        if design := series[i]["fixed_b"]:
            part.fixed_b = FixedBDesign(design[0], tuple(design[1]), *design[2:])
    return draws

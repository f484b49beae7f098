"""The Parquet file of one block of replications, format version 1: see docs/format.md."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from cprsim.core.arrays import OK
from cprsim.core.errors import InputError
from cprsim.simulation import arrow
from cprsim.simulation.draws import Draws

FORMAT_VERSION = 1


class Damaged(Exception):
    """A file that is truncated, corrupt or gone."""


class Contents(NamedTuple):
    """What a file's footer says: replications start to stop - 1 of each key, in this order."""

    start: int
    stop: int
    keys: list[str]


def require_readable(version: object, path: Path) -> None:
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this cprsim reads version {FORMAT_VERSION}. "
            "A newer release wrote it: upgrade cprsim, or choose another folder."
        )


def number_columns(slopes: int) -> tuple[list[str], list[str]]:
    """The names of the slopes, and of the lower triangle of their covariance."""
    numbers = range(1, slopes + 1)
    return [f"beta{i}" for i in numbers], [f"cov_{i}_{j}" for i in numbers for j in numbers[:i]]


def encode(start: int, draws: dict[str, Draws]) -> bytes:
    """The file for series that all have the same number of slopes."""
    parts = list(draws.values())
    slopes, count = parts[0].beta.shape
    status = np.concatenate([part.status for part in parts])
    texts: dict[str, int] = {}
    choice = np.full(len(status), -1, np.int32)
    for position, part in enumerate(parts):
        for index, message in part.messages.items():
            choice[position * count + index] = texts.setdefault(message, len(texts))
    columns = {
        "key": arrow.strings(list(draws), np.repeat(np.arange(len(parts), dtype=np.int32), count)),
        "rep": arrow.numbers(np.tile(np.arange(start, start + count, dtype=np.int32), len(parts))),
        "status": arrow.numbers(status),
        "message": arrow.strings(list(texts), choice),
    }
    numbers = np.hstack([np.vstack([part.beta, part.covariance, part.b]) for part in parts])
    numbers[:, status != OK] = np.nan
    names = [name for group in number_columns(slopes) for name in group]
    columns |= dict(zip([*names, "b"], map(arrow.numbers, numbers), strict=True))
    footer = {"format_version": FORMAT_VERSION, "start": start, "stop": start + count}
    table = pa.Table.from_arrays(list(columns.values()), list(columns))
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        table.schema,
        compression="none",  # random numbers do not compress
        use_dictionary=["key", "rep", "status", "message", "b"],
        write_statistics=False,
        write_page_checksum=True,
        store_schema=False,
    ) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"cprsim": json.dumps(footer | {"keys": list(draws)})})
    return sink.getvalue().to_pybytes()


def _damage(path: Path, error: Exception) -> Exception:
    if isinstance(error, OSError) and error.errno and not isinstance(error, FileNotFoundError):
        return InputError(f"Cannot read {path}: {error}")
    return Damaged(path)


def contents(path: Path) -> Contents:
    try:
        footer = json.loads(pq.read_metadata(path).metadata[b"cprsim"])
        version = footer["format_version"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise _damage(path, error) from error
    require_readable(version, path)
    return Contents(footer["start"], footer["stop"], footer["keys"])


def decode(path: Path, listed: Contents) -> dict[str, Draws]:
    try:
        with pq.ParquetFile(path, pre_buffer=False, page_checksum_verification=True) as file:
            names = [name for name in file.schema_arrow.names if name not in ("key", "rep")]
            table = file.read(names, use_threads=False)
        slopes, count = sum(name.startswith("beta") for name in names), listed.stop - listed.start
        status = arrow.to_numpy(table["status"], np.int8).reshape(len(listed.keys), count)
        numbers = np.array([arrow.to_numpy(table[name], np.float64) for name in names[2:]])
        numbers = numbers.reshape(-1, *status.shape)
    except (OSError, ValueError, KeyError) as error:
        raise _damage(path, error) from error
    draws = {}
    for i, key in enumerate(listed.keys):
        failed = np.flatnonzero(status[i]).tolist()
        messages = {index: table["message"][i * count + index].as_py() for index in failed}
        own = numbers[:, i]
        draws[key] = Draws(own[:slopes], own[slopes:-1], own[-1], status[i], messages)
    return draws

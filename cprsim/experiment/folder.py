"""The files of an experiment's folder: reading and replacing them safely."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cprsim.core.errors import InputError
from cprsim.core.files import require_writable, write_atomically
from cprsim.core.waiting import say
from cprsim.simulation.block_file import FORMAT_VERSION, require_readable

PROVENANCE, REQUEST = "provenance.json", "request.json"


def _stand_in(path: Path) -> Path:
    return path.with_suffix(f".new{path.suffix}")


def current(path: Path) -> Path:
    """A file of a run's folder, or what was written in its place while it was held open."""
    return _stand_in(path) if _stand_in(path).is_file() else path


def _write(path: Path, content: bytes | str) -> None:
    try:
        write_atomically(path, content)
    except InputError:
        if not path.exists():
            raise
        write_atomically(_stand_in(path), content)
        say(f"Warning: {path} is held open and stays as it was. See {_stand_in(path).name}.")
    else:
        _remove(_stand_in(path))


def _remove(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError:
        say(f"Warning: {path} is held open and cannot be removed. It is out of date.")


def read_json(path: Path, damaged_ok: bool = False) -> dict[str, Any]:
    try:
        content = json.loads(current(path).read_bytes())
        version = content["format_version"]
    except (ValueError, KeyError, TypeError) as error:
        if damaged_ok:
            return {}
        raise InputError(f"{path} is damaged. Run the experiment again to rewrite it.") from error
    require_readable(version, path)
    return dict(content)


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    _write(path, json.dumps({"format_version": FORMAT_VERSION, **content}, indent=1) + "\n")


def prepare_folder(folder: Path) -> None:
    """Refuse a folder that cannot be written, or that holds what a newer release wrote."""
    require_writable(folder)
    for name in (REQUEST, PROVENANCE):
        if (folder / name).is_file():
            read_json(folder / name, damaged_ok=True)

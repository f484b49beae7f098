"""The files of an experiment's folder: reading and replacing them safely."""

import contextlib
import hashlib
import json
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from cprsim.core.errors import InputError
from cprsim.core.files import require_writable, write_as
from cprsim.core.waiting import say
from cprsim.simulation.block_file import FORMAT_VERSION, require_readable

PROVENANCE, REQUEST = "provenance.json", "request.json"


def _stand_in(path: Path) -> Path:
    return path.with_suffix(f".new{path.suffix}")


def current(path: Path) -> Path:
    """A file of a run's folder, or what was written in its place while it was held open."""
    return _stand_in(path) if _stand_in(path).is_file() else path


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """One run at a time. Where the file system has no locks, checksums still show a mixture."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            fcntl.flock(stack.enter_context((folder / ".lock").open("a")), fcntl.LOCK_EX)
        yield


def replace(folder: Path, files: Mapping[str, bytes | str], gone: Iterable[str] = ()) -> None:
    """Write all the files under hidden names first, so that a full disk harms none of the old."""
    hidden = {name: folder / f".{uuid.uuid4().hex}.tmp" for name in files}
    try:
        for name, content in files.items():
            write_as(hidden[name], content, folder / name)
        for name in gone:
            remove(folder / name)
        for name, source in hidden.items():
            _move(source, folder / name)
    finally:
        for source in hidden.values():
            with contextlib.suppress(OSError):
                source.unlink()


def _move(source: Path, path: Path) -> None:
    try:
        source.replace(path)
    except OSError:
        if not path.exists():
            raise
        source.replace(_stand_in(path))
        say(f"Warning: {path} is held open and stays as it was. See {_stand_in(path).name}.")
    else:
        _stand_in(path).unlink(missing_ok=True)


def remove(path: Path) -> None:
    for each in (_stand_in(path), path):
        try:
            each.unlink(missing_ok=True)
        except OSError:
            say(f"Warning: {each} is held open and cannot be removed. It is out of date.")


def checksum(content: bytes | str) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()[
        :16
    ]


def read_json(path: Path, damaged_ok: bool = False) -> dict[str, Any]:
    try:
        content = json.loads(current(path).read_bytes())
        version, stated = content["format_version"], content.pop("checksum", None)
        # A newer release may have other checksums, unless it is the version that is damaged.
        as_ours = stated == checksum(json.dumps(content | {"format_version": FORMAT_VERSION}))
        if as_ours != (version == FORMAT_VERSION):
            raise ValueError
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        if damaged_ok:
            return {}
        raise InputError(f"{path} is damaged. Run the experiment again to rewrite it.") from error
    require_readable(version, path)
    return dict(content)


def as_json(content: Mapping[str, Any]) -> str:
    whole = {"format_version": FORMAT_VERSION, **content}
    return json.dumps(whole | {"checksum": checksum(json.dumps(whole))}, indent=1) + "\n"


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    replace(path.parent, {path.name: as_json(content)})


def prepare_folder(folder: Path) -> None:
    """Refuse a folder that cannot be written, or that holds what a newer release wrote."""
    require_writable(folder)
    for name in (REQUEST, PROVENANCE):
        if (folder / name).is_file():
            read_json(folder / name, damaged_ok=True)

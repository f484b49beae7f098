"""Where cprsim's own files are, and how it writes so that a kill leaves no half file."""

import contextlib
import functools
import os
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path

from cprsim.core.errors import InputError

PACKAGE = Path(__file__).resolve().parent.parent
# The parent of configs/ and experiments/: inside the package in a wheel, beside it in a checkout.
BUNDLED = PACKAGE / "_bundled" if (PACKAGE / "_bundled").is_dir() else PACKAGE.parent


def write_atomically(path: Path, content: bytes | str) -> None:
    """Write a hidden sibling and rename it. Readers of a Parquet folder skip hidden files."""
    sibling = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        write_as(sibling, content, path)
        with _writing(path):
            sibling.replace(path)
    finally:
        with contextlib.suppress(OSError):
            sibling.unlink()


def write_as(sibling: Path, content: bytes | str, path: Path) -> None:
    """Write what is to become `path`, which an error names."""
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        sibling.write_bytes(content.encode() if isinstance(content, str) else content)


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Files written before are unharmed. "
            "Free some space or choose another place, then run again."
        ) from error


def require_writable(*folders: Path) -> None:
    for folder in folders:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            message = (
                f"Cannot write to {folder}: {error.strerror}. Choose another place with out=DIR."
            )
            raise InputError(message) from error


@functools.cache
def cache_folder() -> Path | None:
    """The first writable place for compiled kernels and critical values, if there is one."""
    home = os.environ.get("XDG_CACHE_HOME") or Path("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else 0
    for choice in (os.environ.get("CPRSIM_CACHE"), Path(home, "cprsim")):
        if choice and (folder := _writable(Path(choice))):
            return folder
    try:
        folder = _writable(Path(tempfile.gettempdir(), f"cprsim-{user}"))
    except OSError:
        return None
    # Compiled code is loaded from here, so a shared folder that another user made will not do.
    return folder if folder and folder.lstat().st_uid == user else None


def _writable(folder: Path) -> Path | None:
    try:
        folder = folder.expanduser().absolute()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):
        return None
    return folder

"""The cache of compiled kernels, in place of Numba's own.

Numba's notices an edit only in a function's own file, numbers its files without a lock, and stops
at a damaged one. Here a file is named after all that it depends on, and has a checksum.
"""

import contextlib
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cprsim.core.errors import InputError
from cprsim.core.files import cache_folder, write_atomically
from cprsim.core.loaded import edited_since_import
from cprsim.core.sources import digest, module_fingerprint
from cprsim.core.waiting import say_once
from cprsim.lanes.internals import load_entry, machine


def loop_for(function: Callable[..., Any], width: int, key: Any) -> Any:
    """A kernel's compiled loop, for stacks of this width and arguments that fit `key`."""
    module = function.__module__ or ""
    name = f"{function.__name__}_{digest(module, function.__qualname__, width, key)}"
    file = file_for(module_fingerprint(module), name) if module.startswith("cprsim.") else None
    if (loop := load(file)) is None:
        say_once("Compiling kernels. Each takes some seconds, the first time only.")
        from cprsim.lanes.loop import compile_loop

        loop, content = compile_loop(function, width, key, name)
        save(file, content)
    return loop


def file_for(sources: str, name: str) -> Path | None:
    """Where code is kept that was compiled from sources with this fingerprint, if anywhere."""
    if (root := cache_folder()) is None or edited_since_import():
        return None
    return root / "kernels" / digest(machine(), sys.version) / sources / f"{name}.nbc"


def load(file: Path | None) -> Any:
    """None if the file is missing or damaged."""
    with contextlib.suppress(OSError):
        content = file.read_bytes() if file else b""
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            return load_entry(content[32:])
    return None


def save(file: Path | None, content: bytes | None) -> None:
    if file and content:
        with contextlib.suppress(InputError):  # a full cache only costs time
            write_atomically(file, hashlib.sha256(content).digest() + content)

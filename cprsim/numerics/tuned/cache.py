"""The cache of compiled kernels, in place of Numba's own.

Numba's notices an edit only in a function's own file, numbers its files without a lock, and stops
at a damaged one. Here a file is named after all that it depends on, and has a checksum.
"""

import contextlib
import hashlib
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys

from cprsim.core.errors import InputError
from cprsim.core.files import cache_folder, write_atomically
from cprsim.core.loaded import edited_since_import
from cprsim.core.sources import digest, module_fingerprint
from cprsim.core.waiting import say_once


class KernelCache(caching.NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self.module, self.name = function.__module__, function.__name__

    def _file(self, signature: Any, codegen: Any) -> Path | None:
        root = cache_folder()
        if root is None or edited_since_import():
            return None
        machine = digest(codegen.magic_tuple(), numba.__version__, sys.version)
        name = f"{self.name}-{digest(self.module, str(signature))}.nbc"
        return root / "kernels" / machine / module_fingerprint(self.module) / name

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # Numba's own cache imports the whole compiler here
        file = self._file(signature, context.codegen())
        try:
            content = file.read_bytes() if file else b""
        except OSError:
            content = b""
        if hashlib.sha256(content[32:]).digest() != content[:32]:
            say_once("Compiling kernels. Each takes some seconds, the first time only.")
            return None
        return compiler.CompileResult._rebuild(context, *pickle.loads(content[32:]))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        file = self._file(signature, compiled.codegen)
        if file and not compiled.library.has_dynamic_globals:
            content = serialize.dumps(compiled._reduce())
            with contextlib.suppress(InputError):  # a full cache only costs time
                write_atomically(file, hashlib.sha256(content).digest() + content)

"""Fingerprints of source code, so that nothing cached or stored outlives the code behind it."""

import functools
import hashlib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path

from cprsim.core.files import PACKAGE

_IMPORT = re.compile(r"(?:from +(\.*)([\w.]*) +)?import +(\([^)]*|[\w., *]+)")


def digest(*parts: object) -> str:
    """Sixteen hexadecimal digits that stand for some JSON-like values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()[:16]


def imported_files(path: Path, root: Path, within: Path) -> dict[Path, bytes]:
    """A Python file and all that it imports from `root` and that lies `within`, with their text."""
    sources: dict[Path, bytes] = {}
    waiting = [path]
    while waiting:
        file = waiting.pop()
        if file not in sources:
            read = _read_once if within == PACKAGE else _read
            sources[file], imported = read(file, root, within)
            waiting += imported
    return sources


def _read(file: Path, root: Path, within: Path) -> tuple[bytes, list[Path]]:
    source, imported = file.read_bytes().replace(b"\r\n", b"\n"), []
    for level, name in _imports(source):
        stem = os.path.join(file.parents[level - 1] if level else root, *name.split("."))  # noqa: PTH118
        for candidate in (f"{stem}.py", f"{stem}{os.sep}__init__.py"):
            if candidate.startswith(f"{within}{os.sep}") and os.path.isfile(candidate):  # noqa: PTH113
                imported.append(Path(candidate))
    return source, [path for path in imported if path != PACKAGE / "__init__.py"]


_read_once = functools.cache(_read)  # cprsim's own files are loaded only once, too


def fingerprint(sources: dict[Path, bytes]) -> str:
    return digest(*sorted(hashlib.sha256(source).hexdigest() for source in sources.values()))


@functools.cache
def module_fingerprint(module: str) -> str:
    """The fingerprint of one of cprsim's own modules and of all that it imports."""
    path = PACKAGE.parent / f"{module.replace('.', '/')}.py"
    return fingerprint(imported_files(path, PACKAGE.parent, PACKAGE))


@functools.cache
def package_fingerprint() -> str:
    """The fingerprint of all of cprsim's modules."""
    return fingerprint({path: path.read_bytes() for path in PACKAGE.rglob("*.py")})


def _imports(source: bytes) -> Iterator[tuple[int, str]]:
    """(leading dots, dotted name) of all that might be a module. A parser would be much slower."""
    code = re.sub(r"#.*|\\\n", " ", source.decode(errors="replace"))
    for dots, parent, names in _IMPORT.findall(code):
        yield len(dots), parent
        for name in re.findall(r"[\w.]+", names):
            yield len(dots), f"{parent}.{name}".strip(".")

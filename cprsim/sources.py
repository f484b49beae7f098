"""Fingerprints of source code, so that nothing cached or stored outlives the code behind it."""

import ast
import functools
import hashlib
import json
from pathlib import Path

from cprsim.files import PACKAGE


def digest(*parts: object) -> str:
    """Sixteen hexadecimal digits that stand for some JSON-like values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()[:16]


def imported_files(path: Path, root: Path, within: Path) -> dict[Path, bytes]:
    """A Python file and all that it imports from `root` and that lies `within`, with their text."""
    sources: dict[Path, bytes] = {}
    waiting = [path]
    while waiting:
        file = waiting.pop()
        if file in sources:
            continue
        sources[file] = file.read_bytes().replace(b"\r\n", b"\n")
        for level, name in _imports(sources[file]):
            stem = (file.parents[level - 1] if level else root).joinpath(*name.split("."))
            candidates = (stem.with_name(f"{stem.name}.py"), stem / "__init__.py")
            inside = [c for c in candidates if c.is_relative_to(within) and c.is_file()]
            waiting += [c for c in inside if c != PACKAGE / "__init__.py"]
    return sources


def fingerprint(sources: dict[Path, bytes]) -> str:
    return digest(*sorted(hashlib.sha256(source).hexdigest() for source in sources.values()))


@functools.cache
def module_fingerprint(module: str) -> str:
    """The fingerprint of one of cprsim's own modules and of all that it imports."""
    path = PACKAGE.parent / f"{module.replace('.', '/')}.py"
    return fingerprint(imported_files(path, PACKAGE.parent, PACKAGE))


@functools.cache
def _imports(source: bytes) -> list[tuple[int, str]]:
    """(leading dots, dotted name) of all that might be a module."""
    found = []
    statements: list[ast.AST] = [ast.parse(source)]
    while statements:
        node = statements.pop()
        if isinstance(node, ast.Import):
            found += [(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parent = node.module or ""
            found += [(node.level, parent)]
            found += [(node.level, f"{parent}.{alias.name}".strip(".")) for alias in node.names]
        for field in ("body", "orelse", "finalbody", "handlers", "cases"):
            statements += getattr(node, field, [])
    return found

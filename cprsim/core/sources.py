"""Fingerprints of source code, so that nothing cached or stored outlives the code behind it."""

import functools
import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from cprsim.core.files import PACKAGE

_IMPORT = re.compile(r"(?:from +(\.*)([\w.]*) +)?import +(\([^)]*|[\w., *]+)")


def digest(*parts: object) -> str:
    """Sixteen hexadecimal digits that stand for some JSON-like values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=repr).encode()).hexdigest()[:16]


@functools.cache
def _read(module: str) -> tuple[bytes, list[str]]:
    """The text of one of cprsim's modules, and those of the others that it imports."""
    source = _file(module).read_bytes()
    names = {name for _, name in imports(source) if name.startswith("cprsim.")}
    return source, [name for name in names if _file(name).is_file()]


@functools.cache
def _file(module: str) -> Path:
    return PACKAGE.parent / f"{module.replace('.', '/')}.py"


def fingerprint(sources: Iterable[bytes]) -> str:
    texts = (source.replace(b"\r\n", b"\n") for source in sources)
    return digest(*sorted(hashlib.sha256(text).hexdigest() for text in texts))


@functools.cache
def module_fingerprint(module: str) -> str:
    """The fingerprint of one of cprsim's own modules and of all that it imports."""
    found = [module]
    for each in found:
        found += [name for name in _read(each)[1] if name not in found]
    return fingerprint(_read(each)[0] for each in found)


@functools.cache
def package_fingerprint() -> str:
    """The fingerprint of all of cprsim's modules."""
    return fingerprint(path.read_bytes() for path in PACKAGE.rglob("*.py"))


def imports(source: bytes) -> Iterator[tuple[int, str]]:
    """(leading dots, dotted name) of all that might be a module. A parser would be much slower."""
    code = re.sub(r"#.*|\\\n", " ", source.decode(errors="replace"))
    for dots, parent, names in _IMPORT.findall(code):
        yield len(dots), parent
        for name in re.findall(r"[\w.]+", names):
            yield len(dots), f"{parent}.{name}".strip(".")

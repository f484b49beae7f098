"""Whether cprsim's files are still those that this process has loaded, or will load."""

import os

_PACKAGE = os.path.dirname(os.path.dirname(__file__))  # noqa: PTH120, since pathlib loads slowly


def _stamps(folder: str) -> dict[str, tuple[int, int]]:
    found = {}
    for entry in os.scandir(folder):
        if entry.name.endswith(".py"):
            found[entry.path] = entry.stat().st_mtime_ns, entry.stat().st_size
        elif entry.name[0] not in "_." and entry.is_dir():
            found |= _stamps(entry.path)
    return found


_AT_IMPORT = _stamps(_PACKAGE)


def edited_since_import() -> bool:
    """If so, the files no longer say which code runs, and nothing stored may stand for it."""
    return _stamps(_PACKAGE) != _AT_IMPORT

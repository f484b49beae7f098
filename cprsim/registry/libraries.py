"""Tell a user's own modules, which may change at any time, from installed ones."""

import functools
import os
import sys
import sysconfig
from pathlib import Path

from cprsim.core.files import PACKAGE


@functools.cache
def _installed_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    folders = [paths[name] for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    return tuple(f"{folder}{os.sep}" for folder in (*folders, PACKAGE))


def is_installed(file: str) -> bool:
    """Whether a file belongs to Python, to cprsim or to an installed package."""
    return file.startswith(_installed_folders()) or f"-packages{os.sep}" in file


@functools.lru_cache(maxsize=4096)
def is_own(name: str, file: str) -> bool:
    """Whether the module with this name and file is a user's, as an editable install is."""
    if not file.endswith(".py") or is_installed(file) or name.startswith("__"):
        return False
    parents = Path(file).parents
    root = parents[min(name.count(".") + file.endswith("__init__.py"), len(parents) - 1)]
    return not any(root.glob(f"{name.partition('.')[0]}-*.dist-info"))  # as from pip's --target


def own_modules() -> dict[str, object]:
    """Those in `sys.modules`. A package with compiled parts cannot be loaded twice, so is not."""
    own, compiled = {}, set()
    for name, module in list(sys.modules.items()):
        members = getattr(module, "__dict__", {})
        file = members.get("__file__")
        if file is None and members.get("__path__") is not None:  # a folder without __init__.py
            file = f"{next(iter(getattr(members['__path__'], '_path', ())), PACKAGE)}/__init__.py"
        if isinstance(file, str) and is_own(name, file):
            own[name] = module
        elif isinstance(file, str) and file.endswith((".so", ".pyd")):
            compiled.add(name.partition(".")[0])
    return {name: each for name, each in own.items() if name.partition(".")[0] not in compiled}


def is_library(module: str | None) -> bool:
    file = getattr(sys.modules.get(str(module)), "__file__", None)
    if not isinstance(file, str) or str(module).startswith("__"):
        return module in sys.builtin_module_names
    return not is_own(str(module), file)

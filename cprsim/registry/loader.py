"""Load a user's class or function that a config names, with the fingerprint of its code."""

import sys
import traceback
from importlib import import_module, invalidate_caches
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from cprsim.core.errors import InputError, unknown
from cprsim.core.files import PACKAGE
from cprsim.core.sources import digest, fingerprint, imported_files
from cprsim.registry.identity import identify


def is_dotted(name: str) -> bool:
    return "." in name and all(part.isidentifier() for part in name.split("."))


def load(name: str, folder: Path) -> tuple[Any, str]:
    """What `module.name` stands for, from a file in `folder` or an installed package."""
    module_name, _, member = name.rpartition(".")
    try:
        module, code = _load(module_name, folder)
    except InputError:
        raise
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename[0] != "<"]
        own = [f for f in frames if not Path(f.filename).is_relative_to(PACKAGE)]
        own = [f for f in own if Path(f.filename).is_relative_to(folder)]
        place = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
        raise InputError(
            f"Cannot load {module_name}.py from {folder} for the type '{name}': "
            f"{type(error).__name__}: {error}{place}"
        ) from error
    if not hasattr(module, member):
        callables = [key for key, value in vars(module).items() if callable(value)]
        raise unknown(f"name in {module_name}.py", member, callables)
    found = getattr(module, member)
    return found, identify(found) if module_name == "__main__" else digest(code, name)


def _load(name: str, folder: Path) -> tuple[ModuleType, str]:
    """A file in `folder` is read afresh once it changes, and is sent to workers by value."""
    path = folder / f"{name.replace('.', '/')}.py"
    if not path.is_file():
        module = import_module(name)
        if name == "__main__":
            return module, ""
        path = Path(str(module.__file__))
        depth = name.count(".") + (path.name == "__init__.py")
        return module, fingerprint(_own_files(path, path.parents[depth], name.split(".")[0]))
    sources = _own_files(path, folder)
    code = fingerprint(sources)
    alias = f"{path.stem}_{digest(code, str(path))}"  # never shadows an installed module
    if alias not in sys.modules:
        for stale in _modules_of(sources):
            if stale.__spec__ is not None:
                del sys.modules[stale.__name__]
        module = sys.modules[alias] = ModuleType(alias)
        module.__file__ = str(path)
        previous, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        sys.path[:] = [entry for entry in sys.path if entry != str(folder)]
        sys.path.insert(0, str(folder))
        invalidate_caches()
        try:
            exec(compile(sources[path], str(path), "exec"), vars(module))
        except BaseException:
            del sys.modules[alias]
            raise
        finally:
            sys.dont_write_bytecode = previous
            sys.path.append(sys.path.pop(sys.path.index(str(folder))))
        for own in _modules_of(sources):
            cloudpickle.register_pickle_by_value(own)
    return sys.modules[alias], code


def _own_files(path: Path, root: Path, package: str = "") -> dict[Path, bytes]:
    files = imported_files(path, root, root / package if package else root)
    return {file: text for file, text in files.items() if not file.is_relative_to(PACKAGE)}


def _modules_of(sources: dict[Path, bytes]) -> list[ModuleType]:
    files = {str(path) for path in sources}
    modules = [m for name, m in list(sys.modules.items()) if not name.startswith("__")]
    return [m for m in modules if getattr(m, "__dict__", {}).get("__file__") in files]

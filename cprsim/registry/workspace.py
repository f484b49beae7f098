"""The modules of one study: read once, afresh, and kept apart from those of any other.

While a workspace is active it stands in for all the user's own modules, also in an import inside a
method. Its fingerprints are of the very text that it runs.
"""

import contextlib
import functools
import os
import shutil
import sys
import tempfile
import threading
import traceback
import uuid
import weakref
from collections.abc import Iterator
from importlib import import_module, invalidate_caches, machinery, util
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

from cprsim.core.errors import InputError, unknown
from cprsim.core.loaded import edited_since_import
from cprsim.core.sources import digest, imports
from cprsim.registry.identity import identify
from cprsim.registry.libraries import is_installed, is_own, own_modules
from cprsim.registry.meaning import meaning

_SWITCHING = threading.RLock()


class Source(NamedTuple):
    file: str
    text: bytes
    folders: list[str] | None  # of a package's modules


class _Loader(machinery.SourceFileLoader):
    """Runs the text that was read. Python's own cache would miss an edit within the second."""

    def __init__(self, name: str, source: Source) -> None:
        super().__init__(name, source.file)
        self.text = source.text

    def get_code(self, name: str | None) -> CodeType:
        return compile(self.text, self.path, "exec", dont_inherit=True)


def is_dotted(name: str) -> bool:
    return "." in name and all(part.isidentifier() for part in name.split("."))


class Workspace:
    def __init__(self, folder: Path, sources: dict[str, Source] | None = None) -> None:
        self.folder, self.sources, self.token = folder, sources or {}, uuid.uuid4().hex
        self._modules: dict[str, Any] = {}
        self._paths = [str(folder)]  # and what its modules add to sys.path
        self._users, self._leave = 0, contextlib.ExitStack()
        self._in_use = bool(sources)

    @functools.cached_property
    def cprsim_was_edited(self) -> bool:
        return edited_since_import()

    @functools.cached_property
    def _own_numba_cache(self) -> str:
        folder = Path(tempfile.gettempdir(), f"cprsim-{self.token}")  # Numba makes it, if need be
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return str(folder)

    def load(self, name: str) -> tuple[Any, str]:
        """What `module.name` stands for, and the fingerprint of its code."""
        module_name, _, member = name.rpartition(".")
        if module_name == "__main__":
            module, code = sys.modules[module_name], ""
        else:
            module, code = self._import(module_name, name)
        if not hasattr(module, member):
            callables = [key for key, value in vars(module).items() if callable(value)]
            raise unknown(f"name in {module_name}.py", member, callables)
        found = getattr(module, member)
        return found, digest(name, code or identify(found))

    def _import(self, name: str, wanted_for: str) -> tuple[Any, str]:
        self._in_use, file = True, self.folder / f"{name}.py"
        with self.active(), self._folder_first():
            if file.is_file() and name not in self.sources and _is_taken(name):
                name = f"{name}_of_the_study"  # so that it does not hide the installed module
                self.sources.setdefault(name, Source(str(file), file.read_bytes(), None))
            before = set(self.sources)
            try:
                module = import_module(name)
            except (Exception, SystemExit) as error:
                raise InputError(
                    f"Cannot load {file.name} from {self.folder} for '{wanted_for}': "
                    f"{type(error).__name__}: {error}{_place(error)}"
                ) from error
            texts = [each.text for each in self._closure({name, *self.sources.keys() - before})]
        if not texts and str(getattr(module, "__file__", "")).endswith(".py"):  # it is installed
            texts = [Path(str(module.__file__)).read_bytes()]
        return module, meaning(texts, wanted_for.rpartition(".")[2]) if texts else ""

    def read(self, names: set[str]) -> None:
        """Keep the text of these modules, and of what they import, without running it."""
        with self._folder_first():
            self._closure(names)

    def _closure(self, names: set[str]) -> list[Source]:
        """Read these modules and all that they name in an import, wherever it stands."""
        waiting, found = list(names), dict[str, Source | None]()
        while waiting:
            if (name := waiting.pop()) and name not in found:
                found[name] = source = self._source(name)
                waiting.append(name.rpartition(".")[0])
                package = name.split(".") + [""] * (
                    source is not None and source.folders is not None
                )
                for level, other in imports(source.text) if source else ():
                    waiting.append(".".join(filter(None, [*package[:-level], other])))
        return [source for source in found.values() if source]

    def _source(self, name: str) -> Source | None:
        """A module of the user's, found without running it."""
        if name not in self.sources:
            parent = name.rpartition(".")[0]
            above = self._source(parent) if parent else None
            if name in sys.modules or (parent and not (above and above.folders)):
                return None
            self._read(name, above and above.folders)
        return self.sources.get(name)

    def _read(self, name: str, folders: Any) -> None:
        if folders is not None and name.rpartition(".")[0] not in sys.modules:
            return self._read_below(name, folders)
        finders = [finder for finder in sys.meta_path if not isinstance(finder, Workspace)]
        spec = next(filter(None, (finder.find_spec(name, folders) for finder in finders)), None)
        if spec is None:
            return None
        below = spec.submodule_search_locations
        below = None if below is None else list(below)
        file = spec.origin or (f"{below[0]}/__init__.py" if below else "")
        if is_own(name, file) and (not spec.origin or Path(file).is_file()):
            self.sources[name] = Source(
                file, Path(file).read_bytes() if spec.origin else b"", below
            )
        return None

    def _read_below(self, name: str, folders: list[str]) -> None:
        """Python's finders would need the package itself to be imported."""
        for stem in (Path(folder, name.rpartition(".")[2]) for folder in folders):
            for file, below in (
                (stem / "__init__.py", [str(stem)]),
                (stem.with_suffix(".py"), None),
            ):
                if file.is_file():
                    self.sources.setdefault(name, Source(str(file), file.read_bytes(), below))

    def find_spec(self, name: str, folders: Any = None, target: Any = None) -> Any:
        """What makes a workspace one of Python's finders."""
        if name not in self.sources:
            self._read(name, folders)
        if (source := self.sources.get(name)) is None:
            return None
        return util.spec_from_file_location(
            name,
            source.file,
            loader=_Loader(name, source),
            submodule_search_locations=source.folders,
        )

    @contextlib.contextmanager
    def _folder_first(self) -> Iterator[None]:
        sys.path.insert(0, str(self.folder))
        try:
            yield
        finally:
            sys.path.remove(str(self.folder))

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        """It may be entered many times, from any thread. An empty one changes nothing."""
        if not self._in_use:
            yield
            return
        with _SWITCHING:
            self._users += 1
            if self._users == 1:
                self._leave.enter_context(self._switched_in())
        try:
            yield
        finally:
            with _SWITCHING:
                self._users -= 1
                if not self._users:
                    self._leave.close()

    @contextlib.contextmanager
    def _switched_in(self) -> Iterator[None]:
        others, path = _take_out_own_modules(), list(sys.path)
        # Numba's cache would keep a constant that an edited helper has changed.
        numbas = _move_numbas_cache(self._own_numba_cache)
        sys.modules.update(self._modules)
        sys.path[:] = [*self._paths[:-1], *path, self._paths[-1]]
        sys.meta_path.insert(0, self)
        invalidate_caches()
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self._paths[:-1] = [p for p in sys.path if p not in (*path, self._paths[-1])]
            self._modules = _take_out_own_modules()
            sys.modules.update(others)
            sys.path[:] = path
            _move_numbas_cache(numbas)


def _move_numbas_cache(folder: str) -> str:
    """Whether or not Numba is imported yet. Returns where the cache was."""
    config: Any = sys.modules.get("numba.core.config")
    before = getattr(config, "CACHE_DIR", None) or os.environ.get("NUMBA_CACHE_DIR", "")
    os.environ["NUMBA_CACHE_DIR"] = folder
    if not folder:
        del os.environ["NUMBA_CACHE_DIR"]
    if config:
        config.CACHE_DIR = folder
    return str(before)


def _take_out_own_modules() -> dict[str, Any]:
    return {name: sys.modules.pop(name) for name in own_modules()}


def _is_taken(name: str) -> bool:
    return name in sys.modules or name in sys.stdlib_module_names


def _place(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if f.filename[0] != "<" and not is_installed(f.filename)]
    return f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""

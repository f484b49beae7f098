"""Send a call, with the user's code that it needs, to a process that may have none of the files."""

import contextlib
import pickle
import re
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from cprsim.core.errors import InputError, require
from cprsim.core.loaded import edited_since_import
from cprsim.core.sources import package_fingerprint
from cprsim.registry.libraries import own_modules
from cprsim.registry.workspace import Source, Workspace


class Unsendable(InputError):
    pass


class Parcel(NamedTuple):
    call: bytes
    workspace: str  # its token
    folder: str
    sources: dict[str, Source]  # for the imports inside methods


def pack(call: Callable[[], Any], workspace: Workspace) -> Parcel:
    """Modules go as they are in memory. If one holds what cannot be sent, they load again."""
    try:
        with _by_value():
            content = cloudpickle.dumps(call)
    except Exception:
        try:
            content = cloudpickle.dumps(call)
        except Exception as error:
            raise Unsendable(
                f"Your classes cannot be sent to other processes ({error}). Use backend=threads."
            ) from error
    return Parcel(content, workspace.token, str(workspace.folder), dict(workspace.sources))


def read_neighbours(call: Callable[[], Any], workspace: Workspace) -> None:
    """Add the files of the study's folder that its code names, however it imports them."""
    parcel = pack(call, workspace)
    text = b" ".join([parcel.call, *(source.text for source in parcel.sources.values())])
    files = [*workspace.folder.glob("*.py"), *workspace.folder.glob("*/__init__.py")]
    names = {file.parent.name if file.stem == "__init__" else file.stem for file in files}
    named = {n for n in names if re.search(rb"%b(?![a-z_])" % re.escape(n.encode()), text)}
    workspace.read(named - {"__init__", "__main__"})


@contextlib.contextmanager
def _by_value() -> Iterator[None]:
    modules = own_modules()
    added = modules.keys() - cloudpickle.list_registry_pickle_by_value()
    for name in added:
        with contextlib.suppress(ValueError):  # it stands under another's name
            cloudpickle.register_pickle_by_value(modules[name])
    try:
        yield
    finally:
        for name in added:
            with contextlib.suppress(ValueError):
                cloudpickle.unregister_pickle_by_value(modules[name])


class _Turns:
    """A worker's threads may serve several studies, but only one has its modules in place."""

    def __init__(self) -> None:
        self.free, self.users, self.token = threading.Condition(), 0, ""
        self.workspace = Workspace(Path())

    @contextlib.contextmanager
    def of(self, parcel: Parcel) -> Iterator[None]:
        with self.free:
            self.free.wait_for(lambda: not self.users or self.token == parcel.workspace)
            if self.token != parcel.workspace:
                self.token = parcel.workspace
                self.workspace = Workspace(Path(parcel.folder), parcel.sources)
            self.users += 1
        try:
            with self.workspace.active():
                yield
        finally:
            with self.free:
                self.users -= 1
                self.free.notify_all()


_TURNS = _Turns()
PYTHON = "{}.{}".format(*sys.version_info)


def unpack_and_call(parcel: Parcel, version: str, python: str) -> Any:
    require(
        python == PYTHON,
        f"A worker runs Python {PYTHON}, and this command {python}. Your code cannot travel "
        "between the two. Start the workers from the same environment.",
    )
    require(
        package_fingerprint() == version and not edited_since_import(),
        "A worker has another version of cprsim. Install the same one, and start it again.",
    )
    with _TURNS.of(parcel):
        return pickle.loads(parcel.call)()

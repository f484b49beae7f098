"""Hear the warnings of a user's code, in each thread apart."""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

_UNHEEDED = (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning)


class _Ear:
    """Python's filters are global, so the first listener sets them and the last puts them back."""

    def __init__(self) -> None:
        self.lock, self.listeners, self.leave = threading.Lock(), 0, contextlib.ExitStack()
        self.own = threading.local()

    def open(self) -> None:
        self.leave.enter_context(warnings.catch_warnings(action="always"))
        usual = warnings.showwarning

        def show(message: Any, category: type[Warning], *place: Any) -> None:
            heard = getattr(self.own, "heard", None)
            if heard is None:
                usual(message, category, *place)
            elif not issubclass(category, _UNHEEDED):
                heard[" ".join(f"{category.__name__}: {message}".split())[:300]] = None

        warnings.showwarning = show  # type: ignore[assignment]


_EAR = _Ear()


@contextlib.contextmanager
def listening() -> Iterator[dict[str, None]]:
    """Gives a dictionary whose keys are this thread's warnings, NumPy's among them."""
    with _EAR.lock:
        if not _EAR.listeners:
            _EAR.open()
        _EAR.listeners += 1
    before, _EAR.own.heard = getattr(_EAR.own, "heard", None), {}
    try:
        with np.errstate(all="warn", under="ignore"):
            yield _EAR.own.heard
    finally:
        _EAR.own.heard = before
        with _EAR.lock:
            _EAR.listeners -= 1
            if not _EAR.listeners:
                _EAR.leave.close()

"""How functions become kernels. Numba is imported only when the first one has to run."""

import contextlib
import contextvars
import functools
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numpy as np

from cprsim.core.clock import clock

Function = TypeVar("Function", bound=Callable[..., Any])

# Python takes about a second for kernels whose largest arguments have so many entries in all.
MOST_INTERPRETED = 30_000
_allowance = contextvars.ContextVar("allowance", default=0)
_FIRST_USE = threading.RLock()


class _Compiled:
    """Python runs the function as it stands. Numba, finding it in a kernel, compiles it."""

    def __init__(self, function: Callable[..., Any], kind: str) -> None:
        functools.update_wrapper(self, function)
        self.function, self.kind, self._dispatcher = function, kind, None

    @property
    def dispatcher(self) -> Any:
        if self._dispatcher is None:
            with _FIRST_USE, clock.paused():
                from cprsim.numerics.tuned.dispatchers import dispatcher

                self._dispatcher = self._dispatcher or dispatcher(self.function, self.kind)
        return self._dispatcher

    @property
    def _numba_type_(self) -> Any:
        return self.dispatcher._numba_type_

    def __reduce__(self) -> str:
        return self.function.__qualname__

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


class _Kernel(_Compiled):
    def __call__(self, *arguments: Any) -> Any:
        if (left := _allowance.get()) and self.kind == "kernel" and _size(arguments) < left:
            _allowance.set(left - _size(arguments))
            with np.errstate(all="ignore"):
                return self.function(*arguments)
        return self.dispatcher(*arguments)


def _size(value: Any) -> int:
    return max(map(_size, value), default=0) if isinstance(value, tuple) else np.size(value)


@contextlib.contextmanager
def interpreted() -> Iterator[None]:
    """Let Python itself run kernels on a little data, which is quicker than even loading them.

    Results differ by rounding, and where compiled code gives NaN, Python may raise an error.
    """
    token = _allowance.set(MOST_INTERPRETED)
    try:
        yield
    finally:
        _allowance.reset(token)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    return cast(Function, _Kernel(function, "kernel"))


def heavy_kernel(function: Function) -> Function:
    """A `kernel` that is never `interpreted`, since it iterates or needs machine arithmetic."""
    return cast(Function, _Kernel(function, "heavy_kernel"))


def inlined(function: Function) -> Function:
    """Compile a helper of kernels. It keeps no reference counts, so it can neither allocate nor
    return an array.
    """
    return cast(Function, _Compiled(function, "inlined"))


def in_order(function: Function) -> Function:
    """Like `inlined`, for a recursion, whose chain would grow if its sums were reordered."""
    return cast(Function, _Compiled(function, "in_order"))


def helper(function: Function) -> Function:
    """Compile a helper of kernels that allocates."""
    return cast(Function, _Compiled(function, "helper"))

"""How kernels are compiled and cached."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from cprsim.core.clock import clock
from cprsim.numerics.cache import KernelCache
from cprsim.numerics.linking import HelperCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# These two flags let sums vectorise. Full fastmath would also assume that nothing is NaN.
_OPTIONS = {
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_HELPER = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": HelperCompiler}


class _Compiling(event.Listener):
    def on_start(self, _: object) -> None:
        clock.pause()

    def on_end(self, _: object) -> None:
        clock.resume()


event.register("numba:compiler_lock", _Compiling())


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    compiled = numba.njit(function, nogil=True, **_OPTIONS)
    compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a helper of kernels. It keeps no reference counts, so it can neither allocate nor
    return an array.
    """
    return cast(Function, numba.njit(function, _nrt=False, forceinline=True, **_HELPER))


def in_order(function: Function) -> Function:
    """Like `inlined`, for a recursion, whose chain would grow if its sums were reordered."""
    options = _HELPER | {"fastmath": {"contract"}}
    return cast(Function, numba.njit(function, _nrt=False, **options))


def helper(function: Function) -> Function:
    """Compile a helper of kernels that allocates."""
    return cast(Function, numba.njit(function, **_HELPER))

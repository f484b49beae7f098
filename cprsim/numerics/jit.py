"""How kernels are compiled and cached."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from cprsim.core.files import cache_folder
from cprsim.core.sources import module_fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# These two flags let sums vectorise. Full fastmath would also assume that nothing is NaN.
_OPTIONS = {
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk.

    Numba notices an edit only in the function's own file. The cache folder is therefore named
    after every file that the function's module imports.
    """
    root = cache_folder()
    if root is None:
        return cast(Function, numba.njit(function, nogil=True, **_OPTIONS))
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / "kernels" / module_fingerprint(function.__module__))
    try:
        return cast(Function, numba.njit(function, nogil=True, cache=True, **_OPTIONS))
    finally:
        numba.config.CACHE_DIR = previous


def inlined(function: Function) -> Function:
    """Compile a helper of kernels. It keeps no reference counts, so it can neither allocate nor
    return an array.
    """
    return cast(
        Function,
        numba.njit(function, _nrt=False, forceinline=True, no_cpython_wrapper=True, **_OPTIONS),
    )


def in_order(function: Function) -> Function:
    """Like `inlined`, for a recursion, whose chain would grow if its sums were reordered."""
    options = _OPTIONS | {"fastmath": {"contract"}}
    return cast(Function, numba.njit(function, _nrt=False, no_cpython_wrapper=True, **options))


def helper(function: Function) -> Function:
    """Compile a helper of kernels that allocates."""
    return cast(Function, numba.njit(function, no_cpython_wrapper=True, **_OPTIONS))

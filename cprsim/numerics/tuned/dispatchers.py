"""Numba's options for each kind of function in `jit`."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from cprsim.core.clock import clock
from cprsim.numerics.tuned.cache import KernelCache
from cprsim.numerics.tuned.linking import HelperCompiler

# These two flags let sums vectorise. Full fastmath would also assume that nothing is NaN.
_ALL = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER = _ALL | {"no_cpython_wrapper": True, "pipeline_class": HelperCompiler}
_HELPERS = {
    "helper": _HELPER,
    "inlined": _HELPER | {"_nrt": False, "forceinline": True},
    "in_order": _HELPER | {"_nrt": False, "fastmath": {"contract"}},
}


class _Compiling(event.Listener):
    def on_start(self, _: object) -> None:
        clock.pause()

    def on_end(self, _: object) -> None:
        clock.resume()


event.register("numba:compiler_lock", _Compiling())


def dispatcher(function: Callable[..., Any], kind: str) -> Any:
    if kind in _HELPERS:
        return numba.njit(function, **_HELPERS[kind])
    compiled = numba.njit(function, nogil=True, **_ALL)
    compiled._cache = KernelCache(function)
    return compiled

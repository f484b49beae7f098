"""All that cprsim asks of Numba's private parts: memory, linking, and saving machine code."""

import functools
import pickle
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import cgutils, codegen, compiler, registry, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys


def allocate(context: Any, builder: Any, floats: ir.Value) -> tuple[ir.Value, ir.Value]:
    """Memory that starts on a cache line: its owner, which counts references, and its address."""
    size = builder.mul(floats, floats.type(8))
    owner = context.nrt.meminfo_alloc_aligned_unchecked(builder, size, 64)
    cgutils.guard_memory_error(context, builder, owner, "a kernel is out of memory")
    data = context.nrt.meminfo_data(builder, owner)
    return owner, builder.bitcast(data, ir.DoubleType().as_pointer())


class _NoEngine:
    """A code generator for code that never runs by itself."""

    def __init__(self, inner: Any) -> None:
        self.inner = inner

    def __getattr__(self, name: str) -> Any:
        return getattr(self.inner, name)

    def set_env(self, *_: object) -> None:
        pass


class _Helper(codegen.JITCodeLibrary):
    """Numba would optimise a helper and make machine code for it, and do both again in every
    caller above it. This leaves it to the entry.
    """

    _finalized: bool

    @property
    def codegen(self) -> _NoEngine:
        return _NoEngine(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _Entry(codegen.JITCodeLibrary):
    """It keeps its helpers to itself, so that no other entry runs its version of them."""

    def _optimize_final_module(self) -> None:
        self.enable_object_caching()
        for function in self._final_module.functions:
            shared = function.linkage == binding.Linkage.linkonce_odr
            if shared and not function.name.startswith("NRT"):
                function.linkage = "internal"
        super()._optimize_final_module()


def _options(library: type) -> dict[str, Any]:
    class Pipeline(compiler.Compiler):
        def __init__(self, typing: Any, target: Any, given: Any, *rest: Any) -> None:
            super().__init__(typing, target, given or library(target.codegen(), "kernel"), *rest)

    return {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": Pipeline}


HELPER = _options(_Helper) | {"no_cpython_wrapper": True}


@functools.cache
def _context() -> Any:
    context = registry.cpu_target.target_context
    rtsys.initialize(context)
    return context


def machine() -> tuple[Any, ...]:
    """What machine code depends on, besides its source."""
    return _context().codegen().magic_tuple(), numba.__version__, numba.config.BOUNDSCHECK


def compile_entry(function: Callable[..., Any], signature: tuple[Any, ...]) -> tuple[Any, bytes]:
    """What Python can call, with the GIL released, and the same as bytes for `load_entry`."""
    dispatcher = numba.njit(function, nogil=True, **_options(_Entry))
    entry = dispatcher.compile(signature)
    _COMPILED.append(dispatcher)
    return entry, serialize.dumps(dispatcher.overloads[signature]._reduce())


def load_entry(content: bytes) -> Any:
    """Numba's own cache would import the whole compiler first."""
    with global_compiler_lock:
        _COMPILED.append(
            result := compiler.CompileResult._rebuild(_context(), *pickle.loads(content))
        )
    return result.entry_point


_COMPILED: list[Any] = []  # an entry's code lives only as long as these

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


# A kernel's blocks never leave its thread while it runs, so their counts need no atomic steps.
_COUNTING = """
declare void @NRT_MemInfo_call_dtor(ptr)
define void @NRT_incref(ptr %owner) noinline {
  %none = icmp eq ptr %owner, null
  br i1 %none, label %done, label %count
count:
  %before = load i64, ptr %owner
  %after = add i64 %before, 1
  store i64 %after, ptr %owner
  br label %done
done:
  ret void
}
define void @NRT_decref(ptr %owner) noinline {
  %none = icmp eq ptr %owner, null
  br i1 %none, label %done, label %count
count:
  %before = load i64, ptr %owner
  %after = sub i64 %before, 1
  store i64 %after, ptr %owner
  %last = icmp eq i64 %after, 0
  br i1 %last, label %free, label %done
free:
  call void @NRT_MemInfo_call_dtor(ptr %owner)
  br label %done
done:
  ret void
}
"""


class _Entry(codegen.JITCodeLibrary):
    """The code that Python calls. It keeps its helpers to itself, so no other entry runs them."""

    def finalize(self) -> None:
        self.enable_object_caching()
        self.add_llvm_module(binding.parse_assembly(_COUNTING))
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            counts = function.name in ("NRT_incref", "NRT_decref")
            if counts or function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = "internal"
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization, tuning.loop_unrolling = True, False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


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

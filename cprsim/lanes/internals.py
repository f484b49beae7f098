"""All that cprsim asks of Numba's private parts: memory, linking, and saving machine code."""

import functools
import pickle
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import cgutils, codegen, compiler, event, registry, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from cprsim.core.clock import clock

# A formula makes many small blocks, and Numba's way would cost more than their arithmetic. These
# routines take its place. Blocks never leave their thread while a kernel runs, so references are
# counted without atomic steps. And a small block is not freed, but goes back to the call's pool.
#
# An owner is Numba's record of some memory: a count, a destructor, its argument, the address and
# the size. Ours have no destructor, and keep their pool as the argument. The pool is an owner too.
# Its memory heads one list of free owners for each power of two, linked through their counts.
_MEMORY = """
%Owner = type {ptr, ptr, ptr, ptr, i64}
declare ptr @NRT_MemInfo_alloc_aligned(i64, i32)
declare void @NRT_MemInfo_call_dtor(ptr)
declare i64 @llvm.ctlz.i64(i64, i1)

define ptr @cprsim.allocate(ptr %like, i64 %bytes) noinline {
start:
  %alone = icmp eq ptr %like, null
  br i1 %alone, label %new, label %look
look:
  %pool.at = getelementptr %Owner, ptr %like, i32 0, i32 2
  %pool = load ptr, ptr %pool.at
  %list = call ptr @cprsim.list(ptr %pool, i64 %bytes)
  %unlisted = icmp eq ptr %list, null
  br i1 %unlisted, label %new, label %small
small:
  %rank = call i64 @cprsim.rank(i64 %bytes)
  %rounded = shl i64 1, %rank
  %first = load ptr, ptr %list
  %none = icmp eq ptr %first, null
  br i1 %none, label %new, label %reuse
reuse:
  %next = load ptr, ptr %first
  store ptr %next, ptr %list
  store i64 1, ptr %first
  ret ptr %first
new:
  %size = phi i64 [%bytes, %start], [%bytes, %look], [%rounded, %small]
  %home = phi ptr [null, %start], [%pool, %look], [%pool, %small]
  %owner = call ptr @NRT_MemInfo_alloc_aligned(i64 %size, i32 64)
  %failed = icmp eq ptr %owner, null
  br i1 %failed, label %done, label %note
note:
  call void @cprsim.set_pool(ptr %owner, ptr %home)
  br label %done
done:
  ret ptr %owner
}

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
  br i1 %last, label %release, label %done
release:
  %record = load %Owner, ptr %owner
  %destructor = extractvalue %Owner %record, 1
  %argument = extractvalue %Owner %record, 2
  %size = extractvalue %Owner %record, 4
  %ours = icmp eq ptr %destructor, null
  %pool = select i1 %ours, ptr %argument, ptr null
  %list = call ptr @cprsim.list(ptr %pool, i64 %size)
  %unlisted = icmp eq ptr %list, null
  br i1 %unlisted, label %free, label %keep
keep:
  %first = load ptr, ptr %list
  store ptr %first, ptr %owner
  store ptr %owner, ptr %list
  ret void
free:
  call void @NRT_MemInfo_call_dtor(ptr %owner)
  br label %done
done:
  ret void
}

define void @cprsim.set_pool(ptr %owner, ptr %pool) {
  %pool.at = getelementptr %Owner, ptr %owner, i32 0, i32 2
  store ptr %pool, ptr %pool.at
  ret void
}

define void @cprsim.free_list(ptr %list) {
start:
  %first = load ptr, ptr %list
  br label %look
look:
  %owner = phi ptr [%first, %start], [%next, %free]
  %none = icmp eq ptr %owner, null
  br i1 %none, label %done, label %free
free:
  %next = load ptr, ptr %owner
  call void @NRT_MemInfo_call_dtor(ptr %owner)
  br label %look
done:
  ret void
}

define i64 @cprsim.rank(i64 %bytes) {  ; of the least power of two that holds them, from 64 on
  %below = sub i64 %bytes, 1
  %empty = icmp eq i64 %bytes, 0
  %some = select i1 %empty, i64 0, i64 %below
  %bits = or i64 %some, 63
  %zeros = call i64 @llvm.ctlz.i64(i64 %bits, i1 true)
  %rank = sub i64 64, %zeros
  ret i64 %rank
}

define ptr @cprsim.list(ptr %pool, i64 %bytes) {  ; null without a pool, or for a large block
  %rank = call i64 @cprsim.rank(i64 %bytes)
  %small = icmp ult i64 %rank, LISTS
  %pooled = icmp ne ptr %pool, null
  %listed = and i1 %small, %pooled
  br i1 %listed, label %find, label %none
find:
  %lists.at = getelementptr %Owner, ptr %pool, i32 0, i32 3
  %lists = load ptr, ptr %lists.at
  %list = getelementptr ptr, ptr %lists, i64 %rank
  ret ptr %list
none:
  ret ptr null
}
"""
LISTS = 18  # so blocks of up to 128 KB are pooled
NO_OWNER = cgutils.voidptr_t(None)


def _call(builder: Any, name: str, result: ir.Type, *values: ir.Value) -> ir.Value:
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def allocate(context: Any, builder: Any, floats: ir.Value, like: ir.Value) -> tuple[Any, Any]:
    """Memory on a cache line, from the pool of the owner `like`: its owner and its address."""
    owner = _call(builder, "cprsim.allocate", like.type, like, builder.mul(floats, floats.type(8)))
    cgutils.guard_memory_error(context, builder, owner, "a kernel is out of memory")
    data = context.nrt.meminfo_data(builder, owner)
    return owner, builder.bitcast(data, ir.DoubleType().as_pointer())


def set_pool(builder: Any, owner: ir.Value, pool: ir.Value) -> None:
    _call(builder, "cprsim.set_pool", ir.VoidType(), owner, pool)


def free_list(builder: Any, head: ir.Value) -> None:
    _call(builder, "cprsim.free_list", ir.VoidType(), head)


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
    """The code that Python calls. It keeps its helpers to itself, so no other entry runs them."""

    def finalize(self) -> None:
        self.enable_object_caching()
        self.add_llvm_module(binding.parse_assembly(_MEMORY.replace("LISTS", str(LISTS))))
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            ours = function.name.startswith(("NRT_incref", "NRT_decref", "cprsim."))
            if ours or function.linkage == binding.Linkage.linkonce_odr:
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


class _Compiling(event.Listener):
    """A user's own Numba code compiles once too, which says nothing of the time that is left."""

    def on_start(self, _: object) -> None:
        clock.pause()

    def on_end(self, _: object) -> None:
        clock.resume()


event.register("numba:compiler_lock", _Compiling())


@functools.cache
def _context() -> Any:
    context = registry.cpu_target.target_context
    rtsys.initialize(context)
    return context


def machine() -> tuple[Any, ...]:
    """What machine code depends on, besides its source."""
    return _context().codegen().magic_tuple(), numba.__version__, numba.config.BOUNDSCHECK


def import_all_of_numba() -> None:
    """Kernels load without this, but a user's code may need a symbol from any of its modules."""
    with global_compiler_lock:
        _context().refresh()


def compile_entry(
    function: Callable[..., Any], signature: tuple[Any, ...]
) -> tuple[Any, bytes | None]:
    """What Python can call, with the GIL released, and the same as bytes for `load_entry`.

    There are no bytes if the code holds an address, such as that of a large global array.
    """
    dispatcher = numba.njit(function, nogil=True, **_options(_Entry))
    entry, result = dispatcher.compile(signature), dispatcher.overloads[signature]
    _COMPILED.append(dispatcher)
    return entry, None if result.library.has_dynamic_globals else serialize.dumps(result._reduce())


def load_entry(content: bytes) -> Any:
    """Numba's own cache would import the whole compiler first."""
    with global_compiler_lock:
        _COMPILED.append(
            result := compiler.CompileResult._rebuild(_context(), *pickle.loads(content))
        )
    return result.entry_point


_COMPILED: list[Any] = []  # an entry's code lives only as long as these

"""Call a user's compiled method on a batch. Its code is compiled once, and kept on disk."""

import contextlib
import ctypes
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, cast

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.clock import clock
from cprsim.core.sample import Batch
from cprsim.core.sources import digest, package_fingerprint
from cprsim.core.streams import Streams
from cprsim.core.waiting import say_once
from cprsim.jit.program import Program
from cprsim.jit.tape import Answers

_ENTRIES: dict[Any, tuple[Any, Path | None]] = {}  # the machine code, and its file
_ONE_AT_A_TIME = threading.RLock()


class Loop:
    """For one process, estimator or test, in one thread."""

    def __init__(self, owner: object) -> None:
        self.program = Program(owner)
        self.file: Path | None = None  # of the code that ran last
        self._generator = _open_generator()

    def draw(self, streams: Streams) -> Answers:
        return self._run((), (), streams, np.ones(len(streams.replications), bool))

    def apply(self, batch: Batch, wanted: Array) -> Answers:
        """The estimator or test, on the samples that are `wanted` (R,)."""
        streams = cast(Streams, batch.stream)
        arrays = [np.empty((0, 0, 0)) if a is None else a for a in batch.as_in_samples()]
        known = _numeric(batch.known) if "known" in self.program.names else {}
        data = *map(np.ascontiguousarray, arrays), batch.degrees, batch.categories
        return self._run((*data, tuple(known.values())), tuple(known), streams, wanted)

    def differences(self, compiled: Array | None, in_python: Callable[[], Any]) -> Iterator[str]:
        """A warning if plain Python gives other numbers. That may be slow, so a pass is kept."""
        passed = self.file and self.file.with_suffix(".same")
        if compiled is None or (passed and passed.exists()):
            return
        plain, least = in_python(), 1e-9 * np.abs(np.nan_to_num(compiled)).max()
        if np.shape(plain) != compiled.shape or not np.allclose(compiled, plain, 1e-3, least, True):
            yield (
                f".{self.program.verb} gives other numbers with @cprsim.compiled than without. "
                "Compiled, a whole number to a negative power is 0, a large one overflows, and "
                "np.random has a seed of its own. Use floats, and the generator that you are given."
            )
        elif passed:
            with contextlib.suppress(OSError):
                passed.touch()

    def _run(self, data: Any, known: tuple[str, ...], streams: Streams, wanted: Array) -> Answers:
        generator, order = self._generator
        states = np.empty((len(wanted), 4), np.uint64)
        if self.program.verb == "draw" or "rng" in self.program.names:
            streams.states.take(order, 1, states)
        arguments = tuple(self.program.fields.values()), data, generator, states, wanted
        if (key := (self.program.fingerprint, known, _kinds(arguments[:2]))) not in _ENTRIES:
            with _ONE_AT_A_TIME, clock.paused():
                _ENTRIES[key] = _ENTRIES.get(key) or self._entry(known, arguments)
        entry, self.file = _ENTRIES[key]
        return Answers(*entry(*arguments))

    def _entry(self, known: tuple[str, ...], arguments: tuple[Any, ...]) -> tuple[Any, Path | None]:
        import numba

        from cprsim.lanes import cache, internals

        signature = tuple(map(numba.typeof, arguments))
        name = f"own_{digest(self.program.fingerprint, known, str(signature), np.__version__)}"
        internals.import_all_of_numba()
        if (entry := cache.load(file := cache.file_for(package_fingerprint(), name))) is None:
            say_once(f"Compiling {self.program.title}, which takes some seconds.")
            from cprsim.jit.compiler import compile_program

            entry, content = compile_program(self.program, known, signature, name)
            cache.save(file, content)
        return entry, file


def _kinds(value: Any) -> Any:
    """Tells apart what Numba gives different types, and is much quicker than asking it."""
    if isinstance(value, tuple):
        return tuple(map(_kinds, value))
    return (
        (value.dtype, value.ndim, value.flags.writeable)
        if isinstance(value, np.ndarray)
        else type(value)
    )


def _numeric(known: dict[str, Any]) -> dict[str, Array]:
    """Those that are numbers, or arrays of one shape."""
    found = {}
    for name, values in known.items():
        with contextlib.suppress(ValueError):
            if (array := np.ascontiguousarray(values)).dtype.kind in "biuf":
                found[name] = array
    return found


def _open_generator() -> tuple[tuple[Any, Array, Array], Array]:
    """A generator with views of its memory, through which a loop can seed it again.

    NumPy's record holds the address of the state, and then the spare bits of the last draw. The
    order of the state's four words depends on the compiler, so it is read off, and returned too.
    """
    bits = np.random.PCG64(0)
    bits.state = bits.state | {"state": {"state": 0 << 64 | 1, "inc": 2 << 64 | 3}}
    address = bits.ctypes.state_address
    words = ctypes.c_uint64 * 4
    state = np.ctypeslib.as_array(words.from_address(ctypes.c_size_t.from_address(address).value))
    if sorted(state) != [0, 1, 2, 3]:
        raise RuntimeError("This NumPy keeps the state of PCG64 where cprsim does not expect it.")
    after = address + ctypes.sizeof(ctypes.c_size_t)
    spare_bits = np.ctypeslib.as_array((ctypes.c_int * 1).from_address(after))
    return (np.random.Generator(bits), state, spare_bits), state.astype(int)

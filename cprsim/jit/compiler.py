"""Compile a user's method, with its helpers, into a loop over replications."""

import inspect
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from numba import njit
from numba.extending import overload, overload_method

from cprsim.core.warned import listening
from cprsim.jit import records, vocabulary  # noqa: F401, since it teaches Numba cprsim's words
from cprsim.jit.program import Program, members, names_in, outside, source_of
from cprsim.jit.refusal import refusal
from cprsim.jit.tape import CompiledSample
from cprsim.jit.writing import write
from cprsim.lanes.internals import HELPER, compile_entry
from cprsim.lanes.loop import always, teach_kernels

# Numba would read beyond the end of an array in silence.
CHECKED = HELPER | {"boundscheck": True}
_KEPT_OPTIONS = ("fastmath", "error_model", "boundscheck")  # of a helper under numba.njit


class _Copies:
    """Compiled copies of functions. They see each other, and the user's own stay as they are."""

    def __init__(self) -> None:
        self.made: dict[int, Any] = {}

    def of(self, value: Any, names: frozenset[str] = frozenset()) -> Any:
        if isinstance(value, ModuleType) and "__name__" not in (found := members(value, names)):
            module = ModuleType(value.__name__)
            vars(module).update({key: self.of(each, names - {key}) for key, each in found.items()})
            return module
        if function := source_of(value):
            return self.made.get(id(value)) or self._function(value, function)
        return value

    def _function(self, value: Any, function: FunctionType) -> Any:
        code, names = function.__code__, names_in(function)
        space: dict[str, Any] = {
            "__name__": __name__,
            "__builtins__": function.__globals__["__builtins__"],
        }
        cells = {name: CellType() for name in code.co_freevars}
        copy = FunctionType(code, space, None, function.__defaults__, tuple(cells.values()))
        copy.__kwdefaults__ = function.__kwdefaults__
        options = CHECKED
        if value is function:
            space[records.REWRITTEN] = True
        else:
            theirs = {k: v for k, v in value.targetoptions.items() if k in _KEPT_OPTIONS}
            options = HELPER | {"error_model": "python", "locals": value.locals} | theirs
        self.made[id(value)] = njit(copy, **options)
        for name, each in outside(function):
            if name in cells:
                cells[name].cell_contents = self.of(each, names)
            space.setdefault(name, self.of(each, names))
        return self.made[id(value)]


def _self(program: Program, copies: _Copies) -> Any:
    """A function for compiled code, from the values of the fields to `self`."""
    record = records.new_record_type("self")
    for name, method in program.methods.items():
        if isinstance(method, MethodType):
            function = copies.of(method.__func__).py_func
        else:
            function = _without_self(copies.of(method))
        chooser: Any = always(function)
        chooser.__signature__ = inspect.signature(function)  # by which Numba binds keywords
        overload_method(record, name, jit_options=CHECKED, strict=False)(chooser)
    return records.naming(record, tuple(program.fields))


def _without_self(function: Any) -> Any:
    return lambda self, *arguments: function(*arguments)


def _rows(arrays: Any, r: int) -> Any:
    raise NotImplementedError("only compiled code can call this")


@overload(_rows, jit_options=HELPER, strict=False)
def _rows_for(arrays: Any, r: Any) -> Any:
    """A copy of row r of each array."""
    if not len(arrays):
        return lambda arrays, r: ()
    if arrays[0].ndim == 1:
        return lambda arrays, r: (arrays[0][r],) + _rows(arrays[1:], r)
    return lambda arrays, r: (arrays[0][r].copy(),) + _rows(arrays[1:], r)


def _argument(verb: str, known: tuple[str, ...]) -> Any:
    """A function for compiled code that gives what the method takes in replication r."""
    named = records.naming(records.Mapping, known)

    def sample(data: Any, r: int, rng: Any) -> CompiledSample:
        y, x, x0, factors, degrees, categories, more = data
        return CompiledSample(
            y[r].copy(),
            x[r].copy(),
            x0[r].copy() if len(x0) else None,
            factors[r].copy() if len(factors) else None,
            degrees,
            categories,
            named(_rows(more, r)),
            rng,
        )

    return njit((lambda data, r, rng: rng) if verb == "draw" else sample, **HELPER)


def _loop(method: Any, as_self: Any, argument: Any) -> Any:
    @njit(**HELPER)
    def answer(fields: Any, data: Any, rng: Any, r: int, tape: Any, count: int) -> Any:
        """Writes row r. The first answer sets the size of the tape, which is returned."""
        given = method(as_self(fields), argument(data, r, rng))
        form, values, used = tape
        while True:
            used[0] = used[1] = 0
            write(given, (form, values[r], used))
            if len(form):
                return form, values, used
            form, values = np.empty(used[0], np.int64), np.empty((count, used[1]))

    def loop(fields: Any, data: Any, generator: Any, states: Any, wanted: Any) -> Any:
        (rng, state, spare_bits), count = generator, len(wanted)
        tape = np.empty(0, np.int64), np.zeros((count, 0)), np.zeros(2, np.int64)
        first, done = tape[0], np.zeros(count, np.bool_)
        for r in range(count):
            if wanted[r]:
                for j in range(4):
                    state[j] = states[r, j]
                spare_bits[0] = 0
                try:
                    tape = answer(fields, data, rng, r, tape, count)
                except Exception:
                    continue
                first = first if len(first) else tape[0].copy()
                done[r] = tape[2][0] == len(first)
                for j in range(len(first)):
                    done[r] &= tape[0][j] == first[j]
        return first, tape[1], done

    return loop


def compile_program(
    program: Program, known: tuple[str, ...], signature: tuple[Any, ...], name: str
) -> tuple[Any, bytes | None]:
    """The loop, for samples that know these things, and the same as bytes if it can be saved."""
    teach_kernels()
    copies = _Copies()
    try:
        with listening():  # to Numba's advice on speed, which is dropped
            parts = copies.of(program.function), _self(program, copies)
            loop = _loop(*parts, _argument(program.verb, known))
            loop.__qualname__ = loop.__name__ = name
            entry, content = compile_entry(loop, signature)
    except Exception as error:
        raise refusal(program, error) from error
    return entry, content if program.is_transparent else None

"""Write an answer of any type on a tape: (form, values, how much of each is used).

What does not fit is only counted, so a first pass over an empty tape measures the answer.
"""

from typing import Any

import numpy as np
from numba import njit, types
from numba.core.errors import TypingError
from numba.extending import overload

from cprsim.jit import tape as tags
from cprsim.jit.records import Mapping, as_tuple
from cprsim.jit.refusal import OURS
from cprsim.jit.tape import CompiledSample
from cprsim.lanes.internals import HELPER


def write(value: Any, tape: Any) -> None:
    raise NotImplementedError("only compiled code can call this")


def _write_each(values: Any, tape: Any) -> None:
    raise NotImplementedError("only compiled code can call this")


@njit(**HELPER)
def _note(integers: Any, tape: Any) -> None:
    form, _, used = tape
    for integer in integers:
        if used[0] < len(form):
            form[used[0]] = integer
        used[0] += 1


@njit(**HELPER)
def _put(flat: Any, count: int, tape: Any) -> None:
    _, values, used = tape
    start = used[1]
    if start + count <= len(values):
        room = values[start : start + count]
        for j in range(count):
            room[j] = flat[j]
    used[1] = start + count


def _kind(of: Any) -> int:
    for kind, numbas in enumerate((types.Float, types.Integer, types.Boolean)):
        if isinstance(of, numbas):
            return kind
    raise TypingError(f"{OURS}it returns a value of type {of}, where only real numbers can stand")


@overload(write, jit_options=HELPER, strict=False)
def _write(value: Any, tape: Any) -> Any:
    if isinstance(value, types.NoneType):
        return lambda value, tape: _note((tags.NONE,), tape)
    if isinstance(value, types.Optional):
        return _write_optional(value.type)
    if isinstance(value, types.List):
        return _write_list
    if isinstance(value, types.BaseTuple | types.LiteralList):
        return _write_parts(value)
    if isinstance(value, types.Array):
        head = tags.ARRAY, _kind(value.dtype), value.ndim

        def write_array(value: Any, tape: Any) -> None:
            _note(head + value.shape, tape)
            _put(value.ravel(), value.size, tape)

        return write_array
    kind = _kind(value)

    def write_number(value: Any, tape: Any) -> None:
        _note((tags.NUMBER, kind), tape)
        _put((value,), 1, tape)

    return write_number


def _write_optional(kind: Any) -> Any:
    present = njit(kind(kind), **HELPER)(lambda value: value)

    def write_optional(value: Any, tape: Any) -> None:
        if value is None:
            write(None, tape)
        else:
            write(present(value), tape)

    return write_optional


def _write_list(value: Any, tape: Any) -> None:
    _note((tags.LIST, len(value)), tape)
    for item in value:
        write(item, tape)


def _write_parts(kind: Any) -> Any:
    tag = tags.LIST if isinstance(kind, types.LiteralList) else tags.TUPLE
    head = [tags.SAMPLE if getattr(kind, "instance_class", 0) is CompiledSample else tag, len(kind)]
    if isinstance(kind, Mapping):
        head[0] = tags.MAPPING
        head += [code for name in kind.fields for code in (len(name), *map(ord, name))]
    codes = np.array(head)

    def write_parts(value: Any, tape: Any) -> None:
        _note(codes, tape)
        _write_each(as_tuple(value), tape)

    return write_parts


@overload(_write_each, jit_options=HELPER, strict=False)
def _each(values: Any, tape: Any) -> Any:
    def first_and_rest(values: Any, tape: Any) -> None:
        write(values[0], tape)
        _write_each(values[1:], tape)

    return first_and_rest if len(values) else lambda values, tape: None

"""The decorator that makes a function of one sample work on a stack of them.

Numba is imported only when a kernel first has to run compiled.
"""

import contextlib
import contextvars
import functools
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numpy as np

from cprsim.core.clock import clock
from cprsim.core.stack import Stack

Function = TypeVar("Function", bound=Callable[..., Any])

# Python takes about a second for kernels whose largest arguments have so many entries in all.
MOST_INTERPRETED = 30_000
UNKNOWN_TO_NUMBA: list[Callable[..., Any]] = []  # kernels that the compiler has yet to be told of
_allowance = contextvars.ContextVar("allowance", default=0)
_ONE_AT_A_TIME = threading.RLock()


def kernel(function: Function) -> Function:
    """Let a function of one sample take stacks. It then returns stacks, in any tuples.

    Given a `Stack`, it runs compiled and without the GIL, on a group of samples in each
    instruction. Floats reach it as numbers, plain tuples as arrays, and all else as it is. Given
    no stack, or called by another kernel, it is the function as written.
    """
    loops: dict[Any, Any] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        stack = next(_stacks(arguments), None)
        if stack is None:
            return function(*arguments)
        if (left := _allowance.get()) and (size := _size(arguments)) < left:
            _allowance.set(left - size)
            with np.errstate(all="ignore"):
                results = [function(*_sample(arguments, r)) for r in range(len(stack))]
            return _stacked(results, stack.width)
        groups = [1]
        values, kinds = _passed(arguments, stack, groups)
        if (loop := loops.get(key := (stack.width, kinds))) is None:
            with _ONE_AT_A_TIME, clock.paused():
                from cprsim.lanes.cache import loop_for

                loop = loops[key] = loops.get(key) or loop_for(call, *key)
        return _received(loop(max(groups), values), stack.count)

    UNKNOWN_TO_NUMBA.append(call)
    return cast(Function, call)


def interpreted() -> contextlib.AbstractContextManager[None]:
    """Let Python itself run kernels on a little data, which is quicker than even loading them.

    Results differ by rounding, and where compiled code gives NaN, Python may raise an error.
    """
    return _allowing(MOST_INTERPRETED)


def compiled() -> contextlib.AbstractContextManager[None]:
    """Undo `interpreted`, for work that is slow at any size."""
    return _allowing(0)


@contextlib.contextmanager
def _allowing(entries: int) -> Iterator[None]:
    token = _allowance.set(entries)
    try:
        yield
    finally:
        _allowance.reset(token)


def _stacks(values: tuple[Any, ...]) -> Iterator[Stack]:
    for value in values:
        if isinstance(value, Stack):
            yield value
        elif isinstance(value, tuple):
            yield from _stacks(value)


def _size(arguments: tuple[Any, ...]) -> int:
    return max(stack.lanes.size for stack in _stacks(arguments))


def _like(original: tuple[Any, ...], parts: Any) -> tuple[Any, ...]:
    return tuple.__new__(type(original), parts)


def _sample(value: Any, r: int) -> Any:
    if isinstance(value, tuple):
        return _like(value, (_sample(part, r) for part in value))
    if isinstance(value, float):
        return np.float64(value)  # which may be divided by zero
    if isinstance(value, Stack):
        return value.lanes[r // value.width % len(value.lanes), ..., r % value.width][()]
    return value


def _stacked(results: list[Any], width: int) -> Any:
    if isinstance(results[0], tuple):
        return _like(results[0], (_stacked([*part], width) for part in zip(*results, strict=True)))
    return None if results[0] is None else Stack.of(results, width)


def _passed(parts: tuple[Any, ...], first: Stack, groups: list[int]) -> tuple[Any, Any]:
    """Arguments as the compiled loop takes them, and their class with the kind of each.

    The number of groups that each stack keeps is added to `groups`.
    """
    values = list(parts)
    kinds: list[Any] = [type(parts), *map(type, parts)]
    for j, value in enumerate(parts, 1):
        if kinds[j] is Stack:
            if (value.count, value.width) != (first.count, first.width):
                raise ValueError("The stacks that a kernel is given must hold the same samples.")
            values[j - 1], kinds[j] = value.lanes, value.lanes.ndim - 2
            groups.append(len(value.lanes))
        elif kinds[j] is tuple or isinstance(value, np.ndarray):
            values[j - 1] = array = np.ascontiguousarray(value)
            kinds[j] = np.ndarray, array.dtype, array.ndim
        elif isinstance(value, tuple):
            values[j - 1], kinds[j] = _passed(value, first, groups)
    return tuple(values), tuple(kinds)


def _received(result: Any, count: int) -> Any:
    if isinstance(result, tuple):
        return _like(result, [_received(part, count) for part in result])
    return None if result is None else Stack(result, count)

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
        values, keys = zip(*(_passed(argument, stack) for argument in arguments), strict=True)
        if (key := (stack.width, (tuple, *keys))) not in loops:
            with _ONE_AT_A_TIME, clock.paused():
                from cprsim.lanes.cache import loop_for

                loops[key] = loops.get(key) or loop_for(call, *key)
        return _received(loops[key](len(stack.lanes), values), stack.count)

    UNKNOWN_TO_NUMBA.append(call)
    return cast(Function, call)


@contextlib.contextmanager
def interpreted(allowed: bool = True) -> Iterator[None]:
    """Let Python itself run kernels on a little data, which is quicker than even loading them.

    Results differ by rounding, and where compiled code gives NaN, Python may raise an error. Work
    that iterates is slow at any size, and turns this off again.
    """
    token = _allowance.set(MOST_INTERPRETED * allowed)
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
    return value[r] if isinstance(value, Stack) else value


def _stacked(results: list[Any], width: int) -> Any:
    if isinstance(results[0], tuple):
        return _like(results[0], (_stacked([*part], width) for part in zip(*results, strict=True)))
    return Stack.of(results, width)


@functools.lru_cache(maxsize=256)
def _in_every_lane(value: float, groups: int, width: int) -> Any:
    return np.broadcast_to(np.full(width, value), (groups, width))


def _passed(value: Any, first: Stack) -> tuple[Any, tuple[Any, ...]]:
    """An argument as the compiled loop takes it, and a description of its type."""
    if isinstance(value, Stack):
        if (len(value.lanes), value.width) != (len(first.lanes), first.width):
            raise ValueError("The stacks that a kernel is given must hold the same samples.")
        return value.lanes, (Stack, value.lanes.ndim - 2)
    if isinstance(value, float):
        return _in_every_lane(value, len(first.lanes), first.width), (Stack, 0)
    if hasattr(value, "_fields"):
        values, keys = zip(*(_passed(part, first) for part in value), strict=True)
        return values, (type(value), *keys)
    if isinstance(value, tuple | np.ndarray):
        array = np.ascontiguousarray(value)
        return array, (np.ndarray, array.dtype.char, array.ndim)
    return value, (type(value),)


def _received(result: Any, count: int) -> Any:
    if isinstance(result, tuple):
        return _like(result, [_received(part, count) for part in result])
    return Stack(result, count)

"""What a kernel says in place of `if`, `np.empty` and `math`.

These are the meanings for one sample, in plain Python. Compiled, each applies to every lane.
"""

import math
from typing import Any, TypeAlias

import numpy as np

# What a kernel sees of one sample. Compiled, each entry holds a value for every lane, and Python
# passes a `Stack` in its place.
Number: TypeAlias = Any
Mask: TypeAlias = Any  # the result of comparing numbers; combine them with & and |
Block: TypeAlias = Any  # an array of numbers

NAN = math.nan


def where(condition: Mask, yes: Any, no: Any) -> Any:
    """`yes if condition else no`, for numbers, masks or blocks. Both are computed."""
    if np.ndim(yes) or np.ndim(no):
        return np.where(condition, yes, no)
    return yes if condition else no


def anywhere(condition: Mask) -> bool:
    """Whether any sample meets the condition: for a loop that runs until all have finished."""
    return bool(condition)


def largest(count: Number) -> int:
    """The largest of the samples' whole numbers, as the length of a loop."""
    return int(count)


def across(block: Block) -> Block:
    """The sum over the lanes, in every lane. It is only for `Stack.units_in_lanes`."""
    return block


def empty(shape: int | tuple[int, ...], like: Block | Number) -> Block:
    """A new block. `like` is anything that differs by sample, and tells how many lanes it needs."""
    return np.empty(shape)


def zeros(shape: int | tuple[int, ...], like: Block | Number) -> Block:
    return np.zeros(shape)


def number(value: float, like: Block | Number) -> Number:
    """A plain number in every lane, as a sum must start if it is to go into a named tuple."""
    return np.float64(value)


def ahead(series: Block, t: int, steps: Number) -> Number:
    """series[t + steps], where the whole number `steps` may differ by sample."""
    return series[t + int(steps)]


def overlapping(series: Block, count: int) -> Block:
    """A view (count K, T - count + 1) of a new block (T, K): row j K + k is column k from j on."""
    columns = series.shape[1]
    return np.lib.stride_tricks.sliding_window_view(series.ravel(), count * columns)[::columns].T


def minus(series: Block, weights: Block, rows: Block, out: Block) -> Block:
    """Fill `out` with series - weights @ rows, and return it. Compiled, that is a single pass."""
    out[:] = series - weights @ rows
    return out


def sqrt(x: Number) -> Number:
    return np.sqrt(x)


def log(x: Number) -> Number:
    return np.log(x)


def cos(x: Number) -> Number:
    return np.cos(x)


def sin(x: Number) -> Number:
    return np.sin(x)


def erf(x: Number) -> Number:
    return np.float64(math.erf(x))


def floor(x: Number) -> Number:
    return np.floor(x)


def ceil(x: Number) -> Number:
    return np.ceil(x)


def whole(x: Number) -> Any:
    """A whole number as 64 bits without a sign. They take + - * << >> & | ^ and wrap around."""
    return np.uint64(x)


def to_bits(x: Number) -> Any:
    """The 64 bits that stand for a number."""
    return np.float64(x).view(np.uint64)


def from_bits(bits: Any) -> Number:
    return np.uint64(bits).view(np.float64)

"""Loops over contiguous rows. At our lengths they beat a call into BLAS, and compile quickly."""

from cprsim.core.arrays import Array
from cprsim.numerics.jit import inlined


@inlined
def dot(a: Array, b: Array) -> float:
    """The sum of a_t b_t over the length of a."""
    result = 0.0
    for t in range(len(a)):
        result += a[t] * b[t]
    return result


@inlined
def total(a: Array) -> float:
    result = 0.0
    for t in range(len(a)):
        result += a[t]
    return result


@inlined
def add(out: Array, scale: float, a: Array) -> None:
    """out += scale a."""
    for t in range(len(out)):
        out[t] += scale * a[t]


@inlined
def assign(out: Array, a: Array, shift: float) -> None:
    """out = a - shift."""
    for t in range(len(out)):
        out[t] = a[t] - shift


@inlined
def rescale(out: Array, scale: float) -> None:
    for t in range(len(out)):
        out[t] *= scale


@inlined
def clear(out: Array) -> None:
    for t in range(len(out)):
        out[t] = 0.0


@inlined
def difference(out: Array, a: Array) -> None:
    """out_t = a_{t+1} - a_t."""
    later = a[1:]
    for t in range(len(out)):
        out[t] = later[t] - a[t]

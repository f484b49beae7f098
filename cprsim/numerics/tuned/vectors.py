"""Loops over contiguous rows. At our lengths they beat a call into BLAS, and compile quickly."""

from cprsim.core.arrays import Array
from cprsim.numerics.tuned.jit import inlined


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


@inlined
def add_products(out: Array, scale: float, a: Array, b: Array) -> None:
    """out += scale a b."""
    for t in range(len(out)):
        out[t] += scale * a[t] * b[t]


@inlined
def combine(weights: Array, rows: Array, out: Array) -> None:
    """out = sum_j weights_j rows_j. Four rows go at a time; a short last group repeats one."""
    last = len(weights) - 1
    clear(out)
    for j in range(0, last + 1, 4):
        j1, j2, j3 = min(j + 1, last), min(j + 2, last), min(j + 3, last)
        a, b, c, d = rows[j], rows[j1], rows[j2], rows[j3]
        wa, wb = weights[j], weights[j1] * (j1 > j)
        wc, wd = weights[j2] * (j2 > j1), weights[j3] * (j3 > j2)
        for t in range(len(out)):
            out[t] += wa * a[t] + wb * b[t] + wc * c[t] + wd * d[t]


@inlined
def dots(rows: Array, series: Array, out: Array) -> None:
    """out_j = the `dot` of row j and the series, four rows at a time."""
    last = len(rows) - 1
    for j in range(0, last + 1, 4):
        j1, j2, j3 = min(j + 1, last), min(j + 2, last), min(j + 3, last)
        a, b, c, d = rows[j], rows[j1], rows[j2], rows[j3]
        sa = sb = sc = sd = 0.0
        for t in range(len(series)):
            sa, sb = sa + a[t] * series[t], sb + b[t] * series[t]
            sc, sd = sc + c[t] * series[t], sd + d[t] * series[t]
        out[j], out[j1], out[j2], out[j3] = sa, sb, sc, sd

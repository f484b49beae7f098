"""The operator @ and the method `sum` for blocks.

Several rows go through a loop together, so that each load serves more than one product. Where the
rows do not fill the last round, it repeats one.
"""

import operator
from typing import Any

from numba import types
from numba.extending import overload, overload_method

from cprsim.lanes import blocks
from cprsim.lanes.internals import HELPER
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty, minus


@kernel
def _vector_by_vector(a: Block, b: Block) -> Number:
    even, odd = a[0] * b[0] if len(a) % 2 else 0.0, 0.0  # two sums hide each other's latency
    for t in range(len(a) % 2, len(a), 2):
        even += a[t] * b[t]
        odd += a[t + 1] * b[t + 1]
    return even + odd


@kernel
def _rows_by_vector(rows: Block, series: Block) -> Block:
    out, last = empty(len(rows), series), len(rows) - 1
    if last == 0:
        out[0] = _vector_by_vector(rows[0], series)
        return out
    for i in range(0, len(rows), 4):
        j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        a = b = c = d = 0.0
        for t in range(len(series)):
            a += rows[i, t] * series[t]
            b += rows[j, t] * series[t]
            c += rows[k, t] * series[t]
            d += rows[m, t] * series[t]
        out[i], out[j], out[k], out[m] = a, b, c, d
    return out


@kernel
def _combine(weights: Block, rows: Block, out: Block) -> Block:
    """out = weights @ rows. The first round takes what four do not divide."""
    first = len(rows) % 4 or min(len(rows), 4)
    if first == 0:
        out[:] = 0.0
    elif first == 1:
        a = weights[0]
        for t in range(len(out)):
            out[t] = a * rows[0, t]
    else:
        k, m = min(2, first - 1), first - 1
        a, b, c, d = weights[0], weights[1], weights[k] * (k == 2), weights[m] * (m == 3)
        for t in range(len(out)):
            out[t] = a * rows[0, t] + b * rows[1, t] + c * rows[k, t] + d * rows[m, t]
    return _add_fours(out, 1.0, weights, rows, first)


@kernel
def _minus(series: Block, weights: Block, rows: Block, out: Block) -> Block:
    first = len(rows) % 4 or min(len(rows), 4)
    if first == 0:
        out[:] = series
    elif first == 1:
        a = weights[0]
        for t in range(len(out)):
            out[t] = series[t] - a * rows[0, t]
    else:
        k, m = min(2, first - 1), first - 1
        a, b, c, d = weights[0], weights[1], weights[k] * (k == 2), weights[m] * (m == 3)
        for t in range(len(out)):
            out[t] = series[t] - a * rows[0, t] - b * rows[1, t] - c * rows[k, t] - d * rows[m, t]
    return _add_fours(out, -1.0, weights, rows, first)


@kernel
def _minus_each(series: Block, weights: Block, rows: Block, out: Block) -> Block:
    for i in range(len(series)):
        _minus(series[i], weights[i], rows, out[i])
    return out


@kernel
def _add_fours(out: Block, sign: float, weights: Block, rows: Block, first: int) -> Block:
    for i in range(first, len(rows), 4):
        a, b = sign * weights[i], sign * weights[i + 1]
        c, d = sign * weights[i + 2], sign * weights[i + 3]
        for t in range(len(out)):
            entry = out[t] + a * rows[i, t] + b * rows[i + 1, t]
            out[t] = entry + c * rows[i + 2, t] + d * rows[i + 3, t]
    return out


@kernel
def _has_long_rows(matrix: Block) -> bool:
    """Whether the innermost loop should run along them, and not down the columns."""
    return matrix.shape[1] > 4 and matrix.strides[1] <= matrix.strides[0]


@kernel
def _vector_by_rows(weights: Block, rows: Block) -> Block:
    if _has_long_rows(rows):
        return _combine(weights, rows, empty(rows.shape[1], rows))
    return _rows_by_vector(rows.T, weights)


@kernel
def _matrix_by_matrix(left: Block, right: Block) -> Block:
    (count, inner), columns = left.shape, right.shape[1]
    if count == 1:
        return _vector_by_rows(left[0], right)[None]
    out = empty((count, columns), left)
    if _has_long_rows(right):
        for i in range(count):
            _combine(left[i], right, out[i])
        return out
    for i in range(0, count, 2):
        for k in range(0, columns, 2):
            j, m = min(i + 1, count - 1), min(k + 1, columns - 1)
            a = b = c = d = 0.0
            for t in range(inner):
                a += left[i, t] * right[t, k]
                b += left[i, t] * right[t, m]
                c += left[j, t] * right[t, k]
                d += left[j, t] * right[t, m]
            out[i, k], out[i, m], out[j, k], out[j, m] = a, b, c, d
    return out


@kernel
def _sum(series: Block) -> Number:
    even, odd = series[0] if len(series) % 2 else 0.0, 0.0
    for t in range(len(series) % 2, len(series), 2):
        even += series[t]
        odd += series[t + 1]
    return even + odd


_PRODUCTS = {
    (1, 1): _vector_by_vector,
    (2, 1): _rows_by_vector,
    (1, 2): _vector_by_rows,
    (2, 2): _matrix_by_matrix,
}


@overload(operator.matmul, jit_options=HELPER, strict=False)
def _product(a: Any, b: Any) -> Any:
    if isinstance(a, blocks.Block | types.Array) and isinstance(b, blocks.Block):
        return _PRODUCTS[a.ndim, b.ndim].__wrapped__  # type: ignore[attr-defined]
    return None


@overload(minus, jit_options=HELPER, strict=False)
def _difference(series: Any, weights: Any, rows: Any, out: Any) -> Any:
    return (_minus if series.ndim == 1 else _minus_each).__wrapped__  # type: ignore[attr-defined]


@overload_method(blocks.Block, "sum", jit_options=HELPER, strict=False)
def _total(series: Any) -> Any:
    return _sum.__wrapped__ if series.ndim == 1 else None  # type: ignore[attr-defined]

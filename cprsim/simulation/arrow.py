"""Arrow columns made and read through their buffers.

`pa.array` and `to_numpy` import pandas, which takes longer than many a run's own work.
"""

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Values = NDArray[np.generic]


def numbers(values: Values, present: Values | None = None) -> pa.Array:
    """A column of contiguous `values`, null where `present` is false."""

    def bits(flags: Values) -> pa.Buffer:
        return pa.py_buffer(np.packbits(flags.astype(bool), bitorder="little"))

    data = bits(values) if values.dtype == bool else pa.py_buffer(values)
    buffers = [None if present is None else bits(present), data]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def strings(texts: list[str], choice: NDArray[np.int32]) -> pa.DictionaryArray:
    """The column texts[choice], null where the choice is negative."""
    encoded = [text.encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    values = pa.StringArray.from_buffers(
        len(texts), *map(pa.py_buffer, (offsets, b"".join(encoded)))
    )
    return pa.DictionaryArray.from_arrays(numbers(choice, choice >= 0), values)


def to_numpy(column: pa.ChunkedArray, kind: type) -> Values:
    """The numbers of a column without nulls."""
    size = np.dtype(kind).itemsize
    chunks: list[Values] = [
        np.frombuffer(c.buffers()[1], kind, len(c), c.offset * size) for c in column.chunks
    ]
    return chunks[0] if len(chunks) == 1 else np.concatenate(chunks)

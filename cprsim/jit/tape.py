"""An answer as two lists: its form, in whole numbers, and its values. `writing.py` makes them.

So compiled code can return whatever plain code can, and the same functions check both.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cprsim.core.arrays import Array

NONE, NUMBER, ARRAY, TUPLE, LIST, MAPPING, SAMPLE = range(7)
KINDS = (float, int, bool)  # of a number or an array


class CompiledSample(NamedTuple):
    """A `cprsim.Sample` in compiled code."""

    y: Any
    x: Any
    x0: Any
    factors: Any
    degree: Any
    M: Any
    known: Any
    rng: Any


class Answers(NamedTuple):
    """Of R replications. One that is not `done` raised an error, or gave another form."""

    form: Array
    values: Array  # (R, D)
    done: Array  # (R,)

    def one(self) -> Any:
        """The first answer, as plain Python would have given it."""
        return _Reader(self.form, self.values[self.done.argmax()], True).next()

    def each(self) -> Any:
        """The answer with a leading axis (R,) on every number and array."""
        return _Reader(self.form, self.values, True).next()

    def places(self) -> Any:
        """The answer with each number's column of `values` in its place."""
        return _Reader(self.form, np.arange(self.values.shape[1], dtype=float), False).next()

    def at(self, places: Any) -> Array:
        """(done, ...)."""
        values = self.values if self.done.all() else self.values[self.done]
        return values[:, np.asarray(places).astype(int)]


class _Reader:
    def __init__(self, form: Array, values: Array, typed: bool) -> None:
        self.form: Iterator[int] = iter(form.tolist())
        self.values, self.typed, self.used = values, typed, 0

    def next(self) -> Any:
        tag = next(self.form)
        if tag == NONE:
            return None
        if tag in (NUMBER, ARRAY):
            kind, shape = KINDS[next(self.form)], self._integers() if tag == ARRAY else []
            part = self.values[..., self.used : self.used + math.prod(shape)]
            self.used += math.prod(shape)
            part = part.reshape((*self.values.shape[:-1], *shape))
            return part.astype(kind if self.typed else float, copy=False)[()]
        count = range(next(self.form))
        if tag == MAPPING:
            names = ["".join(map(chr, self._integers())) for _ in count]
            return {name: self.next() for name in names}
        items = [self.next() for _ in count]
        return items if tag == LIST else tuple(items) if tag == TUPLE else CompiledSample(*items)

    def _integers(self) -> list[int]:
        return [next(self.form) for _ in range(next(self.form))]

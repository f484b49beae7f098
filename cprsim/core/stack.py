"""One array for each of R samples, laid out so that a kernel can take several samples at once."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cprsim.core.arrays import Array

WIDTH = 8  # samples side by side: one vector register of AVX-512, or two of AVX2
MOST_SIDE_BY_SIDE = 2**16  # observations in a sample. Larger ones would take too much memory.


def width_for(observations: int) -> int:
    """How many samples of this size a study puts side by side."""
    return WIDTH if observations <= MOST_SIDE_BY_SIDE else 1


class Stack:
    """It reads like an array (R, ...), and is kept as `lanes` (groups, ..., width).

    Sample r is in group r // width and lane r % width. Spare lanes of the last group are ignored.
    If fewer groups are kept than the samples need, they repeat: so cells can share their x.
    """

    def __init__(self, lanes: Array, count: int) -> None:
        self.lanes, self.count, self.width = lanes, count, lanes.shape[-1]
        self._array: Array | None = None

    @classmethod
    def of(cls, samples: ArrayLike, width: int) -> "Stack":
        """From an array (R, ...)."""
        array = np.asarray(samples, float)
        count, shape = len(array), array.shape[1:]
        if width == 1:
            return cls(np.ascontiguousarray(array)[..., None], count)
        stack = cls.empty(count, shape, width)
        whole, spare = divmod(count, width)
        by_sample = np.moveaxis(stack.lanes, -1, 1)
        by_sample[:whole] = array[: whole * width].reshape(whole, width, *shape)
        if spare:
            by_sample[whole, :spare], by_sample[whole, spare:] = array[-spare:], array[-1]
        return stack

    @classmethod
    def empty(cls, count: int, shape: tuple[int, ...], width: int) -> "Stack":
        """Its memory starts on a cache line."""
        full = (-(-count // width), *shape, width)
        room = np.empty(math.prod(full) + 8)
        return cls(room[-room.ctypes.data % 64 // 8 :][: len(room) - 8].reshape(full), count)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.count, *self.lanes.shape[1:-1]

    @property
    def array(self) -> Array:
        """(R, ...), and always contiguous, since the order of NumPy's sums follows the layout."""
        if self._array is None:
            lanes = self.lanes
            by_sample = lanes.transpose(0, -1, *range(1, lanes.ndim - 1))
            shape = len(lanes) * self.width, *lanes.shape[1:-1]
            self._array = np.ascontiguousarray(by_sample).reshape(shape)
            if shape[0] < self.count:
                self._array = np.concatenate([self._array] * -(-self.count // shape[0]))
        return self._array[: self.count]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.array, dtype, copy=copy)

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: Any) -> Any:
        """`stack[:, ...]` is a stack of the same part of each sample. All else is an array."""
        if isinstance(index, tuple) and isinstance(index[0], slice) and index[0] == slice(None):
            part = self.lanes[(*index, slice(None))]
            lanes_are_adjacent = self.width == 1 or part.strides[-1] == part.itemsize
            return Stack(part if lanes_are_adjacent else np.ascontiguousarray(part), self.count)
        return self.array[index]

    def take(self, samples: Array) -> "Stack":
        """Some of the samples, by a mask or their numbers."""
        return Stack.of(self.array[samples], self.width)

    def beside(self, samples: ArrayLike) -> "Stack":
        """An array (R, ...) as a stack that can go to a kernel with this one."""
        return Stack.of(samples, self.width)

    def room_for(self, *shape: int) -> "Stack":
        """For a kernel to fill. Returning a large block would cost one more copy of it."""
        return Stack.empty(self.count, shape, self.width)

    def in_each(self, value: ArrayLike) -> "Stack":
        """The same value for each sample."""
        return Stack(np.asarray(value, float)[None, ..., None].repeat(self.width, -1), self.count)

    def units_apart(self) -> "Stack":
        """From R panels (R, N, ...) to a stack in which each unit counts as a sample."""
        kept, units, *rest = self.lanes.shape
        count = -(-self.count // self.width) * self.width * units
        return Stack(self.lanes.reshape(kept * units, *rest), count)

    def units_together(self, panels: "Stack") -> "Stack":
        """The way back, for what a kernel made of `panels.units_apart()`."""
        kept, *rest = self.lanes.shape
        units = panels.shape[1]
        return Stack(self.lanes.reshape(kept // units, units, *rest), panels.count)

    def units_in_lanes(self, axis: int = 1) -> "Stack":
        """Turn R panels so that each is one group, whose lanes hold its units.

        The `axis` of N units shrinks to N / width, rounded up. Spare lanes repeat the last unit.
        """
        count, width = min(self.count, len(self.lanes) * self.width), self.width
        shape = list(self.shape[1:])
        units, shape[axis - 1] = shape[axis - 1], -(-shape[axis - 1] // width)
        turned = Stack.empty(len(self.lanes) * width * width, tuple(shape), width).lanes
        new = np.moveaxis(turned.reshape(-1, width, *shape, width), (axis + 1, -1, 1), (1, 2, -1))
        for row, first in enumerate(range(0, units, width)):
            part = np.moveaxis(self.lanes, axis, 1)[:, first : first + width]
            new[:, row, : part.shape[1]], new[:, row, part.shape[1] :] = part, part[:, -1:]
        return Stack(turned[:count], self.count * width)


def each_stack(change: Callable[..., Any], value: Any, *more: Any) -> Any:
    """`change(stack, *more)` in the place of each stack in some nested tuples."""
    if isinstance(value, tuple):
        return tuple.__new__(type(value), [each_stack(change, part, *more) for part in value])
    return change(value, *more) if isinstance(value, Stack) else value

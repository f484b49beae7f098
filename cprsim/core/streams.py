"""The random streams of a user's code, one for each replication.

They are those of NumPy's `default_rng(SeedSequence(seed, spawn_key=key))`. NumPy takes longer to
hash one key than many a process takes to draw, so here many keys are hashed together.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from cprsim.core.arrays import Array

# The constants of SeedSequence's two hashes (start and step), of its mixing, and of PCG64.
_TAKING_IN, _GIVING_OUT = (0x43B0D7E5, 0x931E8875), (0x8B51F9DD, 0x58F38DED)
_MIX_LEFT, _MIX_RIGHT = 0xCA01F9DD, 0x4973F715
_PCG_HIGH, _PCG_LOW = 0x2360ED051FC65DA4, 0x4385DF649FCCF645
_LOW_HALF = 2**32 - 1
CHUNK = 2500  # replications that are hashed together, and remembered for the next cell


def stream(seed: int, *key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


@dataclass(frozen=True)
class Streams:
    """Of some replications. The key of each is `shape`, its number, and then `purpose`."""

    seed: int
    shape: tuple[int, ...]
    replications: range
    purpose: tuple[int, ...] = ()

    def __call__(self, index: int) -> np.random.Generator:
        hashed: Any = _Hashed(self, index)
        return np.random.Generator(np.random.PCG64(hashed))

    @functools.cached_property
    def words(self) -> Array:
        """(R, 4): `generate_state(4, np.uint64)` of each one's SeedSequence."""
        return self._gathered(_words)

    @property
    def states(self) -> Array:
        """(R, 4): the upper and lower half of each PCG64's state, and then of its increment."""
        return self._gathered(_states)

    def _gathered(self, of_chunk: Callable[..., Array]) -> Array:
        start, stop = self.replications.start, self.replications.stop
        parts = [
            of_chunk(self.seed, self.shape, self.purpose, first)[
                max(start - first, 0) : stop - first
            ]
            for first in range(start - start % CHUNK, stop, CHUNK)
        ]
        return np.concatenate(parts)


@functools.lru_cache(maxsize=32)
def _words(seed: int, shape: tuple[int, ...], purpose: tuple[int, ...], first: int) -> Array:
    pool = np.random.SeedSequence(seed, spawn_key=shape).pool[:, None]
    taken = max(_length(seed), 4) + sum(map(_length, shape))
    numbers = np.arange(first, first + CHUNK, dtype=np.uint32)
    for place, word in enumerate([numbers, *np.array(purpose, np.uint32)], taken):
        pool = _folded(_MIX_LEFT * pool - _MIX_RIGHT * _hash(word, _TAKING_IN, 4 * place, 4))
    halves = _hash(np.vstack([pool, pool]), _GIVING_OUT, 0, 8).astype(np.uint64)
    return (halves[0::2] | halves[1::2] << 32).T


@functools.lru_cache(maxsize=32)
def _states(*key: Any) -> Array:
    start_high, start_low, high, low = _words(*key).T
    increment = high << 1 | low >> 63, low << 1 | 1
    high, low = _sum((start_high, start_low), increment)
    product = _upper_product(low, _PCG_LOW) + low * _PCG_HIGH + high * _PCG_LOW, low * _PCG_LOW
    return np.stack([*_sum(product, increment), *increment], axis=1)


class _Hashed(ISpawnableSeedSequence):
    """Stands in for a SeedSequence, which is made only if someone asks for more than the state."""

    def __init__(self, streams: Streams, index: int) -> None:
        self._streams, self._index = streams, index

    @functools.cached_property
    def _whole(self) -> np.random.SeedSequence:
        of = self._streams
        key = (*of.shape, of.replications[self._index], *of.purpose)
        return np.random.SeedSequence(of.seed, spawn_key=key)

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Array:
        if (n_words, dtype) == (4, np.uint64):
            return self._streams.words[self._index].copy()
        return self._whole.generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> list[Any]:
        return self._whole.spawn(n_children)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._whole, name)

    def __reduce__(self) -> Any:
        return self._whole.__reduce__()


def _length(number: int) -> int:
    """In words of 32 bits."""
    return max(-(-number.bit_length() // 32), 1)


def _hash(words: Array, constants: tuple[int, int], first: int, count: int) -> Array:
    """The hash changes its constant at every call. These are `count` calls, from the `first` on."""
    start, step = constants
    each = [start * pow(step, first + j, 2**32) % 2**32 for j in range(count + 1)]
    factors = np.array(each, np.uint32)[:, None]
    return _folded((words ^ factors[:-1]) * factors[1:])


def _folded(words: Array) -> Array:
    return words ^ words >> 16


def _sum(a: tuple[Array, Array], b: tuple[Array, Array]) -> tuple[Array, Array]:
    """Of numbers of 128 bits, each given as its upper and its lower half."""
    low = a[1] + b[1]
    return a[0] + b[0] + (low < a[1]), low


def _upper_product(a: Array, b: int) -> Array:
    """The upper 64 bits of a b."""
    first = (a >> 32) * (b & _LOW_HALF) + ((a & _LOW_HALF) * (b & _LOW_HALF) >> 32)
    second = (a & _LOW_HALF) * (b >> 32) + (first & _LOW_HALF)
    return (a >> 32) * (b >> 32) + (first >> 32) + (second >> 32)

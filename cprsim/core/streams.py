"""The random streams of a user's code, one for each replication.

They are those of NumPy's `default_rng(SeedSequence(seed, spawn_key=key))`. NumPy takes longer to
hash one key than many a process takes to draw, so here the keys of a batch are hashed together.
"""

import functools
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
        pool = np.random.SeedSequence(self.seed, spawn_key=self.shape).pool[None]
        taken = max(_length(self.seed), 4) + sum(map(_length, self.shape))
        numbers = np.arange(self.replications.start, self.replications.stop, dtype=np.uint32)
        for place, word in enumerate([numbers[:, None], *np.array(self.purpose, np.uint32)], taken):
            pool = _folded(_MIX_LEFT * pool - _MIX_RIGHT * _hash(word, _TAKING_IN, 4 * place, 4))
        halves = _hash(np.tile(pool, 2), _GIVING_OUT, 0, 8).astype(np.uint64)
        return halves[:, 0::2] | halves[:, 1::2] << 32

    @property
    def states(self) -> Array:
        """(R, 4): the upper and lower half of each PCG64's state, and then of its increment."""
        start_high, start_low, high, low = self.words.T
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
    factors = np.array(each, np.uint32)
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

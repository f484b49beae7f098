"""Standard normals, from one stream for each replication.

NumPy's generators cannot be seeded inside a kernel, and their ziggurat draws one number at a
time. Here the bits are SplitMix64 hashes of a counter (Steele, Lea and Flood 2014) and the
transform is Box and Muller's, with its logarithm and sine as series. Nothing branches, so the
streams step side by side.
"""

import math
from typing import Any

import numpy as np

from cprsim.core.arrays import Array
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty, from_bits, sqrt, to_bits, whole

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MIXER, _SECOND_MIXER = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_ONE, _ROOT_HALF, _TWO_TO_52 = (to_bits(value) for value in (1.0, 0.5**0.5, 2.0**52))


def _shortened(taylor: list[float], top: float) -> tuple[float, ...]:
    """Eight coefficients, highest first, for the same polynomial between 0 and `top`.

    Each higher term goes with a multiple of Chebyshev's polynomial, which is nearly zero there.
    """
    left = np.array(taylor[::-1])
    for degree in range(len(left) - 1, 7, -1):
        zeros = top / 2 * (1 + np.cos(np.pi * (np.arange(degree) + 0.5) / degree))
        left = (left - left[0] * np.poly(zeros))[1:]
    return tuple(left.tolist())


# In the square of the argument. Their errors are below those of rounding.
_ATANH = _shortened([1 / (2 * k + 1) for k in range(11)], 0.03)
_SINE = _shortened([(-1) ** k / math.factorial(2 * k + 1) for k in range(1, 12)], math.pi**2 / 4)
_COSINE = _shortened([(-1) ** k / math.factorial(2 * k) for k in range(1, 12)], math.pi**2 / 4)


@kernel
def normals(replication: Number, key: Array, first: int, stop: int) -> Block:
    """Numbers first to stop - 1 of a replication's stream. `key` is three uint64."""
    odd = first % 2
    out = empty(stop + stop % 2 - (first - odd), replication)
    fill_normals(replication, key, first - odd, out)
    return out[odd : odd + stop - first]


@kernel
def fill_normals(replication: Number, key: Array, first: int, out: Block) -> None:
    """The same into `out`. They come in pairs, so `first` and its length must be even."""
    tag = whole(replication) * GOLDEN + key[0]
    counter, salt = _hash(tag, key[1]) + np.uint64(first) * GOLDEN, _hash(tag, key[2])
    for start in range(0, len(out), 128):  # two short loops keep the processor busier than one
        part = out[start : start + 128]
        for j in range(len(part)):
            part[j], counter = from_bits(_hash(counter, salt)), counter + GOLDEN
        for j in range(0, len(part), 2):
            part[j], part[j + 1] = box_muller(to_bits(part[j]), to_bits(part[j + 1]))


@kernel
def _hash(counter: Any, salt: Any) -> Any:
    """SplitMix64. The salt keeps two streams unrelated even where their counters overlap."""
    bits = (counter ^ (counter >> 30)) * _FIRST_MIXER + salt
    bits = (bits ^ (bits >> 27)) * _SECOND_MIXER
    return bits ^ (bits >> 31)


@kernel
def box_muller(first: Any, second: Any) -> tuple[Number, Number]:
    """sqrt(-2 log u) (cos a, sin a) for a uniform u in (0, 1] and a uniform angle a."""
    u = to_bits(2 - from_bits(first >> 12 | _ONE))
    biased = (u + (_ONE - _ROOT_HALF)) >> 52  # u = m 2^exponent, with m between 0.71 and 1.42
    m, exponent = from_bits(u + _ONE - (biased << 52)), from_bits(biased | _TWO_TO_52)
    s, exponent = (m - 1) / (m + 1), exponent - (2.0**52 + 1023)
    radius = sqrt(abs(4 * s * _horner(_ATANH, s * s) + math.log(4.0) * exponent))
    radius = from_bits(to_bits(radius) ^ ((second ^ 1) << 63))  # the sign adds a half circle
    angle = math.pi * (from_bits(second >> 12 | _ONE) - 1.5)
    square = angle * angle
    cosine, sine = _horner(_COSINE, square) * square + 1, _horner(_SINE, square) * square + 1
    return radius * cosine, radius * angle * sine


@kernel
def _horner(c: tuple[float, ...], x: Number) -> Number:
    high = ((c[0] * x + c[1]) * x + c[2]) * x + c[3]
    return (((high * x + c[4]) * x + c[5]) * x + c[6]) * x + c[7]

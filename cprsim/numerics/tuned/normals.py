"""Standard normals, from one stream for each replication.

NumPy's generators cannot be seeded inside a kernel, and their ziggurat draws one number at a
time. Here the bits are SplitMix64 hashes of a counter (Steele, Lea and Flood 2014) and the
transform is Box and Muller's, with its logarithm and sine as series. Nothing branches and no
draw waits for another, so the loop runs in vector registers.
"""

import math

import numpy as np
from numpy import uint64

from cprsim.core.arrays import Array
from cprsim.numerics.tuned.jit import heavy_kernel, inlined

GOLDEN = uint64(0x9E3779B97F4A7C15)
_ONE, _ROOT_HALF = (np.float64(value).view(np.int64) for value in (1.0, 0.5**0.5))

# Taylor coefficients, highest first. The first term left out is below the rounding error.
_ATANH = tuple(1 / (2 * k + 1) for k in range(9, -1, -1))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1))


@inlined
def _hash(counter: uint64, salt: uint64) -> uint64:
    """SplitMix64. The salt keeps two streams unrelated even where their counters overlap."""
    bits = (counter ^ (counter >> uint64(30))) * uint64(0xBF58476D1CE4E5B9) + salt
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return bits ^ (bits >> uint64(31))


@inlined
def _horner(c: tuple[float, ...], x: float) -> float:
    """The first ten coefficients. A loop here would keep the caller's from being vectorised."""
    high = (((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]
    return ((((high * x + c[5]) * x + c[6]) * x + c[7]) * x + c[8]) * x + c[9]


@inlined
def _one_to_two(bits: uint64) -> float:
    """The top 52 bits as a number in [1, 2)."""
    return np.int64(np.int64(bits >> uint64(12)) | _ONE).view(np.float64)


@inlined
def box_muller(first: uint64, second: uint64) -> tuple[float, float]:
    """sqrt(-2 log u) (cos a, sin a) for a uniform u in (0, 1] and a uniform angle a."""
    pattern = np.float64(2 - _one_to_two(first)).view(np.int64)
    exponent = (pattern - _ROOT_HALF) >> 52  # u = m 2^exponent, with m between 0.71 and 1.42
    m = np.int64(pattern - (exponent << 52)).view(np.float64)
    s = (m - 1) / (m + 1)
    radius = math.sqrt(abs(4 * s * _horner(_ATANH, s * s) + math.log(4.0) * np.int32(exponent)))
    radius = radius if second & uint64(1) else -radius  # the sign adds the other half circle
    angle = math.pi * (_one_to_two(second) - 1.5)
    square = angle * angle
    cosine = _horner(_COSINE, square) * square + 1
    return radius * cosine, radius * angle * (_horner(_SINE, square) * square + 1)


@inlined
def fill_replication(key: Array, replication: int, row: Array) -> None:
    """Fill `row` with the first normals of a replication's stream. `key` is three uint64."""
    tag = key[0] + uint64(replication) * GOLDEN
    counter, salt = _hash(tag, key[1]), _hash(tag, key[2])
    for i in range(len(row) // 2):
        pair = box_muller(_hash(counter, salt), _hash(counter + GOLDEN, salt))
        row[uint64(2 * i)], row[uint64(2 * i + 1)] = pair
        counter += GOLDEN + GOLDEN
    if len(row) % 2:
        row[-1] = box_muller(_hash(counter, salt), _hash(counter + GOLDEN, salt))[0]


@heavy_kernel
def fill_normals(key: Array, first: int, out: Array) -> None:
    """Row r of `out` (R, n) is replication first + r."""
    for r in range(len(out)):
        fill_replication(key, first + r, out[r])

"""Standard normals from one stream per replication: SFC64 bits through a 256-layer ziggurat.

NumPy's generators use the same two algorithms. They are written out here because seeding one of
those takes the GIL for longer than a small replication takes to run, and because inlined they
draw several times as fast.
"""

import math

import numpy as np
from numpy import uint64

from cprsim.numerics.jit import kernel, leaf
from cprsim.sample import Array

State = tuple[uint64, uint64, uint64, uint64]

# Marsaglia and Tsang (2000): where the tail begins, and the area of each layer.
TAIL, AREA = 3.6541528853610088, 0.00492867323399


def _layer_edges() -> Array:
    edges = [AREA / math.exp(-(TAIL**2) / 2), TAIL]
    while len(edges) < 256:
        edges.append(math.sqrt(-2 * math.log(AREA / edges[-1] + math.exp(-(edges[-1] ** 2) / 2))))
    return np.array([*edges, 0.0])


EDGES = _layer_edges()
HEIGHTS = np.array([math.exp(-(edge**2) / 2) for edge in EDGES])
STEPS = EDGES / 2.0**52


@leaf
def _next(state: State) -> tuple[uint64, State]:
    a, b, c, counter = state
    bits = a + b + counter
    rotated = (c << uint64(24)) | (c >> uint64(40))
    return bits, (b ^ (b >> uint64(11)), c + (c << uint64(3)), rotated + bits, counter + uint64(1))


@leaf
def _uniform(state: State) -> tuple[float, State]:
    """A number in (0, 1]."""
    bits, state = _next(state)
    return (np.int64(bits >> uint64(11)) + 1) / 2.0**53, state


@leaf
def _scramble(bits: uint64) -> uint64:
    """The SplitMix64 finaliser, so that neighbouring replications start far apart."""
    bits = (bits ^ (bits >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return bits ^ (bits >> uint64(31))


@leaf
def _at_edge(z: float, layer: int, state: State) -> tuple[float, State]:
    """The rare draw in the tail or in a layer's wedge. NaN if it is rejected."""
    if layer > 0:
        u, state = _uniform(state)
        height = HEIGHTS[layer] + u * (HEIGHTS[layer + 1] - HEIGHTS[layer])
        return (z if height < math.exp(-z * z / 2) else math.nan), state
    while True:
        u, state = _uniform(state)
        v, state = _uniform(state)
        excess = -math.log(u) / TAIL
        if -2 * math.log(v) > excess * excess:
            return math.copysign(TAIL + excess, z), state


@kernel
def fill_normals(key: Array, first: int, out: Array) -> None:
    """Fill row r of `out` (R, n) from the stream of `key` (three uint64) and replication first + r."""
    for r in range(len(out)):
        tag = uint64(first + r) * uint64(0x9E3779B97F4A7C15)
        state = (
            _scramble(key[0] + tag),
            _scramble(key[1] + tag),
            _scramble(key[2] + tag),
            uint64(1),
        )
        for _ in range(12):
            state = _next(state)[1]
        row = out[r]
        for i in range(len(row)):
            while True:
                bits, state = _next(state)
                layer = bits & uint64(255)
                z = (np.int64(bits) >> 11) * STEPS[layer]
                if abs(z) < EDGES[layer + uint64(1)]:
                    break
                z, state = _at_edge(z, np.int64(layer), state)
                if z == z:
                    break
            row[i] = z

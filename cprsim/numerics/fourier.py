"""A Fourier transform for sums over all lags of real series.

A series of length n <= m is a polynomial, and its transform is the values at the m roots of
z^m = i. A product of two transforms then has the convolution's first m terms as its real part
and the others as its imaginary part, so nothing wraps around and no padding to 2n is needed.
Complex numbers lie in pairs (real, imaginary), and the frequencies in no useful order.
"""

import math

from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty, zeros

Complex = tuple[Number, Number]


@kernel
def roots_for(periods: int, like: Block) -> Block:
    """(m, 2), for the least power of two m >= n. Node j splits z^2h - r_j^2 into z^h -+ r_j."""
    size = 2
    while size < periods:
        size *= 2
    roots, level = empty((size, 2), like), 2
    roots[:2] = math.sqrt(0.5)
    while level < size:
        for later in range(2):  # each level is the one before, turned in two ways
            angle = (4 * later - 1) * math.pi / (4 * level)
            cosine, sine = math.cos(angle), math.sin(angle)
            for j in range(level // 2, level):
                re, im, node = roots[j, 0], roots[j, 1], j + (1 + later) * (level // 2)
                roots[node, 0], roots[node, 1] = re * cosine - im * sine, re * sine + im * cosine
        level *= 2
    return roots


@kernel
def transform(series: Block, roots: Block) -> Block:
    """(m, 2), for a series (n,). After the first split, on real numbers, they go two at a time."""
    z, half = empty(roots.shape, series), len(roots) // 2
    for s in range(half):
        low, high = series[s], series[s + half] * math.sqrt(0.5) if s + half < len(series) else 0.0
        z[s, 0], z[s, 1], z[s + half, 0], z[s + half, 1] = low + high, high, low - high, -high
    while half > 1:
        size, half = half, half // 4
        for start in range(0, len(z), size):
            node = (len(z) + start) // size
            r = roots[node, 0], roots[node, 1]
            if size == 2:
                a, b = _split(_at(z, start), _at(z, start + 1), r)
                (z[start, 0], z[start, 1]), (z[start + 1, 0], z[start + 1, 1]) = a, b
            for s in range(start, start + half):
                t, u, v = s + half, s + 2 * half, s + 3 * half
                (a, c), (b, d) = _split(_at(z, s), _at(z, u), r), _split(_at(z, t), _at(z, v), r)
                (z[s, 0], z[s, 1]), (z[t, 0], z[t, 1]) = _split(a, b, _at(roots, 2 * node))
                (z[u, 0], z[u, 1]), (z[v, 0], z[v, 1]) = _split(c, d, _at(roots, 2 * node + 1))
    return z


@kernel
def _at(z: Block, k: int) -> Complex:
    return z[k, 0], z[k, 1]


@kernel
def _split(a: Complex, b: Complex, r: Complex) -> tuple[Complex, Complex]:
    """a + r b and a - r b."""
    re, im = a[0] + r[0] * b[0] - r[1] * b[1], a[1] + r[0] * b[1] + r[1] * b[0]
    return (re, im), (2 * a[0] - re, 2 * a[1] - im)


@kernel
def product(a: Block, b: Block) -> Block:
    """The transform of a convolution."""
    z = empty(a.shape, a)
    for k in range(len(a)):
        z[k, 0] = a[k, 0] * b[k, 0] - a[k, 1] * b[k, 1]
        z[k, 1] = a[k, 0] * b[k, 1] + a[k, 1] * b[k, 0]
    return z


@kernel
def cospectrum(a: Block, b: Block) -> Block:
    """(m,): the real part of a conj(b), for the transforms of two series."""
    out = empty(len(a), a)
    for k in range(len(a)):
        out[k] = a[k, 0] * b[k, 0] + a[k, 1] * b[k, 1]
    return out


@kernel
def lag_products(spectrum: Block, roots: Block) -> Block:
    """(m,): entry d is sum_t (a_t b_{t+d} + b_t a_{t+d}) / 2, given the `cospectrum` of a and b."""
    z, half = zeros(roots.shape, spectrum), 1
    z[:, 0] = spectrum
    while half < len(z):
        node = len(z) // (2 * half)
        for start in range(0, len(z), 2 * half):
            cosine, sine = roots[node, 0], roots[node, 1]
            for s in range(start, start + half):
                t = s + half
                re, im = z[s, 0] - z[t, 0], z[s, 1] - z[t, 1]
                z[s, 0], z[s, 1] = z[s, 0] + z[t, 0], z[s, 1] + z[t, 1]
                z[t, 0], z[t, 1] = cosine * re + sine * im, cosine * im - sine * re
            node += 1
        half *= 2
    return z[:, 0] * (1 / len(z))


@kernel
def autocovariances(e: Block) -> Block:
    """(n,): sum_t e_t e_{t+j} for every lag j."""
    roots = roots_for(len(e), e)
    z = transform(e, roots)
    return lag_products(cospectrum(z, z), roots)[: len(e)]

"""A radix-2 Fourier transform for use inside kernels, where NumPy's cannot be called."""

import math

from cprsim.core.arrays import Array
from cprsim.numerics.tuned.jit import inlined
from cprsim.numerics.tuned.vectors import assign, dot, rescale


@inlined
def fill_twiddles(cosines: Array, sines: Array) -> None:
    """Entry h + j is the angle -pi j / h, for each half-length h of the transform."""
    top = len(cosines) // 2
    for j in range(top):
        cosines[top + j] = math.cos(math.pi * j / top)
        sines[top + j] = -math.sin(math.pi * j / top)
    for j in range(top - 1, 0, -1):
        cosines[j], sines[j] = cosines[2 * j], sines[2 * j]


@inlined
def real_transforms(a: Array, b: Array, cosines: Array, sines: Array, spare: Array) -> None:
    """Transform two real series at once, as a + ib. Each row has two entries more than its series.

    A row is left with the real parts of half of the frequencies, and then their imaginary parts.
    Frequency zero and the highest come first. `spare` is two such rows.
    """
    size, half = len(a) - 2, len(a) // 2
    a_squares, b_squares = dot(a, a), dot(b, b)
    ratio = math.sqrt(b_squares / a_squares) if a_squares > 0 and b_squares > 0 else 1.0
    rescale(b, 1 / ratio)  # or the larger series would drown the other's digits
    _transform(a[:size], b[:size], cosines, sines)
    first, second = spare[0], spare[1]
    for k in range(2):
        first[k], second[k], first[half + k], second[half + k] = a[k], b[k], 0.0, 0.0
    octave = 2
    while octave < size:  # in bit-reversed order, -k mirrors k within its octave
        for j in range(octave // 2):
            k, mirror, at = octave + j, 2 * octave - 1 - j, 1 + octave // 2 + j
            first[at], first[half + at] = (a[k] + a[mirror]) / 2, (b[k] - b[mirror]) / 2
            second[at], second[half + at] = (b[k] + b[mirror]) / 2, (a[mirror] - a[k]) / 2
        octave *= 2
    assign(a, first, 0.0)
    assign(b, second, 0.0)
    rescale(b, ratio)


@inlined
def _transform(real: Array, imaginary: Array, cosines: Array, sines: Array) -> None:
    """Transform in place a series whose length is a power of two, at least four.

    The frequencies come out in bit-reversed order, which a sum over all of them does not mind.
    """
    size = len(real)
    half = size // 2
    while half >= 4:
        c, s = cosines[half:], sines[half:]
        for start in range(0, size, 2 * half):
            _butterflies(real[start:], real[start + half :], imaginary[start:],
                         imaginary[start + half :], c, s, half)  # fmt: skip
        half //= 2
    for quarter in range(size // 4):  # the last two stages turn by right angles only
        re, im = real[4 * quarter :], imaginary[4 * quarter :]
        a, b, c0, d = re[0] + re[2], re[1] + re[3], re[0] - re[2], im[1] - im[3]
        e, f, g, h = im[0] + im[2], im[1] + im[3], im[0] - im[2], re[3] - re[1]
        re[0], re[1], re[2], re[3] = a + b, a - b, c0 + d, c0 - d
        im[0], im[1], im[2], im[3] = e + f, e - f, g + h, g - h


@inlined
def _butterflies(
    re0: Array, re1: Array, im0: Array, im1: Array, cosines: Array, sines: Array, count: int
) -> None:
    for j in range(count):
        re, im = re0[j] - re1[j], im0[j] - im1[j]
        re0[j] += re1[j]
        im0[j] += im1[j]
        re1[j] = re * cosines[j] - im * sines[j]
        im1[j] = re * sines[j] + im * cosines[j]

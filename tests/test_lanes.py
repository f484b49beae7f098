"""A kernel gives the same on lanes, on floats and in plain Python."""

import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from cprsim.core.stack import WIDTH, Stack
from cprsim.lanes import words
from cprsim.lanes.kernel import interpreted, kernel
from cprsim.lanes.words import ahead, anywhere, largest, overlapping, where, zeros


class Options(NamedTuple):
    scale: float
    rows: int


@kernel
def on_numbers(y):
    a, b, positive = y[0], y[1], abs(y[2])
    arithmetic = a + b, a - 2, 3 * a, a / b, -a, positive**0.3, min(a, b), max(a, 0.0)
    functions = words.sqrt(positive), words.log(positive), words.cos(a), words.sin(a), words.erf(a)
    chosen = where((a < b) & (a >= 0) | (a == b), a, 7), where((a != a) ^ (b > 0), 1, 0)
    bits = words.to_bits(positive) + (words.whole(words.ceil(positive)) << 52)
    return arithmetic, functions, chosen, words.floor(a * words.sqrt(len(y))), words.from_bits(bits)


@kernel
def on_blocks(y, x, options, shifts):
    z = zeros((2, len(y)), y)
    z[0] = y
    z[1, shifts[0] :] += 2 * x[0, : -shifts[0]] - y[shifts[0] :] / options.scale
    z[1, :2] = 3.0
    square = x[: options.rows, : options.rows]
    views = where(y[0] > 0, square, -square.T), overlapping(z.T.copy(), 3), z.reshape(2 * len(y))
    some = x[: options.rows]
    products = y @ y, y.sum(), some @ y, (some @ y) @ some, some @ x.T, square @ some, y @ some.T
    return views, products, y[None], ahead(y, 1, words.floor(min(2 * abs(y[0]), 3)))


@kernel
def halvings(y):
    """Each sample needs its own number of rounds."""
    left, rounds = abs(y[0]), 0.0
    while anywhere(left > 0.01):
        left, rounds = where(left > 0.01, left / 2, left), rounds + where(left > 0.01, 1, 0)
    total = 0.0
    for j in range(largest(rounds)):
        total += where(j < rounds, y[1], 0.0)
    return left, total


def leaves(result):
    if isinstance(result, tuple):
        return [leaf for part in result for leaf in leaves(part)]
    return [np.asarray(result)]


def assert_as_written(function, width, arrays, *shared):
    compiled = leaves(function(*(Stack.of(array, width) for array in arrays), *shared))
    with interpreted():
        plain = leaves(function(*(Stack.of(array, width) for array in arrays), *shared))
    for r, own in enumerate(zip(*arrays, strict=True)):
        for ours, in_python, written in zip(
            compiled, plain, leaves(function(*own, *shared)), strict=True
        ):
            np.testing.assert_allclose(ours[r], written, rtol=1e-12, atol=1e-12)
            np.testing.assert_allclose(in_python[r], written, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("width", [1, WIDTH])
def test_numbers_and_blocks_behave_as_in_numpy(rng, width):
    for count in (1, 19):
        y, x = rng.standard_normal((count, 20)), rng.standard_normal((count, 9, 20))
        assert_as_written(on_numbers, width, [y])
        assert_as_written(halvings, width, [y])
        for rows in range(10):
            assert_as_written(on_blocks, width, [y, x], Options(2.0, rows), (1, 2))


def test_a_sample_does_not_feel_its_neighbours(rng):
    y = rng.standard_normal((11, 2))
    alone = [leaves(halvings(Stack.of(y[r, None], WIDTH))) for r in range(11)]
    crowd = np.vstack([[[np.nan, np.inf], [1e200, np.nan]], y[::-1]])
    together = np.array(leaves(halvings(Stack.of(crowd, WIDTH))))[:, :1:-1]
    np.testing.assert_array_equal(together, np.hstack(alone))


def test_a_branch_on_a_sample_does_not_compile():
    @kernel
    def branching(y):
        return y[0] if y[0] > 0 else y[1]

    with pytest.raises(Exception, match="bool"):
        branching(Stack.of(np.ones((1, 2)), WIDTH))


@pytest.mark.parametrize("width", [1, WIDTH])
def test_a_stack_reads_like_an_array(rng, width):
    array = rng.standard_normal((11, 3, 5))
    stack = Stack.of(array, width)
    assert (len(stack), stack.shape) == (11, array.shape)
    for index in (4, np.s_[0, :, 1], np.s_[:, 1], np.s_[:, [2, 0], 1:], np.s_[:, ..., -1]):
        np.testing.assert_array_equal(stack[index], array[index])
    np.testing.assert_array_equal(stack.take([9, 2]), array[[9, 2]])
    np.testing.assert_array_equal(stack.in_each(array[0])[10], array[0])
    np.testing.assert_array_equal(stack.units_apart()[:, 2].units_together(stack), array[..., 2])
    with pytest.raises(ValueError, match="same samples"):
        on_blocks(stack[:, 0], stack.take([0]), Options(1.0, 1), (1,))


def test_indices_can_be_checked():
    code = "from test_lanes import *; halvings(Stack.of(np.ones((1, 1)), 1))"
    env = os.environ | {"NUMBA_BOUNDSCHECK": "1", "PYTHONPATH": os.path.dirname(__file__)}  # noqa: PTH120
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert "IndexError" in done.stderr

"""Mistakes in a user's process that would give a wrong table in silence."""

from collections.abc import Iterator
from threading import Event

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.protocol import DGP
from cprsim.core.sample import Batch
from cprsim.simulation import samples
from cprsim.simulation.own_samples import OwnProcess


def check(
    process: DGP,
    twin: DGP,
    others: dict[int, DGP],
    cells: list[DGP],
    seed: int,
    cancelled: Event | None = None,
) -> list[str]:
    """The warnings. `twin` was made from the same settings, and `others[j]` has another slope j."""
    with np.errstate(all="ignore"):
        found = [text for cell in cells for text in _transposed(cell, _draw(cell, seed, 0))]
        found = [
            *found[:1],
            *_randomness(process, twin, others, seed),
            *_compilation(process, seed),
        ]
    return [f"{type(process).__name__}{text}" for text in found]


def _draw(process: DGP, seed: int, rep: int, own: OwnProcess | None = None) -> Batch:
    return next(samples.batches([process], seed, rep, rep + 1, [own or OwnProcess(process, False)]))


def _numbers(batch: Batch) -> Array | None:
    return (
        None if batch.failures else np.concatenate([batch.y.array.ravel(), batch.x.array.ravel()])
    )


def _same(a: Array | None, b: Array | None) -> bool:
    return a is not None and b is not None and np.array_equal(a, b, equal_nan=True)


def _transposed(process: DGP, batch: Batch) -> Iterator[str]:
    (_, units, periods), (T, N, M) = batch.y.shape, samples.shape_of(process)
    # A few periods more or fewer than T are usual, as when a lag is lost.
    time_is_first = abs(units - T) <= 2 and abs(periods - T) > abs(units - T)
    units_are_last = periods == N or not hasattr(process, "N") and periods < T / 2
    if time_is_first and units_are_last and units != N * M and not batch.failures:
        yield (
            f".draw gives a sample that is read as {units} units of {periods} periods, although "
            f"T={T}. Time must be the last axis of y, which is (N, T): transpose y and x."
        )


def _randomness(process: DGP, twin: DGP, others: dict[int, DGP], seed: int) -> Iterator[str]:
    def sample(of: DGP, rep: int = 0) -> Array | None:
        return _numbers(_draw(of, seed, rep))

    if not _same(first := sample(process), sample(process)):
        return  # it does not repeat itself, of which the run warns in any case
    if all(_same(first, sample(process, rep)) for rep in range(1, 6)):
        yield (
            ".draw gives the same sample in every replication. Take all randomness from the rng "
            "that draw is given, and do not make or seed a generator of your own."
        )
    if not _same(first, sample(twin)):
        yield (
            " has other parameters each time it is made, so they change with the rest of the grid. "
            "Draw them in a method setup(self, rng), from that rng, and not in __post_init__."
        )
    elif ignored := [j for j, other in others.items() if _same(first, sample(other))]:
        yield (
            f".draw gives the same sample when beta[{ignored[0]}] changes, so the metrics compare "
            "with a slope that the data do not have. Use self.beta to make y."
        )


def _compilation(process: DGP, seed: int) -> Iterator[str]:
    fast = _numbers(_draw(process, seed, 0, own := OwnProcess(process, False)))
    if own.loop:
        plain = OwnProcess(process, False, compiling=False)
        yield from own.loop.differences(fast, lambda: _numbers(_draw(process, seed, 0, plain)))

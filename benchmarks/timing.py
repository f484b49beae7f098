"""Clocks. They need only NumPy, so the peers' environment can use them too."""

import time

import numpy as np

YARDSTICK_NORMALS = 2.59e9  # what Table 5 of de Jong and Wagner draws, one cell at a time


def yardstick() -> float:
    """CPU seconds for NumPy to draw that many normals, scaled up from a slice."""
    rng, out, rounds = np.random.default_rng(), np.empty(2**16), 1000
    start = time.process_time()
    for _ in range(rounds):
        rng.standard_normal(out=out)
    return (time.process_time() - start) * YARDSTICK_NORMALS / (rounds * len(out))


def seconds(call, at_least: float = 1.5) -> float:
    """The median time of a call, after one to warm up."""
    call()
    times: list[float] = []
    while sum(times) < at_least or len(times) < 5:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return float(np.median(times))

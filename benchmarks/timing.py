"""A clock. It needs only NumPy, so the peers' environment can use it too."""

import time

import numpy as np


def seconds(call, at_least: float = 1.5) -> float:
    """The median time of a call, after one to warm up."""
    call()
    times: list[float] = []
    while sum(times) < at_least or len(times) < 5:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return float(np.median(times))

"""Microseconds a replication for each family of estimators, in the cprsim that Python finds."""

import json
import statistics
import time

import numpy as np

import cprsim
from cprsim.simulation import samples, worker

SERIES = "polynomial", {"T": 100, "beta": (5, -0.3), "rho": 0.6}, 512
PANEL = "polynomial", {"T": 100, "N": 25, "rho": 0.6}, 48
FACTORS = "global_trends", {"T": 60, "N": 40, "factor": "independent"}, 48
PAIRS = "three_way", {"T": 50, "N": 5, "M": 5}, 48
WORK = {
    "FM-OLS, T = 100": (SERIES, "fmols", {}),
    "FM-OLS, quadratic spectral kernel": (SERIES, "fmols", {"kernel": "qs"}),
    "D-OLS, Schwert's leads and lags": (SERIES, "dols", {"lags": "schwert"}),
    "D-OLS, chosen by AIC": (SERIES, "dols", {}),
    "IM-OLS, fixed-b": (SERIES, "imols", {"b": 0.1}),
    "`ecm` and one test, one series": (SERIES, "ecm", {}),
    "Pooled FM-OLS, N = 25, T = 100": (PANEL, "pooled_fmols", {"effects": "two_way"}),
    "Group-mean FM-OLS": (PANEL, "group_mean", {}),
    "`ecm` and one test, panel": (PANEL, "ecm", {}),
    "CupFM, N = 40, T = 60": (FACTORS, "cupfm", {}),
    "CupFM, the tables' conventions": (FACTORS, "cupfm", {"conventions": "tables"}),
    "Panel DOLS, 5 x 5 x 50": (PAIRS, "panel_dols", {}),
}


def microseconds(kind: str, settings: dict, count: int, name: str, options: dict) -> float:
    """The median over new batches, without the time to draw them."""
    process, method, times = cprsim.process(kind, **settings), cprsim.method(name, **options), []
    while len(times) < 5 or sum(times[1:]) < 1:
        first = count * len(times)
        batch = next(samples.batches([process], 0, first, first + count))
        start = time.process_time()
        result = method.run(batch)
        if result.pvalues:
            matrix = np.tile(np.eye(len(process.beta))[:1], (count, 1, 1))
            result.pvalues(matrix, np.full((count, 1), process.beta[0], float))
        times.append(time.process_time() - start)
    return 1e6 * statistics.median(times[1:]) / count


if __name__ == "__main__":
    worker.keep_freed_memory()
    print(json.dumps({title: microseconds(*on, *how) for title, (on, *how) in WORK.items()}))

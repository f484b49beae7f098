"""The long-run covariance of a user's own series."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cprsim.core.arrays import Array
from cprsim.core.errors import require
from cprsim.core.options import build
from cprsim.core.stack import Stack
from cprsim.estimators.method import WINDOW, Bandwidth, CompiledMethod, Kernel
from cprsim.numerics import long_run as kernels
from cprsim.numerics.windows import Window


class LongRun(NamedTuple):
    """With Gamma_j = sum_t eta_t eta'_{t+j} / T, three (K, K) matrices and the bandwidth."""

    omega: Array  # sum_j k(j/M) Gamma_j over all j
    delta: Array  # sum_{j>=0} k(j/M) Gamma_j
    sigma: Array  # Gamma_0
    bandwidth: float  # M


def long_run(
    series: ArrayLike,
    kernel: Kernel = "bartlett",
    bandwidth: Bandwidth = "andrews",
    *,
    round_up: bool = False,
    demean: bool = False,
    prewhiten: bool = False,
) -> LongRun:
    """The long-run covariances of a series, as the built-in estimators compute them.

    Args:
        series: (T, K), or (T,) for one column.
        kernel: "bartlett", "parzen" or "qs".
        bandwidth: "andrews", "newey_west", "nw_t" or M itself.
        round_up: Round a chosen bandwidth up.
        demean: Centre the columns first.
        prewhiten: Filter them by a VAR(1) first, and recolour the results.

    Returns:
        `omega`, the one-sided `delta`, `sigma` and the `bandwidth`.
    """
    eta = np.asarray(series, float)
    eta = eta[:, None] if eta.ndim == 1 else eta
    require(
        eta.ndim == 2 and len(eta) > max(eta.shape[1], 2) and eta.size,
        f"The series must be (T, K), with more periods than columns, not {eta.shape}.",
    )
    require(np.isfinite(eta).all(), "The series has missing or infinite values.")
    try:
        window = _window(len(eta), kernel, bandwidth, round_up, demean, prewhiten)
    except TypeError:  # an option cannot be hashed, and gets its error from the checks
        window = _window.__wrapped__(len(eta), kernel, bandwidth, round_up, demean, prewhiten)
    found = kernels.long_run(Stack.of(eta.T[None], 1), window)
    omega, delta, chosen = (each[0] for each in found)
    require(not prewhiten or np.isfinite(omega).all(), "Collinear columns cannot be prewhitened.")
    centred = eta - eta.mean(0) if demean else eta
    return LongRun(omega, delta, centred.T @ centred / len(eta), float(chosen))


@functools.lru_cache(maxsize=64, typed=True)
def _window(periods: int, *options: Any) -> Window:
    return build(CompiledMethod, dict(zip(WINDOW, options, strict=True))).window(periods)

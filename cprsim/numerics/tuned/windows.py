"""Lag windows: the kernels' weights and the rules that choose a bandwidth."""

import math

import numpy as np

from cprsim.core.arrays import Array
from cprsim.numerics.tuned.jit import inlined, kernel
from cprsim.numerics.tuned.vectors import add, clear, dot
from cprsim.numerics.windows import Window as Window

BARTLETT, PARZEN, QS = range(3)
KERNELS = {"bartlett": BARTLETT, "parzen": PARZEN, "qs": QS}
FIXED, ANDREWS, NEWEY_WEST = range(3)


@inlined
def last_lag(kind: int, bandwidth: float, periods: int) -> int:
    """The last lag with a weight: ceil(M) - 1, or every lag for the quadratic spectral kernel."""
    if not bandwidth > 0:
        return 0
    return periods - 1 if kind == QS or bandwidth >= periods else math.ceil(bandwidth) - 1


@inlined
def fill_weights(kind: int, bandwidth: float, out: Array) -> None:
    """out_j = k(j / M), up to the last lag."""
    out[0] = 1.0
    if kind != QS:
        for j in range(1, len(out)):
            z = j / bandwidth
            parzen = 1 - 6 * z * z * (1 - z) if z <= 0.5 else 2 * (1 - z) ** 3
            out[j] = 1 - z if kind == BARTLETT else parzen
        return
    step = 1.2 * math.pi / bandwidth
    turn_cos, turn_sin, cos, sin = math.cos(step), math.sin(step), 1.0, 0.0
    for j in range(1, len(out)):
        cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin
        a = j * step
        # The series avoids the cancellation in sin(a) - a cos(a).
        out[j] = 1 - a * a / 10 + a**4 / 280 if a < 0.02 else 3 * (sin - a * cos) / a**3


@kernel
def lag_weights(kind: int, bandwidth: float, periods: int) -> Array:
    """k(j / M) for j = 0, ..., periods - 1."""
    out = np.zeros(periods)
    fill_weights(kind, bandwidth, out[: last_lag(kind, bandwidth, periods) + 1])
    return out


@inlined
def choose_bandwidth(eta: Array, window: Window, scratch: Array) -> float:
    """M = c (alpha n)^(1 / (2q + 1)) for eta (K, n). `scratch` holds n numbers."""
    kind, rule, n = window.kind, window.rule, eta.shape[1]
    if rule == FIXED:
        return window.bandwidth
    alpha = _andrews(eta, kind) if rule == ANDREWS else _newey_west(eta, kind, scratch[:n])
    if kind == BARTLETT:
        bandwidth = 1.1447 * (alpha * n) ** (1 / 3)
    else:
        bandwidth = (2.6614 if kind == PARZEN else 1.3221) * (alpha * n) ** 0.2
    if rule == ANDREWS and not bandwidth < n - 1:
        bandwidth = n - 1.0
    return np.ceil(bandwidth) if window.round_up else bandwidth


@inlined
def _andrews(eta: Array, kind: int) -> float:
    """Andrews (1991), (6.4): an AR(1) without intercept for each column, equally weighted."""
    above = below = 0.0
    for column in range(len(eta)):
        earlier, later = eta[column, :-1], eta[column, 1:]
        squares = products = 0.0
        for t in range(len(later)):
            squares += earlier[t] * earlier[t]
            products += earlier[t] * later[t]
        rho = products / squares
        variance = squares - earlier[0] ** 2 + later[-1] ** 2 - rho * products
        weight = (variance / (1 - rho) ** 2) ** 2
        above += weight * (2 * rho / ((1 - rho) * (1 + rho if kind == BARTLETT else 1 - rho))) ** 2
        below += weight
    return above / below


@inlined
def _newey_west(eta: Array, kind: int, sums: Array) -> float:
    """Newey and West (1994), (2.2), on the sum of the columns."""
    n = len(sums)
    clear(sums)
    for column in range(len(eta)):
        add(sums, 1.0, eta[column])
    exponent = 2 / 9 if kind == BARTLETT else 4 / 25 if kind == PARZEN else 2 / 25
    above, below = 0.0, dot(sums, sums)
    for j in range(1, min(int(4 * (n / 100) ** exponent) + 1, n)):
        gamma = 2 * dot(sums[j:], sums)
        above += (j if kind == BARTLETT else j * j) * gamma
        below += gamma
    return (above / below) ** 2

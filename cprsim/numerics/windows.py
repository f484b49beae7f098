"""Lag windows: their weights, and the rules that choose a bandwidth."""

import math
from typing import Literal, NamedTuple

from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, ceil, cos, empty, sin, where, zeros

BARTLETT, PARZEN, QS = range(3)
KERNELS = {"bartlett": BARTLETT, "parzen": PARZEN, "qs": QS}
FIXED, ANDREWS, NEWEY_WEST = range(3)


class Window(NamedTuple):
    """How autocovariances are weighted."""

    kind: int  # BARTLETT, PARZEN or QS
    rule: int  # FIXED, ANDREWS or NEWEY_WEST
    bandwidth: Number  # M, where the rule is FIXED
    round_up: bool  # a chosen M
    demean: bool  # the series, first
    prewhiten: Literal[True] | None = None  # with None, a kernel is compiled without that part


@kernel
def lag_weights(kind: int, bandwidth: Number, periods: int) -> Block:
    """k(j / M) for j = 0, ..., periods - 1."""
    weights, step = empty(periods, bandwidth), 1.2 * math.pi / bandwidth
    weights[0], turn_cos, turn_sin, cosine, sine = 1.0, cos(step), sin(step), 1.0, 0.0
    for j in range(1, periods):
        if kind == QS:
            cosine, sine = cosine * turn_cos - sine * turn_sin, sine * turn_cos + cosine * turn_sin
            a = j * step
            series = 1 - a**2 * (1 / 10 - a**2 * (1 / 280))  # the formula cancels near zero
            weight = where(a < 0.02, series, 3 * (sine - a * cosine) / (a * a * a))
        else:
            z = min(j / bandwidth, 1.0)
            parzen = where(z <= 0.5, 1 - 6 * z**2 * (1 - z), 2 * (1 - z) ** 2 * (1 - z))
            weight = 1 - z if kind == BARTLETT else parzen
        weights[j] = where(bandwidth > 0, weight, 0.0)
    return weights


@kernel
def moments(eta: Block) -> tuple[Block, Block]:
    """eta eta' (K, K), and each row's sum_t eta_t eta_{t-1} (K,), with one pass for two rows."""
    squares, lagged, last = empty((len(eta), len(eta)), eta), empty(len(eta), eta), len(eta) - 1
    for j in range(max(last, 1)):
        for k in range(min(j + 1, last), last + 1):
            a, b = eta[j], eta[k]
            aa, ab, bb, a_lagged, b_lagged = a[0] * a[0], a[0] * b[0], b[0] * b[0], 0.0, 0.0
            for t in range(1, len(a)):
                aa += a[t] * a[t]
                ab += a[t] * b[t]
                bb += b[t] * b[t]
                a_lagged += a[t] * a[t - 1]
                b_lagged += b[t] * b[t - 1]
            squares[j, j], squares[j, k], squares[k, j], squares[k, k] = aa, ab, ab, bb
            lagged[j], lagged[k] = a_lagged, b_lagged
    return squares, lagged


@kernel
def chosen_bandwidth(eta: Block, squares: Block, lagged: Block, window: Window) -> Number:
    """M = c (alpha n)^(1 / (2q + 1)) where q is 1 for Bartlett and else 2.

    eta is (K, n), and the next two are its `moments`.
    """
    kind, rule, n = window.kind, window.rule, eta.shape[1]
    if rule == FIXED:
        return window.bandwidth
    alpha = _andrews(eta, squares, lagged, kind) if rule == ANDREWS else _newey_west(eta, kind)
    bandwidth = (1.1447, 2.6614, 1.3221)[kind] * (alpha * n) ** (1 / 3, 1 / 5, 1 / 5)[kind]
    if rule == ANDREWS:
        bandwidth = where(bandwidth < n - 1, bandwidth, n - 1)
    return ceil(bandwidth) if window.round_up else bandwidth


@kernel
def _andrews(eta: Block, squares: Block, lagged: Block, kind: int) -> Number:
    """Andrews (1991), (6.4): an AR(1) without intercept for each row, equally weighted."""
    above, below, last = 0.0, 0.0, eta.shape[1] - 1
    for k in range(len(eta)):
        rho = lagged[k] / (squares[k, k] - eta[k, last] ** 2)
        variance = squares[k, k] - eta[k, 0] ** 2 - rho * lagged[k]
        weight = (variance / (1 - rho) ** 2) ** 2
        above += weight * (2 * rho / ((1 - rho) * (1 + rho if kind == BARTLETT else 1 - rho))) ** 2
        below += weight
    return above / below


@kernel
def _newey_west(eta: Block, kind: int) -> Number:
    """Newey and West (1994), (2.2), on the sum of the rows."""
    n = eta.shape[1]
    total = zeros(n, eta)
    for k in range(len(eta)):
        total += eta[k]
    above, below = 0.0, total @ total
    for j in range(1, min(int(4 * (n / 100) ** (2 / 9, 4 / 25, 2 / 25)[kind]) + 1, n)):
        gamma = 2 * (total[j:] @ total[:-j])
        above += (j if kind == BARTLETT else j * j) * gamma
        below += gamma
    return (above / below) ** 2

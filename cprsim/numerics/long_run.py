"""Long-run covariances of eta (K, n), and the fully modified correction that rests on them.

Gamma_j = sum_t eta_t eta'_{t+j} / n, Sigma = Gamma_0, Delta = sum_{j>=0} k(j/M) Gamma_j and
Omega = Delta + Delta' - Sigma. So Delta[v, u] sums v_t u_{t+j}.
"""

from typing import NamedTuple

from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, ahead, ceil, empty, largest, where
from cprsim.numerics.fourier import product, roots_for, transform
from cprsim.numerics.matrices import inverse
from cprsim.numerics.prewhitening import recoloured, whitened
from cprsim.numerics.windows import BARTLETT, FIXED, Window, chosen_bandwidth, lag_weights, moments


class LongRun(NamedTuple):
    omega: Block  # (K, K)
    delta: Block  # (K, K)
    bandwidth: Number  # M


class Endogeneity(NamedTuple):
    """Of an error u that is correlated with the steps v (K,) of the regressors."""

    g: Block  # (K,): Omega_vv^-1 Omega_vu
    delta_plus: Block  # (K,): Delta_vu - Delta_vv g
    omega: Number  # Omega_uu - Omega_uv g: the long-run variance of u given v


class Prepared(NamedTuple):
    """A series as the lag window meets it, once it is centred or whitened."""

    e: Block  # (K, n)
    squares: Block  # (K, K): e e'
    bandwidth: Number
    a: Block  # (K, K): the VAR's coefficients; empty unless it is whitened
    sigma: Block  # (K, K): and Gamma_0 of eta


@kernel
def long_run(eta: Block, window: Window) -> LongRun:
    return covariances(prepared(eta, window), window)


@kernel
def prepared(eta: Block, window: Window) -> Prepared:
    """The half of `long_run` that ends with the bandwidth."""
    e, a, sigma = whitened(_centred(eta) if window.demean else eta, window.prewhiten)
    e = _centred(e) if window.demean and len(a) else e
    squares, lagged = moments(e)
    return Prepared(e, squares, chosen_bandwidth(e, squares, lagged, window), a, sigma)


@kernel
def covariances(series: Prepared, window: Window) -> LongRun:
    """The other half."""
    (e, squares, bandwidth, a, sigma), share = series, 1 / series.e.shape[1]
    if window.kind == BARTLETT:
        delta = _by_running_sums(e, bandwidth)
    else:
        delta = _by_fourier(e, lag_weights(window.kind, bandwidth, e.shape[1]))
    omega = empty(squares.shape, e)
    for j in range(len(e)):
        for k in range(j + 1):
            omega[j, k] = omega[k, j] = share * (delta[j, k] + delta[k, j] - squares[j, k])
    delta *= share
    omega, delta = recoloured(omega, delta, a, sigma, window.prewhiten)
    return LongRun(omega, delta, bandwidth)


@kernel
def bartlett(eta: Block, bandwidth: Number) -> Block:
    """Omega alone, with Bartlett's window and a given bandwidth."""
    delta = _by_running_sums(eta, bandwidth)
    return (delta + delta.T - eta @ eta.T) / eta.shape[1]


@kernel
def at_bandwidth(window: Window, bandwidth: Number) -> Window:
    return Window(window.kind, FIXED, bandwidth, False, window.demean, window.prewhiten)


@kernel
def endogeneity(omega: Block, delta: Block) -> Endogeneity:
    """From the long-run covariances of (u, v). All is NaN if Omega_vv is singular."""
    g = inverse(omega[1:, 1:]) @ omega[1:, 0]
    return Endogeneity(g, delta[1:, 0] - delta[1:, 1:] @ g, omega[0, 0] - omega[0, 1:] @ g)


@kernel
def _centred(eta: Block) -> Block:
    out = empty(eta.shape, eta)
    for k in range(len(eta)):
        mean = eta[k].sum() / eta.shape[1]
        for t in range(eta.shape[1]):
            out[k, t] = eta[k, t] - mean
    return out


@kernel
def _by_running_sums(eta: Block, bandwidth: Number) -> Block:
    """n Delta with Bartlett's weights, at a cost that does not depend on M.

    It is sum_t eta_t f_t' for f_t = sum_{j<=L} (1 - j/M) eta_{t+j}, where L is the last lag. The
    weights fall in equal steps, so f_t follows from f_{t+1} and the sum of the L + 1 values ahead.
    """
    n = eta.shape[1]
    lags = where(bandwidth > 1, min(ceil(bandwidth), n) - 1, 0)
    slope = where(lags > 0, 1 / bandwidth, 0.0)
    edge = 1 - (lags + 1) * slope
    filtered, padded = empty(eta.shape, eta), empty(n + 1 + largest(lags), eta)
    padded[n:] = 0.0
    for k in range(len(eta)):
        f = within = 0.0
        for t in range(n - 1, -1, -1):
            leaving = ahead(padded, t + 1, lags)
            padded[t] = now = eta[k, t]
            filtered[k, t] = f = f + (now - slope * within - edge * leaving)
            within += now - leaving
    return eta @ filtered.T


@kernel
def _by_fourier(eta: Block, weights: Block) -> Block:
    """n Delta for any weights w. Entry (a, b) is sum_t (w * a)_t b_t, by Parseval's formula."""
    roots = roots_for(eta.shape[1], eta)
    window, size = transform(weights, roots), 2 * len(roots)
    plain, filtered = empty((len(eta), size), eta), empty((len(eta), size), eta)
    for k in range(len(eta)):
        z = transform(eta[k], roots)
        plain[k], filtered[k] = z.reshape(size), product(z, window).reshape(size)
    return filtered @ plain.T / len(roots)

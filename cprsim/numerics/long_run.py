"""Long-run covariances of eta (K, n).

Gamma_j = sum_t eta_t eta'_{t+j} / n, Sigma = Gamma_0, Delta = sum_{j>=0} k(j/M) Gamma_j and
Omega = Delta + Delta' - Sigma. So Delta[v, u] sums v_t u_{t+j}.
"""

import numpy as np

from cprsim.numerics.fft import fill_twiddles, transform
from cprsim.numerics.jit import helper, kernel, leaf
from cprsim.numerics.vectors import add, assign, clear, dot, total
from cprsim.numerics.windows import (
    BARTLETT,
    FIXED,
    Window,
    choose_bandwidth,
    fill_weights,
    last_lag,
)
from cprsim.sample import Array

MOST_DIRECT_LAGS = 150  # beyond this the Fourier transform is faster than a sum over lags


@helper
def workspace(columns: int, periods: int, kind: int) -> Array:
    """Scratch for `long_run`. Rows 0 and 1 keep the twiddle factors, where they may be needed."""
    if kind == BARTLETT or periods <= MOST_DIRECT_LAGS:
        return np.empty((4, periods))
    size = 4
    while size < 2 * periods:
        size *= 2
    work = np.empty((2 * columns + 4, size))
    fill_twiddles(work[0], work[1])
    return work


@leaf
def long_run(eta: Array, window: Window, omega: Array, delta: Array, work: Array) -> float:
    """Fill Omega and Delta (K, K) and return the bandwidth. Demeaning changes eta."""
    columns, n = eta.shape
    if window[4]:
        for a in range(columns):
            assign(eta[a], eta[a], total(eta[a]) / n)
    kind, bandwidth = window[0], choose_bandwidth(eta, window, work[2])
    lags = last_lag(kind, bandwidth, n)
    if kind == BARTLETT:
        _by_recursion(eta, bandwidth, lags, delta, work)
    elif lags < MOST_DIRECT_LAGS:
        fill_weights(kind, bandwidth, work[2, : lags + 1])
        _by_lags(eta, work[2, : lags + 1], delta, work[3, :n])
    else:
        clear(work[2])
        fill_weights(kind, bandwidth, work[2, : lags + 1])
        _by_fourier(eta, delta, work)
    for a in range(columns):
        for b in range(a + 1):
            omega[a, b] = omega[b, a] = delta[a, b] + delta[b, a] - dot(eta[a], eta[b]) / n
    return bandwidth


@leaf
def _by_recursion(eta: Array, bandwidth: float, lags: int, delta: Array, work: Array) -> None:
    """Bartlett's Delta at a cost that does not depend on M.

    With L lags, f_t = sum_j (1 - j/M) e_{t+j} obeys f_t = f_{t+1} + e_t - W_t / M - (1 - L/M)
    e_{t+L+1}, where W_t = e_{t+1} + ... + e_{t+L}. Two columns a loop hide each other's latency.
    """
    columns, n = eta.shape
    slope = 1 / bandwidth if lags else 0.0
    edge = 1 - lags * slope
    f, g = work[2, :n], work[3, :n]
    for b in range(0, columns, 2):
        c = min(b + 1, columns - 1)
        e, h = eta[b], eta[c]
        ft = gt = e_window = h_window = 0.0
        for back in range(n):
            t = np.uint64(n - 1 - back)  # unsigned indices skip the check for wrap-around
            e_out = h_out = 0.0
            if back > lags:
                e_out, h_out = e[t + np.uint64(lags + 1)], h[t + np.uint64(lags + 1)]
            e_window -= e_out
            h_window -= h_out
            ft += e[t] - slope * e_window - edge * e_out
            gt += h[t] - slope * h_window - edge * h_out
            f[t], g[t] = ft, gt
            e_window += e[t]
            h_window += h[t]
        for a in range(columns):
            delta[a, b], delta[a, c] = dot(f, eta[a]) / n, dot(g, eta[a]) / n


@leaf
def _by_lags(eta: Array, weights: Array, delta: Array, filtered: Array) -> None:
    columns, n = eta.shape
    for b in range(columns):
        clear(filtered)
        for j in range(len(weights)):
            add(filtered[: n - j], weights[j], eta[b, j:])
        for a in range(columns):
            delta[a, b] = dot(filtered, eta[a]) / n


@leaf
def _by_fourier(eta: Array, delta: Array, work: Array) -> None:
    """Parseval: n Delta[a, b] is the mean over frequencies of conj(A) B conj(W).

    Row 2 of `work` comes with the weights. Pairs of rows hold real and imaginary parts.
    """
    columns, n = eta.shape
    for row in range(3, 2 * columns + 4):
        clear(work[row])
    for a in range(columns):
        assign(work[4 + 2 * a, :n], eta[a], 0.0)
    for row in range(2, 2 * columns + 4, 2):
        transform(work[row], work[row + 1], work[0], work[1])
    w_re, w_im = work[2], work[3]
    for a in range(columns):
        a_re, a_im = work[4 + 2 * a], work[5 + 2 * a]
        for b in range(a + 1):
            b_re, b_im = work[4 + 2 * b], work[5 + 2 * b]
            even = odd = 0.0
            for k in range(len(w_re)):
                even += (a_re[k] * b_re[k] + a_im[k] * b_im[k]) * w_re[k]
                odd += (a_re[k] * b_im[k] - a_im[k] * b_re[k]) * w_im[k]
            delta[a, b], delta[b, a] = (even + odd) / n / len(w_re), (even - odd) / n / len(w_re)


@kernel
def _long_runs(eta: Array, window: Window, bandwidths: Array) -> tuple[Array, Array]:
    count, columns, n = eta.shape
    omega, delta = np.empty((count, columns, columns)), np.empty((count, columns, columns))
    work = workspace(columns, n, window[0])
    for i in range(count):
        own = (window[0], window[1], bandwidths[i], window[3], window[4])
        bandwidths[i] = long_run(eta[i], own, omega[i], delta[i], work)
    return omega, delta


def long_runs(
    eta: Array, window: Window, bandwidths: Array | None = None
) -> tuple[Array, Array, Array]:
    """Omega, Delta (..., K, K) and M (...) of eta (..., K, n). `bandwidths` overrule the window."""
    *outer, columns, n = eta.shape
    chosen = np.full(outer, window[2] if bandwidths is None else bandwidths, float)
    if bandwidths is not None:
        window = (window[0], FIXED, 0.0, False, window[4])
    rows = np.array(eta, float, order="C", copy=window[4] or None).reshape(-1, columns, n)
    omega, delta = _long_runs(rows, window, chosen.reshape(-1))
    return omega.reshape(*outer, columns, columns), delta.reshape(*outer, columns, columns), chosen


def autocovariances(series: Array) -> Array:
    """sum_t e_t e_{t+j} for j = 0, ..., n - 1 along the last axis, to weigh by many windows."""
    n = series.shape[-1]
    size = 1 << (2 * n - 1).bit_length()
    spectrum = np.fft.rfft(series, size)
    return np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[..., :n]

"""Long-run covariances of eta (K, n).

Gamma_j = sum_t eta_t eta'_{t+j} / n, Sigma = Gamma_0, Delta = sum_{j>=0} k(j/M) Gamma_j and
Omega = Delta + Delta' - Sigma. So Delta[v, u] sums v_t u_{t+j}.
"""

import numpy as np

from cprsim.core.arrays import Array
from cprsim.numerics.tuned.fft import fill_twiddles, real_transforms
from cprsim.numerics.tuned.jit import helper, in_order, inlined, kernel
from cprsim.numerics.tuned.prewhitening import Whitened, whiten
from cprsim.numerics.tuned.vectors import add, assign, clear, dot, total
from cprsim.numerics.tuned.windows import (
    BARTLETT,
    FIXED,
    Window,
    choose_bandwidth,
    fill_weights,
    last_lag,
)

MOST_DIRECT_LAGS = 80  # beyond this the Fourier transform is faster than a sum over lags


@helper
def workspace(columns: int, periods: int, kind: int) -> Array:
    """Scratch for `long_run`. Rows 0 and 1 keep the twiddle factors, where they may be needed."""
    if kind == BARTLETT or periods <= MOST_DIRECT_LAGS:
        return np.empty((max(columns, 4), 2 * periods))
    size = 4
    while size < 2 * periods:
        size *= 2
    work = np.empty((columns + 6, size + 2))
    fill_twiddles(work[0, :size], work[1, :size])
    return work


@inlined
def bandwidth_of(eta: Array, window: Window, work: Array) -> float:
    """M. If the window demeans, this does so in place."""
    if window.demean:
        for a in range(len(eta)):
            assign(eta[a], eta[a], total(eta[a]) / eta.shape[1])
    return choose_bandwidth(eta, window, work[2])


@inlined
def long_run(eta: Array, window: Window, omega: Array, delta: Array, work: Array) -> float:
    """Fill Omega and Delta (K, K) and return the bandwidth. Demeaning changes eta."""
    columns, n = eta.shape
    kind, bandwidth = window.kind, bandwidth_of(eta, window, work)
    lags = last_lag(kind, bandwidth, n)
    if kind == BARTLETT:
        _by_partial_sums(eta, bandwidth, lags, omega, delta, work)
        return bandwidth
    if lags < MOST_DIRECT_LAGS:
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


@inlined
def _by_partial_sums(
    eta: Array, bandwidth: float, lags: int, omega: Array, delta: Array, sums: Array
) -> None:
    """Bartlett's Omega and Delta, at a cost that does not depend on M.

    Let E be the partial sums of a column e, and L the last lag. Summation by parts turns
    n Delta[a, e] into sum_t A_t h_t, where A are the partial sums of column a and

        h_t = e_t - (E_{t+L} - E_t) / M - (1 - L/M) (E_{t+L+1} - E_{t+L}).
    """
    columns, n = eta.shape
    slope = 1 / bandwidth if lags else 0.0
    edge = 1 - lags * slope
    for a in range(0, columns, 2):  # two columns a loop hide each other's latency
        b = min(a + 1, columns - 1)
        _partial_sums(eta[a], eta[b], sums[a, : n + lags + 1], sums[b, : n + lags + 1])
    for a in range(columns):
        for b in range(a + (columns > 1), columns):
            _pair(eta[a], eta[b], sums[a], sums[b], lags, slope, edge, a, b, omega, delta)


@in_order
def _partial_sums(e: Array, f: Array, e_sums: Array, f_sums: Array) -> None:
    """The sums keep their last value past the end of the series."""
    e_sum = f_sum = 0.0
    for half in range(len(e) // 2):  # two periods a step halve the chain of dependent sums
        s, t = 2 * half, 2 * half + 1
        e_sums[s], f_sums[s] = e_sum + e[s], f_sum + f[s]
        e_sum, f_sum = e_sum + (e[s] + e[t]), f_sum + (f[s] + f[t])
        e_sums[t], f_sums[t] = e_sum, f_sum
    if len(e) % 2:
        e_sum, f_sum = e_sum + e[-1], f_sum + f[-1]
    e_rest, f_rest = e_sums[len(e) - 1 :], f_sums[len(e) - 1 :]
    for t in range(len(e_rest)):
        e_rest[t], f_rest[t] = e_sum, f_sum


@inlined
def _pair(
    e: Array, f: Array, e_sums: Array, f_sums: Array, lags: int, slope: float, edge: float,
    a: int, b: int, omega: Array, delta: Array,
) -> None:  # fmt: skip
    """The entries for the columns e and f, which are number a and b, in one pass."""
    e_ahead, e_beyond = e_sums[lags:], e_sums[lags + 1 :]
    f_ahead, f_beyond = f_sums[lags:], f_sums[lags + 1 :]
    ee = ef = fe = ff = sigma_ee = sigma_ef = sigma_ff = 0.0
    for t in range(len(e)):
        g = e[t] - slope * (e_ahead[t] - e_sums[t]) - edge * (e_beyond[t] - e_ahead[t])
        h = f[t] - slope * (f_ahead[t] - f_sums[t]) - edge * (f_beyond[t] - f_ahead[t])
        ee, ef = ee + e_sums[t] * g, ef + e_sums[t] * h
        fe, ff = fe + f_sums[t] * g, ff + f_sums[t] * h
        sigma_ee, sigma_ef = sigma_ee + e[t] * e[t], sigma_ef + e[t] * f[t]
        sigma_ff += f[t] * f[t]
    share = 1 / len(e)
    delta[a, a], delta[a, b], delta[b, a], delta[b, b] = (
        ee * share,
        ef * share,
        fe * share,
        ff * share,
    )
    omega[a, a], omega[b, b] = (2 * ee - sigma_ee) * share, (2 * ff - sigma_ff) * share
    omega[a, b] = omega[b, a] = (ef + fe - sigma_ef) * share


@inlined
def _by_lags(eta: Array, weights: Array, delta: Array, filtered: Array) -> None:
    columns, n = eta.shape
    for b in range(columns):
        clear(filtered)
        for j in range(len(weights)):
            add(filtered[: n - j], weights[j], eta[b, j:])
        for a in range(columns):
            delta[a, b] = dot(filtered, eta[a]) / n


@inlined
def _by_fourier(eta: Array, delta: Array, work: Array) -> None:
    """Parseval: n Delta[a, b] is the mean over frequencies of conj(A) B conj(W).

    Row 2 of `work` comes with the weights W, and the columns follow it.
    """
    (columns, n), half = eta.shape, work.shape[1] // 2
    for a in range(columns + 1):
        clear(work[3 + a])
        if a < columns:
            assign(work[3 + a, :n], eta[a], 0.0)
    for row in range(2, 3 + columns, 2):
        real_transforms(work[row], work[row + 1], work[0], work[1], work[-2:])
    w_re, w_im = work[2, :half], work[2, half:]
    w_re[0], w_re[1] = w_re[0] / 2, w_re[1] / 2  # every other frequency stands for two
    for a in range(columns):
        a_re, a_im = work[3 + a, :half], work[3 + a, half:]
        for b in range(a + 1):
            b_re, b_im = work[3 + b, :half], work[3 + b, half:]
            even = odd = 0.0
            for k in range(half):
                even += (a_re[k] * b_re[k] + a_im[k] * b_im[k]) * w_re[k]
                odd += (a_re[k] * b_im[k] - a_im[k] * b_re[k]) * w_im[k]
            delta[a, b], delta[b, a] = (even + odd) / n / (half - 1), (even - odd) / n / (half - 1)


@kernel
def _bandwidths(eta: Array, window: Window) -> Array:
    chosen, work = np.empty(len(eta)), np.empty((3, eta.shape[2]))
    for i in range(len(eta)):
        chosen[i] = bandwidth_of(eta[i], window, work)
    return chosen


@kernel
def _long_runs(eta: Array, window: Window, bandwidths: Array) -> tuple[Array, Array]:
    count, columns, n = eta.shape
    omega, delta = np.empty((count, columns, columns)), np.empty((count, columns, columns))
    work = workspace(columns, n, window.kind)
    for i in range(count):
        own = Window(window.kind, window.rule, bandwidths[i], window.round_up, window.demean, False)
        bandwidths[i] = long_run(eta[i], own, omega[i], delta[i], work)
    return omega, delta


def _rows(eta: Array, window: Window) -> Array:
    return np.array(eta, float, order="C", copy=window.demean or None).reshape(-1, *eta.shape[-2:])


def _whitened(eta: Array, window: Window) -> Whitened:
    return whiten(eta - eta.mean(-1, keepdims=True) if window.demean else eta)


def bandwidths_of(eta: Array, window: Window) -> Array:
    """M (...) of eta (..., K, n), without the covariances."""
    eta = _whitened(eta, window).errors if window.prewhiten else eta
    return _bandwidths(_rows(eta, window), window).reshape(eta.shape[:-2])


def long_runs(
    eta: Array, window: Window, bandwidths: Array | None = None
) -> tuple[Array, Array, Array]:
    """Omega, Delta (..., K, K) and M (...) of eta (..., K, n). `bandwidths` overrule the window."""
    *outer, columns, _ = eta.shape
    if window.prewhiten:
        white = _whitened(eta, window)
        omega, delta, chosen = long_runs(white.errors, window._replace(prewhiten=False), bandwidths)
        return *white.recolour(omega, delta), chosen
    chosen = np.full(outer, window.bandwidth if bandwidths is None else bandwidths, float)
    if bandwidths is not None:
        window = window._replace(rule=FIXED)
    omega, delta = _long_runs(_rows(eta, window), window, chosen.reshape(-1))
    return omega.reshape(*outer, columns, columns), delta.reshape(*outer, columns, columns), chosen


def autocovariances(series: Array) -> Array:
    """sum_t e_t e_{t+j} for j = 0, ..., n - 1 along the last axis, to weigh by many windows."""
    n = series.shape[-1]
    size = 1 << (2 * n - 1).bit_length()
    spectrum = np.fft.rfft(series, size)
    return np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[..., :n]

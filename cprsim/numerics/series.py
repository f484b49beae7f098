"""Steps, sums, trends and filters of series. Time is the last axis."""

from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, empty, overlapping
from cprsim.numerics.least_squares import residuals


@kernel
def steps(x: Block) -> Block:
    """(K, T - 1): x_t - x_{t-1}, for x (K, T)."""
    return x[:, 1:] - x[:, :-1]


@kernel
def steps_from(start: Block, x: Block) -> Block:
    """(K, T): the same from the first period on, given x in period 0, (K,)."""
    v = empty(x.shape, x)
    for k in range(len(x)):
        v[k, 0] = x[k, 0] - start[k]
        for t in range(1, x.shape[1]):
            v[k, t] = x[k, t] - x[k, t - 1]
    return v


@kernel
def leads_and_lags(x: Block, lags: int, leads: int) -> Block:
    """The steps of x (K, T) from t - lags to t + leads, K rows for each, with the earliest first.

    The columns are the periods that have them all: all but the first lags + 1 and the last leads.
    """
    return overlapping(steps(x).T.copy(), lags + 1 + leads)


@kernel
def partial_sums(rows: Block) -> Block:
    """(S, T): the sums up to t."""
    sums = empty(rows.shape, rows)
    for j in range(len(rows)):
        total = 0.0
        for t in range(rows.shape[1]):
            total += rows[j, t]
            sums[j, t] = total
    return sums


@kernel
def autoregression(e: Block, phi: Block) -> Block:
    """u_t = e_t + sum_j phi_j u_{t-j}, from zero, for e (T,) and phi (p,)."""
    u = empty(len(e), e)
    for t in range(len(e)):
        value = e[t]
        for j in range(min(len(phi), t)):
            value += phi[j] * u[t - 1 - j]
        u[t] = value
    return u


@kernel
def trends(terms: int, periods: int, like: Block) -> Block:
    """Orthonormal rows (terms, T) for nothing, an intercept, or an intercept and a trend."""
    rows = empty((terms, periods), like)
    if terms > 0:
        rows[0] = periods**-0.5
    if terms > 1:
        scale = (max(periods * (periods**2 - 1.0), 1.0) / 12) ** -0.5
        for t in range(periods):
            rows[1, t] = scale * (t - (periods - 1) / 2)
    return rows


@kernel
def detrended(series: Block, terms: int) -> Block:
    """The residuals of one series or of several on the `trends`."""
    return residuals(series, trends(terms, series.shape[-1], series))

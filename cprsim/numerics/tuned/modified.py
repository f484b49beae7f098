"""The fully modified correction, for a system (u, v) whose v are the K steps of the regressors.

With g = Omega_vv^-1 Omega_vu and Delta+ = Delta_vu - Delta_vv g, FM-OLS solves

    Z'Z theta = Z'y - sum_k (g_k Z'v_k + Delta+_k sum_t dZ_t/dx_k).
"""

import math

import numpy as np

from cprsim.core.arrays import Array
from cprsim.numerics.tuned.jit import inlined, kernel
from cprsim.numerics.tuned.solve import invert
from cprsim.numerics.tuned.vectors import dot


@inlined
def endogeneity(omega: Array, delta: Array, g: Array, delta_plus: Array, work: Array) -> float:
    """Fill g and Delta+ (K,), and return omega_u.v = Omega_uu - Omega_uv g.

    That is NaN if Omega_vv is singular. `work` is (K, K).
    """
    size = len(g)
    for a in range(size):
        for b in range(size):
            work[a, b] = omega[a + 1, b + 1]
    if not invert(work, size):
        return math.nan
    for a in range(size):
        g[a] = dot(work[a, :size], omega[0, 1:])
    for a in range(size):
        delta_plus[a] = delta[a + 1, 0] - dot(g, delta[a + 1, 1:])
    return omega[0, 0] - dot(g, omega[0, 1:])


@kernel
def corrections(omega: Array, delta: Array) -> tuple[Array, Array, Array]:
    """`endogeneity` for each of B systems: g (B, K), Delta+ (B, K) and omega_u.v (B,)."""
    count, size = len(omega), omega.shape[1] - 1
    g, delta_plus = np.zeros((count, size)), np.zeros((count, size))
    conditional, work = np.empty(count), np.empty((size, size))
    for i in range(count):
        conditional[i] = endogeneity(omega[i], delta[i], g[i], delta_plus[i], work)
    return g, delta_plus, conditional


@inlined
def fill_shift(
    g: Array, delta_plus: Array, on_steps: Array, derivatives: Array, out: Array
) -> None:
    """out (P,) = what is taken from Z'y, given Z'v and the sums of dZ/dx, both (K, P)."""
    for a in range(len(out)):
        out[a] = 0.0
        for k in range(len(g)):
            out[a] += g[k] * on_steps[k, a] + delta_plus[k] * derivatives[k, a]


@kernel
def shifts(g: Array, delta_plus: Array, on_steps: Array, derivatives: Array) -> Array:
    """(R, N, P): `fill_shift` for R panels whose units share g and Delta+ (R, K)."""
    count, units, _, size = on_steps.shape
    out = np.empty((count, units, size))
    for r in range(count):
        for i in range(units):
            fill_shift(g[r], delta_plus[r], on_steps[r, i], derivatives[r, i], out[r, i])
    return out

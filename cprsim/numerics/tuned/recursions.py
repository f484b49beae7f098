"""Autoregressive filters."""

from cprsim.core.arrays import Array
from cprsim.numerics.tuned.jit import heavy_kernel


@heavy_kernel
def autoregressions(e: Array, phi: Array) -> Array:
    """Turn e (R, N, T) into u_t = e_t + sum_j phi_ij u_{t-j}, from zero, for phi (N, p)."""
    for r in range(e.shape[0]):
        for i in range(e.shape[1]):
            u = e[r, i]
            for t in range(len(u)):
                for j in range(min(phi.shape[1], t)):
                    u[t] += phi[i, j] * u[t - 1 - j]
    return e

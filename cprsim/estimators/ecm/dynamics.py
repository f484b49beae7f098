"""The lag polynomial phi(L) = 1 - phi_1 L - ... - phi_p L^p of one unit."""

from cprsim.core.arrays import Array
from cprsim.numerics.tuned.jit import in_order, inlined
from cprsim.numerics.tuned.vectors import assign


@in_order
def filter_backwards(h: Array, phi: Array) -> None:
    """Turn h_d into b_d = sum_k psi_k h_{d+k}, for the weights psi of 1 / phi(L).

    h ends in p zeros. The three latest values stay in registers.
    """
    p, b1, b2, b3 = len(phi), 0.0, 0.0, 0.0
    phi1, phi2, phi3 = phi[0], phi[1] if p > 1 else 0.0, phi[2] if p > 2 else 0.0
    for d in range(len(h) - p - 1, 0, -1):
        older = h[d] + phi3 * b3 + phi2 * b2
        for j in range(3, p):
            older += phi[j] * h[d + j + 1]
        b1, b2, b3 = older + phi1 * b1, b1, b2
        h[d] = b1


@inlined
def cap_roots(phi: Array, cap: float, work: Array) -> bool:
    """If the largest root's modulus m exceeds the cap, multiply phi_j by (cap / m)^j and say so."""
    if _roots_within(phi, cap, work):
        return False
    low, high = cap, 1.0
    for j in range(len(phi)):
        high += abs(phi[j])
    for _ in range(44):
        middle = (low + high) / 2
        low, high = (low, middle) if _roots_within(phi, middle, work) else (middle, high)
    _shrink(phi, cap / high)
    return True


@inlined
def _shrink(phi: Array, factor: float) -> None:
    power = 1.0
    for j in range(len(phi)):
        power *= factor
        phi[j] *= power


@inlined
def _roots_within(phi: Array, radius: float, work: Array) -> bool:
    """Schur and Cohn's test: every partial autocorrelation of the shrunk phi is below one."""
    assign(work, phi, 0.0)
    _shrink(work, 1 / radius)
    for last in range(len(phi) - 1, -1, -1):
        partial = work[last]
        if not abs(partial) < 1:
            return False
        scale = 1 / (1 - partial * partial)
        for j in range((last + 1) // 2):
            a, b = work[j], work[last - 1 - j]
            work[j], work[last - 1 - j] = (a + partial * b) * scale, (b + partial * a) * scale
    return True

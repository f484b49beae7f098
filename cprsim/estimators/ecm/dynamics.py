"""The lag polynomial phi(L) = 1 - phi_1 L - ... - phi_p L^p of one unit."""

from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Mask, Number, anywhere, empty, where


@kernel
def filtered_ahead(h: Block, phi: Block) -> Block:
    """(p,): b_j = sum_k psi_k h_{j+k} for j = 1, ..., p, where psi are the weights of 1 / phi(L).

    The recursion overwrites h. Its three latest values stay in registers.
    """
    p, b1, b2, b3 = len(phi), 0.0, 0.0, 0.0
    phi1, phi2, phi3 = phi[0], phi[1] if p > 1 else 0.0, phi[2] if p > 2 else 0.0
    for d in range(len(h) - 1, 0, -1):
        older = h[d] + phi3 * b3 + phi2 * b2
        for j in range(3, min(p, len(h) - 1 - d)):
            older += phi[j] * h[d + j + 1]
        b1, b2, b3 = older + phi1 * b1, b1, b2
        h[d] = b1
    return h[1 : p + 1]


@kernel
def cap_roots(phi: Block, cap: float) -> Mask:
    """If the largest root's modulus m exceeds the cap, multiply phi_j by (cap / m)^j and say so."""
    beyond = _largest_partial(phi, cap) >= 1
    if anywhere(beyond):
        low, high = cap, 1.0
        for j in range(len(phi)):
            high += abs(phi[j])
        for _ in range(44):
            middle = (low + high) / 2
            within = _largest_partial(phi, middle) < 1
            low, high = where(within, low, middle), where(within, middle, high)
        phi[:] = _shrunk(phi, where(beyond, cap / high, 1.0))
    return beyond


@kernel
def _shrunk(phi: Block, factor: Number) -> Block:
    out, power = empty(len(phi), phi), factor
    for j in range(len(phi)):
        out[j], power = phi[j] * power, power * factor
    return out


@kernel
def _largest_partial(phi: Block, radius: Number) -> Number:
    """Schur and Cohn: all roots lie within the radius if no partial autocorrelation reaches one."""
    left, found = _shrunk(phi, 1 / radius), 0.0
    for last in range(len(phi) - 1, -1, -1):
        partial = left[last]
        found, scale = max(found, abs(partial)), 1 / (1 - partial * partial)
        for j in range((last + 1) // 2):
            a, b = left[j], left[last - 1 - j]
            left[j], left[last - 1 - j] = (a + partial * b) * scale, (b + partial * a) * scale
    return found

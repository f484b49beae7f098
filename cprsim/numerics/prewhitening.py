"""Prewhitening by a VAR(1), eta_t = A eta_{t-1} + e_t: Andrews and Monahan (1992)."""

from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, sqrt
from cprsim.numerics.matrices import identity, inverse, sum_of_squares

LARGEST_ROOT = 0.97


@kernel
def whitened(eta: Block, wanted: bool | None) -> tuple[Block, Block, Block]:
    """e (K, n - 1), A and Gamma_0 of eta. If that is not wanted, eta and two empty blocks."""
    if wanted is None:
        return eta, eta[:0, :0], eta[:0, :0]
    e, a = whiten(eta)
    return e, a, eta @ eta.T / eta.shape[1]


@kernel
def whiten(eta: Block) -> tuple[Block, Block]:
    """e and A, which is scaled down until no root exceeds 0.97.

    The paper caps singular values instead, which depend on the units of the series.
    """
    before, now = eta[:, :-1], eta[:, 1:]
    a = now @ before.T @ inverse(before @ before.T)
    a *= LARGEST_ROOT / max(_largest_root(a), LARGEST_ROOT)
    return now - a @ before, a


@kernel
def recoloured(
    omega: Block, delta: Block, a: Block, sigma: Block, wanted: bool | None
) -> tuple[Block, Block]:
    """With D = (I - A)^-1, those of e become D Omega D' and (Sigma + D (Omega - Delta')) D'."""
    if wanted is None:
        return omega, delta
    d, power = identity(len(a), a), a
    for _ in range(11):  # D = (I + A) (I + A^2) (I + A^4) ..., and 0.97^2048 is nothing
        d, power = d + d @ power, power @ power
    return d @ omega @ d.T, (sigma + d @ (omega - delta.T)) @ d.T


@kernel
def _largest_root(a: Block) -> Number:
    """Gelfand's formula: the limit of |A^k|^(1/k), here with k = 2^50."""
    root, exponent = 1.0, 1.0
    for _ in range(50):
        norm = max(sqrt(sum_of_squares(a)), 1e-100)
        root, exponent, a = root * norm**exponent, exponent / 2, (a @ a) / norm**2
    return root

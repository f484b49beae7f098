"""Prewhitening by a VAR(1), eta_t = A eta_{t-1} + e_t: Andrews and Monahan (1992)."""

from typing import NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.numerics.tuned.solve import inverses

LARGEST_ROOT = 0.97


class Whitened(NamedTuple):
    errors: Array  # (..., K, n - 1): e, or NaN if the lags are collinear
    coefficients: Array  # (..., K, K): A
    sigma: Array  # (..., K, K): Gamma_0 of eta

    def recolour(self, omega: Array, delta: Array) -> tuple[Array, Array]:
        """With D = (I - A)^-1, e's become D Omega D' and (Sigma + D (Omega - Delta')) D'."""
        colour = np.linalg.inv(np.eye(self.sigma.shape[-1]) - self.coefficients)
        return colour @ omega @ colour.mT, (self.sigma + colour @ (omega - delta.mT)) @ colour.mT


def whiten(eta: Array) -> Whitened:
    """For eta (..., K, n). A is scaled down until no root exceeds 0.97.

    The paper caps singular values instead, which depend on the units of the columns.
    """
    before, now, size = eta[..., :-1], eta[..., 1:], eta.shape[-2]
    gram = before @ before.mT
    coefficients = now @ before.mT @ inverses(gram.reshape(-1, size, size)).reshape(gram.shape)
    usable = np.where(np.isfinite(coefficients), coefficients, 0.0)
    root = np.abs(np.linalg.eigvals(usable)).max(-1)[..., None, None]
    shrink = LARGEST_ROOT / np.maximum(root, LARGEST_ROOT)
    errors = now - shrink * coefficients @ before
    return Whitened(errors, shrink * usable, eta @ eta.mT / eta.shape[-1])

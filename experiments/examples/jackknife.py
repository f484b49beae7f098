"""Pooled OLS with its 1/T bias removed by splitting the panel in time."""

from dataclasses import dataclass

import numpy as np

import cprsim


def within(y: np.ndarray, powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The within estimate, and each unit's contribution to its error as (N, P)."""
    y, powers = y - y.mean(1, keepdims=True), powers - powers.mean(1, keepdims=True)
    bread = np.linalg.inv(np.einsum("itk,itl->kl", powers, powers))
    slopes = bread @ np.einsum("itk,it->k", powers, y)
    return slopes, np.einsum("itk,it->ik", powers, y - powers @ slopes) @ bread


@dataclass
class HalfPanelJackknife(cprsim.Estimator):
    """Twice the full estimate less the mean of the halves', with a variance clustered by unit."""

    equivariant = True  # so the draws under the null give the power curve

    degree: int = 3

    def estimate(self, sample: cprsim.Sample) -> tuple[np.ndarray, np.ndarray]:
        powers, half = sample.x ** np.arange(1, self.degree + 1), sample.y.shape[1] // 2
        weights = {2.0: [slice(None)], -0.5: [slice(half), slice(half, None)]}
        fits = [
            (w, *within(sample.y[:, s], powers[:, s])) for w, each in weights.items() for s in each
        ]
        slopes = sum(weight * estimate for weight, estimate, _ in fits)
        influence = sum(weight * contribution for weight, _, contribution in fits)
        return slopes, influence.T @ influence * len(influence) / (len(influence) - 1)

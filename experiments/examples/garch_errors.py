"""A quadratic cointegrating regression whose errors have volatility clusters."""

from dataclasses import dataclass

import numpy as np

import cprsim


@dataclass
class GarchErrors(cprsim.DGP):
    """u is AR(1). Its innovations are GARCH(1, 1) with variance one and this persistence."""

    T: int = 100
    persistence: float = 0.9
    rho: float = 0.0
    endogeneity: float = 0.0
    beta: tuple[float, ...] = (5.0, -0.3)  # of x and of its square

    def draw(self, rng: np.random.Generator) -> cprsim.Sample:
        steps, noise = rng.standard_normal((2, self.T))
        shocks = self.endogeneity * steps + np.sqrt(1 - self.endogeneity**2) * noise
        errors, u, variance = [], 0.0, 1.0
        for shock in shocks.tolist():
            u = self.rho * u + variance**0.5 * shock
            variance = 1 - self.persistence + self.persistence * variance * (0.8 + 0.2 * shock**2)
            errors.append(u)
        x = steps.cumsum()
        return cprsim.Sample(y=1 + self.beta[0] * x + self.beta[1] * x**2 + errors, x=x)

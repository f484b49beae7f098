"""A process and an estimator to edit. A change to their code makes their draws run again."""

from dataclasses import dataclass

import numpy as np

import cprsim


@dataclass
class HeavyTails(cprsim.DGP):
    """y_t = beta x_t + u_t, where x is a random walk and the shocks are Student's t."""

    T: int = 100
    endogeneity: float = 0.0  # the correlation of u with the steps of x
    df: float = 5.0
    beta: tuple[float, ...] = (1.0,)  # the true slopes, which the metrics compare with

    def draw(self, rng: np.random.Generator) -> cprsim.Sample:
        steps, noise = rng.standard_t(self.df, (2, self.T))
        u = self.endogeneity * steps + np.sqrt(1 - self.endogeneity**2) * noise
        x = steps.cumsum()
        return cprsim.Sample(y=self.beta[0] * x + u, x=x)


@dataclass
class LaggedIV(cprsim.Estimator):
    """Instrumental variables, with an earlier x as the instrument."""

    lag: int = 1

    def estimate(self, sample: cprsim.Sample) -> tuple[list[float], list[list[float]]]:
        # sample.y is (units, T) and sample.x is (units, T, regressors).
        y, x = sample.y[0, self.lag :], sample.x[0, self.lag :, 0]
        instrument = sample.x[0, : len(y), 0]
        y, x, instrument = y - y.mean(), x - x.mean(), instrument - instrument.mean()
        slope = instrument @ y / (instrument @ x)
        variance = np.var(y - slope * x, ddof=2) * (instrument @ instrument) / (instrument @ x) ** 2
        return [slope], [[variance]]

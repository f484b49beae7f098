"""A user's methods, each with and without @cprsim.compiled."""

from dataclasses import dataclass
from types import FunctionType

import numba
import numpy as np

import cprsim


@dataclass
class Process(cprsim.DGP):
    T: int = 100
    rho: float = 0.6
    beta: tuple[float, ...] = (1.0,)

    def draw(self, rng):
        v, u = rng.standard_normal(self.T), rng.standard_normal(self.T)
        for t in range(1, self.T):
            u[t] += self.rho * u[t - 1] + self.rho * v[t]
        x = v.cumsum()
        return cprsim.Sample(y=self.beta[0] * x + u, x=x)


class LeastSquares(cprsim.Estimator):
    """With a Newey-West variance of four lags."""

    def estimate(self, sample):
        y, x = sample.y[0], sample.x[0, :, 0]
        y, x = y - y.mean(), x - x.mean()
        squares = np.sum(x * x)
        slope = np.sum(x * y) / squares
        score = x * (y - slope * x)
        spread = np.sum(score * score)
        for lag in range(1, 5):
            spread += 2 * (1 - lag / 5) * np.sum(score[lag:] * score[:-lag])
        return np.array([slope]), np.array([[spread / squares**2]])


def decorated(method):
    """A copy, so that the method itself stays plain."""
    return cprsim.compiled(FunctionType(method.__code__, method.__globals__))


class CompiledProcess(Process):
    draw = decorated(Process.draw)


class CompiledLeastSquares(LeastSquares):
    estimate = decorated(LeastSquares.estimate)


@numba.njit
def fully_modified(y, x):
    """FM-OLS for one line with an intercept: Bartlett's window, with Andrews' bandwidth."""
    n = len(y) - 1
    yc, xc = y - y.mean(), x - x.mean()
    u, v = (yc - np.sum(xc * yc) / np.sum(xc * xc) * xc)[1:], x[1:] - x[:-1]
    top = bottom = 0.0
    for e in (u, v):
        root = np.sum(e[1:] * e[:-1]) / np.sum(e[:-1] ** 2)
        weight = np.sum((e[1:] - root * e[:-1]) ** 2) ** 2 / (1 - root) ** 4
        top, bottom = top + weight * 4 * root**2 / (1 - root**2) ** 2, bottom + weight
    bandwidth = min(1.1447 * (top / bottom * n) ** (1 / 3), n - 1)
    uu = uv = vu = vv = 0.0  # the one-sided sums, with half of lag 0
    for lag in range(int(np.ceil(bandwidth))):
        w = (1 - lag / bandwidth if lag else 0.5) / n
        for t in range(n - lag):
            uu, uv = uu + w * u[t] * u[t + lag], uv + w * u[t] * v[t + lag]
            vu, vv = vu + w * v[t] * u[t + lag], vv + w * v[t] * v[t + lag]
    gamma, xc = (uv + vu) / (2 * vv), x[1:] - x[1:].mean()
    bias = vu - gamma * vv + np.sum(v * (u - gamma * v)) / (2 * n)
    squares = np.sum(xc * xc)
    slope = (np.sum(xc * (y[1:] - gamma * v)) - len(y) * bias) / squares
    return slope, (2 * uu - gamma * (uv + vu)) / squares


class Nothing(cprsim.Estimator):
    @cprsim.compiled
    def estimate(self, sample):
        return sample.y[0, :1], np.ones((1, 1))


class FullyModified(cprsim.Estimator):
    @cprsim.compiled
    def estimate(self, sample):
        slope, variance = fully_modified(sample.y[0], sample.x[0, :, 0])
        return np.array([slope]), np.array([[variance]])

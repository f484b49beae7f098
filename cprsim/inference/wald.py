"""t and Wald tests, standard and fixed-b.

Under fixed-b asymptotics the Wald statistic of IM-OLS tends to chi^2_q / Q_b, with the two
independent (Frondel et al., Proposition 2). So only Q_b is simulated, and P(W > w) is the mean of
the chi-squared tail at w Q_b: one simulation serves every hypothesis on a design.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.sample import Batch
from cprsim.core.stack import Stack
from cprsim.estimators.series.imols import B_STEPS, adjusted_products, fixed_b_weights
from cprsim.inference.limits import STEPS, simulate
from cprsim.numerics.chi_squared import chi_squared_tail
from cprsim.numerics.polynomial import Model
from cprsim.numerics.series import partial_sums
from cprsim.numerics.windows import KERNELS

DRAWS = 20_000
B_GRID = tuple(step / B_STEPS for step in range(1, B_STEPS + 1))


class FixedB(NamedTuple):
    """b, and then a `FixedBDesign`."""

    b: float
    kernel: str
    degrees: tuple[int, ...]
    deterministics: int
    first_residual: bool

    def scales(self) -> Array:
        """Draws of Q_b."""
        grid = B_GRID if self.b in B_GRID else (self.b,)
        design = (self.degrees, self.deterministics, self.first_residual, grid)
        draws = simulate(_variance_ratios, DRAWS, 1 + len(self.degrees), *design)
        # Where Q_b is near zero, rounding can leave it just below.
        return np.maximum(draws[:, KERNELS[self.kernel], grid.index(self.b)], 0.0)


def _variance_ratios(
    normals: Stack,
    degrees: tuple[int, ...],
    terms: int,
    first_residual: bool,
    grid: tuple[float, ...],
) -> Array:
    """(R, kernels, len(grid)): omega* when the errors are white noise of variance one."""
    batch = Batch(normals[:, :1], partial_sums(normals[:, 1:])[:, None], degrees)
    products = adjusted_products(batch, Model(degrees, terms), False, first_residual).array
    return (products @ _weights(grid)).reshape(len(normals), len(KERNELS), -1)


@functools.lru_cache(maxsize=1)
def _weights(grid: tuple[float, ...]) -> Array:
    return np.vstack([fixed_b_weights(kernel, np.array(grid), STEPS) for kernel in KERNELS]).T


def _mixture_tail(w: float, restrictions: int, scales: Array) -> float:
    from scipy.special import chdtrc, erfc

    if restrictions > 2:
        return float(chdtrc(restrictions, w * scales).mean())
    half = w / 2 * scales
    return float((erfc(np.sqrt(half)) if restrictions == 1 else np.exp(-half)).mean())


def p_value(wald: float, restrictions: int, fixed_b: FixedB | None = None) -> float:
    """P(W > wald) under the null. A t-test is the Wald test of t^2."""
    if fixed_b is None:
        return chi_squared_tail(wald, restrictions)
    return _mixture_tail(wald, restrictions, fixed_b.scales())


@functools.cache
def critical_value(level: float, restrictions: int, fixed_b: FixedB | None = None) -> float:
    """The w with P(W > w) = level, by bisection on log w."""
    scales = None if fixed_b is None else fixed_b.scales()
    low, high = -40.0, 60.0
    while high - low > (1e-13 if scales is None else 1e-6):
        middle = (low + high) / 2
        if scales is None:
            tail = chi_squared_tail(math.exp(middle), restrictions)
        else:
            tail = _mixture_tail(math.exp(middle), restrictions, scales)
        low, high = (middle, high) if tail > level else (low, middle)
    return math.exp((low + high) / 2)

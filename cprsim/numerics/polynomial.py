"""The regressors of a cointegrating polynomial regression.

Powers of a series near 10 are almost collinear. Where the model has an intercept they are taken
of the centred series, which spans the same space, and the coefficients are mapped back.
"""

from typing import NamedTuple

from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, empty, zeros
from cprsim.numerics.least_squares import Basis, orthonormal
from cprsim.numerics.matrices import identity


class Model(NamedTuple):
    degrees: tuple[int, ...]  # the highest power of each regressor
    terms: int  # none, an intercept, or an intercept and a trend


class Design(NamedTuple):
    """Z_t = (1, t, the powers of each x_t, the controls), centred."""

    rows: Block  # (P, T)
    from_raw: Block  # (P, P): the rows are this times the uncentred terms


@kernel
def design(x: Block, controls: Block, model: Model) -> Design:
    """For x (K, T) and controls (C, T)."""
    (degrees, terms), periods = model, x.shape[1]
    size = terms + sum(degrees) + len(controls)
    z, from_raw = empty((size, periods), x), identity(size, x)
    z[: min(terms, 1)], z[size - len(controls) :] = 1.0, controls
    if terms > 1:
        for t in range(periods):
            z[1, t] = t - (periods - 1) / 2
        from_raw[1, 0] = -(periods + 1) / 2
    first = terms
    for k in range(len(x)):
        centre = min(terms, 1) * x[k].sum() / periods
        for t in range(periods):
            z[first, t] = x[k, t] - centre
        from_raw[first, 0] -= centre
        for j in range(first + 1, first + degrees[k]):
            for t in range(periods):
                z[j, t] = z[j - 1, t] * z[first, t]
            from_raw[j, :j] = -centre * from_raw[j - 1, :j]  # Pascal's rule for (x - centre)^p
            from_raw[j, first + 1 : j] += from_raw[j - 1, first : j - 1]
            from_raw[j, first] += min(terms, 1) * from_raw[j - 1, 0]
        first += degrees[k]
    return Design(z, from_raw)


@kernel
def panel_powers(x: Block, degrees: tuple[int, ...], centred: int) -> Design:
    """Rows (P, N, T): the powers of a panel's x (N, K, T), if `centred` about its mean."""
    units, regressors, periods = x.shape
    end_to_end = empty((regressors, units, periods), x)
    for i in range(units):
        end_to_end[:, i] = x[i]
    flat = end_to_end.reshape((regressors, units * periods))
    z, from_raw = design(flat, flat[:0], Model(degrees, centred))
    powers = z[centred:].reshape((len(z) - centred, units, periods))
    return Design(powers, from_raw[centred:, centred:])


@kernel
def basis_of(z: Design, first: int, stop: int) -> Basis:
    """Over some periods. Its `mixing` leads to the coefficients of the uncentred terms."""
    rows, mixing = orthonormal(z.rows[:, first:stop])
    return Basis(rows, mixing @ z.from_raw)


@kernel
def derivative_sums(z: Block, model: Model) -> Block:
    """(K, P): the sum over time of dZ_t / dx_k, for the rows z of a design."""
    sums, first = zeros((len(model.degrees), len(z)), z), model.terms
    for k in range(len(sums)):
        sums[k, first] = z.shape[1]
        for power in range(2, model.degrees[k] + 1):
            sums[k, first + power - 1] = power * z[first + power - 2].sum()
        first += model.degrees[k]
    return sums

"""The passes over a panel that all pooled estimators share.

X_it = (z, z^2, z^3) for z = x - centre, less its unit means and, with time effects, its period
means. A lower degree uses the leading part. A panel does not fit in the processor's cache, so X
is never stored. A unit's sums are taken about its middle period, which keeps their digits.
"""

from typing import NamedTuple

from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty, number, zeros
from cprsim.numerics.long_run import long_run
from cprsim.numerics.matrices import identity, inverse
from cprsim.numerics.series import steps_from
from cprsim.numerics.windows import Window


class Regressors(NamedTuple):
    """What depends on x alone."""

    centre: Number
    starts: Block  # (N,): z in period 0
    unit_means: Block  # (N, 3)
    period_means: Block  # (3, T), net of the unit means; zero without time effects
    bread: Block  # (P, P): (X'X)^-1
    on_steps: Block  # (3,): X'v
    derivatives: Block  # (3,): the sum of dX/dx


class Within(NamedTuple):
    """Pooled OLS, and what its residuals say of each unit."""

    beta: Block  # (P,)
    variance: Number  # s^2
    long_runs: Block  # (5, N): the fields of `UnitLongRuns`
    bandwidths: Block  # (N,)


@kernel
def shifted(s: Number, like: Block) -> Block:
    """B (3, 3). Up to a constant, the first three powers of z + s are B times those of z."""
    b = identity(3, like)
    b[1, 0], b[2, 0], b[2, 1] = 2 * s, 3 * s * s, 3 * s
    return b


@kernel
def regressors(x: Block, x0: Block, degree: int, two_way: bool) -> Regressors:
    """For x (N, T) and x0 (N,)."""
    units, periods = x.shape
    centre, means = x[:, periods // 2].sum() / units, empty((units, 3), x)
    gram, on_steps, period_means = zeros((3, 3), x), zeros(3, x), zeros((3, periods), x)
    for i in range(units):
        s = x[i, periods // 2] - centre
        b, (own_means, own_gram, own_steps) = shifted(s, x), _unit_moments(x[i], x0[i])
        gram += b @ own_gram @ b.T
        on_steps += b @ own_steps
        means[i] = b @ own_means
        for p in range(3):
            means[i, p] += (s, s * s, s * s * s)[p]
        for t in range(periods * two_way):
            z = x[i, t] - centre
            period_means[0, t] += z
            period_means[1, t] += z * z
            period_means[2, t] += z * z * z
    period_means /= units
    mean_steps = steps_from(x0.sum() / units - centre + zeros(1, x), period_means[:1])[0]
    derivatives = empty(3, x)
    for p in range(3):
        period_means[p] -= period_means[p].sum() / periods
        derivatives[p] = (p + 1) * periods * (means[:, p - 1].sum() if p else units)
    gram -= units * (period_means @ period_means.T)
    on_steps -= units * (period_means @ mean_steps)
    bread = inverse(gram[:degree, :degree])
    return Regressors(centre, x0 - centre, means, period_means, bread, on_steps, derivatives)


@kernel
def _unit_moments(x: Block, before: Number) -> tuple[Block, Block, Block]:
    """Of (d, d^2, d^3) for d = x - its middle value: the means, and net of these X'X and X'v."""
    middle, steps = x[len(x) // 2], x[len(x) - 1] - before
    d1 = d2 = d3 = d4 = d5 = d6 = v1 = v2 = v3 = 0.0
    for t in range(len(x)):
        d, v, before = x[t] - middle, x[t] - before, x[t]
        square, cube = d * d, d * d * d
        d1, d2, d3 = d1 + d, d2 + square, d3 + cube
        d4, d5, d6 = d4 + square * square, d5 + square * cube, d6 + cube * cube
        v1, v2, v3 = v1 + d * v, v2 + square * v, v3 + cube * v
    sums, means = (d1, d2, d3, d4, d5, d6), empty(3, x)
    gram, on_steps = empty((3, 3), x), empty(3, x)
    for a in range(3):
        means[a] = sums[a] / len(x)
        on_steps[a] = (v1, v2, v3)[a] - means[a] * steps
        for b in range(3):
            gram[a, b] = sums[a + b + 1] - means[a] * sums[b]
    return means, gram, on_steps


@kernel
def within(y: Block, x: Block, of_x: Regressors, two_way: bool, window: Window) -> Within:
    """For y and x (N, T)."""
    (units, periods), degree, centre = y.shape, len(of_x.bread), of_x.centre
    unit_y, period_y, cross = _cross_moments(y, x, of_x)
    beta = zeros(3, y)
    beta[:degree] = of_x.bread @ cross[:degree]
    alpha = unit_y - of_x.unit_means @ beta
    gamma = two_way * period_y - beta @ of_x.period_means

    eta, own, squares = empty((2, periods), y), empty((6, units), y), number(0.0, y)
    beta1, beta2, beta3 = beta[0], beta[1], beta[2]
    for i in range(units):
        effect, before = alpha[i], of_x.starts[i]
        for t in range(periods):
            z = x[i, t] - centre
            u = y[i, t] - effect - gamma[t] - z * (beta1 + z * (beta2 + z * beta3))
            eta[0, t], eta[1, t], before = u, z - before, z
            squares += u * u
        omega, delta, own[5, i] = long_run(eta, window)
        own[0, i], own[1, i], own[2, i] = omega[0, 0], omega[0, 1], omega[1, 1]
        own[3, i], own[4, i] = delta[1, 0], delta[1, 1]
    variance = squares / ((units - two_way) * (periods - 1) - degree)
    return Within(beta[:degree], variance, own[:5], own[5])


@kernel
def _cross_moments(y: Block, x: Block, of_x: Regressors) -> tuple[Block, Block, Block]:
    """y's mean in each unit, its mean in each period net of those, and X'y (3,)."""
    units, periods = y.shape
    unit_y, period_y, cross = empty(units, y), zeros(periods, y), zeros(3, y)
    for i in range(units):
        middle, total, first, second, third = y[i, periods // 2], 0.0, 0.0, 0.0, 0.0
        for t in range(periods):
            z, w = x[i, t] - of_x.centre, y[i, t] - middle
            period_y[t] += w
            total += w
            first += z * w
            second += z * (z * w)
            third += z * (z * (z * w))
        unit_y[i] = middle + total / periods
        cross[0] += first - of_x.unit_means[i, 0] * total
        cross[1] += second - of_x.unit_means[i, 1] * total
        cross[2] += third - of_x.unit_means[i, 2] * total
    period_y -= period_y.sum() / periods
    return unit_y, period_y / units, cross - of_x.period_means @ period_y

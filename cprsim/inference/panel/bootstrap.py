"""The sign bootstrap that all panel tests share.

x stays as it was observed. A test fits y under its null, and filters what is left down to
innovations. A redraw gives each period's innovations one random sign, the same in all units. So it
keeps the drift of x, any change in variance, and the correlation between the units.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.stack import Stack, each_stack
from cprsim.estimators.ecm.dynamics import cap_roots
from cprsim.estimators.effects import Calendar
from cprsim.inference.limits import LEVELS, tail_test
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Number, empty, zeros
from cprsim.numerics.matrices import swept
from cprsim.numerics.series import autoregression, partial_sums

AT_ONCE = 2**16  # observations of redrawn panels, which then stay in the processor's cache
MOST_FAILED = 0.1  # share of the redraws, beyond which there is no p-value


class Null(NamedTuple):
    """y_i = fitted_i + u_i, where u_it = innovations_it + sum_j phi_ij u_i,t-j from zero."""

    fitted: Block  # (N, T)
    innovations: Block  # (N, T)
    phi: Block  # (N, lags + 1)


@kernel
def redraw(null: Null, signs: Block, calendar: Calendar) -> Block:
    """(N, T), given one sign for each period of the calendar."""
    y = zeros(null.fitted.shape, signs)
    for i, n in enumerate(calendar.lengths):
        flipped = signs[calendar.starts[i] : calendar.starts[i] + n] * null.innovations[i, :n]
        y[i, :n] = null.fitted[i, :n] + autoregression(flipped, null.phi[i])
    return y


@kernel
def in_levels(on_steps: Block, on_level: Number) -> Block:
    """phi, for a series whose step has these coefficients on its past steps and its last level."""
    phi = zeros(len(on_steps) + 1, on_steps)
    phi[0] = 1 + on_level
    phi[:-1] += on_steps
    phi[1:] -= on_steps
    return phi


@kernel
def random_walks(y: Block, steps: Block, calendar: Calendar, lags: int) -> Null:
    """The null that y is its fitted part plus the sum of some steps (N, T - 1), which are AR."""
    fitted, innovations, phi = y.copy(), zeros(y.shape, y), empty((len(y), lags + 1), y)
    for i, n in enumerate(calendar.lengths):
        rows = zeros((lags + 1, n - 1), y)  # the steps at each lag, and then at none
        for j in range(lags + 1):
            lag = (j + 1) % (lags + 1)
            rows[j, lag:] = steps[i, : n - 1 - lag]
        on_steps = swept(rows[:, lags:] @ rows[:, lags:].T, lags)[:lags, lags]
        cap_roots(on_steps, 1 - 2 / n)
        innovations[i, 1:n], phi[i] = rows[lags] - on_steps @ rows[:lags], in_levels(on_steps, 0.0)
        fitted[i, 1:n] -= partial_sums(rows[lags:])[0]
    return Null(fitted, innovations, phi)


def redrawn(
    statistic: Callable[[Stack, Any], Array], model: tuple[Any, ...], sample: int,
    shape: tuple[int, int], like: Stack, rng: np.random.Generator,
) -> Array:  # fmt: skip
    """(B,): `statistic(signs, model)` for one sample of the model's stacks, and signs (B, S).

    The redraws take the lanes. `like` is a stack of the panels.
    """
    width, (count, signs), found = like.width, shape, []
    size = max(AT_ONCE // like.lanes[0].size, 1) * width
    own = each_stack(lambda stack: stack.in_each(_one(stack, sample)), model)
    for first in range(0, count, size):
        drawn = np.where(rng.random((min(size, count - first), signs)) < 0.5, -1.0, 1.0)
        as_many = each_stack(lambda stack, n: Stack(stack.lanes, n), own, len(drawn))
        found.append(statistic(Stack.of(drawn, width), as_many))
    return np.concatenate(found)


def _one(stack: Stack, sample: int) -> Array:
    return stack.lanes[sample // stack.width % len(stack.lanes), ..., sample % stack.width]


def judged(statistic: float, draws: Array, tail: str) -> list[float]:
    """The p-value, the number of redraws that failed, and the critical values at the `LEVELS`.

    A redraw that failed counts as more extreme than the data.
    """
    sign, failed = -1 if tail == "left" else 1, np.isnan(draws)
    values = np.append(np.where(failed, sign * np.inf, draws), statistic)
    values = abs(values) if tail == "both" else sign * values
    pvalue, critical = tail_test(values[-1:], np.sort(values[:-1]), upper=True)
    pvalue[:] = np.nan if failed.mean() > MOST_FAILED else pvalue
    return [pvalue.item(), failed.sum(), *(sign * critical[level] for level in LEVELS)]

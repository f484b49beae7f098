"""Remove each pair's own regressors and the effects that pairs share, without dummies.

Let M remove the pairs' own regressors, and P project on the trends and time effects, which has a
closed form in a balanced panel. The joint residual of a is M (a - e), where e solves
P M e = P M a within the range of P. That system is close to the identity, so conjugate gradients
solve it in a few steps.
"""

from typing import NamedTuple

from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, Mask, anywhere, empty, where, zeros
from cprsim.numerics.least_squares import residuals
from cprsim.numerics.matrices import sum_of_squares
from cprsim.numerics.series import trends

TOLERANCE = 1e-13
MOST_STEPS = 1000


class Shared(NamedTuple):
    categories: int  # M: the pairs run through them fastest
    trends: bool
    time_effects: bool


@kernel
def purged(panel: Block, own: Block, shared: Shared) -> tuple[Block, Mask]:
    """The residuals of a panel (pairs, T), and whether they were still moving at the last step.

    `own` (pairs, Q, T) has each pair's regressors as orthonormal rows.
    """
    residual = without_own(panel, own)
    direction = _shared_part(residual, shared)
    size, goal = sum_of_squares(direction), TOLERANCE**2 * sum_of_squares(residual)
    moving, steps = size > goal, 0
    while anywhere(moving) and steps < MOST_STEPS:
        image = without_own(direction, own)
        image *= size / sum_of_squares(image)
        residual -= where(moving, image, 0.0)
        gradient = _shared_part(residual, shared)
        previous, size = size, sum_of_squares(gradient)
        direction *= size / previous
        direction += gradient
        moving, steps = moving & (size > goal), steps + 1
    return residual, moving


@kernel
def without_own(panel: Block, own: Block) -> Block:
    left = empty(panel.shape, panel)
    for pair in range(len(panel)):
        left[pair] = residuals(panel[pair], own[pair])
    return left


@kernel
def _shared_part(panel: Block, shared: Shared) -> Block:
    """The fit of (l_i + l_j) t + theta_t."""
    (pairs, periods), categories = panel.shape, shared.categories
    time = shared.trends * trends(2, periods, panel)[1]
    slopes = (panel @ time).reshape((pairs // categories, categories))
    by_group = slopes @ (zeros(categories, panel) + 1 / categories)
    by_category = (zeros(len(slopes), panel) + 1 / len(slopes)) @ slopes
    theta = (zeros(pairs, panel) + shared.time_effects / pairs) @ panel
    common = (1 + shared.time_effects) * by_group.sum() / len(slopes)
    fit = empty(panel.shape, panel)
    for pair in range(pairs):
        slope = by_group[pair // categories] + by_category[pair % categories] - common
        fit[pair] = theta + slope * time
    return fit

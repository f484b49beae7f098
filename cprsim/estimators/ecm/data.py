"""What a fit needs of a panel, laid out in one of two ways.

A test takes several fits, some samples take many more, and each fit reads the whole panel several
times. With samples side by side all would wait for the slowest, and for memory. So the lanes of a
larger panel hold its units in place of other samples. Only the sums over units notice that.
"""

from typing import NamedTuple

import numpy as np

from cprsim.core.stack import Stack, each_stack
from cprsim.estimators.ecm.design import Design
from cprsim.estimators.ecm.moments import Moments
from cprsim.estimators.effects import Calendar
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, across

FEWEST_IN_LANES = 5  # units. With fewer, too many lanes would be spare.


class Rows(NamedTuple):
    """The part that does not depend on y. U is N, or the groups of units in the lanes."""

    levels: Block  # (P, U, n)
    diagonals: Block  # (U, ..., n)
    counts: Block  # (U,): 1 for a unit, and 0 for a spare lane
    units: int  # N
    in_lanes: bool


class Data(NamedTuple):
    moments: Moments
    rows: Rows
    calendar: Calendar
    lost: int  # periods of each unit


@kernel
def over_units(total: Block, data: Data) -> Block:
    """Complete a sum over the U, whose terms were weighted by `counts`."""
    return across(total) if data.rows.in_lanes else total


def rows_of(design: Design, may_turn: bool) -> Rows:
    """The units can take the lanes only if they are equally long, and none is reported alone."""
    levels, (count, units), width = design.levels, design.rank.shape, design.rank.width
    if not may_turn or units < FEWEST_IN_LANES or width == 1:
        return Rows(levels, design.diagonals, levels.in_each(np.ones(units)), units, False)
    counts = np.arange(units + -units % width).reshape(1, -1, width) < units
    turned = levels.units_in_lanes(2), design.diagonals.units_in_lanes()
    return Rows(*turned, Stack(counts.astype(float), count * width), units, True)


def moments_for(rows: Rows, moments: Moments) -> Moments:
    return each_stack(Stack.units_in_lanes, moments) if rows.in_lanes else moments


def given_to(rows: Rows, values: np.ndarray) -> Stack:
    """An array (R, ...), as the kernels take it with these rows."""
    width = rows.counts.width
    return Stack.of(values.repeat(width, 0) if rows.in_lanes else values, width)


def taken_from(rows: Rows, stack: Stack) -> np.ndarray:
    """The way back."""
    return stack.lanes[..., 0].copy() if rows.in_lanes else stack.array

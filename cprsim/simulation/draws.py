"""The record of a run: one method's estimate, covariance and status in each replication."""

import functools
from dataclasses import dataclass, field

import numpy as np

from cprsim.core.arrays import FAILURES, NOT_FINITE, OK, RAISED, Array
from cprsim.core.errors import require
from cprsim.core.sample import Estimates

_triangle = functools.cache(np.tril_indices)


@dataclass
class Draws:
    beta: Array  # (P, R). Slopes that the method does not estimate are NaN.
    covariance: Array  # (P (P + 1) / 2, R): the lower triangle, row by row
    b: Array  # (R,): NaN unless inference is fixed-b
    status: Array  # (R,)
    messages: dict[int, str] = field(default_factory=dict)  # for each failed replication

    @classmethod
    def blank(cls, slopes: int, count: int) -> "Draws":
        sizes = ((slopes, count), (slopes * (slopes + 1) // 2, count), count)
        beta, covariance, b = (np.full(size, np.nan) for size in sizes)
        return cls(beta, covariance, b, np.zeros(count, np.int8))

    def matrices(self, slopes: int) -> Array:
        """(slopes, slopes, R): the covariances of the leading slopes."""
        rows, columns = np.indices((slopes, slopes))
        high, low = np.maximum(rows, columns), np.minimum(rows, columns)
        return self.covariance[high * (high + 1) // 2 + low]

    def fail(self, offset: int, messages: dict[int, str]) -> None:
        for index, message in messages.items():
            self.status[offset + index] = RAISED
            self.messages[offset + index] = message[:500].encode(errors="replace").decode()


def collect(slopes: int, count: int, parts: list[tuple[int, Estimates]]) -> Draws:
    """Join the estimates of batches that start at these offsets. Failures become NaN."""
    draws = Draws.blank(slopes, count)
    if not parts:
        return draws
    first = parts[0][1].deterministics
    sizes = {part.coefficients.shape[1] - first for _, part in parts}
    require(len(sizes) == 1, "The samples of a cell must all have the same regressors.")
    kept = slice(first, first + min(slopes, *sizes))
    where: slice | Array = slice(None)
    if sum(len(part.status) for _, part in parts) < count:  # some batches were not drawn at all
        where = np.concatenate([np.arange(at, at + len(part.status)) for at, part in parts])
    beta = np.concatenate([part.coefficients for _, part in parts]).T[kept]
    rows, columns = _triangle(len(beta))
    covariance = np.concatenate([part.covariance for _, part in parts]).T[
        first + columns, first + rows
    ]
    status = np.concatenate([part.status for _, part in parts])
    usable = np.isfinite(beta.sum(0) + covariance.sum(0)) & (covariance[rows == columns].min(0) > 0)
    draws.status[where] = np.where((status == OK) & ~usable, NOT_FINITE, status)
    draws.beta[: len(beta), where] = beta
    draws.covariance[: len(rows), where] = covariance
    if parts[0][1].b is not None:
        draws.b[where] = np.concatenate([part.b for _, part in parts])
    for index in np.flatnonzero(draws.status).tolist():
        draws.messages[index] = FAILURES.get(int(draws.status[index]), "")
    for at, part in parts:
        draws.fail(at, part.messages)
    return draws

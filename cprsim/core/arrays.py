"""The type of every array, and the status that a kernel gives each replication."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

OK, COLLINEAR, SINGULAR, NOT_CONVERGED, NOT_FINITE, RAISED = range(6)
FAILURES = {
    COLLINEAR: "the regressors are collinear",
    SINGULAR: "a long-run covariance matrix is singular",
    NOT_CONVERGED: "the iteration did not converge",
    NOT_FINITE: "the estimate is not finite or its variance is not positive",
}

"""The arrays that kernels pass, and the status that they give each replication."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

Array = NDArray[Any]

OK, COLLINEAR, SINGULAR, NOT_CONVERGED, NOT_FINITE, RAISED = range(6)
FAILURES = {
    COLLINEAR: "the regressors are collinear",
    SINGULAR: "a long-run covariance matrix is singular",
    NOT_CONVERGED: "the iteration did not converge",
    NOT_FINITE: "the estimate is not finite or its variance is not positive",
}


class UnitLongRuns(NamedTuple):
    """Each unit's long-run covariances of the error u and the step v of one regressor: (N,)."""

    omega_uu: Any
    omega_uv: Any
    omega_vv: Any
    delta_vu: Any
    delta_vv: Any

"""What `cprsim.Sample`, `cprsim.Estimate` and `cprsim.long_run` mean in compiled code.

Bad input only raises an error. That replication is then repeated in Python, which names the cause.
"""

import math
from typing import Any

import numpy as np
from numba import njit, types
from numba.core.errors import TypingError
from numba.extending import intrinsic, overload

from cprsim.core.protocol import Estimate
from cprsim.core.sample import Sample
from cprsim.estimators.long_run import LongRun, long_run
from cprsim.jit.refusal import OURS
from cprsim.jit.tape import CompiledSample
from cprsim.lanes.internals import HELPER
from cprsim.lanes.numbers import Lanes
from cprsim.lanes.words import empty
from cprsim.numerics import long_run as kernels
from cprsim.numerics import windows
from cprsim.numerics.windows import Window


def _is_none(kind: Any) -> bool:
    return kind is None or isinstance(kind, types.NoneType | types.Omitted)


@njit(**HELPER)
def _floats(values: Any) -> Any:
    return np.ascontiguousarray(np.asarray(values).astype(np.float64))


@njit(**HELPER)
def _regressors(x: Any, y: Any) -> Any:
    periods = y.shape[-1]
    if x is None:
        return np.empty((y.size // periods, periods, 0))
    own = _floats(x)
    if not 0 <= own.ndim - y.ndim <= 1 or own.shape[: y.ndim] != y.shape:
        raise ValueError
    return own.reshape(y.size // periods, periods, own.size // y.size)


@njit(**HELPER)
def _start(x0: Any, units: int, regressors: int) -> Any:
    if x0 is None:
        return None
    own = _floats(x0).ravel()
    if len(own) not in (1, regressors, units * regressors):
        raise ValueError
    start = np.empty(units * regressors)
    for j in range(len(start)):
        start[j] = own[j % len(own)]
    return start.reshape(units, regressors)


@njit(**HELPER)
def _factors(factors: Any, periods: int) -> Any:
    if factors is None:
        return None
    return _floats(factors).reshape(periods, -1)


@overload(Sample, jit_options=HELPER, strict=False)
def _sample(*_: Any, **__: Any) -> Any:
    def made(
        y: Any,
        x: Any = None,
        x0: Any = None,
        factors: Any = None,
        degree: Any = None,
        known: Any = None,
    ) -> CompiledSample:
        whole = _floats(y)
        if whole.ndim > 3:
            raise ValueError
        regressors = _regressors(x, whole)
        units, periods, count = regressors.shape
        return CompiledSample(
            whole.reshape(units, periods),
            regressors,
            _start(x0, units, count),
            _factors(factors, periods),
            degree,
            units // len(whole) if whole.ndim == 3 else 1,
            known,
            None,
        )

    return made


@overload(Estimate, jit_options=HELPER, strict=False)
def _estimate(slopes: Any, covariance: Any = None, extras: Any = None, **own: Any) -> Any:
    if own:
        raise TypingError(f"{OURS}an Estimate with its own pvalue or interval cannot be compiled")
    if _is_none(extras):
        return lambda slopes, covariance=None, extras=None: (slopes, covariance)
    return lambda slopes, covariance=None, extras=None: (slopes, covariance, extras)


@intrinsic
def _one_lane(typing: Any, number: Any) -> Any:
    return Lanes(1)(types.float64), lambda context, builder, signature, values: values[0]


@intrinsic
def _float(typing: Any, lane: Any) -> Any:
    return types.float64(Lanes(1)), lambda context, builder, signature, values: values[0]


@njit(**HELPER)
def _array(block: Any) -> Any:
    out = np.empty(block.shape)
    for j in range(len(out)):
        for k in range(len(out)):
            out[j, k] = _float(block[j, k])
    return out


@njit(**HELPER)
def _kind(kernel: str) -> int:
    if kernel == "bartlett":
        return windows.BARTLETT
    if kernel not in ("parzen", "qs"):
        raise ValueError
    return windows.QS if kernel == "qs" else windows.PARZEN


@njit(**HELPER)
def _rule_by_name(name: str, periods: int) -> tuple[int, float]:
    if name == "nw_t":
        return windows.FIXED, float(int(4 * (periods / 100) ** (2 / 9)))
    if name not in ("andrews", "newey_west"):
        raise ValueError
    return windows.ANDREWS if name == "andrews" else windows.NEWEY_WEST, 0.0


@njit(**HELPER)
def _fixed_rule(bandwidth: float, periods: int) -> tuple[int, float]:
    if not 0 < bandwidth < math.inf:
        raise ValueError
    return windows.FIXED, float(bandwidth)


@njit(**HELPER)
def _long_run(series: Any, window: Window) -> LongRun:
    periods, columns = series.shape
    if periods <= max(columns, 2) or not columns:
        raise ValueError
    eta, sigma = empty((columns, periods), window.bandwidth), np.empty((columns, columns))
    for k in range(columns):
        for t in range(periods):
            eta[k, t] = series[t, k]
    omega, delta, bandwidth = kernels.long_run(eta, window)
    for j in range(columns):
        for k in range(columns):
            centre = eta[j].sum() * eta[k].sum() / periods if window.demean else 0.0
            sigma[j, k] = _float(eta[j] @ eta[k] - centre) / periods
        if not math.isfinite(sigma[j, j] + _float(omega[j, j])):
            raise ValueError
    return LongRun(_array(omega), _array(delta), sigma, _float(bandwidth))


@overload(long_run, jit_options=HELPER, strict=False)
def _long_run_for(
    series: Any, kernel: Any = None, bandwidth: Any = None, prewhiten: Any = None, **_: Any
) -> Any:
    if not isinstance(series, types.Array) or series.ndim not in (1, 2):
        raise TypingError(f"{OURS}long_run takes an array (T, K) or (T,)")
    chosen = _fixed_rule if isinstance(bandwidth, types.Number) else _rule_by_name
    is_one_column, may_whiten = series.ndim == 1, not _is_none(prewhiten)

    def covariances(
        series: Any,
        kernel: Any = "bartlett",
        bandwidth: Any = "andrews",
        round_up: bool = False,
        demean: bool = False,
        prewhiten: bool = False,
    ) -> LongRun:
        eta = series[:, None] if is_one_column else series
        rule, fixed = chosen(bandwidth, len(eta))
        kind, width = _kind(kernel), _one_lane(fixed)
        if may_whiten and prewhiten:
            return _long_run(eta, Window(kind, rule, width, round_up, demean, True))
        return _long_run(eta, Window(kind, rule, width, round_up, demean, None))

    return covariances

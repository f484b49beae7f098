"""The step (16) of Bai, Kao and Ng as their tables need it, over t = 2, ..., T.

It differs from Theorem 1 in three ways: it averages Omega and Delta over the units, transposes
Delta, and weighs with M_F x in place of M_F x_bar.

A bar is the residual on the loadings across units: x_bar = (I - L'L) x for orthonormal L (r, N),
and u is the bar of w = y - x beta. Any sum over units that is bilinear in two barred series is
therefore the sum for the plain series, less the same form of the r series L x. So the data pass
through the lag window once, and each step filters only a few series of length T.
"""

import math
from typing import NamedTuple

import numpy as np

from cprsim.core.arrays import COLLINEAR, NOT_CONVERGED, OK, SINGULAR, Array
from cprsim.estimators.cup.iteration import advance, extract
from cprsim.numerics.tuned.jit import heavy_kernel, helper, inlined
from cprsim.numerics.tuned.long_run import long_run, workspace
from cprsim.numerics.tuned.modified import endogeneity
from cprsim.numerics.tuned.solve import orthonormalise, project_out
from cprsim.numerics.tuned.vectors import (
    add,
    assign,
    clear,
    combine,
    difference,
    dot,
    dots,
    rescale,
    total,
)
from cprsim.numerics.tuned.windows import Window

OMEGA, DELTA, PRODUCTS = range(3)


class Iterate(NamedTuple):
    """One replication at one step."""

    data: Array  # (1 + K, N, T)
    moments: Array  # from `pooled_sums`, like the sums
    sums: Array
    step: Array  # (K,)
    w: Array  # (N, T)
    factors: Array  # (r, T)
    loadings: Array  # (r, N)


class Scratch(NamedTuple):
    """What a step works in, with n = T - 1 and S = 1 + K + r."""

    basis: Array  # (r, n): the factors, orthonormal over t = 2, ..., T
    factor_steps: Array  # (r, n)
    loaded: Array  # (r, 1 + K, T): L (w, x)
    barred: Array  # (1 + K, T): the sum over units of the barred (w, x)
    series: Array  # (S, n)
    system: Array  # (3, S, S)
    own: Array  # (2, 1 + K, 1 + K)
    weights: Array  # (1 + K, 1 + 2K): from (y, x, steps of x) to (w, steps of x)
    products: Array  # (K, 1 + 2K)
    on_factor: Array  # (1 + 2K, N)
    by_column: Array  # (3, K + r)
    by_period: Array  # (2, T + 1); the first row keeps a zero at each end
    work: Array  # for `long_run`


@helper
def _new_scratch(columns: int, rank: int, units: int, periods: int, kind: int) -> Scratch:
    n, size, wide = periods - 1, columns + rank, 2 * columns - 1
    return Scratch(
        basis=np.empty((rank, n)),
        factor_steps=np.empty((rank, n)),
        loaded=np.empty((rank, columns, periods)),
        barred=np.empty((columns, periods)),
        series=np.empty((size, n)),
        system=np.empty((3, size, size)),
        own=np.empty((2, columns, columns)),
        weights=np.zeros((columns, wide)),
        products=np.empty((columns - 1, wide)),
        on_factor=np.empty((wide, units)),
        by_column=np.zeros((3, size - 1)),
        by_period=np.zeros((2, periods + 1)),
        work=workspace(size, periods, kind),
    )


@heavy_kernel
def pooled_sums(data: Array, window: Window) -> tuple[Array, Array]:
    """What no step changes, summed over units.

    For the series (y, x, steps of x): Omega, Delta and the cross products, (R, 3, 1 + 2K, 1 + 2K).
    And the data themselves, (R, 1 + K, T).
    """
    count, columns, units, periods = data.shape
    size = 2 * columns - 1
    moments, sums = np.zeros((count, 3, size, size)), np.zeros((count, columns, periods))
    series, own = np.empty((size, periods - 1)), np.empty((3, size, size))
    work = workspace(size, periods, window.kind)
    for r in range(count):
        for i in range(units):
            _unit_moments(data[r], i, window, series, own, sums[r], work)
            add(moments[r].reshape(own.size), 1.0, own.reshape(own.size))
    return moments, sums


@inlined
def _unit_moments(
    data: Array, i: int, window: Window, series: Array, out: Array, sums: Array, work: Array
) -> None:
    for a in range(len(data)):
        add(sums[a], 1.0, data[a, i])
        assign(series[a], data[a, i, 1:], 0.0)
        if a > 0:
            difference(series[len(data) - 1 + a], data[a, i])
    for a in range(len(series)):
        for b in range(a + 1):
            out[PRODUCTS, a, b] = out[PRODUCTS, b, a] = dot(series[a], series[b])
    long_run(series, window, out[OMEGA], out[DELTA], work)


@heavy_kernel
def iterate(
    data: Array, moments: Array, sums: Array, step: Array, factors: Array, window: Window,
    most: int, tolerance: float,
) -> tuple[Array, Array, Array]:  # fmt: skip
    """Repeat (16) and (17), moving `step` and `factors` in place.

    Returns omega (x'M x)^-1 (R, K, K), the iterations and the status.
    """
    count, columns, units, periods = data.shape
    regressors, rank = columns - 1, factors.shape[1]
    covariance = np.zeros((count, regressors, regressors))
    iterations, status = np.zeros(count, np.int64), np.zeros(count, np.int8)
    w, loadings = np.empty((units, periods)), np.empty((rank, units))
    score, scratch = np.empty(regressors), _new_scratch(columns, rank, units, periods, window.kind)
    for r in range(count):
        at = Iterate(data[r], moments[r], sums[r], step[r], w, factors[r], loadings)
        status[r], gram = NOT_CONVERGED, covariance[r]
        while status[r] == NOT_CONVERGED and iterations[r] < most:
            iterations[r] += 1
            found = extract(at.data, at.step, w, at.factors, loadings, tolerance)
            omega = _normal_equations(at, window, gram, score, scratch)
            moved = advance(at.step, gram, score, omega)
            for k in range(regressors):
                rescale(gram[k], omega)
            if found == COLLINEAR or math.isnan(moved):
                status[r] = COLLINEAR if omega > 0 or found == COLLINEAR else SINGULAR
            elif moved <= tolerance and found == OK:
                status[r] = OK
    return covariance, iterations, status


@inlined
def _normal_equations(
    at: Iterate, window: Window, gram: Array, score: Array, scratch: Scratch
) -> float:
    """Fill both sides of gram (change in beta) = score, and return omega_u.b, or NaN."""
    columns, units, periods = at.data.shape
    regressors, rank, n = columns - 1, len(at.factors), periods - 1
    basis, factor_steps, system = scratch.basis, scratch.factor_steps, scratch.system
    loaded, barred, products = scratch.loaded, scratch.barred, scratch.products
    row, steps = scratch.series[0], scratch.series[1]
    if not _factor_basis(at.factors, basis, factor_steps, system[0], row):
        return math.nan
    _across_units(at, loaded, barred)
    _mean_long_run(at, window, scratch)
    for a in range(columns + rank):
        for b in range(a):
            system[DELTA, a, b], system[DELTA, b, a] = system[DELTA, b, a], system[DELTA, a, b]
    g, delta_plus, coordinates = scratch.by_column[0], scratch.by_column[1], scratch.by_column[2]
    omega = endogeneity(system[OMEGA], system[DELTA], g, delta_plus, system[2])
    _defactored_products(at, scratch)
    for k in range(regressors):
        assign(gram[k], products[k, 1:], 0.0)
        score[k] = products[k, 0] - dot(products[k, columns:], g) - n * units * delta_plus[k]
        for f in range(rank):  # from the steps of x to those of x_bar
            assign(row, loaded[f, 1 + k, 1:], 0.0)
            project_out(basis, row, coordinates)
            for j in range(regressors):
                difference(steps, loaded[f, 1 + j])
                score[k] += g[j] * dot(row, steps)
        assign(row, at.sums[1 + k, 1:], 0.0)
        project_out(basis, row, coordinates)
        for f in range(rank):
            score[k] -= g[regressors + f] * dot(row, factor_steps[f])
            score[k] += n * dot(basis[f], barred[1 + k, 1:]) * delta_plus[regressors + f]
    return omega


@inlined
def _factor_basis(factors: Array, basis: Array, steps: Array, mixing: Array, row: Array) -> bool:
    """The factors over t = 2, ..., T, rotated to be orthonormal there, and their steps."""
    for f in range(len(factors)):
        assign(basis[f], factors[f, 1:], 0.0)
        clear(steps[f])
    if not orthonormalise(basis, mixing):
        return False
    for f in range(len(factors)):
        difference(row, factors[f])
        for later in range(f, len(factors)):
            add(steps[later], mixing[later, f], row)
    return True


@inlined
def _across_units(at: Iterate, loaded: Array, barred: Array) -> None:
    """The few series that stand for all the units."""
    for a in range(len(at.data)):
        assign(barred[a], at.sums[a], 0.0)
        if a > 0:
            add(barred[0], -at.step[a - 1], at.sums[a])
        for f in range(len(at.loadings)):
            combine(at.loadings[f], at.data[a] if a > 0 else at.w, loaded[f, a])
            add(barred[a], -total(at.loadings[f]), loaded[f, a])


@inlined
def _mean_long_run(at: Iterate, window: Window, scratch: Scratch) -> None:
    """Fill `system`: Omega and Delta of (u, steps of x_bar, steps of F), averaged over units."""
    loaded, barred, factor_steps = scratch.loaded, scratch.barred, scratch.factor_steps
    series, weights, own, work = scratch.series, scratch.weights, scratch.own, scratch.work
    moments, step, units, out = at.moments, at.step, len(at.w), scratch.system
    columns, regressors = len(barred), len(step)
    _as_system(barred, series)
    for a in range(len(series)):  # the factors are common, so they meet only the mean of the rest
        if a < columns:
            rescale(series[a], 1 / units)
        else:
            assign(series[a], factor_steps[a - columns], 0.0)
    long_run(series, window, out[OMEGA], out[DELTA], work)

    weights[0, 0] = 1.0
    for k in range(regressors):
        weights[0, 1 + k], weights[1 + k, columns + k] = -step[k], 1.0
    for part in range(2):
        for a in range(columns):
            for b in range(columns):
                out[part, a, b] = 0.0
                for c in range(columns + regressors):
                    out[part, a, b] += weights[a, c] * dot(moments[part, c], weights[b]) / units
    for f in range(len(loaded)):
        _as_system(loaded[f], series)
        long_run(series[:columns], window, own[OMEGA], own[DELTA], work)
        for part in range(2):
            for a in range(columns):
                add(out[part, a, :columns], -1 / units, own[part, a])


@inlined
def _as_system(levels: Array, out: Array) -> None:
    """From (w, x) over all periods to (w, steps of x) from the second on."""
    assign(out[0], levels[0, 1:], 0.0)
    for a in range(1, len(levels)):
        difference(out[a], levels[a])


@inlined
def _defactored_products(at: Iterate, scratch: Scratch) -> None:
    """Fill `products`: sum_i x_i' M_F (w_i, x_i, steps of x_i)."""
    data, w, plain, step = at.data, at.w, at.moments[PRODUCTS], at.step
    basis, products, on_factor = scratch.basis, scratch.products, scratch.on_factor
    columns, regressors, periods = len(data), len(step), w.shape[1]
    for k in range(regressors):
        assign(products[k], plain[1 + k], 0.0)
        products[k, 0] -= dot(step, plain[1 + k, 1:])
    padded, adjoint = scratch.by_period[0], scratch.by_period[1, :periods]
    for f in range(len(basis)):
        assign(padded[1:periods], basis[f], 0.0)
        difference(adjoint, padded)  # summation by parts: (steps of x)'f = -x'adjoint
        rescale(adjoint, -1.0)
        dots(w, padded[:periods], on_factor[0])
        for k in range(regressors):
            dots(data[1 + k], padded[:periods], on_factor[1 + k])
            dots(data[1 + k], adjoint, on_factor[columns + k])
        for k in range(regressors):
            for a in range(len(on_factor)):
                products[k, a] -= dot(on_factor[1 + k], on_factor[a])

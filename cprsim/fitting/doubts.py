"""Warn where the simulations show that a test is unsafe. docs/fit.md has the thresholds."""

from dataclasses import replace

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import warn
from cprsim.data import cells, expressions
from cprsim.data.panel import Panel
from cprsim.estimators.base import without_curve
from cprsim.estimators.effects import without_effects
from cprsim.estimators.method import CompiledMethod
from cprsim.fitting import diagnostics
from cprsim.fitting.result import Fit
from cprsim.fitting.scatter import doubt_of_common_slopes
from cprsim.numerics.series import detrended

PERSISTENT = 0.5  # the residuals' autocorrelation
DEPENDENT = 3.0  # CD of their innovations
STATIONARY = -4.2  # Dickey and Fuller's t with a trend: a random walk is below it once in 150
WANDERING = -2.9  # the same t: a random walk is above it five times in six
LONG_WINDOW = 1 / 3  # the bandwidth over T


def doubt_the_data(panel: Panel) -> None:
    """Of regressors that are not integrated or are powers of others, and of controls that are."""
    rows, regressors = panel.rows, range(1, 1 + panel.regressors)
    for j in range(1 + panel.regressors if panel.logged else 0):
        if rows.formulas[j].operands and expressions.logged(rows.variables[j]):
            warn(panel.rows.notes, f"--log takes a second logarithm of {rows.variables[j]}.")
    for j in regressors:
        name, x = rows.variables[j], rows.values[:, j]
        powers = [(k, _power(rows.values[:, k], x)) for k in regressors if k != j]
        if found := [(k, power) for k, power in powers if power]:
            base, power = rows.variables[found[0][0]], found[0][1]
            warn(
                panel.rows.notes,
                f"'{name}' is a power of '{base}', but is taken for another integrated regressor, "
                f"which makes the corrections wrong. Leave it out and give --degree {power}.",
            )
        elif kind := _not_integrated(panel, j):
            warn(
                panel.rows.notes,
                f"'{name}' looks like {kind}, but is taken to be integrated. "
                "Move it to --controls.",
            )
    for j in range(1 + panel.regressors, 1 + panel.regressors + panel.controls):
        is_of_time = all(cells.has(n, ["year", rows.time_column]) for n in rows.formulas[j].names())
        if not (is_of_time or _is_a_dummy(panel, j)) and _dickey_fuller(panel, j) > WANDERING:
            warn(
                rows.notes,
                f"the control '{rows.variables[j]}' looks integrated: it wanders like a random "
                "walk. Controls get no correction, so the estimates may be biased. Move it to --x.",
            )


def _power(base: Array, x: Array) -> int:
    """The least degree above 1 of a polynomial in `base` that gives x, up to its rounding."""
    if len(np.unique(base)) < 10:
        return 0
    z = (base - base.mean()) / base.std()
    left = [(x - np.polyval(np.polyfit(z, x, degree), z)).std() for degree in (1, 2, 3, 4)]
    exact = [degree for degree in (2, 3, 4) if left[degree - 1] < 0.05 * left[0]]
    exact = [degree for degree in exact if left[degree - 1] < 1e-3 * x.std()]
    if not exact or np.corrcoef(x, base)[0, 1] ** 2 > 1 - 1e-12:
        return 0
    # Over a short range the root is a near polynomial in its square too, but a poorer one.
    w = (x - x.mean()) / x.std()
    back = (base - np.polyval(np.polyfit(w, base, exact[0]), w)).std() / base.std()
    return exact[0] if left[exact[0] - 1] / x.std() < back else 0


def _not_integrated(panel: Panel, variable: int) -> str:
    if _is_a_dummy(panel, variable):
        return "a dummy"
    return "a stationary series" if _dickey_fuller(panel, variable) < STATIONARY else ""


def _is_a_dummy(panel: Panel, variable: int) -> bool:
    steps = np.diff(panel.series[:, variable])
    few_values = len(np.unique(panel.rows.values[:, variable])) <= 3
    return bool(few_values or np.mean(steps[~np.isnan(steps)] == 0) > 0.9)


def _dickey_fuller(panel: Panel, variable: int) -> float:
    """The median unit's t-ratio, with a trend. NaN for a trend itself, even one with breaks."""
    bends = np.diff(panel.series[:, variable], 2)
    if np.mean(abs(bends[~np.isnan(bends)]) < 1e-9 * np.ptp(panel.rows.values[:, variable])) > 0.9:
        return np.nan
    ratios = []
    for length in np.unique(panel.lengths):
        x = panel.series[panel.lengths == length, variable, :length]
        step, lag = detrended(np.diff(x), 2), detrended(x[:, :-1], 2)
        with np.errstate(all="ignore"):
            r = (step * lag).sum(1) / np.sqrt((step**2).sum(1) * (lag**2).sum(1))
            ratios += list(r * np.sqrt((length - 4) / (1 - r * r)))
    return float(np.median(np.nan_to_num(ratios)))


def doubt_the_window(method: CompiledMethod, bandwidths: Array, panel: Panel) -> None:
    shares = np.ravel(bandwidths) / panel.lengths
    at_cap = int((np.ravel(bandwidths) >= panel.lengths - 3).sum()) * (
        method.bandwidth == "andrews"
    )
    if at_cap or np.median(shares) > LONG_WINDOW:
        where = f" in {at_cap} unit(s)" * (len(panel.lengths) > 1)
        size = f"at its cap{where}" if at_cap else f"{np.median(shares):.0%} of T"
        warn(
            panel.rows.notes,
            f"the bandwidth is {size}, but normal p-values need one far below T. "
            "Give a smaller --bandwidth.",
        )


def _net_of(fit: Fit, slopes: Array) -> Array:
    """(N, T): y less the curve of these slopes, (1, P) or (N, P), and less the effects."""
    method, batch = fit._method, fit._batch
    left = without_curve(batch, slopes, batch.degrees)
    left = without_effects(left, batch, method.deterministics, method.two_way)
    return np.where(batch.present, left, np.nan)


def _doubt_of_common_slopes(fit: Fit) -> str:
    """Any common factors that the fit has taken out count as controls."""
    method, batch = fit._method, fit._batch
    residuals = _net_of(fit, fit._estimates.coefficients)
    if (factors := fit.details.get("factors", batch.factors and batch.factors[0])) is not None:
        batch = replace(batch, controls=np.tile(factors, (batch.layout.units, 1, 1)))
    return doubt_of_common_slopes(batch, residuals, method.deterministics, method.two_way)


def doubt_the_fit(fit: Fit) -> None:
    method, panel, batch = fit._method, fit._panel, fit._batch
    residuals = fit._residuals
    if (slopes := fit.details.get("unit_slopes")) is not None:  # the test rests on the units' own
        residuals = _net_of(fit, slopes)
    with np.errstate(all="ignore"):
        persistence = float(np.nanmedian(diagnostics.autocorrelations(residuals, 1)))
        moved = diagnostics.on_calendar(diagnostics.innovations(residuals), panel.starts)
        dependence = diagnostics.pesaran_cd(moved)[0] if len(residuals) > 1 else 0.0
        assumed = method.common_slopes and len(residuals) > 1
        differ = assumed and _doubt_of_common_slopes(fit)
    safer = "group_ecm" if len(residuals) > 1 and (differ or not assumed) else "ecm"
    if differ:
        warn(panel.rows.notes, differ)
    if persistence > PERSISTENT and not method.allows_persistence:
        warn(
            panel.rows.notes,
            "the residuals are persistent, and these tests then reject far too often. Use "
            f"--estimator {safer}; `cprsim calibrate` shows each test's size on data like yours.",
        )
    if dependence > DEPENDENT and not method.allows_dependence:
        may_remove = hasattr(method, "effects") and not method.two_way
        remedy = "--effects two_way or " * may_remove + f"--estimator {safer}"
        warn(
            panel.rows.notes,
            f"the units are dependent, which these tests do not allow for. Use {remedy}.",
        )
    if fit.diagnostics["within_r2"] < 0 and not method.allows_persistence:
        remedy = " --by-unit shows how the units differ." * (len(residuals) > 1)
        warn(
            panel.rows.notes,
            f"the curve fits worse than no curve at all (within R-squared below 0).{remedy}",
        )
    if method.uses_window:
        doubt_the_window(method, fit.details["bandwidth"], panel)
    for doubt in method.doubts(batch, fit._estimates):
        warn(panel.rows.notes, doubt)

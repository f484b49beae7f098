"""Fit estimators to a user's data."""

from collections.abc import Mapping, Sequence
from typing import Any

from cprsim.core.errors import InputError, require
from cprsim.core.protocol import Estimator
from cprsim.data.arrays import is_data
from cprsim.estimators import DEFAULTS
from cprsim.fitting.by_unit import ByUnit, fit_units
from cprsim.fitting.comparison import Comparison
from cprsim.fitting.doubts import doubt_the_data, doubt_the_fit
from cprsim.fitting.estimating import estimate
from cprsim.fitting.methods import choose, share_options
from cprsim.fitting.request import Loaded, Request
from cprsim.fitting.result import Fit
from cprsim.registry.lookup import ESTIMATORS

Given = str | Estimator | type[Estimator]


def fit(
    frame: Any = None,
    y: Any = None,
    x: Any = None,
    *,
    unit: Any = None,
    time: Any = None,
    estimator: Given | Sequence[Given] | None = None,
    log: bool = False,
    units: Sequence[str] | None = None,
    first: object = None,
    last: object = None,
    balance: bool = False,
    observed: Any = None,
    controls: Any = None,
    exclude: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | Sequence[str] | None = None,
    drop_gaps: bool = False,
    by_unit: bool = False,
    **options: Any,
) -> Any:
    """Regress y on the powers of integrated regressors. `fit(y, x)` takes arrays alone.

    Args:
        frame: A data frame, a file's path, or a list of these, which are joined.
        y: A column's name, an expression such as "log(co2 / population)", or the values. Values of
            shape (N, T) are a panel.
        x: One or more regressors, in the same ways.
        unit: A panel's unit column, or two for three dimensions.
        time: The column of periods. By default it is looked for.
        estimator: A name, your own class or instance, or a list of these. By default "fmols" for
            one series, "group_mean" for a panel and "panel_dols" for three dimensions.
        log: Take logarithms of y and x.
        units: Use only these units.
        first: The first period to use.
        last: The last period to use.
        balance: Cut to a balanced panel.
        observed: The factors of "lsfm".
        controls: Dummies and stationary regressors.
        exclude: Units to leave out. "aggregates" stands for all sums of countries.
        where: Keep only the rows with these values, as in `{"sector": "energy"}`.
        drop_gaps: Drop the units that have a gap, or too few periods.
        by_unit: Also fit each unit by itself.
        options: The estimator's, such as `degree`, `trend`, `effects`, `kernel` and `bandwidth`.
            Of several estimators, each gets those that it has.

    Returns:
        A `Fit`; for a list of estimators a `Comparison`; with `by_unit` a `ByUnit`.
    """
    if x is None and is_data(frame) and is_data(y):
        frame, y, x = None, frame, y
    request = Request(frame, locals())
    request.require_regression()
    data = request.load()
    if not isinstance(estimator, list | tuple):
        usual = DEFAULTS[0 if len(data.rows.units) == 1 else len(data.rows.unit_columns)]
        name, method = choose(usual if estimator is None else estimator, ESTIMATORS, options)
        return (_by_unit if by_unit else _fit)(data, name, method, options)
    require(not by_unit, "--by-unit takes one estimator.")
    return _compare(data, estimator, options)


def _compare(data: Loaded, estimators: Sequence[Given], options: Mapping[str, Any]) -> Comparison:
    require(estimators, "The list of estimators is empty.")
    chosen, fits, name = [], [], ""
    try:
        for given, own in zip(
            estimators, share_options(estimators, ESTIMATORS, options), strict=True
        ):
            name = f"{given}: " if isinstance(given, str) else ""
            chosen.append(choose(given, ESTIMATORS, own))
        data = data.shared_by(method for _, method in chosen)
        for each, method in chosen:
            name = f"{each}: "
            fits.append(_fit(data, each, method, {}, alone=False))
    except InputError as error:
        raise InputError(f"{name}{error}") from error
    return Comparison(fits)


def _fit(
    data: Loaded, name: str, method: Any, options: Mapping[str, Any], alone: bool = True
) -> Fit:
    observed = bool(data.counts["observed"])
    require(
        method.observes_factors in (None, observed) or (observed and not alone),
        f"{method.title} {'takes no' if observed else 'needs'} observed factors. They go together "
        "with the estimator lsfm.",
    )
    panel = data.panel_for(method)
    result = estimate(name, method, panel, options)
    doubt_the_data(panel)
    doubt_the_fit(result)
    return result


def _by_unit(data: Loaded, name: str, method: Any, options: Mapping[str, Any]) -> ByUnit:
    require(len(data.rows.units) > 1, "--by-unit needs a panel of several units.")
    if method.panel:
        whole = _fit(data, name, method, options)
        return fit_units(name, method, whole._panel, whole)
    panel = data.panel_for(method)
    doubt_the_data(panel)
    return fit_units(name, method, panel, None)

"""A method's settings in words."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cprsim.core import text

_KERNELS = {"bartlett": "the Bartlett", "parzen": "the Parzen", "qs": "the quadratic spectral"}
_RULES = {"andrews": "Andrews' rule", "newey_west": "Newey and West's rule", "nw_t": "a rule in T"}
_TERMS = {"n": [], "c": ["an intercept"], "ct": ["an intercept", "a trend"]}
_CHOICES = {
    ("variance", "hac"): "a HAC variance",
    ("variance", "residual"): "the variance of the modified residuals",
    ("variance", "sandwich"): "the sandwich variance",
    ("variance", "robust"): "a variance that allows dependent units",
    ("variance", "dispersion"): "a variance from the spread of the units' slopes",
    ("fit", "sequential"): "the sequential fit",
    ("fit", "static"): "no leads or lags",
    ("origin", "first"): "x measured from its first value",
    ("first_residual", True): "the first residual in the fixed-b variance",
    ("conventions", "tables"): "the conventions of the printed tables",
    ("steps", 2): "detrending in a first step",
    ("dof", True): "a correction for degrees of freedom",
}
_COUNTS = {"order": "autoregressive term", "lags": "lag", "leads": "lead", "factors": "factor"}
_COUNTS |= {"mean_lags": "lagged mean", "iterations": "iteration"}
UNITS = "Through the bandwidth the results depend on the units of y and x, unless you fix it."


def in_words(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def describe_window(settings: Mapping[str, Any], bandwidths: Any) -> str:
    low, high = np.min(bandwidths), np.max(bandwidths)
    size = f"a bandwidth of {low:.4g}" if low == high else f"bandwidths of {low:.3g} to {high:.3g}"
    if rule := not settings.get("b") and _RULES.get(str(settings["bandwidth"])):
        size += f", by {rule}" + " and rounded up" * settings["round_up"]
    steps = ["demeaned"] * settings["demean"] + ["prewhitened"] * settings["prewhiten"]
    first = f" are {in_words(steps)}, and" if steps else ""
    return f"Long-run covariances{first} use {_KERNELS[settings['kernel']]} kernel with {size}."


def describe_model(
    settings: Mapping[str, Any],
    details: Mapping[str, Any],
    units: int,
    controls: Sequence[str] = (),
) -> str:
    """Of a built-in method. `controls` are those whose coefficients are not shown."""
    terms = [*_TERMS[settings["trend"]], *(f"the control {name}" for name in controls)]
    words = f"{'Each unit' if units > 1 else 'The model'} has {in_words(terms) or 'no intercept'}"
    words += ", and there are time effects." if settings.get("effects") == "two_way" else "."
    choices = [phrase for (key, value), phrase in _CHOICES.items() if settings.get(key) == value]
    for key, noun in _COUNTS.items():
        if key in details:
            rule = settings.get(key) if settings.get(key) in ("aic", "bic", "ic") else ""
            choices.append(
                f"{details[key]} {noun}{'s' * (details[key] != 1)}"
                + f" by {str(rule).upper()}" * bool(rule)
            )
    return words + f" The method uses {in_words(choices)}." * bool(choices)


def describe_own(values: Mapping[str, Any]) -> str:
    """The options and extras of a user's method."""
    pairs = [f"{key} is {text.plain(value)}" for key, value in values.items() if value is not None]
    return f"In this method, {in_words(pairs)}." if pairs else ""

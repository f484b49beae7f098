"""A method's settings in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cprsim.core import text

_KERNELS = {"bartlett": "Bartlett", "parzen": "Parzen", "qs": "quadratic spectral"}
_RULES = {"andrews": "Andrews", "newey_west": "Newey-West", "nw_t": "NW_T"}
WINDOW = ("kernel", "bandwidth", "round_up", "demean")


def describe_window(settings: Mapping[str, Any], bandwidths: Any) -> str:
    low, high = np.min(bandwidths), np.max(bandwidths)
    rule = "fixed" if settings.get("b") else _RULES.get(str(settings["bandwidth"]), "fixed")
    rule += ", rounded up" * (settings["round_up"] and rule != "fixed")
    size = f"{low:.4g}" if low == high else f"from {low:.3g} to {high:.3g}"
    centred = "demeaned" if settings["demean"] else "not demeaned"
    kernel = _KERNELS[settings["kernel"]]
    return f"Long-run covariances: {kernel} kernel, bandwidth {size} ({rule}), {centred}."


def describe_conventions(settings: Mapping[str, Any]) -> str:
    pairs = [f"{key}={text.plain(value)}" for key, value in settings.items() if value is not None]
    return f"Conventions: {', '.join(pairs)}." if pairs else ""

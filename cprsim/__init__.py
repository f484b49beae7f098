"""Monte Carlo studies and estimation for cointegrating polynomial regressions.

The names below are the public interface. They load on first use, so that the command line starts
without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"
__all__ = ["DGP", "Estimator", "InputError", "Sample", "fit", "load", "read", "run", "test"]

_HOMES = {
    "DGP": "dgp.base",
    "Estimator": "estimators.base",
    "InputError": "core.errors",
    "Sample": "core.sample",
    "fit": "fitting.fitting",
    "load": "experiment.results",
    "read": "data.reading",
    "run": "experiment.api",
    "test": "fitting.testing",
}

if TYPE_CHECKING:
    from cprsim.core.errors import InputError
    from cprsim.core.sample import Sample
    from cprsim.data.reading import read
    from cprsim.dgp.base import DGP
    from cprsim.estimators.base import Estimator
    from cprsim.experiment.api import run
    from cprsim.experiment.results import load
    from cprsim.fitting.fitting import fit
    from cprsim.fitting.testing import test


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cprsim' has no attribute {name!r}")
    return getattr(import_module(f"cprsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

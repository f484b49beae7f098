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
    "InputError": "errors",
    "Sample": "sample",
    "fit": "empirical.fitting",
    "load": "experiment.results",
    "read": "empirical.reading",
    "run": "experiment.api",
    "test": "empirical.testing",
}

if TYPE_CHECKING:
    from cprsim.dgp.base import DGP
    from cprsim.empirical.fitting import fit
    from cprsim.empirical.reading import read
    from cprsim.empirical.testing import test
    from cprsim.errors import InputError
    from cprsim.estimators.base import Estimator
    from cprsim.experiment.api import run
    from cprsim.experiment.results import load
    from cprsim.sample import Sample


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cprsim' has no attribute {name!r}")
    return getattr(import_module(f"cprsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""Monte Carlo studies and estimation for cointegrating polynomial regressions.

The names below are the public interface. They load on first use, so that the command line starts
without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cprsim.core import loaded as _loaded  # noqa: F401, since it notes the state of our files

__version__ = "0.1.0"

_HOMES = {
    "DGP": "core.protocol",
    "Estimate": "core.protocol",
    "Estimator": "core.protocol",
    "InputError": "core.errors",
    "Sample": "core.sample",
    "Test": "core.protocol",
    "calibrate": "experiment.calibrating",
    "compiled": "core.protocol",
    "diagnose": "fitting.diagnosing",
    "fit": "fitting.fitting",
    "load": "experiment.results",
    "long_run": "estimators.long_run",
    "method": "registry.lookup",
    "process": "registry.lookup",
    "read": "data.reading",
    "run": "experiment.api",
    "test": "fitting.testing",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from cprsim.core.errors import InputError as InputError
    from cprsim.core.protocol import DGP as DGP
    from cprsim.core.protocol import Estimate as Estimate
    from cprsim.core.protocol import Estimator as Estimator
    from cprsim.core.protocol import Test as Test
    from cprsim.core.protocol import compiled as compiled
    from cprsim.core.sample import Sample as Sample
    from cprsim.data.reading import read as read
    from cprsim.estimators.long_run import long_run as long_run
    from cprsim.experiment.api import run as run
    from cprsim.experiment.calibrating import calibrate as calibrate
    from cprsim.experiment.results import load as load
    from cprsim.fitting.diagnosing import diagnose as diagnose
    from cprsim.fitting.fitting import fit as fit
    from cprsim.fitting.testing import test as test
    from cprsim.registry.lookup import method as method
    from cprsim.registry.lookup import process as process


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cprsim' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"cprsim.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

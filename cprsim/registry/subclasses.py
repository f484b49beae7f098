"""What a user's class means to say, beyond what its `__init__` takes."""

import copy
import dataclasses
import inspect
from typing import Any

from cprsim.core.errors import InputError
from cprsim.core.options import parameters
from cprsim.core.streams import stream
from cprsim.registry.identity import nested_code

SETUP = 0  # the whole key of its stream. Those of replications are longer.


def new_defaults(cls: type) -> dict[str, Any]:
    """Those that a subclass sets without `@dataclass` or an annotation, and Python would ignore."""
    found: dict[str, Any] = {}
    maker = next(each for each in cls.__mro__ if "__init__" in vars(each))
    for name in vars(maker).get("__dataclass_fields__", {}).keys() & parameters(cls).keys():
        for each in cls.__mro__:
            if "__dataclass_fields__" in vars(each) and name in inspect.get_annotations(each):
                break
            if name in vars(each):
                value = vars(each)[name]
                if isinstance(value, dataclasses.Field):
                    factory = value.default_factory
                    value = value.default if factory is dataclasses.MISSING else factory()
                if value is not dataclasses.MISSING and not inspect.isdatadescriptor(value):
                    found[name] = value
                break
    return found


def set_up(process: Any, seed: int) -> Any:
    """A copy on which `setup(rng)` has been called, if the process leaves that to cprsim."""
    if not _has_setup(type(process)):
        return process
    try:
        (process := copy.copy(process)).setup(stream(seed, SETUP))
    except Exception as error:
        is_frozen = isinstance(error, dataclasses.FrozenInstanceError)
        hint = " Take frozen=True off its @dataclass." if is_frozen else ""
        name = type(process).__name__
        raise InputError(f"{name}.setup failed: {type(error).__name__}: {error}.{hint}") from error
    return process


def _has_setup(cls: type) -> bool:
    """A method of that name is left alone if it takes no generator, or if the class calls it."""
    setup = inspect.getattr_static(cls, "setup", None)
    if not inspect.isfunction(setup):
        return False
    taken = list(inspect.signature(setup).parameters.values())[1:]
    if [each.name for each in taken[:1]] == ["rng"]:
        return all(each.default is not each.empty for each in taken[1:]) and not _calls_setup(cls)
    return len(taken) == 1 and taken[0].default is taken[0].empty and not _calls_setup(cls)


def _calls_setup(cls: type) -> bool:
    members = [
        value for each in cls.__mro__ for name, value in vars(each).items() if name != "setup"
    ]
    codes = [
        code for each in filter(inspect.isfunction, members) for code in nested_code(each.__code__)
    ]
    return any("setup" in code.co_names for code in codes)

"""From a name, a class or an instance to a method or a process."""

import dataclasses
import functools
from collections.abc import Mapping
from importlib import import_module
from typing import Any, NamedTuple

from cprsim import dgp, estimators, inference
from cprsim.core.errors import InputError, require, unknown
from cprsim.core.options import build, parameters
from cprsim.core.protocol import DGP, Estimator, Test, is_built_in
from cprsim.core.sources import digest, module_fingerprint, package_fingerprint
from cprsim.registry.identity import identify
from cprsim.registry.subclasses import new_defaults
from cprsim.registry.workspace import Workspace, is_dotted


class Family(NamedTuple):
    noun: str
    built_in: Mapping[str, str]
    verbs: Mapping[type, str]  # each base class, and the method that a subclass must write


ESTIMATORS = Family("estimator", estimators.BUILT_IN, {Estimator: "estimate(self, sample)"})
TESTS = Family("test", inference.BUILT_IN, {Test: "test(self, sample)"})
METHODS = Family(
    "method", {**ESTIMATORS.built_in, **TESTS.built_in}, {**ESTIMATORS.verbs, **TESTS.verbs}
)
PROCESSES = Family("process", dgp.BUILT_IN, {DGP: "draw(self, rng)"})


class Kind(NamedTuple):
    """A class, or an instance of it whose options may be changed, and its code's fingerprint."""

    name: str
    cls: type
    instance: Any
    code: str
    workspace: Workspace

    def make(self, settings: Mapping[str, Any], prefix: str = "") -> Any:
        defaults = {} if is_built_in(self.cls) else new_defaults(self.cls)
        if self.instance is not None:
            for name, value in defaults.items():
                has, inherited = getattr(self.instance, name), parameters(self.cls)[name].default
                require(
                    has is not inherited or identify(has) == identify(value),
                    f"{self.cls.__name__} sets {name} = {value!r}, but this one has {has!r}. Put "
                    f"@dataclass above the class, and give {name} a type, as its base class does.",
                )
            if not settings:
                return self.instance
            require(
                dataclasses.is_dataclass(self.instance),
                f"The options of a {self.name} that exists already cannot be changed. Give its "
                "class, or make it a dataclass.",
            )
            fields = parameters(self.cls).keys() & vars(self.instance).keys()
            settings = {**{key: getattr(self.instance, key) for key in fields}, **settings}
        if is_built_in(self.cls) and isinstance(file := settings.get("file"), str):
            settings = {**settings, "file": self.workspace.folder / file}  # beside the config
        try:
            with self.workspace.active():
                return build(self.cls, defaults | dict(settings), prefix)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{self.cls.__name__} refused its settings: {error}") from error

    def identity(self, made: Any, settings: Mapping[str, Any]) -> str:
        """Stands for all that determines the results of what `make` gave."""
        if not is_built_in(made):
            return digest(self.code, identify(sorted(settings.items())))
        state = made.identity() if hasattr(made, "identity") else dataclasses.asdict(made)
        return digest(self.cls.__name__, self.code, state)


def find(given: Any, family: Family, workspace: Workspace) -> Kind:
    """`given` is a built-in's name, `module.Class` from the workspace, a class or an instance."""
    name, code = given if isinstance(given, str) else "", None
    if name in family.built_in:
        given = _built_in(family.built_in[name])
    elif isinstance(given, str | int | float):
        if not is_dotted(name):
            error = unknown(family.noun, given, family.built_in)
            raise InputError(f"{error} For your own class, write module.Class.")
        given, code = workspace.load(name)
    cls, instance = (given, None) if isinstance(given, type) else (type(given), given)
    bases = [base for base in family.verbs if issubclass(cls, base)]
    wanted = " or ".join(f"cprsim.{base.__name__}" for base in family.verbs)
    require(bases, f"{name or getattr(given, '__name__', given)} must be a subclass of {wanted}.")
    require(len(bases) == 1, f"{cls.__name__} cannot be both an estimator and a test.")
    signature = family.verbs[bases[0]]
    verb = signature.partition("(")[0]
    require(
        getattr(cls, verb) is not getattr(bases[0], verb),
        f"{cls.__name__} needs a method {signature}.",
    )
    unknowable = workspace.token if workspace.cprsim_was_edited else ""
    if is_built_in(cls):
        names = (key for key, path in family.built_in.items() if path.endswith(f".{cls.__name__}"))
        return Kind(
            next(names, cls.__name__),
            cls,
            instance,
            module_fingerprint(cls.__module__) + unknowable,
            workspace,
        )
    # A user's code can call any of cprsim's, so all of that counts as its own.
    code = digest(code or identify(given), package_fingerprint(), unknowable)
    return Kind(name or cls.__name__, cls, instance, code, workspace)


def _built_in(path: str) -> type:
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)


def method(name: str, /, **options: Any) -> Any:
    """A built-in estimator or test, to call on a `Sample` or to give to `run`, `fit` or `test`.

    Args:
        name: Such as "fmols" or "ct".
        options: As in a config, such as `kernel="qs"`.

    An estimator's `estimate(sample)` gives (slopes, covariance), and a test's `test(sample)` gives
    (statistic, pvalue). They raise `InputError` on a sample that they cannot handle.
    """
    return _made(METHODS, name, options)


def process(name: str, /, **parameters: Any) -> Any:
    """A built-in process, whose `draw(rng)` gives a `Sample`.

    Args:
        name: "polynomial", "general", "linear", "global_trends", "three_way" or "calibrated".
        parameters: As in a config, such as `T=50`.
    """
    return _made(PROCESSES, name, parameters)


def _made(family: Family, name: str, options: dict[str, Any]) -> Any:
    """Built-ins are frozen, so a call in every replication can return the same one."""
    if name not in family.built_in:
        raise unknown(family.noun, name, family.built_in)
    if "file" in options:  # which may have changed
        return build(_built_in(family.built_in[name]), options)
    try:
        return _remembered(family.built_in[name], **options)
    except TypeError:  # an option is a list
        return build(_built_in(family.built_in[name]), options)


@functools.lru_cache(maxsize=256, typed=True)
def _remembered(path: str, /, **options: Any) -> Any:
    return build(_built_in(path), options)

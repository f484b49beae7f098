"""All that a compiled method depends on: its helpers, its globals, and what it reads on `self`.

Numba freezes a global when it compiles. So the fingerprint holds the value of each, as it is now.
"""

import contextlib
import enum
import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from cprsim.core.protocol import verb_of
from cprsim.core.sources import digest
from cprsim.registry.identity import PLAIN, identify, nested_code
from cprsim.registry.libraries import is_library

_NUMBAS_TO_KNOW = {"cprsim", "numba", "numpy", "pandas", "scipy", *sys.stdlib_module_names}
LONGEST_TUPLE = 20  # more numbers become an array, which compiles faster


class Program:
    def __init__(self, owner: object) -> None:
        self.verb = verb_of(owner)
        self.title = f"{type(owner).__name__}.{self.verb}"
        self.function: FunctionType = getattr(type(owner), self.verb)
        self.fields: dict[
            str, Any
        ] = {}  # of `self`: arguments, so one compilation serves all cells
        self.methods: dict[str, Any] = {}  # of `self`: bound methods, or functions
        self.unusable: dict[str, str] = {}  # other attributes, and their types
        self.names: set[str] = set()  # that any of the code mentions
        self.files: set[str] = set()  # that hold the code
        self.is_transparent = True  # whether the fingerprint covers everything
        self._seen: dict[int, int] = {}
        parts, tried = [self._describe(self.function)], set[str]()
        while waiting := sorted(self.names - tried):
            tried |= set(waiting)
            parts += [part for name in waiting if (part := self._attribute(owner, name))]
        self.fingerprint = digest(self.verb, parts, list(self.fields))

    def _attribute(self, owner: object, name: str) -> object:
        """A name may as well belong to an array, so what is of no use is only noted."""
        try:
            value = getattr(owner, name)
        except Exception:
            return None
        is_bound = isinstance(value, MethodType) and value.__self__ is owner
        if source_of(function := value.__func__ if is_bound else value):
            self.methods[name] = value
            return [name, is_bound, self._describe(function)]
        try:
            self.fields[name] = as_argument(value)
        except TypeError:
            self.unusable[name] = type(value).__name__
        return None

    def _describe(self, value: Any, names: frozenset[str] = frozenset()) -> object:
        """Of a module, only the members with these `names` count."""
        if isinstance(value, (*PLAIN, enum.Enum, np.dtype, slice)):
            return repr(value)
        if isinstance(value, np.ndarray):
            content = hashlib.sha256(value.tobytes()).hexdigest()
            return [value.shape, value.strides, str(value.dtype), content]
        if isinstance(value, tuple):
            return [getattr(value, "_fields", ()), [self._describe(item) for item in value]]
        if isinstance(value, ModuleType):
            found = members(value, names)
            return {name: self._describe(each, names - {name}) for name, each in found.items()}
        if function := source_of(value):
            if id(value) in self._seen:
                return self._seen[id(value)]
            self._seen[id(value)] = len(self._seen)
            options = [getattr(value, name, None) for name in ("targetoptions", "locals")]
            return [identify(options[0]), repr(options[1]), self._function(function)]
        if callable(value) and is_numbas_to_know(value):
            return [getattr(value, "__module__", ""), getattr(value, "__name__", repr(value))]
        if isinstance(value, enum.EnumType):
            return repr(list(value))
        if not (isinstance(value, type) and issubclass(value, tuple | BaseException)):
            self.is_transparent = False
        return identify(value)

    def _function(self, function: FunctionType) -> object:
        codes, names = list(nested_code(function.__code__)), names_in(function)
        self.names |= names
        self.files.add(function.__code__.co_filename)
        constants = [[c for c in code.co_consts if not isinstance(c, CodeType)] for code in codes]
        return [
            [(c.co_code.hex(), c.co_names, c.co_varnames, c.co_freevars) for c in codes],
            [(c.co_argcount, c.co_kwonlyargcount, c.co_exceptiontable.hex()) for c in codes],
            identify([constants, function.__defaults__, function.__kwdefaults__]),
            [(name, self._describe(value, names)) for name, value in outside(function)],
        ]


def is_numbas_to_know(value: Any) -> bool:
    module = str(getattr(value, "__module__", None) or type(value).__module__)
    is_a_users_in_disguise = hasattr(value, "_dispatcher") or hasattr(value, "_pyfunc")
    known = module.partition(".")[0] in _NUMBAS_TO_KNOW and is_library(module)
    return known and not is_a_users_in_disguise and hasattr(value, "__name__")


def source_of(value: Any) -> FunctionType | None:
    """The Python function of a helper, plain or under `numba.njit`, that we must compile."""
    is_jitted = type(value).__module__.startswith("numba.")
    function = getattr(value, "py_func", None) if is_jitted else value
    is_helper = isinstance(function, FunctionType) and not is_numbas_to_know(function)
    return function if is_helper else None


def names_in(function: FunctionType) -> frozenset[str]:
    """Of globals and attributes."""
    return frozenset(name for code in nested_code(function.__code__) for name in code.co_names)


def members(module: ModuleType, names: frozenset[str]) -> dict[str, Any]:
    """Those with these names. A library that Numba knows counts by its name and version alone."""
    if module.__name__.partition(".")[0] in _NUMBAS_TO_KNOW and is_library(module.__name__):
        return {"__name__": module.__name__}
    return {name: vars(module)[name] for name in sorted(names & vars(module).keys())}


def outside(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """The globals that a function may read, and then the variables of its closure."""
    for name in sorted(names_in(function) & function.__globals__.keys()):
        yield name, function.__globals__[name]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not yet assigned
            yield name, cell.cell_contents


def as_argument(value: Any) -> Any:
    """A value as compiled code gets it. An array is copied, since threads share the original."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufc":
        return np.array(value, order="C")
    if isinstance(value, list | tuple):
        if len(value) > LONGEST_TUPLE and np.ndim(value[0]) == 0:
            return as_argument(np.array(value))
        if any(isinstance(item, float) for item in value):  # so that a variable can index it
            value = [float(item) if type(item) is int else item for item in value]
        return tuple(map(as_argument, value))
    if value is None or isinstance(value, int | float | complex | str | np.number | np.bool_):
        return value
    raise TypeError(type(value).__name__)

"""A fingerprint of classes, functions and values as they are in memory.

It serves code that has no file of its own, such as a notebook's, and options of any type. Global
lists and dictionaries count by their type alone, since code uses them as caches and counters.
"""

import dis
import functools
import hashlib
import os
import pickle
import uuid
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from cprsim.core.sources import digest
from cprsim.registry.libraries import is_library

PLAIN = (type(None), bool, int, float, complex, str, bytes, range, np.generic, os.PathLike)
_MUTABLE = (list, dict, set, bytearray)


def identify(thing: object) -> str:
    """Equal for equal code and values. What cannot be looked into never equals anything."""
    return digest(_Walk().describe(thing))


class _Walk:
    def __init__(self) -> None:
        self.seen: dict[int, tuple[int, object]] = {}

    def describe(self, thing: Any) -> object:
        if isinstance(thing, PLAIN):
            return repr(thing)
        if isinstance(thing, tuple | list):
            return [self.describe(item) for item in thing]
        if isinstance(thing, frozenset | set):
            return sorted(identify(item) for item in thing)
        if isinstance(thing, np.ndarray) and thing.dtype != object:
            return [thing.shape, str(thing.dtype), hashlib.sha256(thing.tobytes()).hexdigest()]
        if isinstance(thing, ModuleType):
            return thing.__name__.partition(".")[0] if is_library(thing.__name__) else "module"
        if id(thing) in self.seen:
            return self.seen[id(thing)][0]
        self.seen[id(thing)] = len(self.seen), thing
        if isinstance(thing, Mapping):
            return [(repr(key), self.describe(value)) for key, value in thing.items()]
        if isinstance(thing, type | FunctionType) and is_library(thing.__module__):
            return [thing.__module__, thing.__qualname__, self._wrapped(thing)]
        if isinstance(thing, type):
            members = {k: v for k, v in vars(thing).items() if k[:2] != "__" or callable(v)}
            members.pop("_abc_impl", None)
            parts = [(name, self._shared(value)) for name, value in members.items()]
            return [thing.__qualname__, self.describe(thing.__bases__), parts]
        if isinstance(thing, FunctionType):
            return self._function(thing)
        return self._instance(thing)

    def _wrapped(self, thing: Any) -> object:
        """The user's function inside a decorator's, a property or a method."""
        names = ("__wrapped__", "py_func", "__func__", "fget", "func")
        inner = [] if isinstance(thing, type) else [getattr(thing, name, None) for name in names]
        return [self.describe(each) for each in inner if isinstance(each, FunctionType)]

    def _shared(self, value: object) -> object:
        return type(value).__name__ if isinstance(value, _MUTABLE) else self.describe(value)

    def _function(self, function: FunctionType) -> object:
        codes = list(nested_code(function.__code__))
        written = {
            step.argval
            for code in codes
            for step in dis.get_instructions(code)
            if step.opname in ("STORE_GLOBAL", "STORE_DEREF")
        }
        names = {name for code in codes for name in code.co_names}
        values = {name: function.__globals__[name] for name in names & function.__globals__.keys()}
        for name, cell in zip(codes[0].co_freevars, function.__closure__ or (), strict=True):
            try:
                values[name] = cell.cell_contents
            except ValueError:  # not yet assigned
                continue
        for name, value in list(values.items()):  # what it takes from a module of the user's
            if isinstance(value, ModuleType) and not is_library(value.__name__):
                values |= {f"{name}.{key}": vars(value)[key] for key in names & vars(value).keys()}
        constants = [[c for c in code.co_consts if not isinstance(c, CodeType)] for code in codes]
        return [
            [(code.co_code.hex(), code.co_names) for code in codes],
            self.describe([constants, function.__defaults__, function.__kwdefaults__]),
            [(name, self._shared(values[name])) for name in sorted(values.keys() - written)],
        ]

    def _instance(self, thing: Any) -> object:
        if isinstance(thing, functools.partial):
            return self.describe([thing.func, thing.args, thing.keywords])
        if inner := self._wrapped(thing):
            return [inner, self.describe(getattr(thing, "__self__", None))]
        kind = self.describe(type(thing))
        if hasattr(thing, "__dict__") and not is_library(type(thing).__module__):
            return [kind, self.describe(vars(thing))]
        if type(thing).__module__.startswith("cprsim."):
            return repr(thing)
        try:
            return [kind, hashlib.sha256(pickle.dumps(thing)).hexdigest()]
        except Exception:
            return uuid.uuid4().hex


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)

"""Build an object from a user's settings, checked against the annotations of its class."""

import dataclasses
import functools
import inspect
import math
import numbers
import os
from collections.abc import Callable, Mapping
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin

from cprsim.core.errors import InputError, require, unknown

Built = TypeVar("Built")

_NUMBERS: Any = numbers.Real  # NumPy's too
_NOUNS = {
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    str: "text",
    NoneType: "null",
    dict: "a set of 'key: value' lines",
}


@functools.lru_cache(maxsize=64)
def _parameters(cls: Any) -> Mapping[str, inspect.Parameter]:
    try:
        found = inspect.signature(cls, eval_str=True).parameters
    except NameError:  # a user's annotation names something imported for type checkers only
        found = inspect.signature(cls).parameters
    return {n: p for n, p in found.items() if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}


def parameters(cls: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """The settings that a class takes."""
    return _parameters(cls)


def build(cls: type[Built], settings: Mapping[str, Any], prefix: str = "") -> Built:
    """`cls(**settings)`. Errors name a setting as `prefix` + its key."""
    known = parameters(cls)
    for key in settings:
        if key not in known:
            raise unknown("key", f"{prefix}{key}", [prefix + name for name in known])
    for key, parameter in known.items():
        if key not in settings and parameter.default is parameter.empty:
            raise InputError(f"'{prefix}{key}' needs a value.")
    return cls(**{k: convert(v, known[k].annotation, prefix + k) for k, v in settings.items()})


def convert(value: Any, annotation: Any, key: str) -> Any:
    """`value` as the annotated type. A type that this module does not know accepts anything."""
    options = get_args(annotation) if _is_union(annotation) else (annotation,)
    for option in options:
        if dataclasses.is_dataclass(option) and isinstance(value, Mapping):
            return build(option, value, f"{key}.")  # type: ignore[arg-type]
        try:
            return _convert(value, option, key)
        except TypeError:
            continue
    raise InputError(f"'{key}' must be {' or '.join(map(_describe, options))}, not {value!r}.")


def _is_union(annotation: Any) -> bool:
    return get_origin(annotation) in (Union, UnionType)


def _convert(value: Any, kind: Any, key: str) -> Any:
    origin = get_origin(kind) or kind
    if origin is Literal:
        if value not in get_args(kind):
            raise TypeError
        return value
    if origin is tuple and get_args(kind)[-1:] == (...,):
        if value is None:
            raise TypeError
        items = value.tolist() if hasattr(value, "tolist") else value
        items = items if isinstance(items, list | tuple) else [items]
        return tuple(convert(item, get_args(kind)[0], key) for item in items)
    if origin in (int, float):
        if isinstance(value, bool) or not isinstance(value, _NUMBERS):
            raise TypeError
        require(-1e300 < value < 1e300, f"'{key}' must be finite, not {value}.")
        if origin is int and value != math.floor(value):
            raise TypeError
        return origin(value)
    if origin is str and (type(value) is int or isinstance(value, os.PathLike)):
        return str(value)
    if (origin in _NOUNS or dataclasses.is_dataclass(origin)) and not isinstance(value, origin):
        raise TypeError
    return value


def _describe(kind: Any) -> str:
    if get_origin(kind) is Literal:
        return " or ".join(f"'{choice}'" for choice in get_args(kind))
    return _NOUNS.get(get_origin(kind) or kind, "a list" if get_origin(kind) else _NOUNS[dict])

"""Numba types with named parts: for `self`, and for a dictionary with fixed keys.

Numba's own dictionaries hash their keys while they run, and hold values of one type only.
"""

import functools
import operator
from typing import Any

from numba import njit, types
from numba.core import cgutils, ir
from numba.core.errors import TypingError
from numba.core.rewrites import Rewrite, register_rewrite
from numba.extending import intrinsic, models, overload, register_model

from cprsim.jit.refusal import OURS
from cprsim.lanes.internals import HELPER

REWRITTEN = "_cprsim_fixes_its_keys"  # a global of the functions whose dictionaries become mappings


def new_record_type(name: str) -> Any:
    """Like a named tuple, but its names can be anything."""
    made = type(name, (types.NamedTuple,), {})
    register_model(made)(models.TupleModel)
    return made


Mapping = new_record_type("Mapping")


def _same_parts(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    context.nrt.incref(builder, signature.args[0], values[0])
    parts = cgutils.unpack_tuple(builder, values[0], len(signature.return_type))
    return context.make_tuple(builder, signature.return_type, parts)


@functools.cache
def naming(record: Any, names: tuple[str, ...]) -> Any:
    """A function for compiled code, from a tuple to a record with these names."""
    label = type(record.__name__, (tuple,), {"_fields": names})

    @intrinsic
    def named(typing: Any, values: Any) -> Any:
        return record([*map(types.unliteral, values)], label)(values), _same_parts

    return njit(lambda values: named(values), **HELPER)


@intrinsic
def as_tuple(typing: Any, parts: Any) -> Any:
    return types.BaseTuple.from_types(list(parts.types))(parts), _same_parts


@overload(operator.getitem, prefer_literal=True, jit_options=HELPER)
def _look_up(mapping, key):  # type: ignore[no-untyped-def]
    if not (isinstance(mapping, Mapping) and isinstance(key, types.StringLiteral)):
        return None
    if key.literal_value not in mapping.fields:
        there = ", ".join(mapping.fields) or "nothing"
        raise TypingError(f"{OURS}there is no key '{key.literal_value}', only: {there}")
    place = mapping.fields.index(key.literal_value)
    return lambda mapping, key: mapping[place]


@register_rewrite("before-inference")
class _FixKeys(Rewrite):
    """Turns {"a": x, "b": y} into naming(Mapping, ("a", "b"))((x, y))."""

    def match(self, function: Any, block: Any, *_: Any) -> bool:
        self.block, self.found = block, {}
        if REWRITTEN in function.func_id.func.__globals__:
            for step in block.find_insts(ir.Assign):
                if getattr(step.value, "op", "") == "build_map" and step.value.items:
                    keys = [function._definitions[key.name] for key, _ in step.value.items]
                    names = tuple(getattr(key[0], "value", None) for key in keys if len(key) == 1)
                    if len(names) == len(keys) and all(isinstance(name, str) for name in names):
                        self.found[id(step)] = names
        return bool(self.found)

    def apply(self) -> Any:
        body, scope = [], self.block.scope
        for step in self.block.body:
            if names := self.found.get(id(step)):
                place, values = step.loc, [value for _, value in step.value.items]
                named, parts = scope.make_temp(place), scope.make_temp(place)
                body.append(
                    ir.Assign(ir.Global("named", naming(Mapping, names), place), named, place)
                )
                body.append(ir.Assign(ir.Expr.build_tuple(values, place), parts, place))
                step = ir.Assign(ir.Expr.call(named, [parts], (), place), step.target, place)
            body.append(step)
        self.block.body = body
        return self.block

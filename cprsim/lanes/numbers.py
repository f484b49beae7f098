"""Lanes: a Numba number type that holds one value for each of several samples.

Its operations are LLVM's on vectors, so the samples share each instruction and never meet. At
width 1 they are the ordinary ones on a float, and LLVM is free to vectorise a loop over time.
"""

import itertools
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    lower_builtin,
    lower_cast,
    models,
    overload,
    register_model,
    type_callable,
)

from cprsim.lanes import words

Emit = Callable[..., ir.Value]  # from a builder and LLVM's operands to the result
PLAIN = (types.Float, types.Integer, types.Boolean)


class Lanes(types.Type):
    """Of `kind` float64, uint64, or boolean for a comparison, on which `if` does not compile.

    A plain number beside it is the same in every lane, so `total = 0.0` may go on to add up lanes.
    """

    def __init__(self, width: int, kind: Any = types.float64) -> None:
        self.width, self.kind = width, kind
        super().__init__(f"lanes({kind} x {width})")

    @property
    def llvm(self) -> ir.Type:
        one = ir.DoubleType() if self.kind == types.float64 else ir.IntType(64)
        one = ir.IntType(1) if self.kind == types.boolean else one
        return one if self.width == 1 else ir.VectorType(one, self.width)

    def unify(self, context: Any, other: Any) -> "Lanes | None":
        return self if isinstance(other, PLAIN) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, PLAIN) else None


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.llvm)


@lower_cast(types.Number, Lanes)
@lower_cast(types.Boolean, Lanes)
@lower_cast(types.IntegerLiteral, Lanes)
@lower_cast(types.BooleanLiteral, Lanes)
def _broadcast(context: Any, builder: Any, source: Any, target: Lanes, value: ir.Value) -> ir.Value:
    value = context.cast(builder, value, source, target.kind)
    if target.width == 1:
        return value
    first = builder.insert_element(target.llvm(None), value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, target.width)(None))


def apart(builder: Any, value: ir.Value) -> list[ir.Value]:
    """The value of each lane."""
    if not isinstance(value.type, ir.VectorType):
        return [value]
    return [builder.extract_element(value, cgutils.int32_t(j)) for j in range(value.type.count)]


def together(builder: Any, values: Sequence[ir.Value]) -> ir.Value:
    if len(values) == 1:
        return values[0]
    vector = ir.VectorType(values[0].type, len(values))(None)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, cgutils.int32_t(lane))
    return vector


def define(function: Any, count: int, typed: Callable[..., Any], lower: Any, *classes: Any) -> None:
    """Teach Numba `function` of `count` arguments, wherever one of them is of the `classes`.

    `typed` gives the result's type from those of the arguments, or None if they do not fit.
    """

    def checked(*kinds: Any) -> Any:
        return typed(*kinds) if any(isinstance(kind, classes) for kind in kinds) else None

    typers = [lambda a: checked(a), lambda a, b: checked(a, b), lambda a, b, c: checked(a, b, c)]
    type_callable(function)(lambda context: typers[count - 1])
    for pattern in itertools.product({*classes, Lanes, types.Any}, repeat=count):
        if set(pattern) & set(classes):
            lower_builtin(function, *pattern)(lower)


def _arithmetic(name: str, sums: bool = False) -> Emit:
    """A sum built with += may be reordered, but only in a single lane, which has no neighbour."""

    def emit(builder: Any, a: ir.Value, b: ir.Value) -> ir.Value:
        reordered = ["reassoc"] if sums and not isinstance(a.type, ir.VectorType) else []
        return getattr(builder, name)(a, b, flags=["contract", *reordered])

    return emit


def _instruction(name: str, *before: str) -> Emit:
    return lambda builder, *values: getattr(builder, name)(*before, *values)


def _intrinsic(name: str) -> Emit:
    def emit(builder: Any, *values: ir.Value) -> ir.Value:
        kind = values[0].type
        suffix = f"v{kind.count}f64" if isinstance(kind, ir.VectorType) else "f64"
        signature = ir.FunctionType(kind, [kind] * len(values))
        function = cgutils.get_or_insert_function(builder.module, signature, f"{name}.{suffix}")
        return builder.call(function, values)

    return emit


def _erf(builder: Any, x: ir.Value) -> ir.Value:
    signature = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()])
    function = cgutils.get_or_insert_function(builder.module, signature, "erf")
    return together(builder, [builder.call(function, [each]) for each in apart(builder, x)])


def _extreme(order: str) -> Emit:
    """As in Python, the first argument stays unless the second beats it."""
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(order, b, a), b, a)


def _converted(name: str, kind: Any) -> Emit:
    return lambda builder, x: getattr(builder, name)(x, Lanes(len(apart(builder, x)), kind).llvm)


REAL, BITS, MASK = types.float64, types.uint64, types.boolean
ARITHMETIC = {name: _arithmetic(f"f{name[-3:]}") for name in ("add", "sub", "mul", "truediv")}
_LOGIC = {"and_": "and_", "or_": "or_", "xor": "xor"}
_INTEGER = _LOGIC | {"add": "add", "sub": "sub", "mul": "mul", "lshift": "shl", "rshift": "lshr"}
_ORDERS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}

# By function and number of arguments, and then by the kind of these: the result's kind, and how.
_TABLE: dict[tuple[Any, int], dict[Any, tuple[Any, Emit]]] = {}


def _enter(function: Any, count: int, kind: Any, emit: Emit, result: Any = None) -> None:
    _TABLE.setdefault((function, count), {})[kind] = result or kind, emit


def _enter_operator(name: str, kind: Any, emit: Emit) -> None:
    for spelling in (name, f"i{name.strip('_')}"):
        _enter(getattr(operator, spelling), 2, kind, emit)


for _name, _emit in (ARITHMETIC | {"pow": _intrinsic("llvm.pow")}).items():
    _enter_operator(_name, REAL, _emit)
for _kind, _names in ((MASK, _LOGIC), (BITS, _INTEGER)):
    for _name, _llvm in _names.items():
        _enter_operator(_name, _kind, _instruction(_llvm))
for _name, _order in _ORDERS.items():
    _enter(getattr(operator, _name), 2, REAL, _instruction("fcmp_ordered", _order), MASK)
for _name in ("sqrt", "log", "cos", "sin", "floor", "ceil"):
    _enter(getattr(words, _name), 1, REAL, _intrinsic(f"llvm.{_name}"))
_enter(operator.iadd, 2, REAL, _arithmetic("fadd", sums=True))
_enter(operator.ne, 2, REAL, _instruction("fcmp_unordered", "!="), MASK)
_enter(operator.neg, 1, REAL, _instruction("fneg"))
_enter(abs, 1, REAL, _intrinsic("llvm.fabs"))
_enter(min, 2, REAL, _extreme("<"))
_enter(max, 2, REAL, _extreme(">"))
_enter(words.erf, 1, REAL, _erf)
_enter(words.whole, 1, REAL, _converted("fptoui", BITS), BITS)
_enter(words.to_bits, 1, REAL, _converted("bitcast", BITS), BITS)
_enter(words.from_bits, 1, BITS, _converted("bitcast", REAL), REAL)


def common(*kinds: Any) -> Lanes | None:
    """The one type of lanes among some types, if the others are plain numbers."""
    lanes = {kind for kind in kinds if not isinstance(kind, PLAIN)}
    return lanes.pop() if len(lanes) == 1 and isinstance(*lanes, Lanes) else None  # type: ignore[call-arg]


def _define_elementwise(function: Any, count: int, ways: dict[Any, tuple[Any, Emit]]) -> None:
    def typed(*kinds: Any) -> Lanes | None:
        lanes = common(*kinds)
        return Lanes(lanes.width, ways[lanes.kind][0]) if lanes and lanes.kind in ways else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
        lanes: Any = common(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        return ways[lanes.kind][1](builder, *(context.cast(builder, *p, lanes) for p in pairs))

    define(function, count, typed, lower, Lanes)


for (_function, _count), _ways in _TABLE.items():
    _define_elementwise(_function, _count, _ways)


def _on_plain_numbers(word: Any) -> None:
    overload(word, strict=False)(lambda x: word if isinstance(x, PLAIN) else None)


for _name in ("sqrt", "log", "cos", "sin", "floor", "ceil", "anywhere"):
    _on_plain_numbers(getattr(words, _name))


def _anywhere(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    packed = ir.IntType(signature.args[0].width)
    return builder.icmp_unsigned("!=", builder.bitcast(values[0], packed), packed(0))


def _largest(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    found, *others = apart(builder, values[0])
    for other in others:
        found = _extreme(">")(builder, found, other)
    return builder.fptosi(found, cgutils.intp_t)


define(words.anywhere, 1, lambda mask: MASK if mask.kind == MASK else None, _anywhere, Lanes)
define(words.largest, 1, lambda count: types.intp, _largest, Lanes)

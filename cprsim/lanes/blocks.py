"""Blocks: arrays of lanes, with the part of NumPy's manners that kernels use.

That is `len`, `shape`, `T`, `copy`, `reshape`, indices and slices without a step, `None` for a new
axis, and + - * / with a number or a block of the same shape. An index cannot count from the end,
although a slice can. NUMBA_BOUNDSCHECK=1 checks every index and shape.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    make_attribute_wrapper,
    models,
    overload_attribute,
    overload_method,
    register_model,
)

from cprsim.lanes import words
from cprsim.lanes.internals import HELPER, NO_OWNER, allocate
from cprsim.lanes.numbers import ARITHMETIC, PLAIN, Emit, Lanes, apart, common, define, together

INDEX = cgutils.intp_t


class Block(types.Type):
    def __init__(self, width: int, ndim: int) -> None:
        self.width, self.ndim, self.lanes = width, ndim, Lanes(width)
        super().__init__(f"block({ndim}d x {width})")


@register_model(Block)
class _Model(models.StructModel):
    def __init__(self, manager: Any, block: Block) -> None:
        sizes = types.UniTuple(types.intp, block.ndim)
        memory = [("owner", types.MemInfoPointer(types.float64))]
        memory += [("data", types.CPointer(types.float64))]
        super().__init__(manager, block, [*memory, ("shape", sizes), ("strides", sizes)])


make_attribute_wrapper(Block, "shape", "shape")
make_attribute_wrapper(Block, "strides", "strides")


def shaped(width: int, ndim: int) -> Block | Lanes:
    return Block(width, ndim) if ndim else Lanes(width)


class View(NamedTuple):
    """A block while its code is written. Strides count floats, and the lanes are adjacent."""

    owner: ir.Value
    data: ir.Value
    shape: list[ir.Value]
    strides: list[ir.Value]

    @classmethod
    def of(cls, builder: Any, block: ir.Value) -> "View":
        owner, data, *sizes = (builder.extract_value(block, part) for part in range(4))
        return cls(owner, data, *(cgutils.unpack_tuple(builder, each) for each in sizes))

    @classmethod
    def new(cls, context: Any, builder: Any, shape: Any, width: int, like: ir.Value) -> "View":
        size, *strides = _packed(builder, shape, width)
        return cls(*allocate(context, builder, size, like), shape, strides)

    def block(self, builder: Any) -> ir.Value:
        sizes = (cgutils.pack_array(builder, each, INDEX) for each in (self.shape, self.strides))
        return cgutils.make_anonymous_struct(builder, [self.owner, self.data, *sizes])

    def at(self, builder: Any, indices: Sequence[ir.Value], lanes: Lanes) -> ir.Value:
        offsets = map(builder.mul, indices, self.strides)
        first = builder.gep(self.data, [functools.reduce(builder.add, offsets, INDEX(0))])
        return builder.bitcast(first, lanes.llvm.as_pointer())

    def value(self, context: Any, builder: Any, kind: Block | Lanes) -> ir.Value:
        """What Numba is handed: the one number, or a block that keeps the memory alive."""
        if isinstance(kind, Lanes):
            return builder.load(self.at(builder, [], kind), align=8)
        context.nrt.incref(builder, kind, block := self.block(builder))
        return block


def _packed(builder: Any, shape: list[ir.Value], width: int) -> list[ir.Value]:
    """The number of floats in a new block, and its strides."""
    sizes = [INDEX(width)]
    for length in reversed(shape):
        sizes.insert(0, builder.mul(sizes[0], length))
    return sizes


def _require(context: Any, builder: Any, order: str, a: ir.Value, b: ir.Value) -> None:
    if context.enable_boundscheck:
        with cgutils.if_unlikely(builder, builder.not_(builder.icmp_unsigned(order, a, b))):
            context.call_conv.return_user_exc(builder, IndexError, ("an index or shape is wrong",))


# Indices and slices


def _parts(index: Any) -> list[Any]:
    return list(index) if isinstance(index, types.BaseTuple) else [index]


def _indexed(block: Any, index: Any) -> Block | Lanes | None:
    parts = _parts(index)
    known = all(isinstance(p, types.Integer) or p in (types.slice2_type, types.none) for p in parts)
    if isinstance(block, Block) and known and len(parts) - parts.count(types.none) <= block.ndim:
        fixed = sum(isinstance(part, types.Integer) for part in parts)
        return shaped(block.width, block.ndim - fixed + parts.count(types.none))
    return None


def _select(context: Any, builder: Any, signature: Any, values: Any) -> View:
    (block, index), width, kind = values[:2], signature.args[0].width, signature.args[1]
    view, several = View.of(builder, block), isinstance(kind, types.BaseTuple)
    axes, data = list(zip(view.shape, view.strides, strict=True)), view.data
    kept, indices = [], cgutils.unpack_tuple(builder, index) if several else [index]
    for part, value in zip(_parts(kind), indices, strict=True):
        if part == types.none:
            kept.append((INDEX(1), builder.mul(*axes[0]) if axes else INDEX(width)))
            continue
        length, stride = axes.pop(0)
        if isinstance(part, types.Integer):
            start = context.cast(builder, value, part, types.intp)
            _require(context, builder, "<", start, length)
        else:
            start, stop = (_end(builder, builder.extract_value(value, j), length) for j in (0, 1))
            kept.append((_limited(builder, builder.sub(stop, start), length), stride))
        data = builder.gep(data, [builder.mul(start, stride)])
    return View(view.owner, data, *([axis[j] for axis in kept + axes] for j in (0, 1)))


def _limited(builder: Any, value: ir.Value, most: ir.Value) -> ir.Value:
    value = builder.select(builder.icmp_signed("<", value, INDEX(0)), INDEX(0), value)
    return builder.select(builder.icmp_signed(">", value, most), most, value)


def _end(builder: Any, given: ir.Value, length: ir.Value) -> ir.Value:
    from_the_end = builder.icmp_signed("<", given, INDEX(0))
    return _limited(
        builder, builder.select(from_the_end, builder.add(given, length), given), length
    )


def _get(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    view = _select(context, builder, signature, values)
    return view.value(context, builder, signature.return_type)


def _set(context: Any, builder: Any, signature: Any, values: Any) -> None:
    view = _select(context, builder, signature, values)
    assign(context, builder, view, signature.args[0].width, signature.args[2], values[2])


def assign(context: Any, builder: Any, out: View, width: int, kind: Any, value: ir.Value) -> None:
    """out[:] = value. After `a[i] += b` Python assigns a[i] to itself, which is skipped."""
    elsewhere = cgutils.true_bit
    if isinstance(kind, Block):
        source = View.of(builder, value)
        pairs = zip([out.data, *out.strides], [source.data, *source.strides], strict=True)
        elsewhere = functools.reduce(builder.or_, (builder.icmp_unsigned("!=", *p) for p in pairs))
    with builder.if_then(elsewhere):
        _fill(context, builder, "copy", lambda _, a: a, out, width, [(value, kind)])


def _settable(block: Any, index: Any, value: Any) -> Any:
    target = _indexed(block, index)
    return types.none if target and _elementwise(target, value) == target else None


define(operator.getitem, 2, _indexed, _get, Block)
define(operator.setitem, 3, _settable, _set, Block)
define(len, 1, lambda block: types.intp, lambda _, b, __, v: View.of(b, v[0]).shape[0], Block)


# Entry by entry


def _elementwise(*kinds: Any) -> Block | Lanes | None:
    blocks = {kind for kind in kinds if isinstance(kind, Block)}
    lanes = common(*(kind.lanes if kind in blocks else kind for kind in kinds))
    return None if lanes is None or len(blocks) > 1 else next(iter(blocks), lanes)


def _fill(
    context: Any, builder: Any, name: str, emit: Emit, out: View, width: int,
    operands: list[tuple[ir.Value, Any]],
) -> None:  # fmt: skip
    """out = emit(*operands), entry by entry. Each kind of loop is written once, as a function."""
    lanes, kinds = Lanes(width), [kind for _, kind in operands]
    values = [
        context.cast(builder, v, k, lanes) if isinstance(k, PLAIN) else v for v, k in operands
    ]
    if not out.shape:
        builder.store(emit(builder, *values), out.at(builder, [], lanes), align=8)
        return
    blocks = [isinstance(kind, Block) for kind in kinds]
    for value in (value for value, is_block in zip(values, blocks, strict=True) if is_block):
        for lengths in zip(View.of(builder, value).shape, out.shape, strict=True):
            _require(context, builder, "==", *lengths)
    values.insert(0, out.block(builder))
    name = f"cprsim.{name}.{len(out.shape)}.{width}.{''.join('nb'[each] for each in blocks)}"
    signature = ir.FunctionType(ir.VoidType(), [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    builder.call(function, values)
    if function.is_declaration:
        function.linkage = "linkonce_odr"
        function.attributes.add("noinline")
        inner = ir.IRBuilder(function.append_basic_block())
        target = View.of(inner, function.args[0])
        with cgutils.loop_nest(inner, target.shape, INDEX) as place:
            entries = [
                inner.load(View.of(inner, each).at(inner, place, lanes), align=8) if b else each
                for each, b in zip(function.args[1:], blocks, strict=True)
            ]
            inner.store(emit(inner, *entries), target.at(inner, place, lanes), align=8)
        inner.ret_void()


def _lowering(name: str, emit: Emit, in_place: bool = False) -> Callable[..., ir.Value]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
        result, operands = signature.return_type, list(zip(values, signature.args, strict=True))
        out = View.of(builder, next(value for value, kind in operands if kind == result))
        if in_place and signature.args[0] == result:
            context.nrt.incref(builder, result, values[0])
        else:
            out = View.new(context, builder, out.shape, result.width, out.owner)
        _fill(context, builder, name, emit, out, result.width, operands)
        return out.block(builder)

    return lower


for _name, _emit in ARITHMETIC.items():
    define(getattr(operator, _name), 2, _elementwise, _lowering(_name, _emit), Block)
    define(getattr(operator, f"i{_name}"), 2, _elementwise, _lowering(_name, _emit, True), Block)
define(operator.neg, 1, _elementwise, _lowering("neg", lambda builder, a: builder.fneg(a)), Block)


def _across(builder: Any, value: ir.Value) -> ir.Value:
    lanes = apart(builder, value)
    return together(builder, [functools.reduce(builder.fadd, lanes)] * len(lanes))


define(words.across, 1, _elementwise, _lowering("across", _across), Block)


def _chosen(mask: Any, yes: Any, no: Any) -> Block | Lanes | None:
    if not isinstance(mask, Lanes) or mask.kind != types.boolean:
        return None
    if isinstance(yes, PLAIN) and isinstance(no, PLAIN):
        return mask if isinstance(yes, types.Boolean) else Lanes(mask.width)
    return _elementwise(yes, no)


def _where(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    if isinstance(result := signature.return_type, Block):
        lower = _lowering("where", lambda inner, *operands: inner.select(*operands))
        return lower(context, builder, signature, values)
    choices = zip(values[1:], signature.args[1:], strict=True)
    return builder.select(values[0], *(context.cast(builder, *each, result) for each in choices))


define(words.where, 3, _chosen, _where, Lanes, Block)


# New blocks, and other views of old ones


def _sizes(context: Any, builder: Any, kind: Any, shape: ir.Value) -> list[ir.Value]:
    values = cgutils.unpack_tuple(builder, shape) if isinstance(kind, types.BaseTuple) else [shape]
    return [context.cast(builder, *p, types.intp) for p in zip(values, _parts(kind), strict=True)]


def _empty(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    shape = _sizes(context, builder, signature.args[0], values[0])
    like = View.of(builder, values[1]).owner if isinstance(signature.args[1], Block) else NO_OWNER
    return View.new(context, builder, shape, signature.return_type.width, like).block(builder)


def _zeros(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    block, width = _empty(context, builder, signature, values), signature.return_type.width
    assign(context, builder, View.of(builder, block), width, types.float64, ir.DoubleType()(0))
    return block


for _word, _lower in ((words.empty, _empty), (words.zeros, _zeros)):
    define(
        _word, 2, lambda shape, like: Block(like.width, len(_parts(shape))), _lower, Lanes, Block
    )


def _number(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    return context.cast(builder, values[0], signature.args[0], signature.return_type)


define(words.number, 2, lambda value, like: Lanes(like.width), _number, Lanes, Block)


def _ahead(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    view, kind = View.of(builder, values[0]), signature.args[1]
    t = context.cast(builder, values[1], kind, types.intp)
    here, entries = view.at(builder, [t], Lanes(1)), []
    for lane, step in enumerate(apart(builder, values[2])):
        step = builder.fptosi(step, INDEX)
        _require(context, builder, "<", builder.add(t, step), view.shape[0])
        offset = builder.add(builder.mul(step, view.strides[0]), INDEX(lane))
        entries.append(builder.load(builder.gep(here, [offset])))
    return together(builder, entries)


def _overlapping(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
    view, count = View.of(builder, values[0]), _sizes(context, builder, types.intp, values[1])[0]
    periods = builder.sub(builder.add(view.shape[0], INDEX(1)), count)
    view = view._replace(shape=[builder.mul(count, view.shape[1]), periods])
    return view._replace(strides=view.strides[::-1]).value(context, builder, signature.return_type)


define(words.ahead, 3, lambda series, t, steps: common(series.lanes, steps), _ahead, Block)
define(words.overlapping, 2, lambda series, count: series, _overlapping, Block)


@intrinsic
def _transposed(typing: Any, block: Block) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
        owner, data, shape, strides = View.of(builder, values[0])
        return View(owner, data, shape[::-1], strides[::-1]).value(context, builder, block)

    return block(block), lower


@intrinsic
def _reshaped(typing: Any, block: Block, shape: Any) -> Any:
    result = Block(block.width, len(_parts(shape)))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
        old, sizes = View.of(builder, values[0]), _sizes(context, builder, shape, values[1])
        size, *strides = _packed(builder, sizes, block.width)
        for pair in zip(
            [size, *old.strides], _packed(builder, old.shape, block.width), strict=True
        ):
            _require(context, builder, "==", *pair)
        return old._replace(shape=sizes, strides=strides).value(context, builder, result)

    return result(block, shape), lower


@overload_attribute(Block, "T", jit_options=HELPER)
def _transpose(block):  # type: ignore[no-untyped-def]
    return lambda block: _transposed(block)


@overload_method(Block, "reshape", jit_options=HELPER)
def _reshape(block, shape):  # type: ignore[no-untyped-def]
    """Only for a whole block that a kernel has made, whose entries lie in order."""
    return lambda block, shape: _reshaped(block, shape)


@overload_method(Block, "copy", jit_options=HELPER)
def _copy(block):  # type: ignore[no-untyped-def]
    return lambda block: 1.0 * block

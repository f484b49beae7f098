"""Compile the loop that takes a kernel through a stack, one group of samples at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from cprsim.lanes import products  # noqa: F401, since it teaches Numba the operator @
from cprsim.lanes.blocks import INDEX, Block, View, assign, shaped
from cprsim.lanes.internals import HELPER, LISTS, NO_OWNER, compile_entry, free_list, set_pool
from cprsim.lanes.kernel import UNKNOWN_TO_NUMBA
from cprsim.lanes.numbers import Lanes

FLOAT = INDEX(8)  # bytes


def _stack_type(ndim: int) -> Any:
    """The layout "any" tells a stack from a plain array, which is contiguous."""
    return types.Array(types.float64, ndim + 2, "A")


def _is_stack(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.layout == "A"


def _argument_type(kind: Any) -> Any:
    """From `kernel`'s description: a stack's dimensions, a class, or a class and its details."""
    if isinstance(kind, int):
        return _stack_type(kind)
    if isinstance(kind, type):
        return typeof(kind())
    if kind[0] is np.ndarray:
        return types.Array(typeof(kind[1]).dtype, kind[2], "C", readonly=True)
    return types.BaseTuple.from_types([*map(_argument_type, kind[1:])], kind[0])


def _each_type(change: Callable[[Any], Any], kind: Any) -> Any:
    if not isinstance(kind, types.BaseTuple):
        return change(kind)
    parts = [_each_type(change, part) for part in kind]
    return types.BaseTuple.from_types(parts, getattr(kind, "instance_class", None))


def _each_value(builder: Any, change: Callable[..., Any], kind: Any, *values: ir.Value) -> Any:
    """`change(type, *values)` for the same leaf of nested tuples, as nested lists."""
    if not isinstance(kind, types.BaseTuple):
        return change(kind, *values)
    parts = zip(kind, *(cgutils.unpack_tuple(builder, value) for value in values), strict=True)
    return [_each_value(builder, change, *part) for part in parts]


def _as_tuple(context: Any, builder: Any, kind: Any, nested: Any) -> ir.Value:
    if not isinstance(kind, types.BaseTuple):
        return nested
    parts = [_as_tuple(context, builder, *part) for part in zip(kind, nested, strict=True)]
    return context.make_tuple(builder, kind, parts)


def _view(context: Any, builder: Any, kind: Any, stack: ir.Value, group: ir.Value) -> View:
    array = context.make_array(kind)(context, builder, stack)
    kept, *shape, _ = cgutils.unpack_tuple(builder, array.shape)
    group = builder.urem(group, kept)
    first, *strides, _ = (
        builder.sdiv(s, FLOAT) for s in cgutils.unpack_tuple(builder, array.strides)
    )
    return View(array.meminfo, builder.gep(array.data, [builder.mul(first, group)]), shape, strides)


@intrinsic
def _new_pool(typing: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
        pool = View.new(context, builder, [INDEX(LISTS)], 1, NO_OWNER)
        assign(context, builder, pool, 1, types.float64, ir.DoubleType()(0))
        set_pool(builder, pool.owner, pool.owner)
        return pool.block(builder)

    return Block(1, 1)(), lower


@intrinsic
def _close(typing: Any, pool: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        view = View.of(builder, values[0])
        set_pool(builder, view.owner, NO_OWNER)
        with cgutils.for_range(builder, INDEX(LISTS)) as each:
            free_list(builder, builder.gep(view.data, [each.index]))

    return types.none(pool), lower


def _loop(function: Callable[..., Any], width: int) -> Callable[..., Any]:
    def inside(kind: Any) -> Any:
        if _is_stack(kind):
            return shaped(width, kind.ndim - 2)
        return Lanes(width) if kind == types.float64 else kind

    def outside(kind: Any) -> Any:
        if kind == types.none:
            return kind
        return _stack_type(kind.ndim if isinstance(kind, Block) else 0)

    @intrinsic
    def select(typing: Any, stacks: Any, group: Any, pool: Any) -> Any:
        """One group of each stack among the arguments. The pool stands in for their owners."""

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
            def part(kind: Any, value: ir.Value) -> ir.Value:
                if _is_stack(kind):
                    view = _view(context, builder, kind, value, values[1])
                    view = view._replace(owner=View.of(builder, values[2]).owner)
                    return view.value(context, builder, inside(kind))
                context.nrt.incref(builder, kind, value)
                return context.cast(builder, value, kind, inside(kind))

            parts = _each_value(builder, part, stacks, values[0])
            return _as_tuple(context, builder, signature.return_type, parts)

        return _each_type(inside, stacks)(stacks, types.intp, pool), lower

    @intrinsic
    def room_for(typing: Any, result: Any, groups: Any, pool: Any) -> Any:
        """Stacks for results like this one. The only group's new blocks need no copy."""

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> ir.Value:
            def array(kind: Any, view: View) -> ir.Value:
                made = context.make_array(outside(kind))(context, builder)
                context.populate_array(
                    made,
                    data=view.data,
                    shape=[*view.shape, INDEX(width)],
                    strides=[*(builder.mul(stride, FLOAT) for stride in view.strides), FLOAT],
                    itemsize=FLOAT,
                    meminfo=view.owner,
                )
                return made._getvalue()

            def new(kind: Any, shape: list[ir.Value]) -> ir.Value:
                return array(kind, View.new(context, builder, [values[1], *shape], width, NO_OWNER))

            def part(kind: Any, value: ir.Value) -> ir.Value:
                if not isinstance(kind, Block):
                    return value if kind == types.none else new(kind, [])
                owner, data, shape, strides = View.of(builder, value)
                only = View(owner, data, [INDEX(1), *shape], [INDEX(0), *strides])
                slot = cgutils.alloca_once_value(builder, array(kind, only))
                is_new = builder.icmp_unsigned("!=", owner, View.of(builder, values[2]).owner)
                is_only = builder.icmp_signed("==", values[1], INDEX(1))
                with builder.if_else(builder.and_(is_new, is_only)) as branches:
                    with branches[0]:
                        set_pool(builder, owner, NO_OWNER)
                        context.nrt.incref(builder, kind, value)
                    with branches[1]:
                        builder.store(new(kind, shape), slot)
                return builder.load(slot)

            parts = _each_value(builder, part, result, values[0])
            return _as_tuple(context, builder, signature.return_type, parts)

        return _each_type(outside, result)(result, types.intp, pool), lower

    @intrinsic
    def store(typing: Any, result: Any, stacks: Any, group: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
            def part(kind: Any, value: ir.Value, stack: ir.Value) -> None:
                if kind != types.none:
                    view = _view(context, builder, outside(kind), stack, values[2])
                    assign(context, builder, view, width, kind, value)

            _each_value(builder, part, result, *values[:2])

        return types.none(result, stacks, types.intp), lower

    def loop(groups: int, arguments: tuple[Any, ...]) -> Any:
        pool = _new_pool()
        for group in range(groups):
            result = function(*select(arguments, group, pool))
            if group == 0:
                stacks = room_for(result, groups, pool)
            store(result, stacks, group)
        _close(pool)
        return stacks

    return loop


def teach_kernels() -> None:
    """Let compiled code call every kernel that has been defined."""
    while UNKNOWN_TO_NUMBA:
        each: Any = UNKNOWN_TO_NUMBA.pop()
        overload(each, jit_options=HELPER, strict=False)(always(each.__wrapped__))


def compile_loop(
    function: Callable[..., Any], width: int, key: Any, name: str
) -> tuple[Any, bytes | None]:
    """The loop for arguments that fit `key`. Its symbols get the `name`, which must be unique."""
    teach_kernels()
    loop = _loop(function, width)
    loop.__qualname__ = loop.__name__ = name
    return compile_entry(loop, (types.intp, _argument_type(key)))


def always(function: Callable[..., Any]) -> Callable[..., Any]:
    """An overload that has one implementation for all types."""
    return lambda *arguments, **options: function

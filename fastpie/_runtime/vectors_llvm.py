"""The functions of `vectors`, as LLVM vector instructions."""

from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import signature

from .lanes_llvm import Call, LanesType, returns, same_lanes

WIDTH = 8
_PACKED_STEPS = (1, 3, 4)  # Grey, RGB and RGBA: one load and a shuffle.


def _like(array: Any, *_: Any) -> LanesType:
    return LanesType(types.float64 if array.dtype == types.float64 else types.float32, WIDTH)


@returns(_like)
def get(call: Call) -> Any:
    value = call.builder.load(call.pointer(call.number(1), WIDTH, vector=True), align=1)
    return call.to_floats(value, _like(call.types[0]).dtype)


@returns(lambda *_: types.none)
def put(call: Call) -> None:
    value = call.to_dtype(call.values[2], call.types[0].dtype)
    call.builder.store(value, call.pointer(call.number(1), WIDTH, vector=True), align=1)


@returns(lambda array, index, step, like: _like(like))
def gather(call: Call) -> Any:
    builder, index, step = call.builder, call.number(1), call.number(2)
    size, number, dtype = call.array().nitems, index.type, call.types[3].dtype
    end = builder.add(index, builder.mul(step, number(WIDTH)))
    fits = builder.and_(
        builder.icmp_signed(">=", index, number(0)), builder.icmp_signed("<=", end, size)
    )
    one_by_one, after = builder.append_basic_block(), builder.append_basic_block()
    switch, results = builder.switch(builder.select(fits, step, number(0)), one_by_one), []

    def finish(value: Any) -> None:
        results.append((call.to_floats(value, dtype), builder.block))
        builder.branch(after)

    for packed in _PACKED_STEPS:
        switch.add_case(number(packed), case := builder.append_basic_block())
        builder.position_at_end(case)
        value = builder.load(call.pointer(index, packed * WIDTH, vector=True), align=1)
        finish(call.shuffle(value, value, range(0, packed * WIDTH, packed)))
    builder.position_at_end(one_by_one)
    last, elements = builder.sub(size, number(1)), []
    for _ in range(WIDTH):
        at = builder.select(builder.icmp_signed("<", index, number(0)), number(0), index)
        at = builder.select(builder.icmp_signed(">", at, last), last, at)
        elements.append(builder.load(call.pointer(at)))
        index = builder.add(index, step)
    finish(call.vector(elements))
    builder.position_at_end(after)
    value = builder.phi(results[0][0].type)
    for result, block in results:
        value.add_incoming(result, block)
    return value


@returns(lambda *_: types.none)
def copy(call: Call) -> None:
    builder, count = call.builder, call.number(4)
    reader = Call(call.context, builder, signature(types.none, *call.types[2:]), call.values[2:])
    with builder.if_then(builder.icmp_signed(">", count, count.type(0))):
        for each in (call, reader):  # With NUMBA_BOUNDSCHECK, this checks the last element.
            each.pointer(builder.add(each.number(1), builder.sub(count, count.type(1))))
        ends = call.pointer(call.number(1)), reader.pointer(reader.number(1))
        cgutils.raw_memmove(builder, *ends, count, call.types[0].dtype.bitwidth // 8)


@returns(lambda *_: types.none)
def prefetch(call: Call) -> None:
    builder, number = call.builder, ir.IntType(32)
    address = builder.bitcast(builder.gep(call.array().data, [call.number(1)]), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, number(0), number(3), number(1)])


@returns(_like)
def filled(call: Call) -> Any:
    value = call.vector([call.number(1, call.types[0].dtype)])
    return call.shuffle(value, value, [0] * WIDTH)


@returns(_like)
def cast(call: Call) -> Any:
    return call.convert(call.values[1], call.types[0].dtype)


@returns(lambda first, second, greater, otherwise: same_lanes(greater))
def choose(call: Call) -> Any:
    first, second, greater, otherwise = call.values
    return call.builder.select(call.builder.fcmp_ordered(">", first, second), greater, otherwise)


def _fold(call: Call, join: Callable[[Any, Any], Any]) -> Any:
    (value,) = call.values
    while half := value.type.count // 2:
        low, high = (call.shuffle(value, value, range(at, at + half)) for at in (0, half))
        value = join(low, high)
    return call.builder.extract_element(call.convert(value, types.float64), ir.IntType(32)(0))


@returns(lambda _: types.float64)
def largest(call: Call) -> Any:
    return _fold(call, lambda low, high: call.pick(">", low, high))


@returns(lambda _: types.float64)
def total(call: Call) -> Any:
    return _fold(call, call.builder.fadd)


def shuffled(places: Iterable[int]) -> Any:
    """Picks elements of two vectors, numbered as one row."""
    return returns(same_lanes)(lambda call: call.shuffle(call.values[0], call.values[1], places))


@returns(lambda _: types.boolean)
def is_wide(call: Call) -> Any:
    return ir.IntType(1)(call.types[0].dtype == types.float64)

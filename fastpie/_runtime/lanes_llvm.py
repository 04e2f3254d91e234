"""Teaches Numba the type and the functions of `lanes`, as LLVM vector instructions."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

LANES = 4
_INT32 = ir.IntType(32)

Function = TypeVar("Function", bound=Callable[..., Any])


class LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"lanes({dtype})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, LANES))


_WIDE = LanesType(types.float64)


class _Call:
    """The arguments of one call, with the steps that several functions share."""

    def __init__(self, context: Any, builder: Any, sig: Any, values: Any) -> None:
        self.context, self.builder, self.types, self.values = context, builder, sig.args, values

    def number(self, position: int, dtype: Any = types.intp) -> Any:
        return self.context.cast(self.builder, self.values[position], self.types[position], dtype)

    def array(self) -> Any:
        return self.context.make_array(self.types[0])(self.context, self.builder, self.values[0])

    def pointer(self, index: Any, width: int = 1, *, vector: bool = False) -> Any:
        """The address of `width` elements of the first argument."""
        array = self.array()
        if self.context.enable_boundscheck:
            last = self.builder.add(index, index.type(width - 1))
            for end in (index, last):
                with self.builder.if_then(self.builder.icmp_unsigned(">=", end, array.nitems)):
                    self.context.call_conv.return_user_exc(
                        self.builder, IndexError, ("index is out of bounds",)
                    )
        pointer = self.builder.gep(array.data, [index], inbounds=True)
        if not vector:
            return pointer
        element = self.context.get_data_type(self.types[0].dtype)
        return self.builder.bitcast(pointer, ir.VectorType(element, width).as_pointer())

    def cell_pointer(self) -> Any:
        cell = self.number(1)
        return self.pointer(self.builder.mul(cell, cell.type(LANES)), LANES, vector=True)

    def vector(self, elements: list[Any]) -> Any:
        vector = ir.VectorType(elements[0].type, len(elements))(ir.Undefined)
        for index, element in enumerate(elements):
            vector = self.builder.insert_element(vector, element, _INT32(index))
        return vector

    def convert(self, vector: Any, dtype: Any) -> Any:
        """Floats to another precision."""
        wanted = ir.VectorType(self.context.get_value_type(dtype), LANES)
        if vector.type == wanted:
            return vector
        change = self.builder.fpext if dtype == types.float64 else self.builder.fptrunc
        return change(vector, wanted)

    def pick(self, comparison: str, first: Any, second: Any) -> Any:
        wins = self.builder.fcmp_ordered(comparison, first, second)
        return self.builder.select(wins, first, second)


class _Native(NamedTuple):
    result_type: Callable[..., Any]
    emit: Callable[[_Call], Any]


def _returns(result_type: Callable[..., Any]) -> Callable[[Callable[[_Call], Any]], _Native]:
    return lambda emit: _Native(result_type, emit)


def _register(function: Any, code: _Native, *argument_types: Any) -> None:
    class Template(AbstractTemplate):
        key = function

        def generic(self, args: Any, kws: Any) -> Any:
            result = code.result_type(*args)
            return None if result is None else signature(result, *map(types.unliteral, args))

    def lower(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        result = code.emit(_Call(context, builder, sig, values))
        return context.get_dummy_value() if result is None else result

    infer_global(function, types.Function(Template))
    lower_builtin(function, *argument_types)(lower)


def native(code: _Native) -> Callable[[Function], Function]:
    """Make kernels run `code` in place of the decorated function."""

    def register(function: Function) -> Function:
        _register(function, code, types.VarArg(types.Any))
        return function

    return register


def _same_lanes(first: Any, *_: Any) -> Any:
    return first if isinstance(first, LanesType) else None


def _arithmetic(instruction: str) -> _Native:
    def result_type(left: Any, right: Any) -> Any:
        return _same_lanes(left) if right == left or isinstance(right, types.Number) else None

    def emit(call: _Call) -> Any:
        left, right = call.values
        if not isinstance(call.types[1], LanesType):
            right = call.vector([call.number(1, call.types[0].dtype)] * LANES)
        # Fused multiply-add, but no reordering: residuals rely on the order written.
        return getattr(call.builder, instruction)(left, right, flags=["contract"])

    return _Native(result_type, emit)


@_returns(_same_lanes)
def _absolute(call: _Call) -> Any:
    (value,) = call.values
    name = f"llvm.fabs.v{LANES}f{call.types[0].dtype.bitwidth}"
    function_type = ir.FunctionType(value.type, [value.type])
    function = cgutils.get_or_insert_function(call.builder.module, function_type, name)
    return call.builder.call(function, [value])


_register(abs, _absolute, LanesType)
for _name in ("add", "sub", "mul"):
    for _operator in (_name, "i" + _name):
        _register(getattr(operator, _operator), _arithmetic("f" + _name), LanesType, types.Any)


@_returns(lambda array, _: types.intp if isinstance(array.dtype, types.Integer) else array.dtype)
def peek(call: _Call) -> Any:
    value, dtype = call.builder.load(call.pointer(call.number(1))), call.types[0].dtype
    if isinstance(dtype, types.Integer):
        return call.context.cast(call.builder, value, dtype, types.intp)
    return value


@_returns(lambda *_: types.none)
def poke(call: _Call) -> None:
    call.builder.store(call.number(2, call.types[0].dtype), call.pointer(call.number(1)))


@_returns(lambda array, _: LanesType(array.dtype))
def load(call: _Call) -> Any:
    return call.builder.load(call.cell_pointer(), align=4)


@_returns(lambda *_: types.none)
def store(call: _Call) -> None:
    value = call.convert(call.values[2], call.types[0].dtype)
    call.builder.store(value, call.cell_pointer(), align=4)


@_returns(lambda array: LanesType(array.dtype))
def blank(call: _Call) -> Any:
    return call.context.get_value_type(LanesType(call.types[0].dtype))(None)


@_returns(lambda *_: _WIDE)
def pack(call: _Call) -> Any:
    return call.vector([call.number(index, types.float64) for index in range(LANES)])


@_returns(lambda _: _WIDE)
def widen(call: _Call) -> Any:
    return call.convert(call.values[0], types.float64)


@_returns(lambda array, _: LanesType(array.dtype))
def narrow(call: _Call) -> Any:
    return call.convert(call.values[1], call.types[0].dtype)


@_returns(lambda *_: types.float64)
def lane(call: _Call) -> Any:
    return call.builder.extract_element(call.convert(call.values[0], types.float64), call.number(1))


@_returns(_same_lanes)
def maximum(call: _Call) -> Any:
    return call.pick(">", *call.values)


@_returns(_same_lanes)
def minimum(call: _Call) -> Any:
    return call.pick("<", *call.values)


@_returns(_same_lanes)
def where_greater(call: _Call) -> Any:
    first, second, value = call.values
    greater = call.builder.fcmp_ordered(">", first, second)
    return call.builder.select(greater, value, value.type(None))


def _for_each_count(call: _Call, emit: Callable[[int], Any]) -> list[tuple[Any, Any]]:
    """Branch on the third argument, 1 to LANES. Where it is a constant, one branch is left."""
    builder, count = call.builder, call.number(2)
    *cases, after = (builder.append_basic_block() for _ in range(LANES + 1))
    switch, results = builder.switch(count, cases[-1]), []
    for width, case in enumerate(cases, 1):
        switch.add_case(count.type(width), case)
        builder.position_at_end(case)
        results.append((emit(width), builder.block))
        builder.branch(after)
    builder.position_at_end(after)
    return results


def _resized(builder: Any, vector: Any, width: int) -> Any:
    """Cut a vector short, or pad it with zeros."""
    places = [min(index, vector.type.count) for index in range(width)]
    return builder.shuffle_vector(vector, vector.type(None), ir.VectorType(_INT32, width)(places))


@_returns(lambda *_: _WIDE)
def read_pixel(call: _Call) -> Any:
    builder, index = call.builder, call.number(1)

    def read(width: int) -> Any:
        value = builder.load(call.pointer(index, width, vector=True), align=1)
        value = _resized(builder, value, LANES)
        if isinstance(call.types[0].dtype, types.Integer):
            value = builder.zext(value, ir.VectorType(_INT32, LANES))
            return builder.sitofp(value, call.context.get_value_type(_WIDE))
        return call.convert(value, types.float64)

    results = _for_each_count(call, read)
    value = builder.phi(call.context.get_value_type(_WIDE))
    for result, block in results:
        value.add_incoming(result, block)
    return value


@_returns(lambda *_: types.none)
def write_pixel(call: _Call) -> None:
    builder, index = call.builder, call.number(1)
    value, dtype = call.values[3], call.types[0].dtype
    if isinstance(dtype, types.Integer):
        value = builder.fadd(value, value.type([0.5] * LANES))
        value = call.pick(">", value, value.type(None))
        value = call.pick("<", value, value.type([float(dtype.maxval)] * LANES))
        value = builder.fptosi(value, ir.VectorType(_INT32, LANES))
        value = builder.trunc(value, ir.VectorType(ir.IntType(dtype.bitwidth), LANES))
    else:
        value = call.convert(value, dtype)

    def write(width: int) -> None:
        pointer = call.pointer(index, width, vector=True)
        builder.store(_resized(builder, value, width), pointer, align=1)

    _for_each_count(call, write)

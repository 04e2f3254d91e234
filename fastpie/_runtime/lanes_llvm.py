"""Teaches Numba the type and the functions of `lanes`, as LLVM vector instructions."""

import operator
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

LANES, WIDTH = 4, 8
_INT32 = ir.IntType(32)

Function = TypeVar("Function", bound=Callable[..., Any])


class LanesType(types.Type):
    def __init__(self, dtype: Any, width: int = LANES) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(name=f"lanes({dtype}, {width})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.width))


_WIDE = LanesType(types.float64)


class Call:
    """The arguments of one call, with the steps that several functions share."""

    def __init__(self, context: Any, builder: Any, sig: Any, values: Any) -> None:
        self.context, self.builder, self.types, self.values = context, builder, sig.args, values

    def number(self, position: int, dtype: Any = types.intp) -> Any:
        return self.context.cast(self.builder, self.values[position], self.types[position], dtype)

    def field(self, name: str) -> Any:
        """Of the first argument, which is an array."""
        model = self.context.data_model_manager[self.types[0]]
        return self.builder.extract_value(self.values[0], model.get_field_position(name))

    def pointer(self, index: Any, width: int = 1, *, vector: bool = False) -> Any:
        """The address of `width` elements of the first argument."""
        if self.context.enable_boundscheck:
            last, size = self.builder.add(index, index.type(width - 1)), self.field("nitems")
            for end in (index, last):
                with self.builder.if_then(self.builder.icmp_unsigned(">=", end, size)):
                    self.context.call_conv.return_user_exc(
                        self.builder, IndexError, ("index is out of bounds",)
                    )
        pointer = self.builder.gep(self.field("data"), [index], inbounds=True)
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
        wanted = ir.VectorType(self.context.get_value_type(dtype), vector.type.count)
        if vector.type == wanted:
            return vector
        change = self.builder.fpext if dtype == types.float64 else self.builder.fptrunc
        return change(vector, wanted)

    def to_dtype(self, vector: Any, dtype: Any) -> Any:
        """Floats to any dtype: unsigned integers are rounded, half to even, and clipped."""
        if not isinstance(dtype, types.Integer):
            return self.convert(vector, dtype)
        count, builder = vector.type.count, self.builder
        vector = self.pick(">", vector, vector.type(None))
        vector = self.pick("<", vector, vector.type([float(dtype.maxval)] * count))
        vector = builder.fptosi(self.intrinsic("rint", vector), ir.VectorType(_INT32, count))
        return builder.trunc(vector, ir.VectorType(ir.IntType(dtype.bitwidth), count))

    def to_floats(self, vector: Any, dtype: Any) -> Any:
        """Floats or unsigned integers to floats."""
        if not isinstance(vector.type.element, ir.IntType):
            return self.convert(vector, dtype)
        count = vector.type.count
        vector = self.builder.zext(vector, ir.VectorType(_INT32, count))
        return self.builder.sitofp(vector, ir.VectorType(self.context.get_value_type(dtype), count))

    def shuffle(self, first: Any, second: Any, places: Any) -> Any:
        places = list(places)
        return self.builder.shuffle_vector(
            first, second, ir.VectorType(_INT32, len(places))(places)
        )

    def intrinsic(self, name: str, vector: Any) -> Any:
        bits = 32 if isinstance(vector.type.element, ir.FloatType) else 64
        name = f"llvm.{name}.v{vector.type.count}f{bits}"
        kind = ir.FunctionType(vector.type, [vector.type])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self.builder.call(function, [vector])

    def pick(self, comparison: str, first: Any, second: Any) -> Any:
        wins = self.builder.fcmp_ordered(comparison, first, second)
        return self.builder.select(wins, first, second)


class _Native(NamedTuple):
    result_type: Callable[..., Any]
    emit: Callable[[Call], Any]


def returns(result_type: Callable[..., Any]) -> Callable[[Callable[[Call], Any]], _Native]:
    return lambda emit: _Native(result_type, emit)


def _register(function: Any, code: _Native, *argument_types: Any) -> None:
    class Template(AbstractTemplate):
        key = function

        def generic(self, args: Any, kws: Any) -> Any:
            result = code.result_type(*args)
            return None if result is None else signature(result, *map(types.unliteral, args))

    def lower(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        result = code.emit(Call(context, builder, sig, values))
        return context.get_dummy_value() if result is None else result

    infer_global(function, types.Function(Template))
    lower_builtin(function, *argument_types)(lower)


def native(code: _Native) -> Callable[[Function], Function]:
    """Make kernels run `code` in place of the decorated function."""

    def register(function: Function) -> Function:
        _register(function, code, types.VarArg(types.Any))
        return function

    return register


def same_lanes(first: Any, *_: Any) -> Any:
    return first if isinstance(first, LanesType) else None


def _arithmetic(instruction: str) -> _Native:
    def result_type(left: Any, right: Any) -> Any:
        return same_lanes(left) if right == left or isinstance(right, types.Number) else None

    def emit(call: Call) -> Any:
        left, right = call.values
        if not isinstance(call.types[1], LanesType):
            right = call.vector([call.number(1, call.types[0].dtype)] * left.type.count)
        # Fused multiply-add, but no reordering: residuals rely on the order written.
        return getattr(call.builder, instruction)(left, right, flags=["contract"])

    return _Native(result_type, emit)


_register(abs, _Native(same_lanes, lambda call: call.intrinsic("fabs", *call.values)), LanesType)
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _operator in (_name, "i" + _name):
        _register(getattr(operator, _operator), _arithmetic(_instruction), LanesType, types.Any)


@returns(lambda array, _: types.intp if isinstance(array.dtype, types.Integer) else array.dtype)
def peek(call: Call) -> Any:
    value, dtype = call.builder.load(call.pointer(call.number(1))), call.types[0].dtype
    if isinstance(dtype, types.Integer):
        return call.context.cast(call.builder, value, dtype, types.intp)
    return value


@returns(lambda *_: types.none)
def poke(call: Call) -> None:
    call.builder.store(call.number(2, call.types[0].dtype), call.pointer(call.number(1)))


@returns(lambda array, _: LanesType(array.dtype))
def load(call: Call) -> Any:
    return call.builder.load(call.cell_pointer(), align=4)


@returns(lambda *_: types.none)
def store(call: Call) -> None:
    value = call.convert(call.values[2], call.types[0].dtype)
    call.builder.store(value, call.cell_pointer(), align=4)


@returns(lambda array: LanesType(array.dtype))
def blank(call: Call) -> Any:
    return call.context.get_value_type(LanesType(call.types[0].dtype))(None)


@returns(lambda *_: _WIDE)
def pack(call: Call) -> Any:
    return call.vector([call.number(index, types.float64) for index in range(LANES)])


@returns(lambda value: LanesType(types.float64, value.width))
def widen(call: Call) -> Any:
    return call.convert(call.values[0], types.float64)


@returns(lambda array, value: LanesType(array.dtype, value.width))
def narrow(call: Call) -> Any:
    return call.convert(call.values[1], call.types[0].dtype)


@returns(lambda *_: types.float64)
def lane(call: Call) -> Any:
    return call.builder.extract_element(call.convert(call.values[0], types.float64), call.number(1))


@returns(same_lanes)
def maximum(call: Call) -> Any:
    return call.pick(">", *call.values)


@returns(same_lanes)
def minimum(call: Call) -> Any:
    return call.pick("<", *call.values)


@returns(lambda first, second, value, *otherwise: same_lanes(value))
def where_greater(call: Call) -> Any:
    first, second, value, *otherwise = call.values
    greater = call.builder.fcmp_ordered(">", first, second)
    return call.builder.select(greater, value, otherwise[0] if otherwise else value.type(None))


@returns(lambda *_: types.intp)
def greater_bits(call: Call) -> Any:
    greater = call.builder.fcmp_ordered(">", *call.values)
    bits = call.builder.bitcast(greater, ir.IntType(greater.type.count))
    return call.builder.zext(bits, cgutils.intp_t)


@returns(lambda _: types.float64)
def largest(call: Call) -> Any:
    (value,) = call.values
    while half := value.type.count // 2:
        low, high = (call.shuffle(value, value, range(at, at + half)) for at in (0, half))
        value = call.pick(">", low, high)
    return call.builder.extract_element(call.convert(value, types.float64), _INT32(0))


def _for_each_count(call: Call, emit: Callable[[int], Any]) -> list[tuple[Any, Any]]:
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


def _resized(call: Call, vector: Any, width: int) -> Any:
    """Cut a vector short, or pad it with zeros."""
    places = [min(index, vector.type.count) for index in range(width)]
    return call.shuffle(vector, vector.type(None), places)


@returns(lambda *_: _WIDE)
def read_pixel(call: Call) -> Any:
    builder, index = call.builder, call.number(1)

    def read(width: int) -> Any:
        value = builder.load(call.pointer(index, width, vector=True), align=1)
        return call.to_floats(_resized(call, value, LANES), types.float64)

    results = _for_each_count(call, read)
    value = builder.phi(call.context.get_value_type(_WIDE))
    for result, block in results:
        value.add_incoming(result, block)
    return value


@returns(lambda *_: types.none)
def write_pixel(call: Call) -> None:
    builder, index = call.builder, call.number(1)
    value = call.to_dtype(call.values[3], call.types[0].dtype)

    def write(width: int) -> None:
        pointer = call.pointer(index, width, vector=True)
        builder.store(_resized(call, value, width), pointer, align=1)

    _for_each_count(call, write)


def _like(array: Any, *_: Any) -> LanesType:
    return LanesType(types.float64 if array.dtype == types.float64 else types.float32, WIDTH)


@returns(lambda *_: types.none)
def store8(call: Call) -> None:
    value = call.to_dtype(call.values[2], call.types[0].dtype)
    call.builder.store(value, call.pointer(call.number(1), WIDTH, vector=True), align=1)


def every(step: int) -> _Native:
    def emit(call: Call) -> Any:
        value = call.builder.load(call.pointer(call.number(1), step * WIDTH, vector=True), align=1)
        value = call.shuffle(value, value, range(0, step * WIDTH, step))
        return call.to_floats(value, _like(call.types[0]).dtype)

    return _Native(_like, emit)


@returns(_like)
def splat8(call: Call) -> Any:
    value = call.vector([call.number(1, call.types[0].dtype)])
    return call.shuffle(value, value, [0] * WIDTH)


def shuffled(places: Iterable[int]) -> Any:
    """Picks elements of two vectors, numbered as one row."""
    return returns(same_lanes)(lambda call: call.shuffle(call.values[0], call.values[1], places))


@returns(lambda _: types.boolean)
def is_wide(call: Call) -> Any:
    return ir.IntType(1)(call.types[0].dtype == types.float64)


@returns(lambda *_: types.none)
def prefetch(call: Call) -> None:
    builder, number = call.builder, ir.IntType(32)
    address = builder.bitcast(builder.gep(call.field("data"), [call.number(1)]), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, number(0), number(3), number(1)])

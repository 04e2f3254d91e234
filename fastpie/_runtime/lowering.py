"""Writes less LLVM code than Numba does for the same function.

Each instruction is a Python object, then text, and only then LLVM's to remove.
"""

import operator
from typing import Any

from numba.core import cgutils, compiler_machinery, imputils, lowering, typed_passes, types

from .lanes_llvm import LanesType

_NAMES = ("add", "sub", "mul", "iadd", "isub", "and_", "rshift", "lt", "le", "gt", "ge", "eq", "ne")
_PLAIN = {getattr(operator, name) for name in _NAMES}
_NUMBERS = types.Integer, types.Float, LanesType


class _WholeArguments:
    """Numba takes each array and tuple apart for a call. A call that is inlined needs no ABI."""

    def __init__(self, context: Any, kinds: Any) -> None:
        self.argument_types = tuple(map(context.get_value_type, kinds))
        self._omitted = [isinstance(kind, types.Omitted) for kind in kinds]

    def as_arguments(self, builder: Any, values: Any) -> Any:
        # For an omitted argument, the caller has a dummy of another type than the callee's.
        each = zip(values, self.argument_types, self._omitted, strict=True)
        return [wanted(None) if omitted else value for value, wanted, omitted in each]

    def from_arguments(self, builder: Any, values: Any) -> Any:
        return values

    def assign_names(self, values: Any, names: Any) -> None:
        pass


def _passing_whole(context: Any) -> Any:
    return context.subtarget(get_arg_packer=lambda kinds: _WholeArguments(context, kinds))


def call_with_whole_arguments(result: Any) -> None:
    """Make the callers of a compiled inline helper pass arguments as it expects them."""
    context, call = result.target_context, imputils.user_function(result.fndesc, [result.library])

    def emit(caller: Any, builder: Any, signature: Any, values: Any) -> Any:
        return call(_passing_whole(caller), builder, signature, values)

    vars(emit).update(vars(call))
    context.remove_user_function(result.entry_point)
    context._defns[result.entry_point].append(emit, call.signature)


class _Lower(lowering.Lower):
    context: Any

    def lower_normal_function(self, description: Any) -> None:
        usual = self.context
        self.context = _passing_whole(usual) if description.inline else usual
        self.setup_function(description)
        self.extract_function_arguments()
        self.context = usual
        entry = self.lower_function_body()
        self.builder.position_at_end(entry)
        self.builder.branch(self.blkmap[self.firstblk])

    def lower_binop(self, result: Any, expression: Any, operation: Any) -> Any:
        """Numba resolves the types again, up to four times, in search of a case for constants."""
        signature = self.fndesc.calltypes[expression]
        if operation not in _PLAIN or not all(isinstance(k, _NUMBERS) for k in signature.args):
            return super().lower_binop(result, expression, operation)
        names = expression.lhs.name, expression.rhs.name
        values = [
            self.context.cast(self.builder, self.loadvar(name), self.typeof(name), kind)
            for name, kind in zip(names, signature.args, strict=True)
        ]
        value = self.context.get_function(operation, signature)(self.builder, values)
        return self.context.cast(self.builder, value, signature.return_type, result)

    def alloca_lltype(self, name: str, lltype: Any, datamodel: Any = None) -> Any:
        if self.context.enable_debuginfo:
            return super().alloca_lltype(name, lltype, datamodel)
        return cgutils.alloca_once(self.builder, lltype, name=name)  # Without asking for its size.


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class Lowering(typed_passes.NativeLowering):
    _name = "fastpie_lowering"
    lowering_class = _Lower

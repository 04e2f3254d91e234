"""Numba's compiler, less the work that kernels do not need. It takes under half the time.

All of it leans on Numba's internals. If it fails where Numba's own compiler succeeds, that one
takes over for the rest of the process.
"""

import copy
import functools
import gc
import logging
import os
from collections.abc import Callable
from types import CodeType
from typing import Any

from numba.core import compiler, typed_passes, types, untyped_passes

from . import linking, lowering

_log = logging.getLogger("fastpie.compile")
_calls: dict[Any, Any] = {}
_helpers: dict[Any, Any] = {}


def _remembering(context: Any, allocates: bool) -> Any:
    """A typing context that resolves each call once, not in every round of every inference."""

    def resolve(function: Any, arguments: Any, keywords: Any) -> Any:
        if isinstance(function, types.Dispatcher):  # Or each constant gets a kernel of its own.
            arguments = tuple(map(types.unliteral, arguments))
            keywords = {name: types.unliteral(each) for name, each in dict(keywords).items()}
        if keywords or not isinstance(function, types.Function):
            return context.resolve_function_type(function, arguments, keywords)
        key = function, tuple(arguments), allocates
        if key not in _calls:
            signature = context.resolve_function_type(function, arguments, keywords)
            if signature is None:
                return None
            _calls[key] = signature, function.get_impl_key(signature)
        signature, implementation = _calls[key]
        function._impl_keys[signature.args] = implementation
        return signature

    remembering = copy.copy(context)
    remembering.resolve_function_type = resolve
    return remembering


@functools.cache
def _passes(allocates: bool, has_closures: bool) -> Any:
    state = compiler.StateDict(flags=compiler.Flags(), func_ir=None)
    manager = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
    needless = [] if has_closures else [untyped_passes.InlineClosureLikes]
    if not allocates:  # These fuse array expressions, and mark where to release references.
        needless += [typed_passes.NopythonRewrites, typed_passes.IRLegalization]
    manager.passes = [
        (lowering.Lowering if step is typed_passes.NativeLowering else step, description)
        for step, description in manager.passes
        if step not in needless
    ]
    manager.finalize()
    return manager


class _Compiler(compiler.Compiler):
    trusted = True
    _manager: Any = None

    def define_pipelines(self) -> list[Any]:
        return [self._manager] if self._manager else super().define_pipelines()

    def _compile_lean(self, function: Callable[..., Any], library: Any) -> Any:
        state = self.state
        # Numba files helpers under their caller's flags, so this also hides ours from a retry.
        state.flags = state.flags.copy()
        state.flags.no_cfunc_wrapper = True
        state.typingctx = _remembering(state.typingctx, state.flags.nrt)
        state.library = library(state.targetctx.codegen(), function.__qualname__)
        has_closures = any(isinstance(each, CodeType) for each in function.__code__.co_consts)
        self._manager = _passes(state.flags.nrt, has_closures)
        return super().compile_extra(function)


class _UniqueCompiler(compiler.Compiler):
    def _compile_bytecode(self) -> Any:
        # Numba's symbols differ by a count that starts anew in each process. From the cache, two
        # kernels of one name could come with one symbol, and the first would answer for both.
        self.state.func_id.unique_id = int.from_bytes(os.urandom(7))
        return super()._compile_bytecode()


class KernelCompiler(_UniqueCompiler, _Compiler):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._plain = functools.partial(_UniqueCompiler, *arguments, **keywords)

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        if not _Compiler.trusted:
            return super().compile_extra(function)
        collecting = gc.isenabled()
        try:
            gc.disable()  # It would walk the compiler's objects again and again.
            return self._compile_lean(function, linking.KernelLibrary)
        except Exception as error:
            reason = repr(error)
        finally:
            if collecting:
                gc.enable()
        _Compiler.trusted = False
        try:
            result = self._plain().compile_extra(function)
        except BaseException:
            _Compiler.trusted = True  # The fault is the kernel's.
            raise
        _log.info("using Numba's own compiler, which is slower, after %s", reason)
        return result


class InlineCompiler(_Compiler):
    _library: Any = linking.InlineLibrary

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        if not _Compiler.trusted:
            return super().compile_extra(function)
        key = function, self.state.args  # Numba asks again for each kind of caller.
        if key not in _helpers:
            result = self._compile_lean(function, self._library)
            if result.fndesc.inline:
                lowering.call_with_whole_arguments(result)
            # What is kept, the garbage collector walks again and again.
            result.fndesc.typemap = result.fndesc.calltypes = None
            _helpers[key] = result._replace(metadata=None, type_annotation=None)
        return _helpers[key]


class OutlineCompiler(InlineCompiler):
    _library = linking.OutlineLibrary

"""The one place that decides how kernels are compiled.

Kernels are serial and release the GIL; `threads` runs them side by side. Numba's own
``parallel=True`` kills forked children (GNU OpenMP) or aborts when two threads call in
(workqueue), and a library cannot choose the threading layer for its host.
"""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from .cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger("fastpie.compile")

try:
    from .pipeline import InlineCompiler, KernelCompiler, OutlineCompiler

    _KERNEL, _INLINE, _OUTLINE = (
        {"pipeline_class": each} for each in (KernelCompiler, InlineCompiler, OutlineCompiler)
    )
except Exception as error:  # Numba's internals have changed.
    _log.info("using Numba's own compiler, which is slower, after %r", error)
    _KERNEL = _INLINE = _OUTLINE = {}


def _entry(function: Function, **options: Any) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", **_KERNEL, **options)(function)
    if compiled is not function:  # It is, under NUMBA_DISABLE_JIT.
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def _helper(function: Function, **options: Any) -> Function:
    return cast(Function, register_jitable(error_model="numpy", **options)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It cannot allocate, so it counts no references.

    To another kernel it is like an `outline` function.
    """
    return _entry(function, _nrt=False)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that Python calls and that makes arrays."""
    return _entry(function, _nrt=True)


def inline(function: Function) -> Function:
    """Let kernels call a small function at no cost. Each call is optimised by itself."""
    return _helper(function, _nrt=False, forceinline=True, **_INLINE)


def outline(function: Function) -> Function:
    """Let kernels call a large function, which stays a call and is optimised once for all."""
    return _helper(function, _nrt=False, **_OUTLINE)


def allocating(function: Function) -> Function:
    """Let allocating kernels call a function that makes arrays."""
    return _helper(function, _nrt=True, **_INLINE)

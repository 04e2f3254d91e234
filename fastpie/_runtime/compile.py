"""The one place that decides how kernels are compiled.

Kernels are serial and release the GIL; `threads` runs them side by side. Numba's own
``parallel=True`` kills forked children (GNU OpenMP) or aborts when two threads call in
(workqueue), and a library cannot choose the threading layer for its host.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from .cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def _entry(function: Function, **options: bool) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    if compiled is not function:  # It is, under NUMBA_DISABLE_JIT.
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It cannot allocate, so it counts no references."""
    return _entry(function, _nrt=False)


def allocating_kernel(function: Function) -> Function:
    """Compile a function that Python calls and that makes arrays."""
    return _entry(function)


def inline(function: Function) -> Function:
    """Let kernels call a small function at no cost."""
    options = {"_nrt": False, "forceinline": True, "error_model": "numpy"}
    return cast(Function, register_jitable(**options)(function))


def outline(function: Function) -> Function:
    """Let kernels call a large function, which is compiled only once for all of them."""
    return cast(Function, register_jitable(_nrt=False, error_model="numpy")(function))


def allocating(function: Function) -> Function:
    """Let allocating kernels call a function that makes arrays."""
    return cast(Function, register_jitable(error_model="numpy")(function))

"""The one place that decides how kernels are compiled.

Kernels are serial and release the GIL; `threads` runs them side by side. Numba's own
``parallel=True`` kills forked children (GNU OpenMP) or aborts when two threads call in
(workqueue), and a library cannot choose the threading layer for its host.
"""

import contextlib
import logging
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from . import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

_log = logging.getLogger("fastpie.compile")
# It changes how functions call each other, which another Numba might get wrong with no error.
# Add a version once the whole test suite has passed with it.
FASTER_COMPILER_TESTED_ON = [(0, 68)]


@contextlib.contextmanager
def _optional(what: str) -> Iterator[None]:
    """For what leans on Numba's internals, which any release may change."""
    try:
        yield
    except Exception as error:
        _log.info("Numba %s runs without %s: %r", numba.__version__, what, error)


_compilers: dict[str, Any] = {}
if tuple(numba.version_info[:2]) in FASTER_COMPILER_TESTED_ON:
    with _optional("the faster compiler"):
        from .pipeline import InlineCompiler, KernelCompiler, OutlineCompiler

        _compilers.update(kernel=KernelCompiler, inline=InlineCompiler, outline=OutlineCompiler)

with _optional("the guard on forks"):
    from .forks import guard_forks

    guard_forks()


def _options(function: Function, role: str, **options: Any) -> dict[str, Any]:
    options["error_model"] = "numpy"
    fingerprint.options[function] = {"role": role, **options}
    return options | {"pipeline_class": _compilers[role]} if _compilers else options


def _entry(function: Function, **options: Any) -> Function:
    compiled = numba.njit(**_options(function, "kernel", nogil=True, **options))(function)
    # Local kernels share a name, and only our compiler keeps their cached symbols apart.
    distinct = bool(_compilers) or "<" not in function.__qualname__
    if distinct and compiled is not function:  # It is, under NUMBA_DISABLE_JIT.
        with _optional("the cache"):
            from .cache import KernelCache

            compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def _helper(function: Function, role: str, **options: Any) -> Function:
    return cast(Function, register_jitable(**_options(function, role, **options))(function))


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
    return _helper(function, "inline", _nrt=False, forceinline=True)


def outline(function: Function) -> Function:
    """Let kernels call a large function, which stays a call and is optimised once for all."""
    return _helper(function, "outline", _nrt=False)


def allocating(function: Function) -> Function:
    """Let allocating kernels call a function that makes arrays, or that returns any.

    The other helpers count no references, so an array from them would be freed twice.
    """
    return _helper(function, "inline", _nrt=True)

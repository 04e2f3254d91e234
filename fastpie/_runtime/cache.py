"""Keeps compiled kernels on disk, one file for each kernel and signature.

Numba's ``cache=True`` does not do for us. It misses edits to what a kernel inlines from
other files, ignores NUMBA_BOUNDSCHECK, cannot read a folder that it cannot write, and lets
two processes that compile different signatures claim the same file.
"""

import hashlib
import logging
import pickle
import sys
from collections.abc import Callable
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize, sigutils
from numba.core.runtime import rtsys

from . import store
from .fingerprint import fingerprint

_log = logging.getLogger("fastpie.compile")

# Numba's settings that change machine code. The processor's are in the codegen's own key.
_SETTINGS = (
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "DEBUG_JIT",
    "DEBUG_NRT",
    "ENABLE_AVX",
    "ENABLE_PROFILING",
    "EXTEND_VARIABLE_LIFETIMES",
    "LLVM_REFPRUNE_FLAGS",
    "LLVM_REFPRUNE_PASS",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
    "USING_SVML",
)


def _settings() -> list[str]:
    return [repr(getattr(numba.config, name, None) or 0) for name in _SETTINGS]


# Numba reads the environment again as it compiles, but keeps what it made before a change.
_SETTINGS_AT_IMPORT = _settings()


class KernelCache(caching.NullCache):
    """The cache of one kernel. Any failure to read or write only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _file_name(self, signature: Any, codegen: Any) -> str:
        key = (
            fingerprint(self._function, sigutils.normalize_signature(signature)[0]),
            [each.__version__ for each in (numba, llvmlite, np)],
            sys.implementation.cache_tag,
            codegen.magic_tuple(),
            _SETTINGS_AT_IMPORT,
            _settings(),
        )
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:24]
        return f"{self._function.__name__}-{digest}.kernel"

    def _load(self, signature: Any, context: Any) -> Any:
        stored = store.read(self._file_name(signature, context.codegen()))
        if stored is None:
            return None
        # Machine code needs Numba's allocator, but not its compiler, which is slow to load.
        rtsys.initialize(context)
        return compiler.CompileResult._rebuild(context, *pickle.loads(stored))

    def _save(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # Those are addresses in this process.
            name = self._file_name(signature, result.codegen)
            store.write(name, serialize.dumps(result._reduce()))

    def _attempt(self, step: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        try:
            return step(*arguments)
        except Exception as error:
            _log.info("no cache for %s: %r", self._function.__name__, error)
            return None

    def load_overload(self, *arguments: Any, **_: Any) -> Any:
        result = self._attempt(self._load, arguments)
        if result is None:
            _log.info("compiling %s", self._function.__name__)
        return result

    def save_overload(self, *arguments: Any, **_: Any) -> None:
        self._attempt(self._save, arguments)

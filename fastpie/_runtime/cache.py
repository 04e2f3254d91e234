"""Keeps compiled kernels on disk, one file for each kernel and signature.

Numba's ``cache=True`` does not do for us. It misses edits to what a kernel inlines from
other files, ignores NUMBA_BOUNDSCHECK, cannot read a folder that it cannot write, and lets
two processes that compile different signatures claim the same file.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys
from numba.misc.appdirs import user_cache_dir

from .files import write_whole

_PACKAGE = Path(__file__).parents[1]
_log = logging.getLogger("fastpie.compile")


def _folders() -> list[Path]:
    """Where to look, in order. The first that can be written gets new kernels."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, "fastpie")]
    return [_PACKAGE / "__pycache__", Path(user_cache_dir("fastpie", appauthor=False))]


@functools.cache
def _source_digest() -> str:
    digest = hashlib.sha256()
    for folder in ("_runtime", "_solvers", "_field"):
        for path in sorted((_PACKAGE / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


class KernelCache(caching.NullCache):
    """The cache of one kernel. Any failure to read or write only costs a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = function.__name__

    def _file_name(self, signature: Any, codegen: Any) -> str:
        versions = (_source_digest(), numba.__version__, sys.implementation.cache_tag)
        key = (versions, codegen.magic_tuple(), bool(numba.config.BOUNDSCHECK), str(signature))
        return f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.kernel"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        name = self._file_name(sig, target_context.codegen())
        for folder in _folders():
            try:
                stored = (folder / name).read_bytes()
            except OSError:
                continue
            checksum, payload = stored[:32], stored[32:]
            if hashlib.sha256(payload).digest() == checksum:
                # Machine code needs Numba's allocator, but not its compiler, which is slow to load.
                rtsys.initialize(target_context)
                return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        _log.info("compiling %s", self._name)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        payload = serialize.dumps(data._reduce())
        name = self._file_name(sig, data.codegen)
        for folder in _folders():
            with contextlib.suppress(OSError):
                os.makedirs(folder, exist_ok=True)
                write_whole(folder / name, hashlib.sha256(payload).digest() + payload)
                return

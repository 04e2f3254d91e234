"""Makes a fork wait for a compilation in another thread.

The child has no such thread. It would find Numba's locks held for ever, and LLVM in mid-step.
"""

import os
import threading
from typing import Any

from llvmlite.binding import ffi
from numba.core.compiler_lock import global_compiler_lock

# Longer than any kernel takes. Past it, the compiling thread must be waiting for the forking one.
_PATIENCE = 60.0

# In the order in which Numba takes them. Collecting garbage takes the second alone.
_LOCKS: list[Any] = [global_compiler_lock._lock, ffi.lib._lock._lock]
_forking = threading.local()


def _before() -> None:
    _forking.held = []
    for lock in _LOCKS:
        if lock.acquire(timeout=_PATIENCE):
            _forking.held.append(lock)


def _in_parent() -> None:
    for lock in vars(_forking).pop("held", []):
        lock.release()


def _in_child() -> None:
    held = vars(_forking).pop("held", [])
    for lock in _LOCKS:
        if lock in held:
            lock.release()
        else:
            lock._at_fork_reinit()


def guard_forks() -> None:
    if hasattr(os, "register_at_fork"):
        # Later hooks run first, so this one waits before `logging` takes its lock.
        os.register_at_fork(before=_before, after_in_parent=_in_parent, after_in_child=_in_child)

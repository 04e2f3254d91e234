"""Getting memory, and how much more of it this process can get."""

import contextlib
import math
import os
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from .._errors import TooLargeError
from .threads import run_together

# One thread would clear a block of this size. Larger ones come as fresh pages, which the
# threads that use them clear.
_RECYCLED_BYTES = range(2 << 20, 32 << 20)

BYTES_ANY_MACHINE_HOLDS = 4e7  # To ask the system takes half a millisecond.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def zeros(size: int, dtype: DTypeLike, workers: int) -> np.ndarray:
    if workers == 1 or size * np.dtype(dtype).itemsize not in _RECYCLED_BYTES:
        return np.zeros(size, dtype)
    block = np.empty(size, dtype)
    raw = block.view(np.uint8)
    run_together(np.ndarray.fill, [(raw[: raw.size // 2], 0), (raw[raw.size // 2 :], 0)])
    return block


def _kilobyte_field(path: str, name: str) -> int:
    return int(Path(path).read_text().partition(name + ":")[2].split()[0]) * 1024


def available_memory() -> float:
    """The least of the limits that the system shows, in bytes; infinity if it shows none."""
    limits = [math.inf]
    unknown = (OSError, ValueError, IndexError, AttributeError, ImportError)
    with contextlib.suppress(*unknown):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(*unknown):
        limits.append(_kilobyte_field("/proc/meminfo", "MemAvailable"))
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(*unknown):
            limit = int(Path(path).read_text())
            limits.append(limit - _kilobyte_field("/proc/self/status", "VmRSS"))
    with contextlib.suppress(*unknown):
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            limits.append(limit - _kilobyte_field("/proc/self/status", "VmSize"))
    return min(limits)


def require_memory(what: str, shape: tuple[int, ...], needed: float) -> None:
    """Refuse work on an array of this shape that needs more bytes than there are."""
    if needed > BYTES_ANY_MACHINE_HOLDS and needed > (available := available_memory()):
        raise TooLargeError(
            f"{what} has shape {shape}, too large for memory: it needs about {needed / 1e9:.1f} "
            f"GB, and {max(available, 0) / 1e9:.1f} GB are available"
        )

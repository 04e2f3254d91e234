"""Keeps batches that run at the same time from harming each other's files.

The locks are the system's, so they end with their process. Where a file system has none, the
work goes on without.
"""

import contextlib
import errno
import os
import sys
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from .._runtime.files import _draft_prefix

_TRIES, _PAUSE = 5, 0.004  # Cleaning holds a folder only for an instant.

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int, shared: bool) -> None:
        # A locked byte cannot be read, so it lies beyond any report's end.
        os.lseek(descriptor, 2**40, os.SEEK_SET)
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def _lock(descriptor: int, shared: bool) -> None:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)


def lock_file(descriptor: int, shared: bool = False) -> bool:
    """Lock it until it is closed. False if someone else holds it."""
    try:
        _lock(descriptor, shared)
    except OSError as error:
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True


@contextlib.contextmanager
def _opened(folder: Path) -> Iterator[int | None]:
    """None on Windows, which needs no lock here because it deletes no open file."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError:
        descriptor = None
    try:
        yield descriptor
    finally:
        if descriptor is not None:
            os.close(descriptor)


@contextlib.contextmanager
def drafting(output: Path) -> Iterator[None]:
    """Show other batches that a draft in this folder has a living writer."""
    with _opened(Path(os.path.realpath(output)).parent) as descriptor:
        # It never waits for long: `flock folder fastpie batch ...` holds the lock throughout.
        for _ in range(_TRIES):
            if descriptor is None or lock_file(descriptor, shared=True):
                break
            time.sleep(_PAUSE)
        yield


def remove_dead_drafts(outputs: Iterable[Path]) -> None:
    """Delete what writers of these files left when they were killed, unless others are at work."""
    folders = defaultdict(list)
    for output in map(Path, map(os.path.realpath, outputs)):
        folders[output.parent].append(output)
    for folder, ours in folders.items():
        with contextlib.suppress(OSError):
            if not (drafts := list(folder.glob(".fastpie-*.tmp"))):
                continue
            # Once no one is writing here, whatever is left of those drafts has no writer.
            with _opened(folder) as descriptor:
                if descriptor is not None and not lock_file(descriptor):
                    continue
            prefixes = set(map(_draft_prefix, ours))
            for draft in drafts:
                if draft.name.rpartition("-")[0] in prefixes:
                    draft.unlink(missing_ok=True)

"""The folders that hold compiled kernels: where they are, whom they trust, and what they drop."""

import contextlib
import hashlib
import logging
import os
import stat
import time
from collections.abc import Iterator
from pathlib import Path

import numba
from numba.misc.appdirs import user_cache_dir

_PACKAGE = Path(__file__).parents[1]
_DAY = 24 * 3600
_KEPT_DAYS = 30
_KEPT_FILES = 1000
_HAS_OWNERS = hasattr(os, "geteuid")
_log = logging.getLogger("fastpie.compile")


def _folders() -> list[Path]:
    """Where to look, in order. The first that is safe and can be written gets new kernels."""
    if numba.config.CACHE_DIR:
        folders = [Path(numba.config.CACHE_DIR, "fastpie")]
    else:
        # Beside the package: whatever `pip uninstall` leaves inside it keeps it importable.
        beside = _PACKAGE.parent / "__pycache__" / "fastpie-kernels"
        folders = [beside, Path(user_cache_dir("fastpie", appauthor=False))]
    if _HAS_OWNERS:  # In case another user has taken that name.
        folders.append(folders[-1].with_name(f"fastpie-{os.geteuid()}"))
    return folders


def _check(status: os.stat_result, path: Path) -> None:
    """To load a kernel is to run it. Root and the package's owner can run code here anyway."""
    if not _HAS_OWNERS:
        return
    owner = status.st_uid
    if status.st_mode & (stat.S_IWGRP | stat.S_IWOTH) or (
        owner not in (0, os.geteuid()) and owner != os.stat(__file__).st_uid
    ):
        _log.info("not using %s, which other users can write", path)
        raise PermissionError(path)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[int]:
    """A safe file of a safe folder. Checked once open, so that neither can be swapped after."""
    with contextlib.ExitStack() as stack:
        if _HAS_OWNERS:
            folder = os.open(path.parent, getattr(os, "O_PATH", os.O_RDONLY) | os.O_DIRECTORY)
            stack.callback(os.close, folder)
            _check(os.fstat(folder), path.parent)
            file = os.open(path.name, os.O_RDONLY, dir_fd=folder)
        else:
            file = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
        stack.callback(os.close, file)
        _check(os.fstat(file), path)
        yield file


def read(name: str) -> bytes | None:
    for folder in _folders():
        with contextlib.suppress(OSError), _opened(folder / name) as descriptor:
            with open(descriptor, "rb", closefd=False) as file:
                checksum, content = file.read(32), file.read()
            if hashlib.sha256(content).digest() == checksum:
                if time.time() - os.fstat(descriptor).st_mtime > _DAY:
                    with contextlib.suppress(OSError):
                        os.utime(folder / name)  # Still in use; see `_prune`.
                return content
    return None


def write(name: str, content: bytes) -> None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.mkdir(0o755, parents=True, exist_ok=True)
            _check(folder.stat(), folder)
            _replace(folder / name, hashlib.sha256(content).digest() + content)
            _prune(folder)
            return


def _replace(path: Path, content: bytes) -> None:
    """Unlike `write_whole`, never open to others' writes, whatever the umask or the old file."""
    draft = path.with_name(f"{os.urandom(8).hex()}.draft.kernel")
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o644)) as file:
            file.write(content)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _prune(folder: Path) -> None:
    """Go by last use, not by version: other environments may share the folder."""
    used = {}
    for path in folder.glob("*.kernel"):
        with contextlib.suppress(OSError):
            used[path] = path.stat().st_mtime
    newest_first = sorted(used, key=used.__getitem__, reverse=True)
    oldest = time.time() - _KEPT_DAYS * _DAY
    unused = [
        path for n, path in enumerate(newest_first) if n >= _KEPT_FILES or used[path] < oldest
    ]
    # Kernels that an earlier install left in the package would outlive `pip uninstall`.
    for path in [*unused, *_PACKAGE.glob("__pycache__/*.kernel")]:
        with contextlib.suppress(OSError):
            path.unlink()

"""Writes a file whole or not at all."""

import contextlib
import hashlib
import os
from pathlib import Path


def _draft_prefix(path: Path) -> str:
    return f".fastpie-{hashlib.sha256(os.fsencode(path.name)).hexdigest()[:16]}"


def write_whole(path: Path, content: bytes) -> list[str]:
    """Replace `path` in one step; after a failure it is as it was.

    Returns which of an earlier file's "owner" and "group" the new one could not be given.
    """
    path = Path(os.path.realpath(path))  # Write through a link, as open() would.
    draft = path.with_name(f"{_draft_prefix(path)}-{os.urandom(8).hex()}.tmp")
    earlier = path.stat() if path.exists() else None
    mode = 0o666 if earlier is None else 0o600  # The earlier file may be private.
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
            file.flush()
            not_kept = [] if earlier is None else _inherit(file.fileno(), path, earlier)
            os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
    return not_kept


def _inherit(draft: int, path: Path, earlier: os.stat_result) -> list[str]:
    """Give the draft the earlier file's owner, group, extended attributes and permissions."""
    if not hasattr(os, "fchown"):  # On Windows, permissions come from the folder.
        return []
    for owner, group in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
        with contextlib.suppress(OSError):
            os.fchown(draft, owner, group)
    if hasattr(os, "listxattr"):  # They include access control lists.
        with contextlib.suppress(OSError):
            for name in os.listxattr(path):
                with contextlib.suppress(OSError):
                    os.setxattr(draft, name, os.getxattr(path, name))
    now, mode = os.fstat(draft), earlier.st_mode & 0o777
    if now.st_gid != earlier.st_gid:  # Another group gets only what everyone had.
        mode = mode & ~0o070 | (mode & 0o007) << 3
    with contextlib.suppress(PermissionError):  # Some file systems have no permissions.
        os.fchmod(draft, mode)
    return ["owner"] * (now.st_uid != earlier.st_uid) + ["group"] * (now.st_gid != earlier.st_gid)

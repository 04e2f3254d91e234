"""Writes a file whole or not at all."""

import contextlib
import hashlib
import os
import shutil
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path


def _draft_prefix(path: Path) -> str:
    return f".fastpie-{hashlib.sha256(os.fsencode(path.name)).hexdigest()[:16]}"


def write_whole(path: Path, content: bytes) -> None:
    """Replace `path` in one step; after a failure it is as it was."""
    path = Path(os.path.realpath(path))  # Write through a link, as open() would.
    draft = path.with_name(f"{_draft_prefix(path)}-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(FileNotFoundError):
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def remove_drafts(paths: Iterable[Path]) -> None:
    """Delete what writers of these files left behind when they were killed."""
    prefixes = defaultdict(set)
    for path in map(Path, map(os.path.realpath, paths)):
        prefixes[path.parent].add(_draft_prefix(path))
    for folder, ours in prefixes.items():
        with contextlib.suppress(OSError):
            for draft in folder.glob(".fastpie-*.tmp"):
                if draft.name.rpartition("-")[0] in ours:
                    draft.unlink()

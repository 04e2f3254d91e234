"""Writes a file whole or not at all."""

import contextlib
import os
import shutil
from pathlib import Path


def write_whole(path: Path, content: bytes) -> None:
    """Replace `path` in one step; after a failure it is as it was."""
    path = Path(os.path.realpath(path))  # Write through a link, as open() would.
    draft = path.with_name(f".fastpie-{os.urandom(8).hex()}.tmp")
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

"""File names, and errors that name a file."""

import os
from pathlib import Path
from typing import Any

from .._errors import InputError, InputTypeError


def check_path(path: Any) -> Path:
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputTypeError(f"path must be a string or a Path; got {type(path).__name__}")
    return Path(os.fsdecode(path))


def file_error(action: str, path: Path | str, cause: object) -> InputError:
    reason = getattr(cause, "strerror", None) or str(cause) or "it is damaged"
    return InputError(f"cannot {action} '{path}': {reason}")

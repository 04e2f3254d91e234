"""The codec libraries, which are slow to import and therefore loaded at first use."""

import functools
import importlib
import logging
from typing import Any, BinaryIO

from .._errors import missing_extra


@functools.cache
def library(name: str) -> Any:
    try:
        module = importlib.import_module(name)
    except ImportError as error:
        if name != "pillow_heif":
            raise
        raise missing_extra("HEIC", "heic", "pillow-heif") from error
    # They log each oddity of a file, which Python prints where no handler is set.
    logging.getLogger(name).addHandler(logging.NullHandler())
    return module


def open_with_pillow(name: str, file: BinaryIO) -> Any:
    """Not `Image.open`, whose limit on size is a global setting."""
    return getattr(importlib.import_module(f"PIL.{name}ImagePlugin"), f"{name}ImageFile")(file)

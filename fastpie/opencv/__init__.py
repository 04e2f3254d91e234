"""OpenCV's cloning functions, with its names, arguments and pictures. OpenCV is not needed.

Images are BGR, and points are (x, y).
"""

from .._errors import FastpieError
from ._clone import (
    MIXED_CLONE,
    MIXED_CLONE_WIDE,
    MONOCHROME_TRANSFER,
    MONOCHROME_TRANSFER_WIDE,
    NORMAL_CLONE,
    NORMAL_CLONE_WIDE,
    seamlessClone,
)
from ._edits import colorChange, illuminationChange, textureFlattening

error = FastpieError  # For ``except cv2.error``.

__all__ = [
    "MIXED_CLONE",
    "MIXED_CLONE_WIDE",
    "MONOCHROME_TRANSFER",
    "MONOCHROME_TRANSFER_WIDE",
    "NORMAL_CLONE",
    "NORMAL_CLONE_WIDE",
    "colorChange",
    "error",
    "illuminationChange",
    "seamlessClone",
    "textureFlattening",
]

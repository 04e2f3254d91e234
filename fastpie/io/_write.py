"""Arrays to files."""

import io
import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from .._inputs.images import as_array
from .._runtime.files import write_whole
from ._paths import check_path, file_error

_FORMATS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG"}
_SETTINGS = {"PNG": {}, "JPEG": {"quality": 95, "subsampling": 0}}


def write_image(path: str | os.PathLike[str], array: ArrayLike) -> None:
    """Write a PNG or JPEG file, whole or not at all.

    Parameters
    ----------
    path : str or Path
        Its extension names the format.
    array : array_like, shape (H, W) or (H, W, C)
        Grey, grey and alpha, RGB or RGBA in uint8; for PNG also grey in uint16, or a boolean mask.

    Raises
    ------
    InputError
        If the format cannot hold the array, or the file cannot be written. An earlier file of
        that name is then intact.
    """
    path, pixels = check_path(path), as_array("array", array)
    pixels = check_output(path, pixels)
    encoded, name = io.BytesIO(), _FORMATS[path.suffix.lower()]
    try:
        Image.fromarray(pixels).save(encoded, name, **_SETTINGS[name])
        write_whole(path, encoded.getvalue())
    except (OSError, ValueError) as error:
        raise file_error("write", path, error) from error


def check_output(path: str | Path, pixels: np.ndarray) -> np.ndarray:
    """Refuse a file that could not be written; return the pixels as it would hold them."""
    path = Path(path)
    try:
        if os.path.isdir(path):
            raise ValueError("it is a folder")
        if path.suffix.lower() not in _FORMATS:
            raise ValueError(f"its name must end in one of {', '.join(_FORMATS)}")
        if not os.path.isdir(path.parent):
            raise ValueError(f"there is no folder '{path.parent}'")
        if not os.access(path.parent, os.W_OK):
            raise ValueError("its folder is read-only")
        return _storable(np.atleast_3d(pixels), _FORMATS[path.suffix.lower()])
    except ValueError as error:
        raise file_error("write", path, error) from error


def _storable(pixels: np.ndarray, name: str) -> np.ndarray:
    channels = pixels.shape[2]
    if pixels.dtype == bool:
        pixels = np.uint8(255) * pixels
    deep_grey = name == "PNG" and channels == 1 and pixels.dtype.char == "H"
    if channels > 4 or not (pixels.dtype == np.uint8 or deep_grey):
        raise ValueError(
            f"{name} takes 1 to 4 channels of uint8 (PNG also 1 of uint16), not {channels} of "
            f"{pixels.dtype}. For floats in 0..1: (array.clip(0, 1) * 255).round().astype('uint8')"
        )
    if name == "JPEG" and channels in (2, 4):
        if pixels[..., -1].min() < 255:
            raise ValueError("JPEG cannot hold the image's transparency; write a PNG")
        pixels = pixels[..., :-1]
    return pixels[..., 0] if pixels.shape[2] == 1 else pixels

"""Files to arrays."""

import os

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from .._inputs.images import pillow_array
from ._paths import check_path, file_error

_PNG_DEPTH_BYTE = 24


def read_image(path: str | os.PathLike[str]) -> np.ndarray:
    """Read a PNG or JPEG file, upright as its EXIF orientation says.

    Parameters
    ----------
    path : str or Path
        The format is told by the content, not by the name.

    Returns
    -------
    ndarray, shape (H, W) or (H, W, C)
        Grey, grey and alpha, RGB or RGBA; uint8, or uint16 for 16-bit grey.

    Raises
    ------
    InputError
        If the file is missing, damaged, or of a kind that cannot be read whole.
    """
    path = check_path(path)
    try:
        with open(path, "rb") as file:
            header = file.read(_PNG_DEPTH_BYTE + 1)
            with Image.open(file, formats=("PNG", "JPEG")) as image:
                deep = image.format == "PNG" and header[_PNG_DEPTH_BYTE] == 16
                if deep and not image.mode.startswith("I"):
                    raise ValueError("16-bit PNG with colour or alpha is not supported")
                return _upright_pixels(image)
    except UnidentifiedImageError as error:
        raise file_error("read", path, "it is not a PNG or JPEG image") from error
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise file_error("read", path, error) from error


def _upright_pixels(image: Image.Image) -> np.ndarray:
    ImageOps.exif_transpose(image, in_place=True)
    if image.mode in ("1", "L", "RGB") and image.has_transparency_data:
        image = image.convert("RGBA" if image.mode == "RGB" else "LA")
    return np.array(pillow_array(image))

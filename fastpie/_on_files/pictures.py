"""The pictures that a job reads, and the same as the calls' images."""

from pathlib import Path

import numpy as np

from .._inputs.doubts import Say
from .._inputs.dtypes import is_accepted
from .._inputs.images import Image, as_image
from ..io._paths import file_error
from ..io._picture import Picture
from ..io._read import read_picture
from ..io._write import check_output


def read_editable(path: Path, max_pixels: float, say: Say) -> Picture:
    picture = read_picture(path, max_pixels=max_pixels)
    for doubt in picture._extras.doubts:
        say(f"'{path}' may be damaged ({doubt})")
    if picture.pixels.dtype == bool:
        return picture.with_pixels(np.uint8(255) * picture.pixels)
    if not is_accepted(picture.pixels.dtype):
        raise file_error(
            "edit",
            path,
            f"it holds {picture.pixels.dtype}, not floats or integers of up to 32 bits",
        )
    return picture


def open_target(path: Path, output: Path, max_pixels: float, say: Say) -> Picture:
    """Read the picture that steps will change, once it is sure that `output` can take it."""
    check_output(output)
    target = read_editable(path, max_pixels, say)
    check_output(output, target)
    return target


def image_of(name: str, picture: Picture) -> Image:
    """On the picture's own pixels, unless an alpha band must be moved behind the others."""
    colours = picture.colour_channels
    if len(colours) == picture.colours:
        return as_image(name, picture.pixels, picture.has_alpha)
    alpha = min(set(range(picture.channels)) - set(colours))
    return as_image(name, picture.pixels.take([*colours, alpha], axis=2), False)._replace(
        colours=len(colours)
    )

"""An image as kernels see it: flat memory, addressed by row and column of the mask's box."""

from typing import NamedTuple

import numpy as np

from .._inputs.dtypes import LUMA
from .._runtime.compile import inline
from .._runtime.lanes import Lanes, lane, pack, read_pixel, where_greater


class Pixels(NamedTuple):
    """Any memory layout gives the same type, so one compilation serves."""

    data: np.ndarray
    origin: int  # Of the first channel of the box's pixel (0, 0).
    pitch: int
    step: int
    channels: int  # How many to read; into lanes, at most four.
    grey: int  # If not 0, the lanes to fill with the one channel, or with the luma of three.
    top: int  # The image's extent.
    bottom: int
    left: int
    right: int


def is_plain(image: np.ndarray) -> bool:
    """Whether kernels can use the array's memory as it is."""
    flags, dtype = image.flags, image.dtype
    return flags.c_contiguous and flags.aligned and dtype.char in "BHfd" and dtype.isnative


def view_pixels(
    image: np.ndarray, corner: tuple[int, int], channels: range, grey: int = 0, write: bool = False
) -> Pixels:
    """View `channels` of a plain (H, W, C) image in which the box begins at `corner`."""
    height, width, step = image.shape
    row, col = corner
    assert image.flags.c_contiguous
    data = image.ravel() if write else read_only(image)
    origin = (row * width + col) * step + channels.start
    extent = (-row, height - row, -col, width - col)
    return Pixels(data, origin, width * step, step, len(channels), grey, *extent)


def read_only(image: np.ndarray) -> np.ndarray:
    """Flat. Numba would otherwise compile once for images that can be written, and once more."""
    data = image.ravel()
    data.setflags(False)  # type: ignore[call-arg]  # A keyword is slower.
    return data


@inline
def is_rgb(image: Pixels) -> bool:
    return image.channels == 3 and not image.grey


@inline
def with_channels(image: Pixels, channels: int) -> Pixels:
    """The same colour image. With a constant here, the loops that use it lose their branches."""
    data, origin, pitch, step, _, _, top, bottom, left, right = image
    return Pixels(data, origin, pitch, step, channels, 0, top, bottom, left, right)


@inline
def contains(image: Pixels, i: int, j: int) -> bool:
    return image.top <= i < image.bottom and image.left <= j < image.right


@inline
def address(image: Pixels, i: int, j: int) -> int:
    return image.origin + i * image.pitch + j * image.step


@inline
def channels_at(image: Pixels, at: int) -> Lanes:
    return read_pixel(image.data, at, image.channels)


@inline
def colour_at(image: Pixels, at: int) -> Lanes:
    """The channels, or the grey that the image stands for."""
    value = read_pixel(image.data, at, image.channels)
    if image.grey:
        grey = lane(value, 0)
        if image.channels > 1:
            grey = LUMA[0] * grey + LUMA[1] * lane(value, 1) + LUMA[2] * lane(value, 2)
        lanes = pack(image.grey, image.grey, image.grey, image.grey)
        value = where_greater(lanes, pack(0, 1, 2, 3), pack(grey, grey, grey, grey))
    return value

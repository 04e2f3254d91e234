"""An image as it lies in a file: known from the header, and not yet decoded."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import _exif
from ._extras import xmp_orientation
from ._picture import Picture

UINT8, UINT16 = np.dtype(np.uint8), np.dtype(np.uint16)
DEFLATE_RATIO = 1032  # The most that one byte can unpack to.
ORDINARY_TILE = 2**22  # In pixels, at most.
_BANDS_PER_PIXEL = 4


class Stored(NamedTuple):
    shape: tuple[int, ...]
    dtype: np.dtype
    orientation: int
    decode: Callable[[], Picture]
    turned: bool = False  # Whether `shape` and `decode` have the orientation applied already.
    block: tuple[int, int] = (0, 0)  # The size of a tile, which is decoded whole.
    least_bytes: float = 0  # No shorter file could hold the pixels.


def shape_of(height: int, width: int, channels: int) -> tuple[int, ...]:
    return (height, width) if channels == 1 else (height, width, channels)


def orientation_in(exif: bytes | None, xmp: bytes | None) -> int:
    return _exif.orientation(exif) or xmp_orientation(xmp) or 1


def check_size(stored: Stored, file_size: int, max_pixels: float) -> None:
    """Refuse a claim that is too large, before any memory is taken for it."""
    height, width, bands = (*stored.shape, 1)[:3]
    if not height * width * bands:
        raise ValueError("it holds no pixels")
    weight = -(-bands // _BANDS_PER_PIXEL)
    for what, (rows, cols) in (("", (height, width)), ("tiles of ", stored.block)):
        # Ordinary tiles may be larger than a small image that is within its limit.
        if rows * cols * weight > max(max_pixels, ORDINARY_TILE if what else 0):
            counted = f" in {bands:,} bands, which count as {rows * cols * weight:,}" * (weight > 1)
            raise ValueError(
                f"it claims {what}{rows:,} x {cols:,} pixels{counted}, more than the limit of "
                f"{max_pixels:,.0f}; raise max_pixels (--max-pixels) if that is right"
            )
    if stored.least_bytes > file_size:
        raise ValueError(
            f"it is truncated or damaged: {file_size:,} bytes cannot hold the {height:,} x "
            f"{width:,} pixels that it claims"
        )

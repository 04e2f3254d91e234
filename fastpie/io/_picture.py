"""An image with what its file said about it."""

from typing import Any, NamedTuple

import numpy as np
from PIL import ExifTags, Image

# Tags of the main directory that describe the picture, and not how its pixels are stored.
DESCRIPTIVE_TAGS = (270, 271, 272, 305, 306, 315, 33432)
DIRECTORIES = (ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo)


class Picture(NamedTuple):
    pixels: np.ndarray
    profile: bytes | None = None
    dpi: tuple[float, float] | None = None
    exif: bytes | None = None
    geo: tuple[tuple[Any, ...], ...] = ()  # GeoTIFF tags, as tifffile writes them.
    bands: bool = False  # Every channel is data: none is alpha.

    @property
    def channels(self) -> int:
        return int(np.atleast_3d(self.pixels).shape[2])

    @property
    def has_alpha(self) -> bool:
        return self.channels in (2, 4) and not self.bands

    @property
    def colours(self) -> int:
        return self.channels - self.has_alpha


def check_size(height: int, width: int, max_pixels: float) -> None:
    if height * width > max_pixels:
        raise ValueError(
            f"it claims {height:,} x {width:,} pixels, more than the limit of {max_pixels:,.0f}; "
            "raise max_pixels (--max-pixels) if that is right"
        )


def parse_exif(data: bytes | None) -> Image.Exif:
    exif = Image.Exif()
    if data:
        exif.load(data)
    return exif


def upright(picture: Picture, orientation: Any) -> Picture:
    """Apply an EXIF orientation."""
    if orientation not in range(2, 9):
        return picture
    pixels, dpi = picture.pixels, picture.dpi
    if orientation >= 5:
        pixels, dpi = pixels.swapaxes(0, 1), dpi and (dpi[1], dpi[0])
    rows, cols = (-1 if orientation in flips else 1 for flips in ((3, 4, 7, 8), (2, 3, 6, 7)))
    return picture._replace(pixels=np.ascontiguousarray(pixels[::rows, ::cols]), dpi=dpi)


def stretched(samples: np.ndarray, bits: int) -> np.ndarray:
    """Samples of any depth, on the full range of uint8 or uint16."""
    dtype = np.uint8 if bits <= 8 else np.uint16
    levels = np.linspace(0, np.iinfo(dtype).max, 2**bits).round().astype(dtype)
    return levels.take(samples.astype(dtype), mode="clip")

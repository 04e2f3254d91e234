"""An image with what its file said about it."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
from PIL import ExifTags, Image

from .._errors import InputTypeError
from .._inputs.images import as_array
from ._colour import convert_colours

# Tags of the main directory that describe the picture, and not how its pixels are stored.
DESCRIPTIVE_TAGS = (270, 271, 272, 305, 306, 315, 33432)
DIRECTORIES = (ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo)


@dataclass(frozen=True, eq=False)
class Picture:
    """An image with its metadata. `read_picture` returns one, and `write_image` takes one.

    Attributes
    ----------
    pixels : ndarray, shape (H, W) or (H, W, C)
    profile : bytes or None
        The ICC colour profile. None counts as sRGB.
    dpi : (across, down) or None
    exif : bytes or None
    geo : tuple
        GeoTIFF tags, as tifffile's ``extratags``.
    bands : bool
        Whether every channel is data, so that none is alpha.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> picture = fastpie.io.Picture(np.zeros((4, 6, 4), np.uint8), dpi=(300, 300))
    >>> picture.has_alpha, picture.with_pixels(picture.pixels + 1).dpi
    (True, (300, 300))
    """

    __module__ = "fastpie.io"

    pixels: np.ndarray = field(repr=False)
    _: KW_ONLY
    profile: bytes | None = field(default=None, repr=False)
    dpi: tuple[float, float] | None = None
    exif: bytes | None = field(default=None, repr=False)
    geo: tuple[tuple[Any, ...], ...] = ()
    bands: bool = False

    def __post_init__(self) -> None:
        # A TIFF may hold any dtype, even a complex one, so that is checked only where it is used.
        if not isinstance(self.pixels, np.ndarray) or self.pixels.ndim not in (2, 3):
            object.__setattr__(self, "pixels", as_array("pixels", self.pixels))
        for name in ("profile", "exif"):
            if not isinstance(value := getattr(self, name), bytes | None):
                raise InputTypeError(f"{name} must be bytes or None; got {type(value).__name__}")

    @property
    def channels(self) -> int:
        """How many channels it has, alpha included."""
        return int(np.atleast_3d(self.pixels).shape[2])

    @property
    def has_alpha(self) -> bool:
        """Whether the last channel is alpha."""
        return self.channels in (2, 4) and not self.bands

    @property
    def colours(self) -> int:
        """How many channels it has besides alpha."""
        return self.channels - self.has_alpha

    def with_pixels(self, pixels: np.ndarray) -> "Picture":
        """Give other pixels this picture's metadata.

        Parameters
        ----------
        pixels : ndarray, shape (H, W) or (H, W, C)

        Returns
        -------
        Picture
        """
        return replace(self, pixels=pixels)

    def in_profile(self, profile: bytes | None) -> "Picture":
        """Convert the colours to another profile, as ``fastpie clone`` does to its source.

        Parameters
        ----------
        profile : bytes or None
            An ICC profile for RGB or grey; None is sRGB.

        Returns
        -------
        Picture
            This one, if it is in that profile already or is neither grey nor RGB.

        Raises
        ------
        InputError
            If either profile is damaged.
        """
        if self.profile == profile or self.colours not in (1, 3):
            return self
        wanted, pixels = replace(self, profile=profile), np.atleast_3d(self.pixels)
        colours = convert_colours(pixels[..., : self.colours], self.profile, profile)
        return wanted.with_pixels(np.dstack([colours, pixels[..., self.colours :]]))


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
    return replace(picture, pixels=np.ascontiguousarray(pixels[::rows, ::cols]), dpi=dpi)


def stretched(samples: np.ndarray, bits: int) -> np.ndarray:
    """Samples of any depth, on the full range of uint8 or uint16."""
    dtype = np.uint8 if bits <= 8 else np.uint16
    levels = np.linspace(0, np.iinfo(dtype).max, 2**bits).round().astype(dtype)
    return levels.take(samples.astype(dtype), mode="clip")

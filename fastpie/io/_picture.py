"""An image with what its file said about it."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from .._errors import InputError, InputTypeError
from .._inputs.images import as_array
from .._inputs.unknown import InAnyBand, equal_to, held_by
from ._colour import convert_colours
from ._extras import ALPHA, Extras
from ._geo import nodata_in


@dataclass(frozen=True, eq=False)
class Picture:
    """An image with its metadata. `read_picture` returns one, and `write_image` takes one.

    It also carries what has no attribute here, such as XMP, IPTC, comments and a TIFF's tiling,
    and remembers what its file held that it does not, for `write_image` to warn of.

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
        Whether the channels are data, so that none is alpha but one that its TIFF marked so.
    valid : ndarray of bool, shape (H, W), or None
        A GeoTIFF's internal mask, which is False where there is no data.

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
    valid: np.ndarray | None = field(default=None, repr=False)
    _extras: Extras = field(default=Extras(), repr=False)

    def __post_init__(self) -> None:
        # A TIFF may hold any dtype, even a complex one, so that is checked only where it is used.
        if not isinstance(self.pixels, np.ndarray) or self.pixels.ndim not in (2, 3):
            object.__setattr__(self, "pixels", as_array("pixels", self.pixels))
        for name in ("profile", "exif"):
            if not isinstance(value := getattr(self, name), bytes | None):
                raise InputTypeError(f"{name} must be bytes or None; got {type(value).__name__}")
        if (valid := self.valid) is not None:
            if not isinstance(valid, np.ndarray) or valid.dtype != bool:
                raise InputTypeError("valid must be an array of bool, or None")
            if valid.shape != self.pixels.shape[:2]:
                raise InputError(
                    f"valid has shape {valid.shape}, but the pixels have {self.pixels.shape}"
                )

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

    @property
    def nodata(self) -> float | None:
        """The value that stands for no data, from the GeoTIFF tags."""
        return nodata_in(self.geo)

    @property
    def nodata_by_band(self) -> bool:
        """Whether `nodata` counts in each band alone. In 8-bit colour, pure red is not black."""
        colours = self._samples[0] if self._samples else self.colours
        return not (self.pixels.dtype == np.uint8 and colours == 3)

    def unknown(self) -> np.ndarray:
        """Map the pixels that hold no data.

        Those are the ones that are not `valid`, and those that equal `nodata` in any band but
        alpha. In 8-bit colour, all those bands must equal it.

        Returns
        -------
        ndarray of bool, shape (H, W)

        Examples
        --------
        >>> import numpy as np, fastpie
        >>> heights = np.array([[100, -9999, 102]], np.int16)
        >>> fastpie.io.Picture(heights, geo=((42113, "s", 0, "-9999", True),)).unknown()
        array([[False,  True, False]])
        """
        unknown = np.zeros(self.pixels.shape[:2], bool) if self.valid is None else ~self.valid
        if not (values := self._nodata_values):
            return unknown
        pixels, colours = np.atleast_3d(self.pixels), self.colour_channels
        in_order = colours[-1] < len(colours)
        return unknown | equal_to(values, pixels[..., slice(len(colours)) if in_order else colours])

    def as_mask(self) -> np.ndarray:
        """Give the pixels with 0 for no data, as the commands read a mask's file.

        Returns
        -------
        ndarray, shape (H, W) or (H, W, C)
        """
        if self.nodata is None and self.valid is None:
            return self.pixels
        mask = self.pixels.copy()
        planes = np.atleast_3d(mask)
        # Holes in an alpha that is opaque elsewhere would make it draw the shape.
        if self.channels in (2, 4) and planes[..., -1].min() > planes[..., -1].max() / 2:
            planes = planes[..., :-1]
        if by_band := self.nodata_by_band:
            for band in range(planes.shape[2]):
                planes[equal_to(self._nodata_values, planes[..., band, None]), band] = 0
        planes[(replace(self, geo=()) if by_band else self).unknown()] = 0
        return mask

    @property
    def _nodata_values(self) -> tuple[Any, ...]:
        """As `Unknown` holds them."""
        values = held_by(self.pixels.dtype, self.nodata)
        return tuple(map(InAnyBand, values)) if self.nodata_by_band else values

    @property
    def _samples(self) -> tuple[int, tuple[int, ...]] | None:
        """What a TIFF said of its channels, if these can still be the same ones."""
        samples = self._extras.samples
        return samples if samples and samples[0] + len(samples[1]) == self.channels else None

    @property
    def colour_channels(self) -> list[int]:
        """The indices of all but alpha, which among a TIFF's `bands` may be any extra one."""
        if not (self.bands and self._samples):
            return list(range(self.colours))
        first, extra = self._samples
        return [*range(first), *(first + k for k, kind in enumerate(extra) if kind != ALPHA)]

    def _losing(self, other: str = "", *, pixels: str = "") -> "Picture":
        """Note something that the file held, and this picture does not."""
        lost = self._extras.lost + (other,) * bool(other)
        lost_pixels = self._extras.lost_pixels + (pixels,) * bool(pixels)
        return replace(self, _extras=replace(self._extras, lost=lost, lost_pixels=lost_pixels))

    def with_pixels(self, pixels: np.ndarray) -> "Picture":
        """Give other pixels this picture's metadata.

        Parameters
        ----------
        pixels : ndarray, shape (H, W) or (H, W, C)

        Returns
        -------
        Picture
        """
        other = replace(self, pixels=pixels, valid=None)
        if self.valid is None:
            return other
        if self.valid.shape != other.pixels.shape[:2]:
            return other._losing("mask of valid pixels (it has another size)")
        return replace(other, valid=self.valid)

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


def turn(picture: Picture, orientation: int) -> Picture:
    """Apply an EXIF orientation."""
    if orientation == 1:
        return picture
    rows, cols = (-1 if orientation in flips else 1 for flips in ((3, 4, 7, 8), (2, 3, 6, 7)))

    def turned(array: np.ndarray) -> np.ndarray:
        array = array.swapaxes(0, 1) if orientation >= 5 else array
        return np.ascontiguousarray(array[::rows, ::cols])

    dpi = picture.dpi
    return replace(
        picture,
        pixels=turned(picture.pixels),
        valid=None if picture.valid is None else turned(picture.valid),
        dpi=(dpi[1], dpi[0]) if dpi and orientation >= 5 else dpi,
    )

"""Clones, heals and transforms pictures whose alpha may lie among a TIFF's bands.

The calls know of alpha only as the last of two or four channels.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import QRect

import fastpie
from fastpie.io import Picture

from .geometry import slices

_JOINING_BANDS = {"robust", "correction", "keep_color"}  # These cannot go band by band.


def _order(picture: Picture) -> list[int]:
    colours = picture.colour_channels
    return colours + [k for k in range(picture.channels) if k not in colours]


class Bands(NamedTuple):
    """Pixels with their colour channels first. The next channel, if there is one, is alpha."""

    pixels: np.ndarray
    colours: int
    unknown: np.ndarray | None = None  # Maps the pixels with no data, if the file says how.

    @classmethod
    def of(cls, picture: Picture) -> "Bands":
        order = _order(picture)
        pixels = picture.pixels if order == sorted(order) else picture.pixels.take(order, axis=2)
        marks = picture.nodata is not None or picture.valid is not None
        return cls(pixels, len(picture.colour_channels), picture.unknown() if marks else None)

    def into(self, picture: Picture) -> Picture:
        """Undo `of`."""
        order = _order(picture)
        moved = order != sorted(order)
        return picture.with_pixels(
            self.pixels.take(np.argsort(order), axis=2) if moved else self.pixels
        )

    @property
    def alpha(self) -> np.ndarray | None:
        planes = np.atleast_3d(self.pixels)
        return planes[..., self.colours] if self.colours < planes.shape[2] else None

    @property
    def without_alpha(self) -> np.ndarray:
        return self.pixels if self.alpha is None else self.pixels[..., : self.colours]

    @property
    def is_grey_or_rgb(self) -> bool:
        return self.colours in (1, 3) and np.atleast_3d(self.pixels).shape[2] <= self.colours + 1

    def masked(self, pixels: np.ndarray) -> np.ndarray:
        """Some of its channels, as a masked array on the same memory if any pixel is unknown."""
        if self.unknown is None:
            return pixels
        hidden = self.unknown[..., None] if pixels.ndim == 3 else self.unknown
        return np.ma.MaskedArray(pixels, np.broadcast_to(hidden, pixels.shape))

    def thinned(self, box: QRect, step: int) -> "Bands":
        """A copy of every `step`th pixel of a box."""
        at = slices(box, step)
        unknown = None if self.unknown is None else self.unknown[at].copy()
        return Bands(self.pixels[at].copy(), self.colours, unknown)

    def put(self, box: QRect, part: "Bands") -> None:
        self.pixels[slices(box)] = part.pixels
        if self.unknown is not None:
            self.unknown[slices(box)] = part.unknown

    def band_and_alpha(self, band: int) -> np.ndarray:
        return self.pixels[..., band : self.colours + 1 : self.colours - band]


def heal(image: Bands, mask: np.ndarray, box: QRect, alpha: bool) -> None:
    """In place, within the mask's `box`. Unknown pixels that are healed become known."""
    pixels = image.masked(image.pixels if alpha else image.without_alpha)
    if isinstance(pixels, np.ma.MaskedArray):
        pixels = np.ma.MaskedArray(pixels.data, pixels.mask.copy())  # The call writes to it.
    fastpie.heal(pixels, mask, alpha=alpha, channel_axis=2, out=pixels)
    if image.unknown is not None:
        image.unknown[slices(box)] = np.atleast_3d(np.ma.getmaskarray(pixels))[slices(box)][..., 0]


def find_object(source: Bands, mask: np.ndarray) -> np.ndarray:
    alpha = source.is_grey_or_rgb
    pixels = source.masked(source.pixels if alpha else source.without_alpha)
    return fastpie.find_object(pixels, mask, alpha=alpha, channel_axis=2)


def transform(
    source: Bands, mask: fastpie.Region | np.ndarray | None, **options: Any
) -> tuple[fastpie.TransformedSource, Bands]:
    def call(pixels: np.ndarray, alpha: bool) -> fastpie.TransformedSource:
        return fastpie.transform_source(source.masked(pixels), mask, alpha=alpha, **options)

    if source.is_grey_or_rgb or source.alpha is None:
        part = call(source.pixels, source.is_grey_or_rgb)
        pixels = np.asarray(part.source)
    else:
        parts = [call(source.band_and_alpha(band), True) for band in range(source.colours)]
        part, pairs = parts[0], [np.asarray(each.source) for each in parts]
        pixels = np.dstack([*(pair[..., 0] for pair in pairs), pairs[0][..., 1]])
    unknown = None
    if source.unknown is not None:
        unknown = np.atleast_3d(np.ma.getmaskarray(part.source))[..., 0]
    return replace(part, source=pixels), Bands(pixels, source.colours, unknown)


def clone(
    source: Bands,
    target: Bands,
    mask: fastpie.Region | np.ndarray,
    offset: tuple[int, int],
    reach: tuple[slice, slice],
    **options: Any,
) -> None:
    """In place. `reach` is a part of the source that holds the selection and its rim."""

    def call(front: np.ndarray, back: np.ndarray, alpha: bool) -> None:
        pair = source.masked(front), target.masked(back)
        fastpie.seamless_clone(
            *pair, mask, offset, alpha=alpha, channel_axis=2, out=back, **options
        )

    if source.is_grey_or_rgb and target.is_grey_or_rgb:
        call(source.pixels, target.pixels, True)
    elif source.alpha is None or (source.alpha[reach] > 0).all():
        call(source.without_alpha, target.without_alpha, False)
    elif source.colours not in (1, target.colours):
        raise fastpie.InputError(
            f"the source has {source.colours} colour channels and the target has {target.colours}"
        )
    elif options.keys() & _JOINING_BANDS or (options.get("monochrome") and source.colours > 1):
        raise fastpie.InputError(
            "between multiband images, robust, monochrome, gain and kept colour need a selection "
            "that keeps clear of the source's transparent pixels"
        )
    else:
        for band in range(target.colours):
            front = source.band_and_alpha(band % source.colours)
            call(front, target.pixels[..., band : band + 1], True)

"""Clones and transforms pictures whose alpha may lie among a TIFF's bands.

The calls know of alpha only as the last of two or four channels.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import fastpie
from fastpie.io import Picture


def _order(picture: Picture) -> list[int]:
    colours = picture.colour_channels
    return colours + [k for k in range(picture.channels) if k not in colours]


class Bands(NamedTuple):
    """Pixels with their colour channels first. The next channel, if there is one, is alpha."""

    pixels: np.ndarray
    colours: int

    @classmethod
    def of(cls, picture: Picture) -> "Bands":
        order = _order(picture)
        pixels = picture.pixels if order == sorted(order) else picture.pixels.take(order, axis=2)
        return cls(pixels, len(picture.colour_channels))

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

    def band_and_alpha(self, band: int) -> np.ndarray:
        return self.pixels[..., band : self.colours + 1 : self.colours - band]


def transform(
    source: Bands, mask: np.ndarray | None, **options: Any
) -> tuple[fastpie.TransformedSource, Bands]:
    if source.is_grey_or_rgb or source.alpha is None:
        part = fastpie.transform_source(source.pixels, mask, alpha=source.is_grey_or_rgb, **options)
        return part, source._replace(pixels=part.source)
    parts = [
        fastpie.transform_source(source.band_and_alpha(band), mask, alpha=True, **options)
        for band in range(source.colours)
    ]
    pixels = np.dstack([*(part.source[..., 0] for part in parts), parts[0].source[..., 1]])
    return replace(parts[0], source=pixels), source._replace(pixels=pixels)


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
        fastpie.seamless_clone(
            front, back, mask, offset, alpha=alpha, channel_axis=2, out=back, **options
        )

    if source.is_grey_or_rgb and target.is_grey_or_rgb:
        call(source.pixels, target.pixels, True)
    elif source.alpha is None or (source.alpha[reach] > 0).all():
        call(source.without_alpha, target.without_alpha, False)
    elif source.colours not in (1, target.colours):
        raise fastpie.InputError(
            f"the source has {source.colours} colour channels and the target has {target.colours}"
        )
    elif options.get("robust") or (options.get("monochrome") and source.colours > 1):
        # These two join the bands.
        raise fastpie.InputError(
            "between multiband images, robust and monochrome need a selection that keeps clear "
            "of the source's transparent pixels"
        )
    else:
        for band in range(target.colours):
            front = source.band_and_alpha(band % source.colours)
            call(front, target.pixels[..., band : band + 1], True)

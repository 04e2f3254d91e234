"""A layer as the arguments of `seamless_clone`, and that call."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import QMargins, QRect

import fastpie
from fastpie.io import Picture

from .bands import Bands, clone, find_object, transform
from .geometry import extent, slices
from .layer import BlendOptions, Transform, chosen
from .nodata import on_known


class Cutout(NamedTuple):
    source: Bands
    levels: np.ndarray  # The mask: bool, or weights in uint8.
    region: fastpie.Region  # The same, with the work that a drag need not repeat.
    offset: tuple[int, int] = (0, 0)
    box: QRect | None = None  # Of the target. It holds every pixel that changes; None if none does.
    default: bool = False  # The command would be given no mask.

    @classmethod
    def of(cls, source: Bands, levels: np.ndarray) -> "Cutout":
        return cls(source, levels, fastpie.Region(levels))

    def at(self, offset: tuple[int, int], within: QRect) -> "Cutout":
        row, col = offset
        box = extent(self.levels).translated(col, row) & within
        hits = not box.isEmpty() and self.levels[slices(box.translated(-col, -row))].any()
        return self._replace(offset=offset, box=box if hits else None)

    def blend(self, target: Bands, options: BlendOptions, matte: np.ndarray | None = None) -> None:
        """In place. A `matte` spares `keep_color` the search for the object."""
        source, levels, region, (row, col), box, default = self
        if (
            box is None
            or (known := on_known(source, target, levels, (row, col), box, default)) is None
        ):
            return
        keywords: dict[str, Any] = options.keywords()
        if options.keep_color and matte is None and known is not levels:
            matte = self._matte()  # No-data on the target must not change what is found.
        if matte is not None:
            keywords["keep_color"] = matte
        reach = (box.translated(-col, -row) + QMargins(1, 1, 1, 1)) & extent(source.pixels)
        mask = region if known is levels else known
        clone(source, target, mask, (row, col), slices(reach), **keywords)

    def _matte(self) -> np.ndarray:
        outline, (row, col) = self.region.to_array(), self.offset
        if outline.shape != (size := self.source.pixels.shape[:2]):  # It lies on the target.
            box = extent(self.source.pixels).translated(col, row) & extent(outline)
            under, outline = outline[slices(box)], np.zeros(size, bool)
            outline[slices(box.translated(-col, -row))] = under
        return find_object(self.source, outline)


def matched(source: Picture, profile: bytes | None) -> Bands:
    """In another profile. That changes the no-data value too, so a mask takes its place."""
    converted = source.in_profile(profile)
    if converted is not source and source.nodata is not None:
        converted = replace(converted, geo=(), valid=~source.unknown())
    return Bands.of(converted)


def transformed(
    source: Bands, mask: fastpie.Region | np.ndarray | None, how: Transform, soft: bool
) -> tuple[fastpie.TransformedSource, Cutout]:
    part, bands = transform(source, mask, **chosen(how))
    # A faint alpha, once resampled, would be taken for a mask of labels.
    levels = part.mask if soft or part.mask.dtype == bool else fastpie.Region(part.mask).to_array()
    return part, Cutout.of(bands, levels)

"""The target with layers cloned into it, at full size and depth."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QMargins, QRect

import fastpie
from fastpie.io import Picture

from .bands import Bands, clone, transform
from .geometry import extent, slices
from .layer import Layer, Transform, chosen
from .nodata import on_known, step_off
from .selection import Marquee


class _Laid(NamedTuple):
    layer: Layer
    box: QRect | None
    under: np.ndarray | None  # What the box held before.


class _Placed(NamedTuple):
    """The arguments that put a layer on the target."""

    source: Bands
    mask: fastpie.Region | np.ndarray
    offset: tuple[int, int]
    box: QRect  # Holds every pixel that changes.


def _matched(source: Picture, profile: bytes | None) -> Picture:
    """In another profile. That changes the no-data value too, so a mask takes its place."""
    matched = source.in_profile(profile)
    if matched is source or source.nodata is None:
        return matched
    return replace(matched, geo=(), valid=~source.unknown())


def _transformed(
    source: Picture, selection: Marquee, how: Transform
) -> tuple[fastpie.TransformedSource, Bands, fastpie.Region]:
    """With the mask that `fastpie clone` would use, so that both give the same pixels."""
    size, mask = source.pixels.shape[:2], None
    if selection.shape != size:  # The mask stays on the target, and any pixel may come under it.
        mask = np.ones(size, bool)
    elif not selection.default:
        mask = selection.to_mask()
    part, bands = transform(Bands.of(source), mask, **chosen(how))
    # A faint alpha, once resampled, would be taken for a mask of labels.
    return part, bands, fastpie.Region(fastpie.Region(part.mask).to_array())


class Composite:
    """For one thread at a time. A change costs only the boxes of the layers that differ."""

    def __init__(self, target: Picture) -> None:
        self._target = target
        self._steps: list[_Laid] = []
        self._source = functools.lru_cache(1)(functools.partial(_matched, profile=target.profile))
        self._bands = functools.lru_cache(1)(Bands.of)
        self._region = functools.lru_cache(1)(lambda selection: fastpie.Region(selection.to_mask()))
        self._transformed = functools.lru_cache(1)(_transformed)  # A drag resamples nothing.

    @functools.cached_property
    def bands(self) -> Bands:
        bands = Bands.of(self._target)
        return bands._replace(pixels=bands.pixels.copy())

    @property
    def pixels(self) -> np.ndarray:
        return self.bands.pixels

    @property
    def blended(self) -> int:
        return len(self._steps)

    def change_to(self, layers: Sequence[Layer]) -> Iterator[QRect]:
        """Yield each box once it has changed, so that an error leaves none untold."""
        steps = self._steps
        while [step.layer for step in steps] != list(layers[: len(steps)]):
            _, box, under = steps.pop()
            if box is not None:
                self.pixels[slices(box)] = under
                yield box
        for layer in layers[len(steps) :]:
            placed = self._place(layer)
            if placed is None:
                steps.append(_Laid(layer, None, None))
                continue
            under = self.pixels[slices(placed.box)].copy()
            try:
                self._blend(layer, placed)
            except Exception:
                self.pixels[slices(placed.box)] = under  # Some bands may be done.
                raise
            steps.append(_Laid(layer, placed.box, under))
            yield placed.box

    def _place(self, layer: Layer) -> _Placed | None:
        """None if the layer misses the target."""
        if not chosen(layer.transform):
            if (box := layer.reach(self.pixels)) is None:
                return None
            source = self._source(layer.source.picture)
            return _Placed(self._bands(source), self._region(layer.selection), layer.offset, box)
        source = self._source(layer.source.picture)
        part, bands, region = self._transformed(source, layer.selection, layer.transform)
        row, col = offset = part.offset_for(layer.offset)
        box = extent(part.mask).translated(col, row) & extent(self.pixels)
        mask: fastpie.Region | np.ndarray
        if layer.pinned:
            mask = selected = part.mask_under(self._region(layer.selection), offset)
            box &= layer.box
        else:
            mask, selected = region, region.to_array()
        if box.isEmpty() or not selected[slices(box.translated(-col, -row))].any():
            return None
        return _Placed(bands, mask, offset, box)

    def _blend(self, layer: Layer, placed: _Placed) -> None:
        source, mask, (row, col), box = placed
        reach = (box.translated(-col, -row) + QMargins(1, 1, 1, 1)) & extent(source.pixels)
        needs_known_source = layer.selection.default and not chosen(layer.transform)
        if (
            known := on_known(source, self.bands, mask, (row, col), box, needs_known_source)
        ) is None:
            return
        clone(source, self.bands, known, (row, col), slices(reach), **chosen(layer.look))
        step_off(self.bands, self._target, box)


def flatten(target: Picture, layers: Sequence[Layer]) -> Picture:
    composite = Composite(target)
    list(composite.change_to(layers))
    return composite.bands.into(target)

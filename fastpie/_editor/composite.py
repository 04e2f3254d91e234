"""The target with layers cloned into it, at full size and depth."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QRect

import fastpie
from fastpie.io import Picture

from .geometry import extent, slices
from .layer import Layer, Transform, chosen
from .selection import Selection


class _Step(NamedTuple):
    layer: Layer
    box: QRect | None
    under: np.ndarray | None  # What the box held before.


class _Clone(NamedTuple):
    """The arguments that put a layer on the target."""

    source: np.ndarray
    mask: fastpie.Region | np.ndarray
    offset: tuple[int, int]
    box: QRect  # Holds every pixel that changes.


def _transformed(
    source: Picture, selection: Selection, transform: Transform
) -> tuple[fastpie.TransformedSource, fastpie.Region]:
    """With the mask that `fastpie clone` would use, so that both give the same pixels."""
    size, mask = source.pixels.shape[:2], None
    if selection.shape != size:  # The mask stays on the target, and any pixel may come under it.
        mask = np.ones(size, bool)
    elif not selection.default:
        mask = selection.to_mask()
    part = fastpie.transform_source(
        source.pixels, mask, alpha=source.has_alpha, **chosen(transform)
    )
    return part, fastpie.Region(part.mask)


class Composite:
    """For one thread at a time. A change costs only the boxes of the layers that differ."""

    def __init__(self, target: Picture) -> None:
        self._target = target
        self._steps: list[_Step] = []
        self._source = functools.lru_cache(1)(lambda source: source.in_profile(target.profile))
        self._region = functools.lru_cache(1)(lambda selection: fastpie.Region(selection.to_mask()))
        self._transformed = functools.lru_cache(1)(_transformed)  # A drag resamples nothing.

    @functools.cached_property
    def pixels(self) -> np.ndarray:
        return self._target.pixels.copy()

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
            clone = self._place(layer)
            if clone is None:
                steps.append(_Step(layer, None, None))
                continue
            under = self.pixels[slices(clone.box)].copy()
            self._blend(layer, clone)
            steps.append(_Step(layer, clone.box, under))
            yield clone.box

    def _place(self, layer: Layer) -> _Clone | None:
        """None if the layer misses the target."""
        if not chosen(layer.transform):
            if (box := layer.reach(self.pixels)) is None:
                return None
            source = self._source(layer.source.picture)
            return _Clone(source.pixels, self._region(layer.selection), layer.offset, box)
        source = self._source(layer.source.picture)
        part, region = self._transformed(source, layer.selection, layer.transform)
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
        return _Clone(part.source, mask, offset, box)

    def _blend(self, layer: Layer, clone: _Clone) -> None:
        source = layer.source.picture
        alpha = source.has_alpha or self._target.has_alpha
        if alpha and not {source.colours, self._target.colours} <= {1, 3}:
            raise fastpie.InputError("an image with alpha cannot be blended with a multiband image")
        fastpie.seamless_clone(
            clone.source,
            self.pixels,
            clone.mask,
            clone.offset,
            **chosen(layer.look),
            alpha=alpha,
            out=self.pixels,
        )


def flatten(target: Picture, layers: Sequence[Layer]) -> Picture:
    composite = Composite(target)
    list(composite.change_to(layers))
    return target.with_pixels(composite.pixels)

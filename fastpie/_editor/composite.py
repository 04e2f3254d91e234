"""The target with its clones and healed strokes, at full size and depth."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QRect

import fastpie
from fastpie.io import Picture

from .bands import Bands, heal
from .cutout import Cutout, matched, transformed
from .draft import Drafter, coarseness
from .files import Opened
from .geometry import extent, slices
from .layer import Healing, Layer, Retouching, Transform, chosen
from .nodata import step_off
from .selection import Marquee, Softness


class _Laid(NamedTuple):
    layer: Retouching
    box: QRect | None
    under: Bands | None  # What the box held before.
    draft: bool = False


class Composite:
    """For one thread at a time. A change costs only the boxes of the layers that differ."""

    def __init__(self, target: Picture) -> None:
        self._target = target
        self._laid: list[_Laid] = []
        self._drafter = Drafter()
        self._resampled: tuple[object, ...] = ()  # The arguments that `_transformed` has kept.
        # A drag converts, prepares and resamples nothing.
        self._source = functools.lru_cache(1)(functools.partial(matched, profile=target.profile))
        self._whole = functools.lru_cache(1)(self._cut)
        self._transformed = functools.lru_cache(1)(self._transform)

    @functools.cached_property
    def bands(self) -> Bands:
        bands = Bands.of(self._target)
        return bands._replace(pixels=bands.pixels.copy())

    @property
    def pixels(self) -> np.ndarray:
        return self.bands.pixels

    @property
    def blended(self) -> int:
        return len(self._laid)

    @property
    def is_draft(self) -> bool:
        return bool(self._laid) and self._laid[-1].draft

    def change_to(self, layers: Sequence[Retouching], hurried: bool = False) -> Iterator[QRect]:
        """Yield each box once it has changed, so that an error leaves none untold.

        If `hurried`, the last layer may be a draft.
        """
        laid = self._laid
        while self.is_draft or [each.layer for each in laid] != list(layers[: len(laid)]):
            _, box, under, _ = laid.pop()
            if box is not None and under is not None:
                self.bands.put(box, under)
                yield box
        for layer in layers[len(laid) :]:
            if isinstance(layer, Healing):
                laid.append(self._lay(layer, layer.area.box, functools.partial(self._heal, layer)))
            else:
                draft = self._draft(layer) if hurried and layer is layers[-1] else None
                laid.append(draft or self._clone(layer))
            if (box := laid[-1].box) is not None:
                yield box

    def _lay(self, layer: Retouching, box: QRect, change: Callable[[], None]) -> _Laid:
        under = self.bands.thinned(box, 1)
        try:
            change()
        except Exception:
            self.bands.put(box, under)  # Some bands may be done.
            raise
        step_off(self.bands, self._target, box)
        return _Laid(layer, box, under)

    def _heal(self, healing: Healing) -> None:
        box = healing.area.box
        if healing.result:
            self.bands.put(box, healing.result[0])
        else:
            heal(self.bands, healing.area.to_mask(), box, self._target.has_alpha)
            healing.result[:] = [self.bands.thinned(box, 1)]

    def _clone(self, layer: Layer) -> _Laid:
        cutout = self._place(layer)
        if cutout.box is None:
            return _Laid(layer, None, None)
        return self._lay(layer, cutout.box, lambda: cutout.blend(self.bands, layer.look))

    def _draft(self, layer: Layer) -> _Laid | None:
        """None where the exact clone is quick, or has to say why there can be none."""
        resampled = bool(chosen(layer.transform)) and self._resampled != _resampling(layer)
        if (side := coarseness(layer, resampled)) is not None:
            with contextlib.suppress(fastpie.FastpieError):
                whole = self._whole(*_resampling(layer)[:3])
                if drawn := self._drafter.draw(layer, whole, self.bands, side):
                    box, pixels = drawn
                    under = self.bands.thinned(box, 1)
                    self.pixels[slices(box)] = pixels
                    return _Laid(layer, box, under, draft=True)
        return None

    def _cut(self, source: Opened, selection: Marquee, softness: Softness | None) -> Cutout:
        cutout = Cutout.of(self._source(source.picture), selection.to_mask(softness))
        return cutout._replace(default=selection.default and softness is None)

    def _transform(
        self, source: Opened, selection: Marquee, softness: Softness | None, how: Transform
    ) -> tuple[fastpie.TransformedSource, Cutout]:
        """With the mask that `fastpie clone` would use, so that both give the same pixels."""
        whole = self._whole(source, selection, softness)
        mask: fastpie.Region | np.ndarray | None = None if whole.default else whole.region
        if selection.shape != source.shape:  # Any pixel may come under a mask on the target.
            mask = np.ones(source.shape, bool)
        result = transformed(whole.source, mask, how, softness is not None)
        self._resampled = source, selection, softness, how
        return result

    def _place(self, layer: Layer) -> Cutout:
        whole = self._whole(*_resampling(layer)[:3])
        if not chosen(layer.transform):
            return whole._replace(offset=layer.offset, box=layer.reach(self.pixels))
        part, cutout = self._transformed(*_resampling(layer))
        offset, within = part.offset_for(layer.offset), extent(self.pixels)
        if layer.pinned:
            cutout = Cutout.of(cutout.source, part.mask_under(whole.region, offset))
            within &= layer.box
        return cutout.at(offset, within)


def _resampling(layer: Layer) -> tuple[Opened, Marquee, Softness | None, Transform]:
    """All that the resampled source depends on."""
    return layer.source, layer.selection, layer.look.softness, layer.transform


def flatten(target: Picture, layers: Sequence[Retouching]) -> Picture:
    composite = Composite(target)
    list(composite.change_to(layers))
    picture, unknown = composite.bands.into(target), composite.bands.unknown
    if target.valid is None or unknown is None:
        return picture
    return replace(picture, valid=target.valid | ~unknown)  # Healing fills no-data.

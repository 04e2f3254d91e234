"""The target with layers cloned into it, at full size and depth."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QRect

import fastpie
from fastpie.io import Picture

from .document import Layer
from .geometry import slices


class _Step(NamedTuple):
    layer: Layer
    box: QRect | None
    under: np.ndarray | None  # What the box held before.


class Composite:
    """For one thread at a time. A change costs only the boxes of the layers that differ."""

    def __init__(self, target: Picture) -> None:
        self._target = target
        self._steps: list[_Step] = []
        self._source = functools.lru_cache(1)(lambda source: source.in_profile(target.profile))
        self._region = functools.lru_cache(1)(lambda selection: fastpie.Region(selection.to_mask()))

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
            box = layer.reach(self.pixels)
            if box is None:
                steps.append(_Step(layer, None, None))
                continue
            under = self.pixels[slices(box)].copy()
            self._clone(layer)
            steps.append(_Step(layer, box, under))
            yield box

    def _clone(self, layer: Layer) -> None:
        source = self._source(layer.source.picture)
        alpha = source.has_alpha or self._target.has_alpha
        if alpha and not {source.colours, self._target.colours} <= {1, 3}:
            raise fastpie.InputError("an image with alpha cannot be blended with a multiband image")
        fastpie.seamless_clone(
            source.pixels,
            self.pixels,
            self._region(layer.selection),
            layer.offset,
            **layer.look._asdict(),
            alpha=alpha,
            out=self.pixels,
        )


def flatten(target: Picture, layers: Sequence[Layer]) -> Picture:
    composite = Composite(target)
    list(composite.change_to(layers))
    return target.with_pixels(composite.pixels)

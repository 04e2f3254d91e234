"""What the user has made. It never changes: each step of the history is a new document."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from PySide6.QtCore import QPoint, QRect

from .files import Opened
from .geometry import extent, slices
from .selection import Selection


class Look(NamedTuple):
    """Named as the options of `seamless_clone`."""

    mode: Literal["normal", "mixed", "average"] = "normal"
    monochrome: bool = False
    falloff: float | None = None


# The colour correction fades before it reaches the first pixel, which leaves the source.
PLAIN_PASTE = Look(falloff=1e-6)


@dataclass(frozen=True)
class Layer:
    """One clone."""

    source: Opened
    selection: Selection
    offset: tuple[int, int]
    look: Look

    @property
    def pinned(self) -> bool:
        """Whether the selection has the target's size, so that the source slides under it."""
        return self.selection.shape != self.source.shape

    @property
    def box(self) -> QRect:
        """The selection's, on the target."""
        row, col = (0, 0) if self.pinned else self.offset
        return self.selection.box.translated(col, row)

    @property
    def box_on_source(self) -> QRect:
        return self.box.translated(-self.offset[1], -self.offset[0])

    def reach(self, target: np.ndarray) -> QRect | None:
        """A box of the target that holds all the pixels it changes; None if there are none."""
        covered = extent(self.source.picture.pixels).translated(self.offset[1], self.offset[0])
        box = self.box & covered & extent(target)
        selected = self.selection.pixels[slices(box.translated(-self.box.topLeft()))]
        return box if selected.any() else None


@dataclass(frozen=True)
class Document:
    source: Opened | None = None
    target: Opened | None = None
    selection: Selection | None = None
    offset: tuple[int, int] = (0, 0)
    look: Look = Look()  # noqa: RUF009
    applied: tuple[Layer, ...] = ()

    @property
    def floating(self) -> Layer | None:
        """The clone that can still be moved."""
        if self.source is None or self.target is None or self.selection is None:
            return None
        return Layer(self.source, self.selection, self.offset, self.look)

    @property
    def layers(self) -> tuple[Layer, ...]:
        return (*self.applied, floating) if (floating := self.floating) else self.applied

    def centred_on(self, point: QPoint) -> "Document":
        """With the selected part of the source around a point of the target."""
        layer = self.floating
        if layer is None:
            return self
        source = extent(layer.source.picture.pixels)
        shift = point - (source if layer.pinned else layer.selection.box).center()
        return replace(self, offset=(shift.y(), shift.x()))

    def placed(self, visible: QRect, keep: bool) -> "Document":
        """With a new selection in sight. It stays where the last one was, if asked to `keep`."""
        layer = self.floating
        if layer is None or self.target is None:
            return self
        # Images of one size are often aligned, as are a source and a mask made for the target.
        aligned = layer.pinned or layer.source.shape == self.target.shape
        if not keep:
            layer = replace(layer, offset=(0, 0))
        if layer.pinned:
            fits = extent(layer.source.picture.pixels).contains(layer.box_on_source)
        else:
            fits = visible.contains(layer.box.center())
        if fits and (keep or aligned):
            return replace(self, offset=layer.offset)
        return self.centred_on((layer.box if layer.pinned else visible).center())

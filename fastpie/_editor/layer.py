"""What lies on the target: clones, each with its place and its blend, and healed strokes."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from PySide6.QtCore import QPointF, QRect, QRectF
from PySide6.QtGui import QTransform

from .bands import Bands
from .files import Opened
from .geometry import extent, slices
from .selection import Marquee, Softness

Mode = Literal["normal", "mixed", "average"]
LEAST_SCALE, LARGEST_SCALE = 0.001, 100
_LEAST_SIDE = 4  # Pixels. A smaller clone could vanish.
_ALWAYS_AFFORDABLE = 32e6  # Pixels to resample, however small the target is.


class BlendOptions(NamedTuple):
    """Named as the options of `seamless_clone`, but for the last two, which make a soft mask."""

    mode: Mode = "normal"
    monochrome: bool = False
    falloff: float | None = None
    robust: bool = False
    correction: Literal["offset", "gain"] = "offset"
    keep_color: bool = False
    feather: int = 0  # Pixels of the selection.
    opacity: int = 100  # Percent.

    @property
    def softness(self) -> Softness | None:
        # An object that keeps its colour shows in full, whatever the mask's weights.
        softness = Softness(self.feather, 1.0 if self.keep_color else self.opacity / 100)
        return None if softness == Softness() else softness

    def keywords(self) -> dict[str, Any]:
        """Those of `seamless_clone` that differ from their defaults."""
        keywords = chosen(self._replace(feather=0, opacity=100))
        return keywords if self.softness is None else keywords | {"soft": True}


# The colour correction fades before it reaches the first pixel, which leaves the source.
PLAIN_PASTE = BlendOptions(falloff=1e-6)


class Transform(NamedTuple):
    """Named as the options of `transform_source`."""

    scale: float = 1.0
    rotate: float = 0.0
    flip: bool = False

    def mirrored(self, vertically: bool) -> "Transform":
        """As it is seen on the target, whatever its rotation."""
        return Transform(self.scale, 180 * vertically - self.rotate, not self.flip)


def chosen(options: BlendOptions | Transform) -> dict[str, Any]:
    """The keywords that differ from their defaults."""
    defaults = options._field_defaults
    return {name: value for name, value in options._asdict().items() if value != defaults[name]}


@dataclass(frozen=True)
class Layer:
    source: Opened
    selection: Marquee
    offset: tuple[int, int]  # Of the source before its transform, as `fastpie clone` takes it.
    look: BlendOptions
    transform: Transform

    @property
    def pinned(self) -> bool:
        """Whether the selection has the target's size, so that the source slides under it."""
        return self.selection.shape != self.source.shape

    @property
    def to_target(self) -> QTransform:
        """From the source. Once it is transformed, its pixels may land up to one away."""
        (scale, degrees, flip), (row, col) = self.transform, self.offset
        x, y = self.source.shape[1] / 2, self.source.shape[0] / 2
        moved = QTransform().translate(col + x, row + y).rotate(-degrees)
        return moved.scale(-scale if flip else scale, scale).translate(-x, -y)

    @property
    def selection_to_target(self) -> QTransform:
        return QTransform() if self.pinned else self.to_target

    @property
    def selection_to_source(self) -> QTransform:
        return self.to_target.inverted()[0] if self.pinned else QTransform()

    @property
    def moving_box(self) -> QRect:
        """The part of the source that is moved and resampled."""
        return self.source.display.box if self.pinned else self.selection.box

    @property
    def box(self) -> QRect:
        """The selection's, on the target."""
        return self.selection_to_target.mapRect(QRectF(self.selection.box)).toAlignedRect()

    @property
    def centre(self) -> QPointF:
        """The selection's, on the target."""
        return self.selection_to_target.map(QRectF(self.selection.box).center())

    def lies_like(self, other: "Layer | None") -> bool:
        return other is not None and replace(other, look=self.look) == self

    def reach(self, target: np.ndarray) -> QRect | None:
        """A box of the target around the pixels it changes; None if there are none.

        It is exact only without a transform, as nothing is resampled to find it.
        """
        covered = self.to_target.mapRect(QRectF(self.source.display.box)).toAlignedRect()
        box = self.box & covered & extent(target)
        if chosen(self.transform):
            return None if box.isEmpty() else box
        selected = self.selection.pixels[slices(box.translated(-self.box.topLeft()))]
        return box if selected.any() else None

    def tidied(self, transform: Transform, target: Opened) -> Transform:
        """In numbers that are short to write, and at a scale that the memory can hold."""
        width, height = self.moving_box.width(), self.moving_box.height()
        affordable = max(4 * math.prod(target.shape), _ALWAYS_AFFORDABLE)
        area = (width + height) ** 2 / 2  # Of its box, at the worst angle.
        least = min(max(_LEAST_SIDE / max(width, height), LEAST_SCALE), 1)
        largest = max(min(math.sqrt(affordable / area), LARGEST_SCALE), 1)
        scale = round(min(max(transform.scale, least), largest), 3)
        return Transform(scale, round(180 - (180 - transform.rotate) % 360, 1), transform.flip)


@dataclass(frozen=True)
class Healing:
    """One stroke of the healing brush."""

    area: Marquee  # On the target.
    # Its box once healed, to spare saving and redo the search. What lies under it never changes.
    result: list[Bands] = field(default_factory=list, compare=False)


Retouching = Layer | Healing

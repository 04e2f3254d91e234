"""What the user has made. It never changes: each step of the history is a new document."""

from dataclasses import dataclass, replace

from PySide6.QtCore import QPoint, QPointF, QRect, QRectF
from PySide6.QtGui import QTransform

from .files import Opened
from .layer import BlendOptions, Layer, Retouching, Transform, chosen
from .selection import Marquee

_FITTED_SHARE = 0.6  # Of the target's height or width. It leaves the handles in sight.


@dataclass(frozen=True)
class Document:
    source: Opened | None = None
    target: Opened | None = None
    selection: Marquee | None = None
    offset: tuple[int, int] = (0, 0)
    look: BlendOptions = BlendOptions()  # noqa: RUF009
    transform: Transform = Transform()  # noqa: RUF009
    placed: bool = False  # The user has moved or transformed the floating clone.
    fitted: bool = False  # Its scale is the editor's choice.
    applied: tuple[Retouching, ...] = ()

    @property
    def floating(self) -> Layer | None:
        """The clone that can still be moved."""
        if self.source is None or self.target is None or self.selection is None:
            return None
        return Layer(self.source, self.selection, self.offset, self.look, self.transform)

    @property
    def layers(self) -> tuple[Retouching, ...]:
        return (*self.applied, floating) if (floating := self.floating) else self.applied

    @property
    def selection_to_source(self) -> QTransform:
        return layer.selection_to_source if (layer := self.floating) else QTransform()

    def deselected(self, keep: bool) -> "Document":
        """The user's scale stays, since it matches the two images, and not one object."""
        return replace(
            self,
            applied=self.layers if keep else self.applied,
            selection=None,
            transform=Transform(1.0 if self.fitted and not keep else self.transform.scale),
            placed=False,
            fitted=False,
        )

    def with_source(self, source: Opened) -> "Document":
        return replace(self.deselected(keep=False), source=source, transform=Transform())

    def landing(self, on_source: QPointF, on_target: QPointF) -> "Document":
        """Moved by whole pixels, so that one point lands on the other."""
        if (layer := self.floating) is None:
            return self
        shift = (on_target - layer.to_target.map(on_source)).toPoint()
        return replace(self, offset=(self.offset[0] + shift.y(), self.offset[1] + shift.x()))

    def centred_on(self, pixel: QPoint) -> "Document":
        """With the selected part of the source around a pixel of the target."""
        if (layer := self.floating) is None:
            return self
        half = QPointF(0.5, 0.5)
        return self.landing(layer.moving_box.center().toPointF() + half, pixel.toPointF() + half)

    def transformed(self, transform: Transform, about: QPointF | None = None) -> "Document":
        """A point of the target stays where it is: by default, the selection's centre."""
        layer = self.floating
        if layer is None or self.target is None:
            return self
        about = layer.centre if about is None else about
        changed = replace(self, transform=layer.tidied(transform, self.target))
        return changed.landing(layer.to_target.inverted()[0].map(about), about)

    def selection_moved(self, shift: QPoint) -> "Document":
        """With the outline elsewhere on the source. The clone stays, and shows that part."""
        layer, selection = self.floating, self.selection
        if selection is None:
            return self
        if layer and layer.pinned:
            return self.landing(shift.toPointF(), layer.to_target.map(QPointF()))
        moved = selection.moved(shift)
        document = replace(self, selection=moved)
        if layer is None or (self._aligned and self.offset == (0, 0) and not self.placed):
            return document
        return document.landing(QRectF(moved.box).center(), layer.centre)

    @property
    def _aligned(self) -> bool:
        """Images of one size often are, as are a source and a mask made for the target."""
        layer = self.floating
        if layer is None or self.target is None or chosen(self.transform):
            return False
        return layer.pinned or layer.source.shape == self.target.shape

    def in_sight(self, visible: QRect, keep: bool) -> "Document":
        """With a new selection in sight. It stays where the last one was, if asked to `keep`."""
        document = self.transformed(self.transform)  # A larger selection affords less scale.
        layer = document.floating
        if layer is None or self.target is None or self.placed:
            return document
        (height, width), box = self.target.shape, layer.box
        if (excess := max(box.height() / height, box.width() / width)) > 1:
            scale = layer.transform.scale * _FITTED_SHARE / excess
            document = document.transformed(layer.transform._replace(scale=scale))
            return replace(document, fitted=True).centred_on(visible.center())
        if not keep:
            layer = replace(layer, offset=(0, 0))
        if layer.pinned:
            on_source = layer.selection_to_source.mapRect(layer.selection.box)
            fits = layer.source.display.box.contains(on_source)
        else:
            fits = visible.contains(layer.box.center())
        if fits and (keep or document._aligned):
            return replace(document, offset=layer.offset)
        return document.centred_on((layer.box if layer.pinned else visible).center())

"""The target's pane, where the clone is dragged, scaled and rotated, and blemishes are healed."""

from collections.abc import Hashable
from dataclasses import dataclass

from PySide6.QtCore import QEvent, QMargins, QPoint, QPointF, QRect, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter
from PySide6.QtWidgets import QLabel, QVBoxLayout

from .brush import Stroke
from .document import Document
from .handles import Handles, pulled
from .layer import Layer
from .outline import draw_outline
from .preview import Frame
from .view import ImageView

_BANNER_STYLE = "background: #ffe9b0; color: #3d2e00; border-radius: 6px; padding: 7px"
_HEALING = QColor(255, 70, 70, 120)
_BLUR = QMargins(4, 4, 4, 4)  # Smooth scaling carries a pixel's change this far on the screen.


@dataclass(eq=False)
class _Drag:
    start: QPointF  # On the image, so that zooming in mid-drag does no harm.
    layer: Layer  # As it was then.
    handle: int | None


class TargetView(ImageView):
    """The outline would hide the seam, so it shows only where the blend does not tell the place."""

    # The last of each tells this drag from others.
    dragged = Signal(object, object)  # An offset.
    transformed = Signal(object, object, object)  # A transform, and the point that stays.
    let_go = Signal()
    pointed_at = Signal(QPoint)
    painted = Signal(object)  # A stroke of the healing brush.

    def __init__(self) -> None:
        super().__init__(
            "Drop the target image here, or click to open it.\nThe selection is blended into it."
        )
        self._floating: Layer | None = None
        self.drag: _Drag | None = None
        self._pointer: QPointF | None = None  # None from a release until the next move.
        self._waiting = self._healing = self._on_itself = False
        self._unhealed: list[Stroke] = []  # They stay marked until a frame shows them healed.
        self._outlined: Layer | None = None
        self._framed: Layer | None = None
        self.banner = QLabel(textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self.banner.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.banner.setStyleSheet(_BANNER_STYLE)
        column = QVBoxLayout(self)
        column.addWidget(self.banner)
        column.addStretch()
        self.banner.hide()

    def set_banner(self, text: str) -> None:
        self.banner.setText(text)
        self.banner.setVisible(bool(text))

    def show_document(self, document: Document, gesture: Hashable) -> None:
        before, self._floating = self._floating, document.floating
        if gesture is not self.drag and not (before and before.lies_like(self._floating)):
            self.drag = None  # An undo has moved it, say.
        layer, target = self._floating, document.target
        own = layer and target and layer.source.picture is target.picture
        self._on_itself = bool(own and layer and layer.to_target.isIdentity())
        self.set_display(target.display if target else None)
        self._choose_marks()

    def set_healing(self, healing: bool) -> None:
        self._healing = healing
        if not healing:
            self.brush.lift()
            self.brush.hover(None)

    def unmark_strokes(self) -> None:
        while self._unhealed:
            self.update(self.box_in_view(self._unhealed.pop().box) + _BLUR)

    def show_frame(self, frame: Frame) -> None:
        for tile in frame.tiles:
            self.update(self.box_in_view(tile.box) + _BLUR)

    def set_waiting(self, waiting: bool) -> None:
        """While the blend is late, the outline follows the pointer in its place."""
        self._waiting = waiting
        self._choose_marks()

    def handles(self, layer: Layer) -> Handles:
        return Handles(layer, self.to_view, self.rect())

    def _choose_marks(self) -> None:
        layer, outlined, framed = self._floating, False, False
        if layer and self.display:
            pointer = None if self.drag else self._pointer
            hovering = pointer is not None and self.handles(layer).bounds.contains(
                pointer.toPoint()
            )
            unseen = self._on_itself or not self.display.box.intersects(layer.box)
            outlined = hovering or self._waiting or unseen
            framed = hovering or (self.drag is not None and self.drag.handle is not None)
        marks = layer if outlined else None, layer if framed else None
        if marks != (self._outlined, self._framed):
            for each in filter(None, (self._outlined, self._framed, *marks)):
                self.update(self.box_in_view(each.box) | self.handles(each).bounds)
            self._outlined, self._framed = marks

    def draw_over(self, painter: QPainter, area: QRect) -> None:
        if layer := self._outlined:
            to_view = layer.selection_to_target * self.to_view
            draw_outline(painter, layer.selection, to_view, area & self.box_in_view(layer.box))
        if self._framed:
            self.handles(self._framed).draw(painter)
        for stroke in self._unhealed:
            stroke.draw(painter, self.to_view, _HEALING)
        self.brush.draw(painter, self.to_view, _HEALING)

    def tool_cursor(self) -> Qt.CursorShape | None:
        if self._floating is None:
            return Qt.CursorShape.CrossCursor if self._healing else None
        handles, handle = self.handles(self._floating), None
        if self.drag:
            handle = self.drag.handle
        elif self._pointer is not None:
            handle = handles.at(self._pointer)
        return Qt.CursorShape.SizeAllCursor if handle is None else handles.cursor(handle)

    def press(self, position: QPointF) -> None:
        if layer := self._floating:
            self.drag = _Drag(self.to_image(position), layer, self.handles(layer).at(position))
            self._choose_marks()
        elif self._healing:
            self.brush.begin(self.pixel_at(position))

    def move_pointer(self, position: QPointF) -> None:
        drag, point, self._pointer = self.drag, self.to_image(position), position
        if self._healing:
            self.brush.hover(self.pixel_at(position))
        elif drag is None:
            self._choose_marks()
        elif drag.handle is None:
            shift, (row, col) = (point - drag.start).toPoint(), drag.layer.offset
            self.dragged.emit((row + shift.y(), col + shift.x()), drag)
        else:
            self.transformed.emit(
                *pulled(drag.layer, drag.handle, drag.start, point, self.keys), drag
            )

    def release(self, position: QPointF) -> None:
        if position != self._pointer:  # Or letting go of a key first would change the result.
            self.move_pointer(position)
        if stroke := self.brush.lift():
            self._unhealed.append(stroke)
            self.painted.emit(stroke)
        self.drag = self._pointer = None
        self.let_go.emit()
        self._choose_marks()

    def abandon_drag(self) -> None:
        self.drag = None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        layer = self._floating
        on_handle = layer and self.handles(layer).at(event.position()) is not None
        if event.button() == Qt.MouseButton.LeftButton and not on_handle:
            self.pointed_at.emit(self.pixel_at(event.position()))
        self.mousePressEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self._pointer = None
        self._choose_marks()

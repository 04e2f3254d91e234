"""The target's pane, where the selection is dragged."""

from typing import NamedTuple

from PySide6.QtCore import QEvent, QMargins, QPoint, QPointF, QRect, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter
from PySide6.QtWidgets import QLabel, QVBoxLayout

from .document import Document, Layer
from .outline import draw_outline
from .preview import Frame
from .view import ImageView

_BANNER_STYLE = "background: #ffe9b0; color: #3d2e00; border-radius: 6px; padding: 7px"
_BLUR = QMargins(4, 4, 4, 4)  # Smooth scaling carries a pixel's change this far on the screen.


class _Drag(NamedTuple):
    start: QPointF  # On the image, so that zooming in mid-drag does no harm.
    offset: tuple[int, int]


class TargetView(ImageView):
    """The outline would hide the seam, so it shows only where the blend does not tell the place."""

    dragged = Signal(object, object)  # An offset, and what tells this drag from others.
    pointed_at = Signal(QPoint)

    def __init__(self) -> None:
        super().__init__(
            "Drop the target image here, or click to open it.\nThe selection is blended into it."
        )
        self._floating: Layer | None = None
        self._drag: _Drag | None = None
        self._dragged_to = (0, 0)
        self._hovering = self._waiting = False
        self._outlined: Layer | None = None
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

    def show_document(self, document: Document) -> None:
        before, self._floating = self._floating, document.floating
        replaced = before is None or before.selection is not document.selection
        if replaced or document.offset != self._dragged_to:  # By an undo, say.
            self._drag = None
        self.set_display(document.target.display if document.target else None)
        self._choose_outline()

    def show_frame(self, frame: Frame) -> None:
        for tile in frame.tiles:
            self.update(self.box_in_view(tile.box) + _BLUR)

    def set_waiting(self, waiting: bool) -> None:
        """While the blend is late, the outline follows the pointer in its place."""
        self._waiting = waiting
        self._choose_outline()

    def _choose_outline(self) -> None:
        layer = self._floating
        if layer and self.display:
            outside = not self.display.box.intersects(layer.box)
            if not (outside or self._waiting or (self._hovering and self._drag is None)):
                layer = None
        if layer != self._outlined:
            for each in filter(None, (self._outlined, layer)):
                self.update(self.box_in_view(each.box))
            self._outlined = layer

    def draw_over(self, painter: QPainter, area: QRect) -> None:
        if layer := self._outlined:
            area = area & self.box_in_view(layer.box)
            draw_outline(painter, layer.selection.pixels, layer.box, self.to_view, area)

    def tool_cursor(self) -> Qt.CursorShape | None:
        return Qt.CursorShape.SizeAllCursor if self._floating else None

    def press(self, position: QPointF) -> None:
        if self._floating:
            self._drag = _Drag(self.to_image(position), self._floating.offset)
            self._dragged_to = self._floating.offset
            self._choose_outline()

    def move_pointer(self, position: QPointF) -> None:
        if self._drag:
            shift = (self.to_image(position) - self._drag.start).toPoint()
            row, col = self._drag.offset
            self._dragged_to = row + shift.y(), col + shift.x()
            self.dragged.emit(self._dragged_to, self._drag)
        else:
            layer = self._floating
            self._hovering = layer is not None and layer.box.contains(self.pixel_at(position))
            self._choose_outline()

    def release(self, position: QPointF) -> None:
        self.move_pointer(position)
        self._drag, self._hovering = None, False
        self._choose_outline()

    def abandon_drag(self) -> None:
        self._drag = None

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.pointed_at.emit(self.pixel_at(event.position()))
        self.mousePressEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self._hovering = False
        self._choose_outline()

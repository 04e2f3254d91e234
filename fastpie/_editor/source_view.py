"""The source's pane, where selections are drawn."""

from enum import Enum

from PySide6.QtCore import QEvent, QPoint, QPointF, QRect, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QMouseEvent, QPainter, QPen, QPolygonF

from .document import Document
from .outline import SHADE, draw_outline
from .view import ImageView

# In pixels of the screen.
_LASSO_STEP, _CLICK, _CLOSING_DISTANCE = 3, 4, 8
_DRAWING_KEYS = (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Escape, Qt.Key.Key_Backspace)


class Tool(Enum):
    RECTANGLE = "Drag a rectangle around the object, with a margin"
    POLYGON = (
        "Click the corners; Enter or a click on the first one closes, Backspace takes one back"
    )
    LASSO = "Draw around the object, with a margin"


class SourceView(ImageView):
    outlined = Signal(object)  # A polygon of (row, column).

    def __init__(self) -> None:
        super().__init__(
            "Drop the source image here, or click to open it.\nThe selection is taken from it."
        )
        self.tool = Tool.LASSO
        self._document = Document()
        self._corners: list[QPoint] = []  # Pixels of the outline that is being drawn.
        self._pointer = QPoint()

    def show_document(self, document: Document) -> None:
        before, self._document = self._document, document
        if (document.source, document.selection) != (before.source, before.selection):
            self._set_corners([])
        self.set_display(document.source.display if document.source else None)
        if self._box(document) != self._box(before):
            self.update()

    @staticmethod
    def _box(document: Document) -> QRect | None:
        if layer := document.floating:
            return layer.box_on_source
        return document.selection.box if document.selection else None

    def set_tool(self, tool: Tool) -> None:
        if tool is not self.tool:
            self.tool = tool
            self._set_corners([])

    def tool_cursor(self) -> Qt.CursorShape:
        return Qt.CursorShape.CrossCursor

    def _set_corners(self, corners: list[QPoint]) -> None:
        self._corners = corners
        self.update()

    def _point_at(self, position: QPointF) -> None:
        assert self.display is not None
        pixel, box = self.pixel_at(position), self.display.box
        self._pointer = QPoint(
            min(max(pixel.x(), 0), box.right()), min(max(pixel.y(), 0), box.bottom())
        )

    def _distance(self, corner: QPoint) -> float:
        return (corner - self._pointer).manhattanLength() * self.scale

    def press(self, position: QPointF) -> None:
        self._point_at(position)
        if self.tool is not Tool.POLYGON:
            self._set_corners([self._pointer])
        elif len(self._corners) >= 3 and self._distance(self._corners[0]) <= _CLOSING_DISTANCE:
            self._close(self._corners)
        elif self._corners[-1:] != [self._pointer]:
            self._set_corners([*self._corners, self._pointer])

    def move_pointer(self, position: QPointF) -> None:
        self._point_at(position)
        if self._corners:
            if self.tool is Tool.LASSO and self._distance(self._corners[-1]) >= _LASSO_STEP:
                self._corners.append(self._pointer)
            self.update()

    def release(self, position: QPointF) -> None:
        if self._corners and self.tool is not Tool.POLYGON:
            self._point_at(position)
            outline = self._outline()
            clicked = max(map(self._distance, outline)) <= _CLICK
            self._close([] if clicked else outline)

    def abandon_drag(self) -> None:
        if self._corners and self.tool is not Tool.POLYGON:
            self._set_corners([])

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.tool is not Tool.POLYGON or event.button() != Qt.MouseButton.LeftButton:
            self.mousePressEvent(event)
        elif len(self._corners) >= 3:
            self._close(self._corners)

    def _outline(self) -> list[QPoint]:
        first, last = self._corners[0], self._pointer
        if self.tool is Tool.RECTANGLE:
            return [first, QPoint(last.x(), first.y()), last, QPoint(first.x(), last.y())]
        return self._corners + [last] * (last != self._corners[-1])

    def _close(self, corners: list[QPoint]) -> None:
        self._set_corners([])
        if len(corners) >= 3:
            self.outlined.emit([(corner.y(), corner.x()) for corner in corners])

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and self._corners:
            key = (
                Qt.Key.Key_Backspace
                if event.matches(QKeySequence.StandardKey.Undo)
                else event.key()
            )
            if key in _DRAWING_KEYS:
                if event.type() == QEvent.Type.KeyPress:
                    self._drawing_key(key)
                event.accept()  # Also keeps the key from the window's shortcuts.
                return True
        return super().event(event)

    def _drawing_key(self, key: int) -> None:
        if key == Qt.Key.Key_Escape:
            self._set_corners([])
        elif key == Qt.Key.Key_Backspace:
            self._set_corners(self._corners[:-1])
        elif len(self._corners) >= 3:
            self._close(self._corners)

    def draw_over(self, painter: QPainter, area: QRect) -> None:
        selection, box = self._document.selection, self._box(self._document)
        if self._corners:
            self._draw_unfinished(painter)
        elif self.display and selection and box is not None:
            image = self.to_view.mapRect(self.display.box)
            draw_outline(painter, selection.pixels, box, self.to_view, area & image, SHADE)

    def _draw_unfinished(self, painter: QPainter) -> None:
        points = [self.to_view.map(QPointF(each) + QPointF(0.5, 0.5)) for each in self._outline()]
        line = QPolygonF(points + points[:1] * (self.tool is Tool.RECTANGLE))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for colour, width in ((Qt.GlobalColor.black, 3.5), (Qt.GlobalColor.white, 1.8)):
            painter.setPen(QPen(colour, width))
            painter.drawPolyline(line)
        if self.tool is Tool.POLYGON:
            painter.setPen(Qt.GlobalColor.black)
            painter.setBrush(Qt.GlobalColor.white)
            for index, point in enumerate(points[: len(self._corners)]):
                radius = 3 if index else 5
                painter.drawEllipse(point, radius, radius)

"""The source's pane, where selections are drawn and picked up."""

from collections.abc import Hashable
from dataclasses import dataclass
from enum import Enum

from PySide6.QtCore import QEvent, QPoint, QPointF, QRect, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QKeyEvent,
    QKeySequence,
    QMouseEvent,
    QPainter,
    QPen,
    QPolygonF,
)

from .document import Document
from .outline import SHADE, draw_outline
from .selection import ADD, INTERSECT, SUBTRACT, Combine, Polygon, ellipse_in
from .view import ImageView

# In pixels of the screen.
_LASSO_STEP, _CLICK, _CLOSING_DISTANCE = 3, 4, 8
_DRAWING_KEYS = (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Escape, Qt.Key.Key_Backspace)
_SHIFT = Qt.KeyboardModifier.ShiftModifier
# Alt as in Photoshop. Ctrl as in GIMP, and because many desktops keep Alt for moving windows.
_TAKING_KEYS = Qt.KeyboardModifier.AltModifier | Qt.KeyboardModifier.ControlModifier
_ADDING, _TAKING = QColor(47, 139, 255, 130), QColor(255, 70, 70, 130)


class Tool(Enum):
    RECTANGLE = "Drag a rectangle around the object, with a margin"
    ELLIPSE = "Drag an ellipse around the object, with a margin"
    POLYGON = (
        "Click the corners; Enter or a click on the first one closes, Backspace takes one back"
    )
    LASSO = "Draw around the object, with a margin"
    BRUSH = "Paint over the object and a margin. Alt or Ctrl takes away; [ and ] change the size"


@dataclass(eq=False)
class _Grip:
    """A press inside the selection."""

    start: QPointF  # On the image.
    moved: bool = False


def _combining(keys: Qt.KeyboardModifier) -> Combine | None:
    if keys & _TAKING_KEYS:
        return INTERSECT if keys & _SHIFT else SUBTRACT
    return ADD if keys & _SHIFT else None


class SourceView(ImageView):
    outlined = Signal(object, object)  # A polygon, and how it changes the selection, if it does.
    painted = Signal(object, object)  # A stroke, and how it changes the selection.
    # Where the selection was gripped on the image, where the pointer is in the view, and the grip.
    carried = Signal(QPointF, QPointF, object)

    def __init__(self) -> None:
        super().__init__(
            "Drop or paste the source image here, or click to open it.\n"
            "The selection is taken from it."
        )
        self.tool = Tool.LASSO
        self._document = Document()
        self._corners: list[QPoint] = []  # Pixels of the outline that is being drawn.
        self._combine: Combine | None = None
        self.grip: _Grip | None = None
        self._pointer = QPoint()
        self._inside = False  # Whether the pointer is on the selection.

    def show_document(self, document: Document, gesture: Hashable) -> None:
        before, self._document = self._document, document
        if (document.source, document.selection) != (before.source, before.selection):
            self._set_corners([])
        if document != before and gesture is not self.grip:  # By an undo, say.
            self.grip = None
        self.set_display(document.source.display if document.source else None)
        if document.selection_to_source != before.selection_to_source:
            self.update()

    def set_tool(self, tool: Tool) -> None:
        if tool is not self.tool:
            self.tool = tool
            self.brush.lift()
            self.brush.hover(None)
            self._set_corners([])

    def tool_cursor(self) -> Qt.CursorShape:
        if self.grip or self._would_grip():
            return Qt.CursorShape.SizeAllCursor
        return Qt.CursorShape.CrossCursor

    def _would_grip(self) -> bool:
        free = self.tool is not Tool.BRUSH and not self._corners
        return self._inside and free and _combining(self.keys) is None

    def _set_corners(self, corners: list[QPoint]) -> None:
        self._corners = corners
        self.update()

    def _point_at(self, position: QPointF) -> None:
        assert self.display is not None
        pixel, box = self.pixel_at(position), self.display.box
        self._pointer = QPoint(
            min(max(pixel.x(), 0), box.right()), min(max(pixel.y(), 0), box.bottom())
        )
        selection, back = self._document.selection, self._document.selection_to_source.inverted()[0]
        point = back.map(self.to_image(position)) - QPointF(0.5, 0.5)
        self._inside = selection is not None and selection.contains(point.toPoint())

    def _distance(self, corner: QPoint) -> float:
        return (corner - self._pointer).manhattanLength() * self.scale

    def press(self, position: QPointF) -> None:
        self._point_at(position)
        if self.tool is Tool.BRUSH:
            self._combine = SUBTRACT if self.keys & _TAKING_KEYS else ADD
            self.brush.begin(self.pixel_at(position))
        elif self._would_grip():
            self.grip = _Grip(self.to_image(position))
        else:
            self._add_corner()

    def _add_corner(self) -> None:
        if self.tool is not Tool.POLYGON or not self._corners:
            self._combine = _combining(self.keys)
            if self._combine is ADD and self._document.selection is None:
                self._combine = None  # That frees Shift for a square.
            self._set_corners([self._pointer])
        elif len(self._corners) >= 3 and self._distance(self._corners[0]) <= _CLOSING_DISTANCE:
            self._close()
        elif self._corners[-1] != self._pointer:
            self._set_corners([*self._corners, self._pointer])

    def move_pointer(self, position: QPointF) -> None:
        self._point_at(position)
        if grip := self.grip:
            grip.moved |= (position - self.to_view.map(grip.start)).manhattanLength() > _CLICK
            if grip.moved:
                self.carried.emit(grip.start, position, grip)
        elif self.tool is Tool.BRUSH:
            self.brush.hover(self.pixel_at(position))
        elif self._corners:
            if self.tool is Tool.LASSO and self._distance(self._corners[-1]) >= _LASSO_STEP:
                self._corners.append(self._pointer)
            self.update()

    def release(self, position: QPointF) -> None:
        self.move_pointer(position)
        grip, self.grip = self.grip, None
        if stroke := self.brush.lift():
            self.painted.emit(stroke, self._combine)
        elif self.tool is Tool.POLYGON:
            if grip and not grip.moved:  # A polygon may begin inside the selection.
                self._add_corner()
        elif self._corners and max(map(self._distance, self._corners)) > _CLICK:
            self._close()
        else:
            self._set_corners([])

    def abandon_drag(self) -> None:
        self.grip = None
        if self._corners and self.tool is not Tool.POLYGON:
            self._set_corners([])

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.tool is not Tool.POLYGON or event.button() != Qt.MouseButton.LeftButton:
            self.mousePressEvent(event)
        elif len(self._corners) >= 3:
            self._close()

    def _dragged_box(self) -> QRect:
        first, size = self._corners[0], self._pointer - self._corners[0]
        if self.keys & _SHIFT and self._combine not in (ADD, INTERSECT):  # A square or a circle.
            side = min(abs(size.x()), abs(size.y()))
            size = QPoint(side if size.x() > 0 else -side, side if size.y() > 0 else -side)
        return QRect.span(first, first + size)

    def _outline(self, with_pointer: bool) -> Polygon:
        corners = self._corners
        if self.tool is Tool.ELLIPSE:
            return ellipse_in(self._dragged_box())
        if self.tool is Tool.RECTANGLE:
            box = self._dragged_box()
            corners = [box.topLeft(), box.topRight(), box.bottomRight(), box.bottomLeft()]
        elif with_pointer and self._pointer != corners[-1]:
            corners = [*corners, self._pointer]
        return [(corner.y(), corner.x()) for corner in corners]

    def _close(self) -> None:
        polygon = self._outline(with_pointer=self.tool is Tool.LASSO)
        self._set_corners([])
        if len(polygon) >= 3:
            self.outlined.emit(polygon, self._combine)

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
            self._close()

    def draw_over(self, painter: QPainter, area: QRect) -> None:
        selection = self._document.selection
        if self.display and selection and (self._combine or not self._corners):
            image = self.to_view.mapRect(self.display.box)
            to_view = self._document.selection_to_source * self.to_view
            draw_outline(painter, selection, to_view, area & image, SHADE)
        if self._corners:
            self._draw_unfinished(painter)
        self.brush.draw(painter, self.to_view, _TAKING if self._combine is SUBTRACT else _ADDING)

    def _draw_unfinished(self, painter: QPainter) -> None:
        outline = self._outline(with_pointer=True)
        points = [self.to_view.map(QPointF(col + 0.5, row + 0.5)) for row, col in outline]
        line = QPolygonF(points + points[:1] * (self.tool in (Tool.RECTANGLE, Tool.ELLIPSE)))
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

"""A round brush: its size, the stroke under way, and how both are drawn."""

from typing import NamedTuple

from PySide6.QtCore import QLineF, QObject, QPoint, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF, QTransform

from .display import Display

LARGEST_BRUSH = 2000
_ACROSS_THE_IMAGE = 30  # How many of the first size fit side by side.
_GROWTH = 1.25


class Stroke(NamedTuple):
    """It covers the pixels whose centres lie within half its width of its path."""

    path: tuple[QPointF, ...]  # On the image.
    width: float

    @property
    def box(self) -> QRect:
        reach = self.width / 2
        around = QPolygonF(self.path).boundingRect().adjusted(-reach, -reach, reach, reach)
        return around.toAlignedRect()

    def mapped(self, onto: QTransform) -> "Stroke":
        return Stroke(tuple(map(onto.map, self.path)), self.width * abs(onto.determinant()) ** 0.5)

    def draw(self, painter: QPainter, to_view: QTransform, colour: QColor) -> None:
        path, width = self.mapped(to_view)
        pen = QPen(colour, width)
        pen.setCapStyle(Qt.PenCapStyle.RoundCap)
        pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(pen)
        painter.drawPoint(path[0]) if len(path) == 1 else painter.drawPolyline(QPolygonF(path))


class Brush(QObject):
    resized = Signal(int)
    redraw = Signal(QRectF)  # A part of the image.

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.width = 1
        self.stroke: Stroke | None = None
        self._tip: QPointF | None = None

    def suit(self, display: Display) -> None:
        self.resize(max(display.box.width(), display.box.height()) // _ACROSS_THE_IMAGE)

    def resize(self, width: int) -> None:
        self._redraw_tip()
        self.width = min(max(width, 1), LARGEST_BRUSH)
        self.resized.emit(self.width)
        self._redraw_tip()

    def grow(self, sign: int) -> None:
        self.resize(round(self.width * _GROWTH**sign + sign / 2))

    def _redraw_tip(self) -> None:
        if self._tip is not None:
            self.redraw.emit(QRectF(Stroke((self._tip,), self.width).box))

    def hover(self, pixel: QPoint | None) -> None:
        """On the middle of a pixel, so that even the smallest brush covers one."""
        self._redraw_tip()
        self._tip = None if pixel is None else pixel.toPointF() + QPointF(0.5, 0.5)
        self._redraw_tip()
        if self.stroke and self._tip is not None:
            path, width = self.stroke
            if QLineF(path[-1], self._tip).length() > 0:
                self.stroke = Stroke((*path, self._tip), width)
                self.redraw.emit(QRectF(Stroke((path[-1], self._tip), width).box))

    def begin(self, pixel: QPoint) -> None:
        self.lift()
        self.hover(pixel)
        assert self._tip is not None
        self.stroke = Stroke((self._tip,), self.width)

    def lift(self) -> Stroke | None:
        """End the stroke, and give it."""
        stroke, self.stroke = self.stroke, None
        if stroke:
            self.redraw.emit(QRectF(stroke.box))
        return stroke

    def draw(self, painter: QPainter, to_view: QTransform, colour: QColor) -> None:
        if self.stroke:
            self.stroke.draw(painter, to_view, colour)
        if self._tip is not None:
            (centre,), width = Stroke((self._tip,), self.width).mapped(to_view)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for shade, thickness in ((Qt.GlobalColor.black, 2.6), (Qt.GlobalColor.white, 1.2)):
                painter.setPen(QPen(shade, thickness))
                painter.drawEllipse(centre, width / 2, width / 2)

"""The frame around a clone, whose corners scale it and whose knob rotates it."""

import math

from PySide6.QtCore import QLineF, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF, QTransform

from .layer import Layer, Transform

KNOB = 4  # The corners are handles 0 to 3.
# In pixels of the screen. A small clone gets a larger frame, so that its middle can be dragged.
_RADIUS, _GRAB, _STALK, _LEAST_SIDE = 4, 9, 24, 32
_BLUE = QColor("#2f8bff")
_SNAP_DEGREES = 15


def _corners(box: QRectF) -> list[QPointF]:
    return [box.topLeft(), box.topRight(), box.bottomRight(), box.bottomLeft()]


class Handles:
    """As they lie in a view."""

    def __init__(self, layer: Layer, to_view: QTransform, view: QRect) -> None:
        box, onto_view = QRectF(layer.moving_box), layer.to_target * to_view
        least = _LEAST_SIDE / (layer.transform.scale * to_view.m11())
        x, y = (max(least - side, 0) / 2 for side in (box.width(), box.height()))
        corners = [onto_view.map(each) for each in _corners(box.adjusted(-x, -y, x, y))]
        self._centre, stalks = onto_view.map(box.center()), []
        for first, second in zip(corners, corners[1:] + corners[:1], strict=True):
            outwards = QLineF(self._centre, foot := (first + second) / 2)
            outwards.setLength(outwards.length() + _STALK)
            stalks.append(QLineF(foot, outwards.p2()))
        # On top, unless it is out of reach there.
        self._stalk = next((each for each in stalks if QRectF(view).contains(each.p2())), stalks[0])
        self.points = [*corners, self._stalk.p2()]

    @property
    def bounds(self) -> QRect:
        box = QPolygonF(self.points).boundingRect()
        return box.adjusted(-_GRAB, -_GRAB, _GRAB, _GRAB).toAlignedRect()

    def at(self, position: QPointF) -> int | None:
        distances = [QLineF(position, each).length() for each in self.points]
        return distances.index(min(distances)) if min(distances) <= _GRAB else None

    def cursor(self, handle: int) -> Qt.CursorShape:
        if handle == KNOB:
            return Qt.CursorShape.PointingHandCursor
        away = self.points[handle] - self._centre
        falling = away.x() * away.y() > 0
        return Qt.CursorShape.SizeFDiagCursor if falling else Qt.CursorShape.SizeBDiagCursor

    def draw(self, painter: QPainter) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(_BLUE, 1))  # A wider line takes Qt several times as long.
        painter.drawPolygon(QPolygonF(self.points[:KNOB]))
        painter.drawLine(self._stalk)
        painter.setBrush(Qt.GlobalColor.white)
        half = QPointF(_RADIUS, _RADIUS)
        for corner in self.points[:KNOB]:
            painter.drawRect(QRectF(corner - half, corner + half))
        painter.drawEllipse(self.points[KNOB], _RADIUS + 1, _RADIUS + 1)


def pulled(
    layer: Layer, handle: int, start: QPointF, end: QPointF, keys: Qt.KeyboardModifier
) -> tuple[Transform, QPointF]:
    """What a drag on the target asks for, and the point that stays where it is."""
    box, transform = QRectF(layer.moving_box), layer.transform
    centre = layer.to_target.map(box.center())
    if handle == KNOB:
        degrees = transform.rotate + QLineF(centre, start).angleTo(QLineF(centre, end))
        if keys & Qt.KeyboardModifier.ShiftModifier:
            degrees = _SNAP_DEGREES * round(degrees / _SNAP_DEGREES)
        return transform._replace(rotate=degrees), centre
    central = keys & (Qt.KeyboardModifier.AltModifier | Qt.KeyboardModifier.ControlModifier)
    anchor = centre if central else layer.to_target.map(_corners(box)[handle - 2])
    before = start - anchor
    factor = QPointF.dotProduct(end - anchor, before) / math.hypot(before.x(), before.y()) ** 2
    return transform._replace(scale=transform.scale * factor), anchor

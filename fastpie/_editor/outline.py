"""Draws the edge of a selection, in time that depends on the screen and not on the mask."""

import numpy as np
from PySide6.QtCore import QRect
from PySide6.QtGui import QImage, QPainter, QTransform, qRgba

from .selection import Marquee

SHADE = qRgba(0, 0, 0, 110)
_CLEAR, _WHITE, _BLACK = qRgba(0, 0, 0, 0), qRgba(255, 255, 255, 255), qRgba(0, 0, 0, 255)
_DASH = 4


def draw_outline(
    painter: QPainter, selection: Marquee, to_view: QTransform, area: QRect, outside: int = _CLEAR
) -> None:
    """Fill `area` of the view: the edge with dashes, and what is not selected with `outside`."""
    if area.isEmpty():
        return
    seen = selection.seen(to_view, area.adjusted(-1, -1, 1, 1))
    inside = seen[1:-1, 1:-1]
    edge = inside & ~(seen[:-2, 1:-1] & seen[2:, 1:-1] & seen[1:-1, :-2] & seen[1:-1, 2:])
    kinds = inside.astype(np.uint8, order="C")
    down, across = np.divmod(np.flatnonzero(edge), area.width())
    kinds[down, across] = 2 + (down + area.top() + across + area.left()) // _DASH % 2
    image = QImage(
        kinds.data, area.width(), area.height(), area.width(), QImage.Format.Format_Indexed8
    )
    image.setColorTable([outside, _CLEAR, _WHITE, _BLACK])
    painter.drawImage(area.topLeft(), image)

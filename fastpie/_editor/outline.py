"""Draws the edge of a selection, in time that depends on the screen and not on the mask."""

import numpy as np
from PySide6.QtCore import QRect
from PySide6.QtGui import QImage, QPainter, QTransform, qRgba

from .selection import Marquee

SHADE = qRgba(0, 0, 0, 110)
_CLEAR, _WHITE, _BLACK = qRgba(0, 0, 0, 0), qRgba(255, 255, 255, 255), qRgba(0, 0, 0, 255)
_DASH = 4


def _seen(selection: Marquee, to_view: QTransform, area: QRect) -> np.ndarray:
    """Map the selection on the pixels of an area of the view."""
    corner, (height, width) = selection.box.topLeft(), selection.pixels.shape
    back = (QTransform.fromTranslate(corner.x(), corner.y()) * to_view).inverted()[0]
    ys = np.arange(area.top(), area.bottom() + 1)[:, None] + 0.5
    xs = np.arange(area.left(), area.right() + 1) + 0.5
    rows, cols = ys * back.m22() + back.dy(), xs * back.m11() + back.dx()
    if rotated := bool(back.m12() or back.m21()):
        rows, cols = rows + xs * back.m12(), cols + ys * back.m21()
    inside = ((rows >= 0) & (rows < height)) & ((cols >= 0) & (cols < width))
    down, across = rows.clip(0, height - 1).astype(np.intp), cols.clip(0, width - 1).astype(np.intp)
    pixels = selection.pixels
    return inside & (pixels[down, across] if rotated else pixels[down[:, 0]].take(across, axis=1))


def draw_outline(
    painter: QPainter, selection: Marquee, to_view: QTransform, area: QRect, outside: int = _CLEAR
) -> None:
    """Fill `area` of the view: the edge with dashes, and what is not selected with `outside`."""
    if area.isEmpty():
        return
    seen = _seen(selection, to_view, area.adjusted(-1, -1, 1, 1))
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

"""Draws the edge of a selection, in time that depends on the screen and not on the mask."""

import numpy as np
from PySide6.QtCore import QRect
from PySide6.QtGui import QImage, QPainter, QTransform, qRgba

SHADE = qRgba(0, 0, 0, 110)
_CLEAR, _WHITE, _BLACK = qRgba(0, 0, 0, 0), qRgba(255, 255, 255, 255), qRgba(0, 0, 0, 255)
_DASH = 4


def draw_outline(
    painter: QPainter,
    selected: np.ndarray,
    box: QRect,
    image_to_view: QTransform,
    area: QRect,
    outside: int = _CLEAR,
) -> None:
    """Fill `area` of the view: the edge with dashes, and what is not selected with `outside`.

    `selected` maps `box` of the image.
    """
    if area.isEmpty():
        return
    to_view = QTransform.fromTranslate(box.x(), box.y()) * image_to_view
    ys, xs = (
        np.arange(area.top() - 1, area.bottom() + 2),
        np.arange(area.left() - 1, area.right() + 2),
    )
    rows = np.floor((ys + 0.5 - to_view.dy()) / to_view.m22()).astype(np.intp)
    cols = np.floor((xs + 0.5 - to_view.dx()) / to_view.m11()).astype(np.intp)
    seen = selected[rows.clip(0, len(selected) - 1)].take(cols, axis=1, mode="clip")
    seen[(rows < 0) | (rows >= selected.shape[0])] = False
    seen[:, (cols < 0) | (cols >= selected.shape[1])] = False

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

"""Between Qt's rectangles, which count (x, y), and arrays, which count (row, column)."""

import numpy as np
from PySide6.QtCore import QRect


def extent(pixels: np.ndarray) -> QRect:
    return QRect(0, 0, pixels.shape[1], pixels.shape[0])


def slices(box: QRect, step: int = 1) -> tuple[slice, slice]:
    return slice(box.top(), box.bottom() + 1, step), slice(box.left(), box.right() + 1, step)

"""Between Qt's rectangles, which count (x, y), and arrays, which count (row, column)."""

import numpy as np
from PySide6.QtCore import QRect


def extent(pixels: np.ndarray) -> QRect:
    return QRect(0, 0, pixels.shape[1], pixels.shape[0])


def slices(box: QRect) -> tuple[slice, slice]:
    return slice(box.y(), box.y() + box.height()), slice(box.x(), box.x() + box.width())

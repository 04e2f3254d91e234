"""An image as the screen needs it: 8-bit sRGB, at full size and at each half of that."""

import copy
import math
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QPoint, QRect, QRectF, Qt
from PySide6.QtGui import QColorSpace, QImage, QPainter

from fastpie.io import Picture

from .bands import Bands
from .geometry import extent, slices

_SMALLEST_SIDE = 600
_BY_AVERAGING = Qt.AspectRatioMode.IgnoreAspectRatio, Qt.TransformationMode.SmoothTransformation
_FORMATS = {
    1: QImage.Format.Format_Grayscale8,
    3: QImage.Format.Format_RGB888,
    4: QImage.Format.Format_RGBA8888,
}


class ScreenPart(NamedTuple):
    box: QRect
    levels: list[QImage]


def _black_and_white(picture: Picture, bands: Bands) -> tuple[float, float]:
    dtype = picture.pixels.dtype
    if dtype.char in "BH":
        return 0, np.iinfo(dtype).max
    colours = np.atleast_3d(bands.without_alpha)
    known = np.isfinite(colours) & ~picture.unknown()[..., None]
    if not known.any():
        return 0, 1
    first = colours.item(known.argmax())
    low, high = (float(end(colours, where=known, initial=first)) for end in (np.min, np.max))
    # Floats are in 0..1 or a little beyond, unless they are measurements.
    if dtype.kind == "f" and low >= -0.5 and high <= 2:
        return 0, 1
    return low, high if high > low else low + max(abs(low), 1)


def _as_bytes(values: np.ndarray, black: float, white: float) -> np.ndarray:
    if values.dtype == np.uint8:
        return values
    with np.errstate(all="ignore"):
        levels = (values.astype(np.result_type(values, np.float32)) - black) * (
            255 / (white - black)
        ) + 0.5
    return np.fmin(np.fmax(levels, 0), 255).astype(np.uint8)  # These turn NaN black.


class Display:
    """Qt samples four pixels when it scales, so it needs the halves to shrink without aliasing."""

    def __init__(self, picture: Picture) -> None:
        bands = Bands.of(picture)
        self.box, self.has_alpha = extent(picture.pixels), bands.alpha is not None
        self._range, self._colours = _black_and_white(picture, bands), bands.colours
        self._shown = 3 if bands.colours >= 3 else 1  # Of many bands, the first.
        self._halvings = (max(picture.pixels.shape[:2]) // _SMALLEST_SIDE).bit_length()
        space = QColorSpace.fromIccProfile(picture.profile) if picture.profile else QColorSpace()
        self._to_srgb = None
        if space.isValid() and space.colorModel() == QColorSpace.ColorModel.Rgb:
            self._to_srgb = space.transformationToColorSpace(QColorSpace.NamedColorSpace.SRgb)
        self._levels = self.tile(bands.pixels, self.box).levels

    def twin(self) -> "Display":
        """Qt shares the pixels until one of the two is painted on."""
        twin = copy.copy(self)
        twin._levels = [QImage(level) for level in self._levels]
        return twin

    def tile(self, pixels: np.ndarray, box: QRect) -> ScreenPart:
        """Prepare a part of changed `Bands` for `paste`. Any thread may call it."""
        last = 2**self._halvings - 1  # Whole pixels of the smallest level.
        corner = QPoint(box.left() & ~last, box.top() & ~last)
        box = QRect(corner, QPoint(box.right() | last, box.bottom() | last))
        part = np.atleast_3d(pixels)[slices(box)]
        beyond = (0, box.height() - part.shape[0]), (0, box.width() - part.shape[1]), (0, 0)
        levels = [self._for_qt(np.pad(part, beyond, mode="edge"))]
        for _ in range(self._halvings):
            levels.append(levels[-1].scaled(levels[-1].size() / 2, *_BY_AVERAGING))
        return ScreenPart(box, levels)

    def _for_qt(self, part: np.ndarray) -> QImage:
        shown = _as_bytes(part[..., : self._shown], *self._range)
        if self.has_alpha:
            opaque = 1 if part.dtype.kind == "f" else np.iinfo(part.dtype).max
            colours = np.broadcast_to(shown, (*shown.shape[:2], 3))
            shown = np.dstack([colours, _as_bytes(part[..., self._colours], 0, opaque)])
        shown = np.ascontiguousarray(shown)
        height, width, channels = shown.shape
        image = QImage(shown.data, width, height, width * channels, _FORMATS[channels])
        formats = QImage.Format  # These two are the quickest to paint. Converting copies.
        image = image.convertToFormat(
            formats.Format_ARGB32_Premultiplied if self.has_alpha else formats.Format_RGB32
        )
        if self._to_srgb is not None:
            image.applyColorTransform(self._to_srgb)
        return image

    def paste(self, tile: ScreenPart) -> None:
        for halvings, (level, part) in enumerate(zip(self._levels, tile.levels, strict=True)):
            with QPainter(level) as painter:
                painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_Source)
                painter.drawImage(tile.box.x() >> halvings, tile.box.y() >> halvings, part)

    def draw(self, painter: QPainter, scale: float) -> None:
        """In the image's own coordinates. A pixel of it covers `scale` of the device's."""
        halvings = min(max(math.floor(-math.log2(scale)), 0), self._halvings)
        size, area = 2**halvings, QRectF(self.box)
        # Enlarged far, pixels are shown as squares.
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, scale < 4)
        painter.drawImage(
            area, self._levels[halvings], QRectF(0, 0, area.width() / size, area.height() / size)
        )

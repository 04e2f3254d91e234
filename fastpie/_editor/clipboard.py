"""Images from the clipboard."""

from pathlib import Path

import numpy as np
from PySide6.QtCore import QMimeData
from PySide6.QtGui import QColorSpace, QImage

from fastpie.io import Picture

from .display import Display
from .files import Opened

_Format = QImage.Format
_GREY = (_Format.Format_Grayscale8, _Format.Format_Grayscale16)


def local_files(data: QMimeData) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]


def open_pasted(image: QImage) -> Opened:
    """With its depth and its profile. Alpha is kept only if something shows through."""
    grey = image.format() in _GREY
    if not grey:
        deep = image.depth() > 32
        image = image.convertToFormat(_Format.Format_RGBA64 if deep else _Format.Format_RGBA8888)
    channels = 1 if grey else 4
    dtype = np.dtype(f"u{image.depth() // 8 // channels}")
    rows = np.frombuffer(image.constBits(), dtype).reshape(image.height(), -1)  # They are padded.
    pixels = rows[:, : image.width() * channels].reshape(image.height(), -1, channels)
    if grey:
        pixels = pixels[..., 0]
    elif pixels[..., 3].min() == np.iinfo(dtype).max:
        pixels = pixels[..., :3]
    space, profile = image.colorSpace(), None
    if space.isValid() and space != QColorSpace(QColorSpace.NamedColorSpace.SRgb):
        profile = bytes(space.iccProfile().data()) or None
    picture = Picture(pixels.copy(), profile=profile)
    return Opened(None, picture, Display(picture))

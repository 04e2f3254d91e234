"""A set of selected pixels, where it came from, and the ways to change it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QMargins, QPoint, QRect

import fastpie
from fastpie.io import Picture, read_picture

from .bands import Bands
from .files import File
from .geometry import slices

Polygon = Sequence[tuple[float, float]]  # Of (row, column).
Combine = Callable[[np.ndarray, np.ndarray], np.ndarray]  # The old mask and the new one.
ADD: Combine = np.logical_or
SUBTRACT: Combine = np.greater
INTERSECT: Combine = np.logical_and


@dataclass(frozen=True, eq=False)
class Marquee:
    """Only its box is stored, as the history may hold many."""

    shape: tuple[int, ...]
    box: QRect
    pixels: np.ndarray
    # How a command can name it. With none of these, it needs a mask to be written.
    polygon: Polygon | None = None
    file: File | None = None
    default: bool = False  # It is what a clone selects when given no mask.

    @property
    def _image(self) -> QRect:
        return QRect(0, 0, self.shape[1], self.shape[0])

    def to_mask(self) -> np.ndarray:
        mask = np.zeros(self.shape, bool)
        mask[slices(self.box)] = self.pixels
        return mask

    def contains(self, pixel: QPoint) -> bool:
        inner = pixel - self.box.topLeft()
        return self.box.contains(pixel) and bool(self.pixels[inner.y(), inner.x()])

    def moved(self, shift: QPoint) -> "Marquee":
        """It stops at the image's edge, so that none of it is lost."""
        box, image = self.box, self._image
        cols = min(max(shift.x(), -box.left()), image.right() - box.right())
        rows = min(max(shift.y(), -box.top()), image.bottom() - box.bottom())
        if not (rows or cols):
            return self
        polygon = self.polygon and [(row + rows, col + cols) for row, col in self.polygon]
        return Marquee(self.shape, box.translated(cols, rows), self.pixels, polygon)

    def combined(self, polygon: Polygon, combine: Combine) -> "Marquee | None":
        old = self.to_mask()
        new = combine(old, fastpie.polygon_mask(self.shape, polygon))
        return self if np.array_equal(old, new) else _cropped(new)

    def inverted(self) -> "Marquee | None":
        return _cropped(~self.to_mask())

    def grown(self, by: int) -> "Marquee | None":
        """By a Euclidean distance. A negative one shrinks it, but not from the image's edge."""
        from scipy.ndimage import distance_transform_edt  # Slow to import.

        mask = self.to_mask()
        near = mask[slices((self.box + QMargins(*[max(by, 1)] * 4)) & self._image)]
        if near.all():
            return self
        near[:] = (
            distance_transform_edt(~near) <= by if by > 0 else distance_transform_edt(near) > -by
        )
        return _cropped(mask)


def _cropped(mask: np.ndarray) -> Marquee | None:
    rows, cols = (np.flatnonzero(mask.any(axis=axis)).tolist() for axis in (1, 0))
    if not rows:
        return None
    box = QRect(cols[0], rows[0], cols[-1] + 1 - cols[0], rows[-1] + 1 - rows[0])
    return Marquee(mask.shape, box, mask[slices(box)].copy())


def ellipse_in(box: QRect) -> Polygon:
    """Within a quarter of a pixel. As a polygon, it can stand in a command."""
    radii = np.array([box.height(), box.width()]) / 2
    corners = 4 * int(np.ceil(np.pi / 2 * np.sqrt(radii.max())) + 1)
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    points = np.column_stack([np.sin(angles), np.cos(angles)]) * radii + radii - 0.5
    # Eighths are exact in binary, so a moved polygon selects the moved pixels.
    return [(row + box.top(), col + box.left()) for row, col in (np.rint(8 * points) / 8).tolist()]


def from_polygon(shape: tuple[int, ...], polygon: Polygon) -> Marquee | None:
    found = _cropped(fastpie.polygon_mask(shape, polygon))
    return found and replace(found, polygon=polygon)


def from_file(path: Path) -> Marquee:
    file = File.now(path)
    found = _cropped(fastpie.Region(read_picture(path).as_mask()).to_array())
    if found is None:
        raise fastpie.InputError(f"the mask '{path}' selects no pixel")
    return replace(found, file=file)


def everything(source: Picture) -> Marquee | None:
    """The source's alpha, or else all of it."""
    if (alpha := Bands.of(source).alpha) is not None:
        found = _cropped(fastpie.Region(alpha).to_array())
    else:
        found = _cropped(np.ones(source.pixels.shape[:2], bool))
    return found and replace(found, default=True)

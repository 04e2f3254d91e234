"""A set of selected pixels, where it came from, and the ways to change it."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QMargins, QPoint, QRect, QRectF
from PySide6.QtGui import QTransform

import fastpie
from fastpie.io import Picture, read_picture

from .bands import Bands, find_object
from .brush import Stroke
from .files import File
from .geometry import slices

Polygon = Sequence[tuple[float, float]]  # Of (row, column).
Combine = Callable[[np.ndarray, np.ndarray], np.ndarray]  # The old mask and the new one.
ADD: Combine = np.logical_or
SUBTRACT: Combine = np.greater
INTERSECT: Combine = np.logical_and
# A clone meets the target just outside its selection, so that must be clear of the object's fringe.
_FRINGE_SHARE, _LEAST_MARGIN, _MARGIN_PER_SIDE = 0.25, 3, 0.01


class Softness(NamedTuple):
    feather: int = 0  # The weights rise over this many pixels, inwards from the outline.
    opacity: float = 1.0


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

    def to_mask(self, softness: Softness | None = None) -> np.ndarray:
        """With a `softness`, weights in uint8, which a PNG holds exactly."""
        levels = self.pixels if softness is None else self._weights(softness)
        mask = np.zeros(self.shape, levels.dtype)
        mask[slices(self.box)] = levels
        return mask

    def _weights(self, softness: Softness) -> np.ndarray:
        share = (_depth(self) / (softness.feather + 1)).clip(0, 1) if softness.feather else 1.0
        levels = np.rint(255 * softness.opacity * share * share * (3 - 2 * share))
        return np.asarray(np.maximum(levels, 1).astype(np.uint8) * self.pixels)

    def contains(self, pixel: QPoint) -> bool:
        inner = pixel - self.box.topLeft()
        return self.box.contains(pixel) and bool(self.pixels[inner.y(), inner.x()])

    def seen(self, to_view: QTransform, area: QRect) -> np.ndarray:
        """Map it on the pixels of an area of a view, or of another image."""
        corner, (height, width) = self.box.topLeft(), self.pixels.shape
        back = (QTransform.fromTranslate(corner.x(), corner.y()) * to_view).inverted()[0]
        ys = np.arange(area.top(), area.bottom() + 1)[:, None] + 0.5
        xs = np.arange(area.left(), area.right() + 1) + 0.5
        rows, cols = ys * back.m22() + back.dy(), xs * back.m11() + back.dx()
        if rotated := bool(back.m12() or back.m21()):
            rows, cols = rows + xs * back.m12(), cols + ys * back.m21()
        inside = ((rows >= 0) & (rows < height)) & ((cols >= 0) & (cols < width))
        down, across = (
            rows.clip(0, height - 1).astype(np.intp),
            cols.clip(0, width - 1).astype(np.intp),
        )
        pixels = self.pixels
        return inside & (
            pixels[down, across] if rotated else pixels[down[:, 0]].take(across, axis=1)
        )

    def _onto(self, shape: tuple[int, ...], how: QTransform) -> "Marquee | None":
        if how.isIdentity() and shape == self.shape:
            return self
        box = how.mapRect(QRectF(self.box)).toAlignedRect() & QRect(0, 0, shape[1], shape[0])
        return None if box.isEmpty() else _within(shape, box, self.seen(how, box))

    def moved(self, shift: QPoint) -> "Marquee":
        """It stops at the image's edge, so that none of it is lost."""
        box, image = self.box, self._image
        cols = min(max(shift.x(), -box.left()), image.right() - box.right())
        rows = min(max(shift.y(), -box.top()), image.bottom() - box.bottom())
        if not (rows or cols):
            return self
        polygon = self.polygon and [(row + rows, col + cols) for row, col in self.polygon]
        return Marquee(self.shape, box.translated(cols, rows), self.pixels, polygon)

    def combined(self, other: "Marquee | None", combine: Combine) -> "Marquee | None":
        old = self.to_mask()
        new = combine(old, other.to_mask() if other else np.zeros_like(old))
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

    def tightened(self, source: Picture, to_source: QTransform) -> "Marquee | None":
        """The part of it that is on or close to the object; None if there is no clear object."""
        if (outline := self._onto(source.pixels.shape[:2], to_source)) is None:
            return None
        found = _cropped(find_object(Bands.of(source), outline.to_mask()) > _FRINGE_SHARE)
        if found is None:
            return None
        side = max(found.box.width(), found.box.height())
        near = found.grown(max(_LEAST_MARGIN, round(_MARGIN_PER_SIDE * side)))
        return self.combined(near and near._onto(self.shape, to_source.inverted()[0]), INTERSECT)


@functools.lru_cache(1)  # A slider asks again and again.
def _depth(selection: Marquee) -> np.ndarray:
    """Of each pixel of its box, the distance to the nearest that is not selected."""
    from scipy.ndimage import distance_transform_edt  # Slow to import.

    return np.asarray(distance_transform_edt(np.pad(selection.pixels, 1))[1:-1, 1:-1], np.float32)


def _cropped(mask: np.ndarray) -> Marquee | None:
    rows, cols = (np.flatnonzero(mask.any(axis=axis)).tolist() for axis in (1, 0))
    if not rows:
        return None
    box = QRect(cols[0], rows[0], cols[-1] + 1 - cols[0], rows[-1] + 1 - rows[0])
    return Marquee(mask.shape, box, mask[slices(box)].copy())


def _within(shape: tuple[int, ...], box: QRect, pixels: np.ndarray) -> Marquee | None:
    """From a map of one box of the image."""
    found = _cropped(pixels)
    return found and Marquee(shape, found.box.translated(box.topLeft()), found.pixels)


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


def from_stroke(shape: tuple[int, ...], stroke: Stroke) -> Marquee | None:
    box, (path, width) = stroke.box & QRect(0, 0, shape[1], shape[0]), stroke
    covered = np.zeros((box.height(), box.width()), bool)
    for start, end in itertools.pairwise((path[0], *path)):
        if not (near := Stroke((start, end), width).box & box).isEmpty():
            ys, xs = np.ogrid[slices(near)]
            ys, xs, way = ys + 0.5 - start.y(), xs + 0.5 - start.x(), end - start
            along = ((ys * way.y() + xs * way.x()) / (way.x() ** 2 + way.y() ** 2 or 1)).clip(0, 1)
            squares = (ys - along * way.y()) ** 2 + (xs - along * way.x()) ** 2
            covered[slices(near.translated(-box.topLeft()))] |= squares <= (width / 2) ** 2
    return _within(shape, box, covered)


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

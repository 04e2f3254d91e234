"""Turns a mask of any kind into the set of selected pixels."""

import functools
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .images import as_array


class Box(NamedTuple):
    top: int
    bottom: int
    left: int
    right: int

    def moved(self, rows: int, cols: int) -> "Box":
        return Box(self.top + rows, self.bottom + rows, self.left + cols, self.right + cols)

    def within(self, other: "Box") -> "Box":
        top, left = max(self.top, other.top), max(self.left, other.left)
        return Box(
            top,
            max(min(self.bottom, other.bottom), top),
            left,
            max(min(self.right, other.right), left),
        )

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)


class Selection(NamedTuple):
    """The selected pixels, and the tightest box around them."""

    box: Box
    pixels: np.ndarray

    def within(self, window: Box) -> "Selection | None":
        box = self.box.within(window)
        if box == self.box:
            return self
        return tighten(self.pixels[box.moved(-self.box.top, -self.box.left).slices], box)


def tighten(pixels: np.ndarray, box: Box) -> Selection | None:
    """Shrink a boolean map of `box` to the pixels that are set; None if none is."""
    (rows,) = pixels.any(axis=1).nonzero()
    if not rows.size:
        return None
    top, bottom = int(rows[0]), int(rows[-1]) + 1
    (cols,) = pixels[top:bottom].any(axis=0).nonzero()
    inner = Box(top, bottom, int(cols[0]), int(cols[-1]) + 1)
    return Selection(inner.moved(box.top, box.left), pixels[inner.slices])


def _check_finite(name: str, values: np.ndarray) -> None:
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        row, col = np.argwhere(~np.isfinite(values))[0][:2]
        raise InputError(
            f"{name} has NaN or infinity at row {row}, column {col}; it must be finite"
        )


def mask_plane(mask: Any) -> np.ndarray:
    """The one channel that a mask counts by."""
    array = as_array("mask", mask)
    _check_finite("mask", array)
    if array.ndim == 2:
        return array
    planes = list(array.transpose(2, 0, 1))
    if len(planes) in (2, 4):
        alpha = planes.pop()
        if alpha.min() != alpha.max():
            return alpha
    return functools.reduce(np.maximum, planes)


def alpha_plane(alpha: np.ndarray) -> np.ndarray:
    _check_finite("the source's alpha", alpha)
    return alpha


def select(plane: np.ndarray) -> Selection | None:
    """The pixels above half of the plane's maximum."""
    whole = Box(0, plane.shape[0], 0, plane.shape[1])
    if plane.dtype.kind == "b":
        return tighten(plane, whole)
    peaks = plane.max(axis=1)
    peak = peaks.max()
    if peak <= 0:
        return None
    half = peak / 2 if plane.dtype.kind == "f" else peak // 2
    (rows,) = (peaks > half).nonzero()
    box = whole._replace(top=int(rows[0]), bottom=int(rows[-1]) + 1)
    return tighten(plane[box.slices] > half, box)

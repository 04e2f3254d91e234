"""Turns a mask of any kind into the set of selected pixels."""

import functools
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._field.bounds import find_bounds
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
        inner = select(self.pixels[box.moved(-self.box.top, -self.box.left).slices])
        return inner and Selection(inner.box.moved(box.top, box.left), inner.pixels)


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
    if plane.dtype.char not in "?B":
        plane = plane > max(plane.max() / 2 if plane.dtype.kind == "f" else plane.max() // 2, 0)
    boolean = plane.dtype.char == "?"
    levels = np.ascontiguousarray(plane).view(np.uint8)
    levels.setflags(write=False)
    half, *sides = find_bounds(levels, np.zeros(sum(plane.shape), np.uint8), boolean)
    box = Box(*sides)
    if box.top >= box.bottom:
        return None
    return Selection(box, plane[box.slices] if boolean else levels[box.slices] > half)

"""Turns a mask of any kind into the set of selected pixels."""

import functools
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._field.bounds import find_bounds
from .box import Box
from .images import as_array


class Selection(NamedTuple):
    """The selected pixels, and the tightest box around them."""

    box: Box
    pixels: np.ndarray

    def within(self, window: Box) -> "Selection | None":
        box = self.box.within(window)
        if box == self.box:
            return self
        inner = select(self.pixels[box.seen_from(self.box).slices])
        return inner and Selection(inner.box.moved(box.top, box.left), inner.pixels)


def _check_finite(name: str, values: np.ndarray) -> None:
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        row, col = np.argwhere(~np.isfinite(values))[0][:2]
        raise InputError(
            f"{name} has NaN or infinity at row {row}, column {col}; it must be finite"
        )


def mask_plane(mask: Any, name: str = "mask") -> np.ndarray:
    """The one channel that a mask counts by."""
    array = as_array(name, mask)
    _check_finite(name, array)
    if array.ndim == 2:
        return array
    planes = list(array.transpose(2, 0, 1))
    if len(planes) in (2, 4):
        alpha = planes.pop()
        # Alpha that would select every pixel, such as 254 among 255, does not draw the shape.
        lowest, highest = alpha.min(), alpha.max()
        if lowest != highest and lowest <= max(highest / 2, 0):
            return alpha
    return functools.reduce(np.maximum, planes)


def alpha_plane(alpha: np.ndarray) -> np.ndarray:
    _check_finite("the source's alpha", alpha)
    return alpha


def threshold(plane: np.ndarray) -> np.ndarray:
    """Where the plane is above half of its maximum."""
    return plane > max(plane.max() / 2 if plane.dtype.kind == "f" else plane.max() // 2, 0)


def select(plane: np.ndarray) -> Selection | None:
    """`threshold`, cut to the box of what it selects; None if that is nothing."""
    if plane.dtype.char not in "?B":
        plane = threshold(plane)
    boolean = plane.dtype.char == "?"
    levels = np.ascontiguousarray(plane).view(np.uint8)
    levels.setflags(write=False)
    half, *sides = find_bounds(levels, np.zeros(sum(plane.shape), np.uint8), boolean)
    box = Box(*sides)
    if box.top >= box.bottom:
        return None
    return Selection(box, plane[box.slices] if boolean else levels[box.slices] > half)

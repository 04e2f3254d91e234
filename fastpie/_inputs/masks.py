"""Turns a mask of any kind into the set of selected pixels."""

import functools
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._runtime.memory import require_memory
from .._runtime.recent import Recent
from .bounds import find_bounds
from .box import Box
from .dtypes import white
from .images import as_array, is_pillow

VOLUME_ADVICE = "For a volume, use clone_volume"  # The one doubt that soft=True does not settle.


class Selection(NamedTuple):
    """The selected pixels, and the tightest box around them."""

    box: Box
    pixels: np.ndarray
    weights: np.ndarray | None = None  # Of a soft mask: above 0 at those pixels, and not all 1.

    def within(self, window: Box) -> "Selection | None":
        box = self.box.within(window)
        if box == self.box:
            return self
        inner = select(self.pixels[box.seen_from(self.box).slices])
        if inner is None:
            return None
        box = inner.box.moved(box.top, box.left)
        weights = (
            self.weights if self.weights is None else self.weights[box.seen_from(self.box).slices]
        )
        return Selection(box, inner.pixels, weights)


class Mask(NamedTuple):
    shape: tuple[int, ...]
    selection: Selection | None
    doubt: str | None = None  # Names a likely mistake.
    prepared: Recent[Any] | None = None  # What a `Region` has kept for it.


def _check_finite(name: str, values: np.ndarray) -> None:
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        row, col = np.argwhere(~np.isfinite(values))[0][:2]
        raise InputError(
            f"{name} has NaN or infinity at row {row}, column {col}; it must be finite"
        )


def mask_array(mask: Any, name: str = "mask", axis: int = -1) -> np.ndarray:
    """Checked, and with any channels last."""
    array = as_array(name, mask)
    array = np.moveaxis(array, axis, -1) if array.ndim == 3 and not is_pillow(mask) else array
    _check_finite(name, array)
    return array


def counting_plane(array: np.ndarray) -> np.ndarray:
    """The one channel that a `mask_array` counts by."""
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


def mask_plane(mask: Any, name: str = "mask", axis: int = -1) -> np.ndarray:
    return counting_plane(mask_array(mask, name, axis))


def alpha_plane(alpha: np.ndarray) -> np.ndarray:
    _check_finite("the source's alpha", alpha)
    return alpha


def next_to(cells: np.ndarray) -> np.ndarray:
    near = np.zeros_like(cells)
    near[1:] = cells[:-1]
    near[:-1] |= cells[1:]
    near[:, 1:] |= cells[:, :-1]
    near[:, :-1] |= cells[:, 1:]
    return near


def _half(plane: np.ndarray) -> Any:
    return max(plane.max() / 2 if plane.dtype.kind == "f" else plane.max() // 2, 0)


def threshold(plane: np.ndarray) -> np.ndarray:
    """Where the plane is above half of its maximum."""
    return plane > _half(plane)


def _select(plane: np.ndarray) -> tuple[Selection | None, Any, Any]:
    """Also half of the plane's maximum; and if that is 127 or 32767, the largest value up to it."""
    if plane.dtype.char not in "?B":
        above = plane > (half := _half(plane))
        low = (plane * ~above).max() if plane.dtype.kind != "f" and half in (127, 32767) else 0
        return _select(above)[0], half, low
    boolean = plane.dtype.char == "?"
    levels = np.ascontiguousarray(plane).view(np.uint8)
    levels.setflags(write=False)
    peaks = np.empty(sum(plane.shape), np.uint8)
    half, top, bottom, left, right, low = find_bounds(levels, boolean, peaks)
    if top >= bottom:
        return None, half, low
    box, pixels = Box(top, bottom, left, right), plane[top:bottom, left:right]
    return Selection(box, pixels if boolean else pixels > half), half, low


def select(plane: np.ndarray) -> Selection | None:
    """`threshold`, cut to the box of what it selects; None if that is nothing."""
    return _select(plane)[0]


def weigh(plane: np.ndarray, name: str = "mask") -> Selection | None:
    """The selection of a soft mask."""
    full = white(plane.dtype)
    if full == 1 and not 0 <= plane.min() <= plane.max() <= 1:
        if -1e-6 < plane.min() <= plane.max() < 1 + 1e-6:  # A blur's rounding.
            return weigh(plane.clip(0, 1), name)
        raise InputError(
            f"with soft=True, a {plane.dtype} {name} holds weights from 0 to 1; got values from "
            f"{plane.min():g} to {plane.max():g}. Scale or clip it; uint8 and uint16 are scaled"
        )
    selection = select(plane > 0)
    if selection is None:
        return None
    levels = plane[selection.box.slices]
    if np.count_nonzero(levels == full) == np.count_nonzero(selection.pixels):
        return selection
    require_memory(f"the soft {name}", levels.shape, 16 * levels.size)
    return Selection(selection.box, selection.pixels, np.divide(levels, full, dtype=np.float64))


def read_mask(array: np.ndarray, soft: bool) -> Mask:
    """From a `mask_array`."""
    plane, doubt = counting_plane(array), None
    if array.ndim == 3 and array.shape[2] > 4 and (array != array[..., :1]).any():
        doubt = (
            f"mask has {array.shape[2]} channels that differ, and a pixel that any of them selects "
            f"is cloned in all. {VOLUME_ADVICE}"
        )
    if soft:
        return Mask(plane.shape, weigh(plane), doubt)
    selection, half, low = _select(plane)
    doubt = doubt or (_doubt_levels(plane, half, low) if half else None)
    return Mask(plane.shape, selection, doubt)


def _doubt_levels(plane: np.ndarray, half: Any, low: Any) -> str | None:
    if plane.dtype.kind == "f" and half < 0.25:
        return (
            f"mask is at most {plane.max():.3g}, and what is above half of that is cloned in full. "
            "If it holds weights or probabilities, pass soft=True"
        )
    if plane.dtype.kind != "f" and half < 64 and ((plane != 0) & (plane <= half)).any():
        return (
            f"mask has values up to {plane.max()}, and those up to {half} are not selected. "
            "If it holds labels, pass mask > 0, or mask == label"
        )
    if plane.dtype.kind != "f" and half in (127, 32767):
        top = 2 * int(half) + 1
        if low > 0 and np.count_nonzero(plane > half) == np.count_nonzero(plane >= top):
            return (
                f"mask has values up to {low} besides {top}, and only {top} is selected. If those "
                f"are labels and {top} marks the void, make a mask of the wanted label alone"
            )
    return None

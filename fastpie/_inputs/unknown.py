"""Unknown pixels: those that equal `nodata`, and those that a masked array hides."""

import functools
import itertools
import math
import numbers
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputTypeError

_VALUES_AT_ONCE = 1 << 18  # They stay in cache.


class InAnyBand(NamedTuple):
    """A no-data value that marks a pixel if even one band holds it, as a file's own does."""

    value: Any


class Unknown(NamedTuple):
    """How to tell an image's unknown pixels. They are looked for only where they matter."""

    values: tuple[Any, ...] = ()  # No-data values, in the image's dtype, or `InAnyBand`.
    hidden: np.ndarray | None = None  # (H, W, any): True in some channel of such a pixel.
    masked: Any = None  # The masked array that was given.
    declared: bool = True  # False if it is only that the call's `out` has a mask to set.


def is_masked_array(value: Any) -> bool:
    """NumPy imports `ma` at its first use, which plain arrays should not wait for."""
    subclass = type(value) is not np.ndarray and isinstance(value, np.ndarray)
    return subclass and isinstance(value, np.ma.MaskedArray)


def check_nodata(nodata: Any) -> None:
    if nodata is not None and (isinstance(nodata, bool) or not isinstance(nodata, numbers.Real)):
        raise InputTypeError(f"nodata must be a number or None; got {nodata!r}")


def held_by(dtype: np.dtype, *values: Any) -> tuple[Any, ...]:
    """Those that a pixel can have, in its dtype. Floats are rounded to it."""
    held = []
    for value in values:
        try:
            with np.errstate(over="raise", invalid="raise", under="ignore"):
                if value is not None and (dtype.kind == "f" or dtype.type(value) == value):
                    held.append(dtype.type(value))
        except (ArithmeticError, ValueError):
            continue
    return tuple(held)


def equal_to(values: tuple[Any, ...], colours: np.ndarray) -> np.ndarray:
    """Map the pixels whose channels all equal one of the values; for NaN and `InAnyBand`, any."""
    (height, width, count), found = colours.shape, np.zeros(colours.shape[:2], bool)
    packed = colours.strides[1] == count * colours.strides[2]
    step = max(_VALUES_AT_ONCE // max(width * count, 1), 1)
    for value, top in itertools.product(values, range(0, height if width else 0, step)):
        block, plain = colours[top : top + step], _plain(value)
        join = np.logical_and if plain is value and not math.isnan(plain) else np.logical_or
        # Reducing a short last axis is slow, and so is reading every third value.
        parts = [block] if packed else block.transpose(2, 0, 1)
        hits = [np.isnan(part) if math.isnan(plain) else part == plain for part in parts]
        if packed:
            flat = hits[0].reshape(-1)
            hits = [flat[k : flat.size - count + 1 + k] for k in range(count)]
        if (marked := functools.reduce(join, hits)).any():
            found[top : top + step] |= marked[::count].reshape(-1, width) if packed else marked
    return found


def step_off(values: tuple[Any, ...], colours: np.ndarray, known: np.ndarray) -> None:
    """Move the `known` pixels that equal a no-data value, by the dtype's least step."""
    taken = tuple(map(_plain, values))
    for value, plain in zip(values, taken, strict=True):
        if not math.isnan(plain) and (clash := equal_to((value,), colours) & known).any():
            colours[clash] = np.where(
                colours[clash] == plain, _beside(plain, taken), colours[clash]
            )


def _plain(value: Any) -> Any:
    return value.value if isinstance(value, InAnyBand) else value


def _beside(value: Any, taken: tuple[Any, ...]) -> Any:
    if value.dtype.kind == "f":
        with np.errstate(under="ignore"):
            return np.nextafter(value, value.dtype.type(-math.copysign(math.inf, value)))
    near = held_by(value.dtype, *(int(value) + step for step in (1, -1, 2, -2)))
    return next(each for each in near if each not in taken)

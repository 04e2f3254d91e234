"""Unknown pixels: those that equal `nodata`, and those that a masked array hides."""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputTypeError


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
    found = np.zeros(colours.shape[:2], bool)
    for value in values:
        planes = iter(colours.transpose(2, 0, 1))  # Reducing a short last axis is slow.
        if math.isnan(plain := _plain(value)):
            for plane in planes:
                found |= np.isnan(plane)
        elif isinstance(value, InAnyBand):
            for plane in planes:
                found |= plane == plain
        else:
            same = next(planes) == value
            for plane in planes:
                same &= plane == value
            found |= same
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

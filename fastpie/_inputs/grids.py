"""The arguments of the calls that the weighted solver serves: arrays of two to four axes."""

import math
import numbers
import os
from typing import Any

import numpy as np

from .._errors import InputError, InputTypeError
from .._runtime.memory import require_memory
from .dtypes import ACCEPTED, has_white, is_accepted, is_unscaled_integer, white
from .options import check_tol
from .tensors import to_numpy

LARGEST = 1e290  # Leaves float64 room for sums along any path.
_MOST_CELLS = 10**9  # The solver numbers them with 32 bits.
# Of the spread, and in levels: the default keeps a wide or signed integer within 1.
_INTEGER_TOL, _INTEGER_ERROR = 2e-3, 0.4


def as_numbers(name: str, value: Any) -> np.ndarray:
    """An array of real numbers of any shape. A masked array loses its mask."""
    if isinstance(value, str | bytes | os.PathLike):
        raise InputTypeError(f"{name} must be an array, not a path or text")
    array = to_numpy(name, value)
    if array.dtype.kind not in "biuf":
        given = f"dtype {array.dtype}" if array.ndim else type(value).__name__
        raise InputTypeError(f"{name} must be an array of real numbers; got {given}")
    return array


def masked_in(value: Any) -> np.ndarray | None:
    """The mask of a masked array, if it hides anything."""
    return np.ma.getmaskarray(value) if np.ma.is_masked(value) else None


def as_list(name: str, value: Any, what: str) -> list[Any]:
    if not isinstance(value, str | bytes | dict):
        try:
            return list(value)
        except TypeError:
            pass
    raise InputTypeError(f"{name} must be a list with {what}; got {type(value).__name__}")


def check_image_dtype(name: str, dtype: np.dtype) -> None:
    if not is_accepted(dtype):
        raise InputTypeError(
            f"{name} has dtype {dtype}; accepted are {ACCEPTED}. Convert it with astype"
        )


def whole_numbers(name: str, value: Any, count: int | None, what: str) -> tuple[int, ...]:
    error: type[Exception] = InputTypeError
    try:
        items = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(items, tuple | list) and all(
            isinstance(each, numbers.Real) and not isinstance(each, bool) for each in items
        ):
            error = InputError
            if count in (None, len(items)) and all(each == int(each) for each in items):
                return tuple(map(int, items))
    except (ValueError, OverflowError):  # NaN or infinity.
        pass
    raise error(f"{name} must be {what}; got {value!r}")


def check_wrap(wrap: Any, dimensions: int, name: str = "wrap") -> tuple[int, ...]:
    what = f"a tuple of axes from 0 to {dimensions - 1}, such as (1,)"
    axes = whole_numbers(name, (wrap,) if isinstance(wrap, numbers.Real) else wrap, None, what)
    if not all(-dimensions <= axis < dimensions for axis in axes):
        raise InputError(f"{name} must be {what}; got {wrap!r}")
    return tuple(sorted({axis % dimensions for axis in axes}))


def check_room(what: str, shape: tuple[int, ...], needed: float, most: int = _MOST_CELLS) -> None:
    """Refuse a problem on a grid of this shape that needs more bytes than there are."""
    cells = math.prod(shape)
    if cells > most:
        raise InputError(
            f"{what} has shape {shape}, too large for memory: at most {most:,} pixels are accepted"
        )
    require_memory(what, shape, needed)


def first_place(where: np.ndarray, origin: Any = 0) -> tuple[int, ...]:
    """The index of the first True, for an error message."""
    return tuple((np.array(np.unravel_index(where.argmax(), where.shape)) + origin).tolist())


def check_optional_tol(tol: Any) -> float | None:
    return None if tol is None else check_tol(tol, np.dtype(np.float64))


def allowed_error(tol: float | None, dtype: np.dtype, spread: float) -> float:
    """The largest error of a pixel, if the values used lie within `spread` of each other."""
    if tol is None and is_unscaled_integer(dtype):
        return min(_INTEGER_TOL * spread, _INTEGER_ERROR)
    return (tol or check_tol(None, dtype)) * (white(dtype) if has_white(dtype) else spread)


def to_dtype(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Integers are rounded and clipped. `values` is used up."""
    if dtype.kind != "f":
        np.rint(values, out=values)
        np.clip(values, np.iinfo(dtype).min, np.iinfo(dtype).max, out=values)
    with np.errstate(over="ignore", invalid="ignore"):
        return values.astype(dtype, copy=False)

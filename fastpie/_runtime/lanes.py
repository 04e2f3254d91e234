"""Four floats as one value, held in one SIMD register.

A kernel keeps the channels of a pixel in the four lanes, and reads like scalar code. Its loops
are then vectorised whatever the mask's shape or the stride, and the channels share each
coefficient and branch. Lanes take ``+``, ``-``, ``*`` (also by a number on the right) and ``abs``.

The Python body of each function says what it means, and runs under NUMBA_DISABLE_JIT.
`lanes_llvm` holds the machine code. No index wraps around; NUMBA_BOUNDSCHECK checks them all.
"""

from typing import Any, TypeAlias

import numpy as np

from . import lanes_llvm as llvm
from .lanes_llvm import LANES, native

Lanes: TypeAlias = np.ndarray


class Value(np.ndarray):
    """Like a number, and like compiled lanes, ``+=`` makes a new one."""

    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        return self + other

    def __isub__(self, other: Any) -> Any:  # type: ignore[misc]
        return self - other

    def __imul__(self, other: Any) -> Any:  # type: ignore[misc]
        return self * other


@native(llvm.peek)
def peek(array: np.ndarray, index: int) -> Any:
    """One element of a flat array; integers come as int64."""
    value = array.item(index)
    return value if array.dtype.kind == "f" else int(value)


@native(llvm.poke)
def poke(array: np.ndarray, index: int, value: float) -> None:
    array[index] = value


@native(llvm.load)
def load(array: np.ndarray, cell: int) -> Lanes:
    """The lanes of one cell of a flat array."""
    return array[LANES * cell : LANES * (cell + 1)].copy().view(Value)


@native(llvm.store)
def store(array: np.ndarray, cell: int, value: Lanes) -> None:
    array[LANES * cell : LANES * (cell + 1)] = value


@native(llvm.blank)
def blank(like: np.ndarray) -> Lanes:
    """Zeros, in the precision of an array."""
    return np.zeros(LANES, like.dtype).view(Value)


@native(llvm.pack)
def pack(first: float, second: float, third: float, fourth: float) -> Lanes:
    """Four numbers, in float64."""
    return np.array([first, second, third, fourth], np.float64).view(Value)


@native(llvm.widen)
def widen(value: Lanes) -> Lanes:
    return value.astype(np.float64)


@native(llvm.narrow)
def narrow(like: np.ndarray, value: Lanes) -> Lanes:
    """Lanes in the precision of an array."""
    return value.astype(like.dtype)


@native(llvm.lane)
def lane(value: Lanes, index: int) -> float:
    return float(value[index])


@native(llvm.maximum)
def maximum(first: Lanes, second: Lanes) -> Lanes:
    return np.where(first > second, first, second)


@native(llvm.minimum)
def minimum(first: Lanes, second: Lanes) -> Lanes:
    return np.where(first < second, first, second)


@native(llvm.where_greater)
def where_greater(first: Lanes, second: Lanes, value: Lanes) -> Lanes:
    """`value` in the lanes where `first` is greater than `second`, and 0 in the others."""
    return np.where(first > second, value, 0)


@native(llvm.read_pixel)
def read_pixel(array: np.ndarray, index: int, count: int) -> Lanes:
    """`count` consecutive elements of any dtype, in float64; 0 in the other lanes."""
    value = np.zeros(LANES).view(Value)
    value[:count] = array[index : index + count]
    return value


@native(llvm.write_pixel)
def write_pixel(array: np.ndarray, index: int, count: int, value: Lanes) -> None:
    """Store the first `count` lanes. Integers are rounded to nearest and clipped."""
    if array.dtype.kind == "u":
        value = np.clip(value + 0.5, 0, np.iinfo(array.dtype).max)
    array[index : index + count] = value[:count]

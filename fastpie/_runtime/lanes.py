"""Several floats as one value, held in SIMD registers.

A value has four lanes, the channels of a pixel; or, from a function whose name ends in 8, eight
neighbouring pixels of one channel. Kernels then read like scalar code, and are vectorised whatever
the mask's shape. Lanes take ``+``, ``-``, ``*``, ``/`` (also by a number on the right) and ``abs``.

The Python body of each function says what it means, and runs under NUMBA_DISABLE_JIT.
`lanes_llvm` holds the machine code. No index wraps around; NUMBA_BOUNDSCHECK checks them all.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from . import lanes_llvm as llvm
from .lanes_llvm import LANES, WIDTH, native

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
def where_greater(first: Lanes, second: Lanes, value: Lanes, otherwise: Any = 0) -> Lanes:
    """`value` in the lanes where `first` is greater than `second`. `otherwise` is lanes too."""
    return np.where(first > second, value, otherwise).view(Value)


@native(llvm.greater_bits)
def greater_bits(first: Lanes, second: Lanes) -> int:
    """Bit k is set if `first` is greater than `second` in lane k."""
    return sum(1 << int(k) for k in np.flatnonzero(first > second))


@native(llvm.largest)
def largest(value: Lanes) -> float:
    """Of numbers that are not NaN."""
    return float(value.max())


@native(llvm.read_pixel)
def read_pixel(array: np.ndarray, index: int, count: int) -> Lanes:
    """`count` consecutive elements of any dtype, in float64; 0 in the other lanes."""
    value = np.zeros(LANES).view(Value)
    value[:count] = array[index : index + count]
    return value


@native(llvm.write_pixel)
def write_pixel(array: np.ndarray, index: int, count: int, value: Lanes) -> None:
    """Store the first `count` lanes. Integers are rounded, half to even, and clipped."""
    if array.dtype.kind == "u":
        value = np.clip(np.rint(value), 0, np.iinfo(array.dtype).max)
    with np.errstate(all="ignore"):
        array[index : index + count] = value[:count]


def _every(step: int) -> Callable[[np.ndarray, int], Lanes]:
    """A function that loads every `step`th element: float64 as it is, and the others in float32."""

    @native(llvm.every(step))
    def load8(array: np.ndarray, index: int) -> Lanes:
        assert 0 <= index <= array.size - step * WIDTH
        values = array[index : index + step * WIDTH : step]
        return values.astype(np.result_type(array, np.float32)).view(Value)

    load8.__qualname__ += str(step)
    return load8


load8, load8_of_rgb, load8_of_rgba = _every(1), _every(3), _every(4)


@native(llvm.store8)
def store8(array: np.ndarray, index: int, value: Lanes) -> None:
    assert 0 <= index <= array.size - WIDTH
    write_pixel(array, index, WIDTH, value)


@native(llvm.prefetch)
def prefetch(array: np.ndarray, index: int) -> None:
    """Ask for an element's cache line. Any index is safe."""


@native(llvm.splat8)
def splat8(like: np.ndarray, value: float) -> Lanes:
    """One number throughout, in the precision of an array."""
    return np.full(WIDTH, value, like.dtype).view(Value)


@native(llvm.is_wide)
def is_wide(array: np.ndarray) -> bool:
    """Whether it holds float64. The compiler knows, and drops the other case."""
    return bool(array.dtype == np.float64)


def _shuffle(*places: int) -> Callable[[Lanes, Lanes], Lanes]:
    """A function that picks these lanes of two values, which are numbered as one row."""

    @native(llvm.shuffled(places))
    def shuffle(first: Lanes, second: Lanes) -> Lanes:
        return np.concatenate([first, second])[list(places)].view(Value)

    shuffle.__qualname__ += str(places)
    return shuffle


evens, odds = _shuffle(*range(0, 16, 2)), _shuffle(*range(1, 16, 2))
# The inverse: the halves of the row that has these even and odd elements.
first_half, second_half = _shuffle(0, 8, 1, 9, 2, 10, 3, 11), _shuffle(4, 12, 5, 13, 6, 14, 7, 15)
to_the_west = _shuffle(*range(7, 15))  # The elements one place before those of the second value.
# Eight pixels in four lanes are four values, and packed as RGB three: each from two neighbours.
rgb_start = _shuffle(0, 1, 2, 4, 5, 6, 8, 9)
rgb_middle = _shuffle(2, 4, 5, 6, 8, 9, 10, 12)
rgb_end = _shuffle(5, 6, 8, 9, 10, 12, 13, 14)

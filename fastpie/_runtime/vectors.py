"""Eight neighbouring values of one channel, held in SIMD registers.

Vectors are wider `lanes`, and take the same arithmetic, `widen`, `maximum` and `minimum`. As there,
the Python body of each function says what it means, and `vectors_llvm` holds the machine code.
"""

from typing import TypeAlias

import numpy as np

from . import vectors_llvm as llvm
from .lanes import Value
from .lanes_llvm import native
from .vectors_llvm import WIDTH

Vector: TypeAlias = np.ndarray


@native(llvm.get)
def get(array: np.ndarray, index: int) -> Vector:
    """Consecutive elements of a C-ordered array: float64 as they are, and the others in float32."""
    assert 0 <= index <= array.size - WIDTH
    return (
        array.ravel()[index : index + WIDTH].astype(np.result_type(array, np.float32)).view(Value)
    )


@native(llvm.put)
def put(array: np.ndarray, index: int, value: Vector) -> None:
    """Integers are rounded to nearest and clipped."""
    assert 0 <= index <= array.size - WIDTH
    with np.errstate(all="ignore"):
        if array.dtype.kind == "u":
            value = np.clip(value + 0.5, 0, np.iinfo(array.dtype).max)
        array.ravel()[index : index + WIDTH] = value


@native(llvm.gather)
def gather(array: np.ndarray, index: int, step: int, like: np.ndarray) -> Vector:
    """Every `step`th element, in the precision of `like`. Past its ends the array repeats them."""
    values = array.take(index + step * np.arange(WIDTH), mode="clip")
    return values.astype(like.dtype).view(Value)


@native(llvm.copy)
def copy(out: np.ndarray, index: int, array: np.ndarray, start: int, count: int) -> None:
    """Between flat arrays of one dtype. LLVM does not always see that a loop is a copy."""
    assert 0 <= index <= out.size - count and 0 <= start <= array.size - count
    out[index : index + count] = array[start : start + count]


@native(llvm.prefetch)
def prefetch(array: np.ndarray, index: int) -> None:
    """Ask for an element's cache line. Any index is safe."""


@native(llvm.filled)
def filled(like: np.ndarray, value: float) -> Vector:
    """One number throughout, in the precision of an array."""
    return np.full(WIDTH, value, like.dtype).view(Value)


@native(llvm.cast)
def cast(like: np.ndarray, value: Vector) -> Vector:
    """In the precision of an array."""
    return value.astype(like.dtype)


@native(llvm.choose)
def choose(first: Vector, second: Vector, greater: Vector, otherwise: Vector) -> Vector:
    """`greater` in the lanes where `first` is greater than `second`."""
    return np.where(first > second, greater, otherwise).view(Value)


@native(llvm.largest)
def largest(value: Vector) -> float:
    """Of numbers that are not NaN."""
    return float(value.max())


@native(llvm.total)
def total(value: Vector) -> float:
    return float(value.sum())


@native(llvm.shuffled(range(0, 2 * WIDTH, 2)))
def evens(first: Vector, second: Vector) -> Vector:
    """Of two vectors, taken as one row."""
    return np.concatenate([first, second])[::2].view(Value)


@native(llvm.shuffled(range(1, 2 * WIDTH, 2)))
def odds(first: Vector, second: Vector) -> Vector:
    return np.concatenate([first, second])[1::2].view(Value)


@native(llvm.shuffled([0, 8, 1, 9, 2, 10, 3, 11]))
def first_half(even: Vector, odd: Vector) -> Vector:
    """Of the row that has these even and odd elements."""
    return np.stack([even, odd], 1).ravel()[:WIDTH].view(Value)


@native(llvm.shuffled([4, 12, 5, 13, 6, 14, 7, 15]))
def second_half(even: Vector, odd: Vector) -> Vector:
    return np.stack([even, odd], 1).ravel()[WIDTH:].view(Value)


@native(llvm.shuffled(range(WIDTH - 1, 2 * WIDTH - 1)))
def to_the_west(before: Vector, vector: Vector) -> Vector:
    """The elements one place before those of `vector`."""
    return np.concatenate([before[-1:], vector[:-1]]).view(Value)


@native(llvm.shuffled(range(1, WIDTH + 1)))
def to_the_east(vector: Vector, after: Vector) -> Vector:
    return np.concatenate([vector[1:], after[:1]]).view(Value)


@native(llvm.is_wide)
def is_wide(array: np.ndarray) -> bool:
    """Whether it holds float64. The compiler knows, and drops the other case."""
    return bool(array.dtype == np.float64)


def _three_of_four(first: Vector, second: Vector, skip: int) -> Vector:
    return np.concatenate([first, second]).reshape(4, 4)[:, :3].ravel()[skip:][:WIDTH].view(Value)


@native(llvm.shuffled([0, 1, 2, 4, 5, 6, 8, 9]))
def rgb_start(first: Vector, second: Vector) -> Vector:
    """Eight pixels in lanes are four vectors, and packed as RGB three: of the first and second."""
    return _three_of_four(first, second, 0)


@native(llvm.shuffled([2, 4, 5, 6, 8, 9, 10, 12]))
def rgb_middle(second: Vector, third: Vector) -> Vector:
    return _three_of_four(second, third, 2)


@native(llvm.shuffled([5, 6, 8, 9, 10, 12, 13, 14]))
def rgb_end(third: Vector, fourth: Vector) -> Vector:
    return _three_of_four(third, fourth, 4)

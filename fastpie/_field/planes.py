"""One channel of an image as a plane: read into lines, and painted back.

Rows and columns here are those of the planar solver's level 0, in which the box begins at (1, 1).
"""

import numpy as np

from .._runtime.compile import inline, kernel
from .._runtime.lanes import peek, poke
from .._runtime.vectors import (
    WIDTH,
    Vector,
    cast,
    evens,
    first_half,
    gather,
    get,
    odds,
    put,
    second_half,
)
from .._solvers.planar.layout import (
    Hierarchy,
    Level,
    extent_of,
    level_of,
    row_in_map,
    row_in_vector,
)
from .pixels import Pixels, address


@inline
def line_length(level: Level) -> int:
    """Room for a row of level 0, and a vector at each end."""
    return 2 * (level.pitch + WIDTH)


@inline
def channel_at(image: Pixels, channel: int, i: int, j: int, like: np.ndarray) -> Vector:
    """Off the image it gives other values of it, which the caller must not use."""
    return gather(image.data, address(image, i - 1, j - 1) + channel, image.step, like)


@inline
def store_row(A: Hierarchy, lines: np.ndarray, line: int, i: int, b: np.ndarray) -> None:
    """Copy a line to row i of a vector."""
    level = level_of(A.table, 0)
    cell, (first, stop) = row_in_vector(level, i), extent_of(A.table, level, i >> 1)
    for j in range(first, stop, WIDTH):
        left, right = cast(b, get(lines, line + 2 * j)), cast(b, get(lines, line + 2 * j + WIDTH))
        put(b, cell + j, evens(left, right))
        put(b, cell + level.stride + j, odds(left, right))


@kernel
def paint_plane(
    A: Hierarchy,
    u: np.ndarray,
    scale: float,
    base: Pixels,
    channel: int,
    like: np.ndarray,
    planes: np.ndarray,
) -> None:
    """Write `base` + `scale` * u, in the precision of `like`, into the channel's `padded` map."""
    level = level_of(A.table, 0)
    for i in range(1, 2 * level.rows - 1):
        first, stop = extent_of(A.table, level, i >> 1)
        row, cell = channel * A.selected.size + row_in_map(level, i), row_in_vector(level, i)
        for j in range(2 * first, 2 * stop, 2 * WIDTH):
            even, odd = get(u, cell + (j >> 1)), get(u, cell + (j >> 1) + level.stride)
            left, right = cast(like, first_half(even, odd)), cast(like, second_half(even, odd))
            put(planes, row + j, channel_at(base, channel, i, j, like) + left * scale)
            put(
                planes,
                row + j + WIDTH,
                channel_at(base, channel, i, j + WIDTH, like) + right * scale,
            )


@inline
def _paste_run(
    planes: np.ndarray, size: int, at: int, count: int, out: np.ndarray, to: int, step: int, n: int
) -> None:
    for j in range(count):
        for channel in range(n):
            poke(out, to + j * step + channel, peek(planes, channel * size + at + j))


@inline
def _end_of_run(selected: np.ndarray, words: np.ndarray, at: int, stop: int) -> int:
    value = peek(selected, at)
    while at < stop and peek(selected, at) == value:
        at += 1
        while not at & 7 and at + 8 <= stop and peek(words, at >> 3) == value * 0x0101010101010101:
            at += 8
    return at


@kernel
def paste_planes(A: Hierarchy, planes: np.ndarray, out: Pixels, top: int, bottom: int) -> None:
    """Copy the selected pixels in some rows of the box from `paint_plane`'s maps to an image."""
    level, size = level_of(A.table, 0), A.selected.size
    words = A.selected.view(np.int64)
    for i in range(top, bottom):
        row, (first, stop) = row_in_map(level, i + 1), extent_of(A.table, level, (i + 1) >> 1)
        at = row + 2 * first
        while at < row + 2 * stop:
            end = _end_of_run(A.selected, words, at, row + 2 * stop)
            if peek(A.selected, at):
                to = address(out, i, at - row - 1)
                if out.step == out.channels == 3:  # With constants, the loop is vectorised.
                    _paste_run(planes, size, at, end - at, out.data, to, 3, 3)
                else:
                    for channel in range(out.channels):
                        start = at + channel * size
                        _paste_run(planes, 0, start, end - at, out.data, to + channel, out.step, 1)
            at = end

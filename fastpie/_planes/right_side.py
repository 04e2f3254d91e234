"""The right side on level 0: the sum of what flows along each pixel's four edges.

This is the guidance of `_spans/guidance.py`, or OpenCV's of `opencv/_mix.py`, for eight pixels at a
time. Rows and columns are those of level 0, in which the box begins at (1, 1).
"""

from typing import NamedTuple

import numpy as np

from .._equation.pixels import Pixels, address
from .._names import MODES
from .._runtime.compile import inline, outline
from .._runtime.lanes import (
    WIDTH,
    Lanes,
    evens,
    greater_bits,
    is_wide,
    largest,
    load8,
    load8_of_rgb,
    load8_of_rgba,
    maximum,
    minimum,
    narrow,
    odds,
    peek,
    poke,
    prefetch,
    splat8,
    store8,
    to_the_west,
    where_greater,
)
from .layout import Hierarchy, Plane, extent_of, plane_of, row_in_map, row_in_vector

NORMAL, MIXED, AVERAGE, BLEND, MIXED_BLEND = range(len(MODES) + 2)
_ANY = -1  # In place of a mode: any but a blend, with any maps.
FULL_SHARE = 255  # A blend's right side is this many times too large, which keeps it whole.

# The lines: for even rows and then odd ones, the source, the target, and their gap at fixed pixels.
# Then the flows from the row above, and the row's sums.
_TARGET, _GAP, _LINES_PER_ROW = 1, 2, 3
_DOWNS, _SUMS, LINES = range(2 * _LINES_PER_ROW, 2 * _LINES_PER_ROW + 3)

# No weights, in the precision that the right side is formed in.
NARROW, WIDE = np.zeros(0, np.float32), np.zeros(0, np.float64)


class Images(NamedTuple):
    """The maps are `padded`, or empty."""

    source: Pixels
    target: Pixels
    mode: int
    height: int
    width: int
    opaque: np.ndarray  # Where the source shows; of a blend, its shares.
    known: np.ndarray  # Where the target is.
    weights: np.ndarray  # Of a soft mask. Their dtype is that of the lines.


@inline
def line_length(pitch: int) -> int:
    return 2 * (pitch + WIDTH)


@outline
def _convert(
    data: np.ndarray,
    row: int,
    step: int,
    down: int,
    first: int,
    stop: int,
    lines: np.ndarray,
    line: int,
) -> None:
    while row + first * step < 0:
        first += 1
    fast = stop if row + (stop + WIDTH) * step <= data.size else (data.size - row) // step - WIDTH
    j = first
    if step == 3:
        while j < fast:
            store8(lines, line + j, load8_of_rgb(data, row + 3 * j))
            prefetch(data, row + 3 * j + 2 * down)
            j += WIDTH
    elif step == 1:
        while j < fast:
            store8(lines, line + j, load8(data, row + j))
            j += WIDTH
    elif step == 4:
        while j < fast:
            store8(lines, line + j, load8_of_rgba(data, row + 4 * j))
            j += WIDTH
    while j < stop and row + j * step < data.size:
        poke(lines, line + j, peek(data, row + j * step))
        j += 1


@inline
def read_line(
    image: Pixels, channel: int, i: int, first: int, stop: int, lines: np.ndarray, line: int
) -> None:
    """Off the image it gives other values, which the caller must not use."""
    _convert(
        image.data,
        address(image, i - 1, -1) + channel,
        image.step,
        image.pitch,
        first,
        stop,
        lines,
        line,
    )


@inline
def _columns(A: Hierarchy, level: Plane, top: int, bottom: int) -> tuple[int, int]:
    """Those that the extents of two rows cover."""
    first, stop = extent_of(A.table, level, max(top, 0) >> 1)
    other_first, other_stop = extent_of(A.table, level, min(bottom >> 1, level.rows - 1))
    if other_stop:
        first, stop = min(first, other_first) if stop else other_first, max(stop, other_stop)
    return 2 * first, 2 * stop


@inline
def _mend_ring(lines: np.ndarray, at: int, inward: int, length: int, on_target: bool) -> None:
    """Beyond an image's edge there is no difference, and beyond the target's no neighbour."""
    poke(lines, at, peek(lines, at + inward))
    if not on_target:
        poke(lines, at + length, peek(lines, at + length + inward))
    poke(lines, at + _GAP * length, peek(lines, at + length) - peek(lines, at) if on_target else 0)


@inline
def _read_row(A: Hierarchy, images: Images, channel: int, i: int, lines: np.ndarray) -> None:
    source, target, level = images.source, images.target, plane_of(A.table, 0)
    length, (first, stop) = line_length(level.pitch), _columns(A, level, i - 1, i + 1)
    line, inward = (i & 1) * _LINES_PER_ROW * length, i - 1 if i else 1
    target_row = i if target.top < i <= target.bottom else inward
    source_row = target_row if source.top < i <= source.bottom else inward
    selected = row_in_map(level, target_row)
    stop = min(stop + 1, images.width + 2)
    read_line(source, channel, source_row, first, stop, lines, line)
    read_line(target, channel, target_row, first, stop, lines, line + _TARGET * length)
    for j in range(first, stop if images.mode < BLEND else 0, WIDTH):
        gap = load8(lines, line + _TARGET * length + j) - load8(lines, line + j)
        gap = where_greater(splat8(A.coefficients, 1), load8(A.selected, selected + j), gap)
        store8(lines, line + _GAP * length + j, gap)
    if source.left == 0 or target.left == 0:
        _mend_ring(lines, line, 1, length, target.left < 0)
    if source.right == images.width or target.right == images.width:
        _mend_ring(lines, line + images.width + 1, -1, length, target.right > images.width)


@inline
def _on_edges(known: np.ndarray, at: int, step: int, value: Lanes, like: np.ndarray) -> Lanes:
    """`value` where a map has both ends of the edge, and 0 elsewhere."""
    if not known.size:
        return value
    both = narrow(like, minimum(load8(known, at), load8(known, at + step)))
    return where_greater(both, splat8(like, 0), value)


@inline
def _flow(
    images: Images,
    lines: np.ndarray,
    length: int,
    here: int,
    there: int,
    at: int,
    step: int,
    mode: int,
) -> Lanes:
    """To the pixels `here` from those `there`. In the maps, those are `at` and a `step` on."""
    gaps = load8(lines, there + _GAP * length) - load8(lines, here + _GAP * length)
    if mode == NORMAL:
        return gaps
    own = load8(lines, here) - load8(lines, there)
    behind = load8(lines, here + length) - load8(lines, there + length)
    if mode == MIXED:
        return gaps + where_greater(abs(behind), abs(own), behind - own)
    shown, one = _on_edges(images.opaque, at, step, own, lines), splat8(lines, 1)
    if images.mode == NORMAL and not images.weights.size:
        return gaps + (shown - own)
    behind, share = (
        _on_edges(images.known, at, step, behind, lines),
        one * (0.5 * (images.mode == AVERAGE)),
    )
    if images.mode == MIXED:
        share = where_greater(abs(behind), abs(shown), one)
    if images.weights.size:
        share = one - maximum(load8(images.weights, at), load8(images.weights, at + step)) * (
            one - share
        )
    return gaps + ((shown - own) + (behind - shown) * share)


@inline
def _blend(
    images: Images, lines: np.ndarray, length: int, here: int, below: int, at: int
) -> tuple[Lanes, Lanes]:
    """OpenCV's flows from below and from the east, for the picture less the target."""
    own, behind = load8(lines, here), load8(lines, here + length)
    new_down, new_across = own - load8(lines, below), own - load8(lines, here + 1)
    old_down, old_across = (
        behind - load8(lines, below + length),
        behind - load8(lines, here + length + 1),
    )
    share = narrow(lines, load8(images.opaque, at))
    if images.mode == MIXED_BLEND:
        share = where_greater(abs(new_across - new_down), abs(old_across - old_down), share)
    return (new_down - old_down) * share, (new_across - old_across) * share


@inline
def _is_whole(values: np.ndarray, at: int, down: int) -> bool:
    """Whether a map is 1 at eight pixels, below them and to their east."""
    if not values.size:
        return True
    least = minimum(minimum(load8(values, at), load8(values, at + 1)), load8(values, at + down))
    return not greater_bits(least * 0 + 1, least)


@inline
def _sum_row(
    images: Images, lines: np.ndarray, level: Plane, i: int, columns: tuple[int, int], mode: int
) -> None:
    length, down, west = line_length(level.pitch), 2 * level.pitch, splat8(lines, 0)
    for j in range(columns[0], columns[1], WIDTH):
        here = (i & 1) * _LINES_PER_ROW * length + j
        below, at, usual = (~i & 1) * _LINES_PER_ROW * length + j, row_in_map(level, i) + j, mode
        if mode == _ANY and images.mode != AVERAGE and _is_whole(images.weights, at, down):
            whole = _is_whole(images.opaque, at, down) and _is_whole(images.known, at, down)
            usual = images.mode if whole else _ANY
        if mode == BLEND:
            south, east = _blend(images, lines, length, here, below, at)
        else:
            south = _flow(images, lines, length, here, below, at, down, usual)
            east = _flow(images, lines, length, here, here + 1, at, 1, usual)
        total = (south - load8(lines, _DOWNS * length + j)) + (east - to_the_west(west, east))
        store8(lines, _DOWNS * length + j, south)
        store8(lines, _SUMS * length + j, total)
        west = east


@inline
def _measure_row(A: Hierarchy, images: Images, lines: np.ndarray, i: int, middle: float) -> float:
    """Return at most the range of the values that a row uses, or infinity if one is not finite.

    Also make each sum carry the rounding error of one before it, so that errors cannot add up.
    """
    level, zero = plane_of(A.table, 0), splat8(lines, 0)
    length, (first, stop) = line_length(level.pitch), extent_of(A.table, level, i >> 1)
    line, sums = (i & 1) * _LINES_PER_ROW * length, _SUMS * length
    reads_target = images.mode != NORMAL or images.weights.size
    spread = lost = poison = zero
    for j in range(2 * first, 2 * stop, WIDTH):
        at = row_in_map(level, i) + j
        selected, own = narrow(lines, load8(A.selected, at)), load8(lines, line + j) - middle
        value = load8(lines, sums + j)
        size = maximum(abs(own), abs(value) * 0.125)
        if reads_target:
            own += _on_edges(images.known, at, 0, load8(lines, line + length + j), lines)
        poison += where_greater(selected, zero, (own + value) * 0)
        spread = maximum(where_greater(selected, zero, size), spread)
        value = where_greater(selected, zero, value + lost)
        lost = value - narrow(lines, narrow(A.coefficients, value))
        store8(lines, sums + j, value)
    return largest(spread) if greater_bits(zero + 1, poison) == 0xFF else np.inf


@outline
def fill_rows(
    A: Hierarchy,
    images: Images,
    channel: int,
    top: int,
    bottom: int,
    lines: np.ndarray,
    b: np.ndarray,
) -> float:
    """`top` and `bottom` are rows of the quadrants. With float64 `lines`, measure them too."""
    level, spread, middle = plane_of(A.table, 0), 0.0, 0.0
    length, start = line_length(level.pitch), max(2 * top - 1, 0)
    general = images.opaque.size or images.known.size or images.weights.size
    if is_wide(lines):
        at = 0
        while not peek(A.selected, at):
            at += 1
        at = address(images.source, at // (2 * level.pitch) - 2, at % (2 * level.pitch) - 1)
        middle = peek(images.source.data, at + channel)
    for i in range(start - 1, min(2 * bottom, images.height + 1)):
        _read_row(A, images, channel, i + 1, lines)
        if i < start:
            continue
        columns = _columns(A, level, i, i + 1)
        if images.mode >= BLEND:  # Constants take the branches out of the loop.
            _sum_row(images, lines, level, i, columns, BLEND)
        elif general or images.mode == AVERAGE:
            _sum_row(images, lines, level, i, columns, _ANY)
        elif images.mode == MIXED:
            _sum_row(images, lines, level, i, columns, MIXED)
        else:
            _sum_row(images, lines, level, i, columns, NORMAL)
        if i == start:
            continue
        if is_wide(lines):
            spread = max(_measure_row(A, images, lines, i, middle), spread)
        row, (first, stop) = row_in_vector(level, i), extent_of(A.table, level, i >> 1)
        for j in range(first, stop, WIDTH):
            left = narrow(b, load8(lines, _SUMS * length + 2 * j))
            right = narrow(b, load8(lines, _SUMS * length + 2 * j + WIDTH))
            prefetch(b, row + j + level.pitch)
            prefetch(b, row + j + level.pitch + level.stride)
            store8(b, row + j, evens(left, right))
            store8(b, row + level.stride + j, odds(left, right))
    return spread

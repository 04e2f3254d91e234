"""OpenCV's guidance, as in `weighted`, for 8-bit images: a right side on planes, or packed."""

from typing import NamedTuple

import numpy as np

from .._runtime.compile import inline, kernel, outline
from .._runtime.lanes import poke
from .._runtime.vectors import WIDTH, Vector, choose, gather, get, put
from .._solvers.planar.layout import Hierarchy, level_of, row_in_map, row_in_vector
from .pixels import Pixels
from .planes import channel_at, line_length, store_row

FULL_WEIGHT = 255  # The right side is this many times too large, which keeps it whole.
# The source and the target for even rows, the same for odd ones, and then these.
_DOWN, _ACROSS, _SUMS, LINES = range(4, 8)

Corner = tuple[Vector, Vector, Vector]  # Some values, those below them, and those to their east.


class Blend(NamedTuple):
    """Of 8-bit images that both hold the box's ring. The unknown is the picture less the target."""

    source: Pixels
    target: Pixels
    weights: np.ndarray  # A `padded` map.
    mixed: bool
    height: int


@inline
def _read_row(blend: Blend, channel: int, i: int, lines: np.ndarray, length: int) -> None:
    line = (i & 1) * 2 * length
    for j in range(0, length - WIDTH, WIDTH):
        put(lines, line + j, channel_at(blend.source, channel, i, j, lines))
        put(lines, line + length + j, channel_at(blend.target, channel, i, j, lines))


@inline
def _changes(new: Corner, old: Corner, weight: Vector, mixed: bool) -> tuple[Vector, Vector]:
    """What to add to the target's differences, down and across."""
    new_down, new_across = new[1] - new[0], new[2] - new[0]
    old_down, old_across = old[1] - old[0], old[2] - old[0]
    if mixed:
        weight = choose(abs(new_across - new_down), abs(old_across - old_down), weight, weight * 0)
    return (new_down - old_down) * weight, (new_across - old_across) * weight


@inline
def _corner(packed: np.ndarray, at: int, channels: int, like: np.ndarray) -> Corner:
    below = gather(packed, at + packed.shape[1], 1, like)  # The last row has no vector to spare.
    return get(packed, at), below, gather(packed, at + channels, 1, like)


@outline
def fill_packed_blend(
    source: np.ndarray,
    target: np.ndarray,
    weights: np.ndarray,
    mixed: bool,
    channels: int,
    lines: np.ndarray,
    b: np.ndarray,
) -> None:
    """Of `packed` images, whose pixels `weights` maps. `lines` is four long rows of zeros."""
    pitch, width = target.shape[1], weights.shape[1] - 2
    length = len(lines) // 4
    shares, sums, downs, acrosses = 0, length, 2 * length, 3 * length
    for i in range(len(target) - 1):
        for c in range(channels):
            for j in range(width + 1):
                poke(lines, shares + j * channels + c, weights[i, j])
        for x in range(0, (width + 1) * channels, WIDTH):
            at = i * pitch + x
            new, old = _corner(source, at, channels, b), _corner(target, at, channels, b)
            down, across = _changes(new, old, get(lines, shares + x), mixed)
            put(lines, sums + x, get(lines, downs + x) - down - across)
            put(lines, downs + x, down)
            put(lines, acrosses + x, across)
        for x in range(0, width * channels if i else 0, WIDTH):
            value = get(lines, sums + channels + x) + get(lines, acrosses + x)
            put(b, (i - 1) * b.shape[1] + x, value / FULL_WEIGHT)


@outline
def fill_blend(A: Hierarchy, blend: Blend, channel: int, lines: np.ndarray, b: np.ndarray) -> None:
    level = level_of(A.table, 0)
    length = line_length(level)
    downs, acrosses, sums = _DOWN * length, _ACROSS * length + WIDTH, _SUMS * length
    _read_row(blend, channel, 0, lines, length)
    for i in range(blend.height + 1):
        _read_row(blend, channel, i + 1, lines, length)
        here, below = (i & 1) * 2 * length, (~i & 1) * 2 * length
        for j in range(0, 2 * level.pitch, WIDTH):
            new = get(lines, here + j), get(lines, below + j), get(lines, here + j + 1)
            at, under = here + length + j, below + length + j
            old = get(lines, at), get(lines, under), get(lines, at + 1)
            weight = get(blend.weights, row_in_map(level, i) + j)
            down, across = _changes(new, old, weight, blend.mixed)
            put(lines, sums + j, get(lines, downs + j) - down - across)
            put(lines, downs + j, down)
            put(lines, acrosses + j, across)
        for j in range(0, 2 * level.pitch, WIDTH):
            put(lines, sums + j, get(lines, sums + j) + get(lines, acrosses + j - 1))
        store_row(A, lines, sums, i, b)


@kernel
def add_waves(A: Hierarchy, down: np.ndarray, profiles: np.ndarray, u: np.ndarray) -> None:
    """Add to each row of the box its `down` times the `profiles`: (2, waves, pitch), but flat."""
    level, (height, waves) = level_of(A.table, 0), down.shape
    for i in range(height):
        for odd in range(2):
            row = row_in_vector(level, i + 1) + odd * level.stride
            for j in range(0, level.pitch, WIDTH):
                value = get(u, row + j)
                for wave in range(waves):
                    value += get(profiles, (odd * waves + wave) * level.pitch + j) * down[i, wave]
                put(u, row + j, value)

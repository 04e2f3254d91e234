"""OpenCV's guidance, as in `weighted`, as a right side on the planar solver's level 0."""

from typing import NamedTuple

import numpy as np

from .._runtime.compile import inline, kernel, outline
from .._runtime.vectors import WIDTH, choose, filled, get, put
from .._solvers.planar.layout import Hierarchy, level_of, row_in_map, row_in_vector
from .pixels import Pixels
from .planes import channel_at, line_length, store_row

FULL_WEIGHT = 255  # The right side is this many times too large, which keeps it whole.
# The source and the target for even rows, the same for odd ones, and then these.
_DOWN, _ACROSS, _SUMS, LINES = range(4, 8)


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


@outline
def fill_blend(A: Hierarchy, blend: Blend, channel: int, lines: np.ndarray, b: np.ndarray) -> None:
    level, zero = level_of(A.table, 0), filled(lines, 0)
    length = line_length(level)
    downs, acrosses, sums = _DOWN * length, _ACROSS * length + WIDTH, _SUMS * length
    _read_row(blend, channel, 0, lines, length)
    for i in range(blend.height + 1):
        _read_row(blend, channel, i + 1, lines, length)
        here, below = (i & 1) * 2 * length, (~i & 1) * 2 * length
        for j in range(0, 2 * level.pitch, WIDTH):
            new, old = get(lines, here + j), get(lines, here + length + j)
            new_down, new_across = get(lines, below + j) - new, get(lines, here + j + 1) - new
            old_down = get(lines, below + length + j) - old
            old_across = get(lines, here + length + j + 1) - old
            weight = get(blend.weights, row_in_map(level, i) + j)
            if blend.mixed:
                weight = choose(
                    abs(new_across - new_down), abs(old_across - old_down), weight, zero
                )
            down, across = (new_down - old_down) * weight, (new_across - old_across) * weight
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

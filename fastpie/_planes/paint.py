"""From a solved plane to the picture. It waits in a `padded` map until all channels are solved."""

import numpy as np

from .._equation.pixels import Pixels, address
from .._runtime.compile import inline, kernel, outline
from .._runtime.lanes import (
    WIDTH,
    first_half,
    load8,
    narrow,
    peek,
    poke,
    prefetch,
    second_half,
    store8,
)
from .layout import Hierarchy, extent_of, plane_of, row_in_map, row_in_vector
from .right_side import BLEND, FULL_SHARE, Images, read_line


@kernel
def add_waves(
    A: Hierarchy, down: np.ndarray, profiles: np.ndarray, u: np.ndarray, top: int, bottom: int
) -> None:
    """Add to some rows their `down` times the `profiles`, which are (2, waves, pitch) but flat."""
    level, waves = plane_of(A.table, 0), down.shape[1]
    for i in range(top, bottom):
        for odd in range(2):
            row = row_in_vector(level, i + 1) + odd * level.stride
            for j in range(0, level.pitch, WIDTH):
                value = load8(u, row + j)
                for wave in range(waves):
                    value += load8(profiles, (odd * waves + wave) * level.pitch + j) * down[i, wave]
                store8(u, row + j, value)


@outline
def paint_rows(
    A: Hierarchy,
    images: Images,
    channel: int,
    rows: tuple[int, int],
    u: np.ndarray,
    lines: np.ndarray,
    maps: np.ndarray,
) -> None:
    """Add u to the source, or that of a blend to the target. `rows` are those of the quadrants."""
    level, blend = plane_of(A.table, 0), images.mode >= BLEND
    base, scale = images.target if blend else images.source, 1 / FULL_SHARE if blend else 1.0
    for i in range(max(2 * rows[0], 1), 2 * rows[1]):
        first, stop = extent_of(A.table, level, i >> 1)
        row, cell = channel * A.selected.size + row_in_map(level, i), row_in_vector(level, i)
        read_line(base, channel, i, 2 * first, 2 * stop, lines, 0)
        for j in range(2 * first, 2 * stop, 2 * WIDTH):
            even, odd = load8(u, cell + (j >> 1)), load8(u, cell + (j >> 1) + level.stride)
            prefetch(u, cell + (j >> 1) + level.pitch)
            prefetch(u, cell + (j >> 1) + level.pitch + level.stride)
            left, right = (
                narrow(lines, first_half(even, odd)),
                narrow(lines, second_half(even, odd)),
            )
            store8(maps, row + j, load8(lines, j) + left * scale)
            store8(maps, row + j + WIDTH, load8(lines, j + WIDTH) + right * scale)


@inline
def _paste_run(
    maps: np.ndarray, size: int, at: int, count: int, out: np.ndarray, to: int, step: int, n: int
) -> None:
    for j in range(count):
        for channel in range(n):
            poke(out, to + j * step + channel, peek(maps, channel * size + at + j))


@kernel
def paste_runs(turns: np.ndarray, pitch: int, maps: np.ndarray, size: int, out: Pixels) -> None:
    """Copy runs of selected pixels from the channels' maps, each of this `size`, to an image."""
    for k in range(0, turns.size, 2):
        at, count = peek(turns, k) + 1, peek(turns, k + 1) - peek(turns, k)
        to = address(out, at // pitch - 2, at % pitch - 1)
        if out.step == out.channels == 3:  # With constants, the loop is vectorised.
            _paste_run(maps, size, at, count, out.data, to, 3, 3)
        else:
            for channel in range(out.channels):
                _paste_run(maps, 0, at + channel * size, count, out.data, to + channel, out.step, 1)

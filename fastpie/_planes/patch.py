"""A small clone in one compiled call, from the mask to the picture.

Through `set_up_clone` and `clone_on_planes`, Python's share of a patch is 95 µs and not 25, which
is more than the solve. So this places the mask a second way, and leaves to those two whatever may
need a warning. The steps after that are the same kernels.
"""

from typing import Any

import numpy as np

from .._equation.parts import survey
from .._equation.pixels import Pixels, address, is_plain, read_only
from .._equation.same_scene import edges_agree
from .._inputs.bounds import find_bounds
from .._inputs.dtypes import white
from .._inputs.images import Image
from .._inputs.options import Settings
from .._runtime.compile import allocating, allocating_kernel, inline
from .._runtime.lanes import peek, poke
from .._runtime.team import Team, board_size
from .accuracy import EXACT, NO_METHOD, accuracy_for, choose_method
from .channels import REPORTS_PER_CHANNEL, clone_channels
from .layout import SIZE, Hierarchy, plane_of, quadrant_pitch
from .levels import set_up_levels
from .paint import paste_runs
from .right_side import BLEND, LINES, NARROW, NORMAL, WIDE, Images, line_length
from .sine import clone_rectangle, suits_sines

DONE, NOT_MINE, STALLED = range(3)


def clone_patch(
    source: np.ndarray,
    target: Image,
    mask: np.ndarray,
    corners: tuple[int, int, int, int],
    mode: int,
    settings: Settings,
) -> tuple[int, np.ndarray]:
    """The outcome; and if that is `DONE`, the result, which may be `out`.

    The images are plain. `corners` are the rows and columns of the mask's first pixel, in the
    source and in the target. Of a blend, the mask holds the shares on the box and its ring.
    """
    back, full = target.pixels, white(source.dtype)
    result, in_place = settings.out, settings.out is target.array
    usable = in_place or (result is not None and is_plain(result))
    if usable and not in_place and np.may_share_memory(result, back):
        usable = in_place = np.asarray(result).ctypes.data == back.ctypes.data
    if result is None or not usable:
        result = np.empty(target.array.shape, back.dtype)
    levels = mask.view(np.uint8)
    levels.setflags(False)  # type: ignore[call-arg]  # A keyword is slower.
    outcome = _clone(
        (
            read_only(source),
            read_only(back),
            np.asarray(result).ravel(),
            levels,
            NARROW if full > 1 else WIDE,
        ),
        (*source.shape, *back.shape, *corners, target.colours, mode, full, int(in_place)),
        mask.dtype.char == "?",
        settings.tol,
        True if full == 255 else None,
    )
    return outcome, result


@allocating
def _pixels(data: np.ndarray, shape: Any, row: int, col: int, channels: int) -> Pixels:
    """As `view_pixels`."""
    height, width, step = shape
    origin = (row * width + col) * step
    return Pixels(
        data, origin, width * step, step, channels, 0, -row, height - row, -col, width - col
    )


@allocating
def _zeros(size: int, like: np.ndarray) -> np.ndarray:
    """It compiles faster than np.zeros."""
    array = np.empty(size, like.dtype)
    for at in range(size):
        poke(array, at, 0)
    return array


@inline
def _may_hold_labels(mask: np.ndarray, half: int) -> bool:
    """Whether it leaves out pixels that are not 0, and has no ramp up to 255."""
    least = most = np.uint8(255)
    for at in range(mask.size):
        # With bytes that wrap around, these find the least above 0, and the least above half.
        low, high = np.uint8(peek(mask, at) - 1 & 255), np.uint8(peek(mask, at) - half - 1 & 255)
        least, most = low if low < least else least, high if high < most else most
    return bool(least < half and (half < 64 or int(most) + half >= 254))


@inline
def _may_be_cut_out(source: Pixels, turns: np.ndarray, pitch: int) -> bool:
    """Whether the source is 0 before each run, as far as it goes."""
    looked = False
    for k in range(0, turns.size, 2):
        i, j = peek(turns, k) // pitch - 2, peek(turns, k) % pitch - 1
        if j >= source.left:
            if peek(source.data, address(source, i, j)):
                return False
            looked = True
    return (
        looked
        or source.top < 0
        or source.bottom > i + 1
        or source.right > j + 1 + peek(turns, k + 1) - peek(turns, k)
    )


@allocating_kernel
def _clone(
    arrays: Any, numbers: tuple[int, ...], boolean: bool, tol: float, in_bytes: bool | None
) -> int:
    """It takes plain tuples, to spare Python the making of named ones.

    Where `in_bytes` is None, Numba does not compile the sine solver.
    """
    front, back, out, mask, weights = arrays
    source_row, source_col, row, col, channels, mode, full, in_place = numbers[6:]
    blend, (rows, columns, _) = mode >= BLEND, numbers[3:6]
    half, top, bottom, left, right, low = -1, 1, mask.shape[0] - 1, 1, mask.shape[1] - 1, 0
    if not blend:
        peaks = np.empty(mask.shape[0] + mask.shape[1], np.uint8)
        half, top, bottom, left, right, low = find_bounds(mask, boolean, peaks)
    at_edge = top == 0 or left == 0 or bottom == mask.shape[0] or right == mask.shape[1]
    top, bottom = max(top, -row), min(bottom, rows - row)
    left, right = max(left, -col), min(right, columns - col)
    height, width = bottom - top, right - left
    free = top + row == 0, bottom + row == rows, left + col == 0, right + col == columns
    if height <= 0 or width <= 0 or (half > 0 and low and _may_hold_labels(mask, half)):
        return NOT_MINE
    if at_edge and edges_agree(front, numbers[:3], back, numbers[3:6], row, col):
        return NOT_MINE
    method = choose_method(height, width, free, tol, mode == NORMAL, full)
    pitch, count = 2 * quadrant_pitch(width), 0
    selected = _zeros((height + 4) * pitch, mask)
    shares = _zeros(selected.size * blend, mask)
    for i in range(height):
        at, line = (i + 2) * pitch + 1, mask[top + i]
        for j in range(width):
            poke(selected, at + j, peek(line, left + j) > half)
    for i in range(len(mask) * blend):
        line = mask[i]
        for j in range(line.size):
            poke(shares, (i + 1) * pitch + j, peek(line, j))
    turns, holes = survey(selected, selected.view(np.int64), pitch)
    for k in range(0, turns.size, 2):
        count += peek(turns, k + 1) - peek(turns, k)
    source = _pixels(front, numbers[:3], source_row + top, source_col + left, channels)
    target = _pixels(back, numbers[3:6], row + top, col + left, channels)
    if method == NO_METHOD or not count or (not blend and _may_be_cut_out(source, turns, pitch)):
        return NOT_MINE

    images = Images(source, target, mode, height, width, shares, shares[:0], weights)
    cycles = in_bytes is None or not suits_sines(count, height, width, free, tol)
    table, kinds, coefficients = set_up_levels(selected, height, width, free, cycles)
    A = Hierarchy(selected, table, kinds, coefficients)
    level, size = plane_of(table, 0), peek(table, SIZE)
    lines = _zeros(LINES * line_length(level.pitch), weights)
    vectors = _zeros((3 if method == EXACT else 2) * size, coefficients)
    maps = np.empty(channels * selected.size, out.dtype)
    if in_bytes is not None and not cycles:
        clone_rectangle(A, images, vectors, lines, maps)
    if cycles:
        board = _zeros(board_size(1, channels * REPORTS_PER_CHANNEL), table)
        none = np.empty((0, 2), np.int64), np.empty((0, 0), np.float64)
        accuracy = accuracy_for(method, tol, full, blend, holes, free)
        work, steps = (vectors, lines, maps), (0, channels, True, True)
        if not clone_channels(Team(board, 1, 0), A, images, none, accuracy, work, steps):
            return STALLED
    for at in range(0 if in_place else out.size):
        poke(out, at, peek(back, at))
    canvas = _pixels(out, numbers[3:6], row + top, col + left, channels)
    paste_runs(turns, pitch, maps, selected.size, canvas)
    return DONE

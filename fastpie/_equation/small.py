"""The everyday small clone in one compiled call, from the mask to the picture.

For a patch, Python's steps through `set_up_clone` and `render` take as long as the solve, and hold
the GIL. This runs the same kernels, and leaves to those two whatever needs a decision: a mask that
touches the target's edge, an error, a warning, an option, or an unknown pixel.
"""

from typing import Any

import numpy as np

from .._field.bounds import find_bounds
from .._field.packed import paste_rectangle
from .._field.pixels import Pixels, is_plain, pixels_at, read_only
from .._field.plane_guidance import Clone
from .._field.planes import paste_planes
from .._inputs.clone import Look
from .._inputs.dtypes import white
from .._inputs.images import Image
from .._inputs.options import Settings
from .._inputs.placement import find_offset
from .._inputs.region import Region
from .._names import MODES
from .._runtime.compile import allocating, allocating_kernel, inline
from .._runtime.lanes import peek, poke
from .._runtime.vectors import copy
from .._solvers import sine
from .._solvers.choose import choose_planes
from .._solvers.domain import DIRICHLET
from .._solvers.planar.layout import Hierarchy, quadrant_pitch
from .._solvers.planar.operators import set_up_levels
from .planar import ALL_OPAQUE, NARROW, WIDE, clone_channels
from .rectangle import LEAST_TOL, solve_rectangle
from .robust import NO_ADDITIONS
from .unknown import clear_of_unknown, marked_result

_LARGEST_MASK = 40_000  # Pixels. Beyond this, threads for the channels gain more.
_PLAIN_LOOK = (False, 0.0, False, False)


def clone_small(
    source: Image,
    target: Image,
    mask: Any,
    offset: Any,
    center: Any,
    look: Look,
    settings: Settings,
) -> np.ndarray | None:
    """The call's result; or None, with `out` untouched."""
    front, back, out = source.pixels, target.pixels, settings.out
    shape, channels = front.shape[:2], front.shape[2]
    if not (
        shape[0] * shape[1] <= _LARGEST_MASK
        and look[1:] == _PLAIN_LOOK
        and settings.solver == "auto"
        and type(front) is type(back) is np.ndarray
        and front.dtype == back.dtype
        and channels == source.colours == target.colours == back.shape[2] <= 4
        and target.axis in (-1, 2)
        and is_plain(front)
        and is_plain(back)
    ):
        return None
    mask = np.ones(shape, bool) if mask is None else mask
    if type(mask) is Region and mask.shape == shape and not mask._hard.doubt:
        mask = mask.to_array()  # At this size, setting up anew is the quicker.
    if type(mask) is not np.ndarray or mask.shape != shape or mask.dtype.char not in "?B":
        return None
    in_place, full = out is target.array, white(back.dtype)
    if not (out is None or in_place or (is_plain(out) and not np.may_share_memory(out, back))):
        return None
    choice = choose_planes(
        mask, DIRICHLET, settings.tol, look.mode == "normal", full > 1, channels == 1
    )
    row, col = find_offset(source, offset, center)
    if choice is None or abs(row) + abs(col) > 1 << 40:
        return None
    marked = None
    if source.unknown or target.unknown:
        marked = clear_of_unknown(source, target, mask, (row, col))
        if marked is None:
            return None
    result = np.empty(target.array.shape, back.dtype) if out is None else out
    levels = np.ascontiguousarray(mask).view(np.uint8)
    levels.setflags(write=False)
    done = _clone(
        (read_only(front), read_only(back), np.asarray(result).reshape(-1)),
        (*front.shape, *back.shape[:2], row, col, MODES.index(look.mode)),
        levels,
        (mask.dtype.char == "?", in_place),
        settings.tol >= LEAST_TOL if full == 255 else None,
        (settings.tol, float(full) if full > 1 else 0.0, choice.end_exact),
        (ALL_OPAQUE, NARROW if full > 1 else WIDE, *NO_ADDITIONS),
    )
    if done and marked:
        return marked_result(target, marked, result, settings)
    return settings.returned(result) if done else None


@allocating
def _threshold(mask: np.ndarray, half: int, top: int, left: int, size: tuple[int, int]) -> Any:
    """The `padded` map of the selection, and its number of pixels."""
    pitch, count = 2 * quadrant_pitch(size[1] + 1), 0
    selected = np.empty((size[0] + 5) * pitch, np.uint8)
    for at in range(selected.size):
        poke(selected, at, 0)
    for i in range(size[0]):
        row = mask[top + i]
        for j in range(size[1]):
            chosen = peek(row, left + j) > half
            poke(selected, (i + 2) * pitch + 1 + j, chosen)
            count += chosen
    return selected, count


@inline
def _may_be_cut_out(source: Pixels, mask: np.ndarray, half: int, box: Any) -> bool:
    """Whether the source is 0 before the first selected pixel of each row, as far as it goes."""
    top, bottom, left, right = box
    looked = False
    for i in range(top, bottom):
        j = left
        while j < right and mask[i, j] <= half:
            j += 1
        if 0 < j < right:
            if peek(source.data, i * source.pitch + (j - 1) * source.step):
                return False
            looked = True
    return looked or top > 0 or bottom < len(mask) or right < mask.shape[1]


@allocating_kernel
def _clone(
    images: tuple[np.ndarray, np.ndarray, np.ndarray],
    numbers: tuple[int, ...],
    mask: np.ndarray,
    flags: tuple[bool, bool],
    by_sines: bool | None,
    accuracy: tuple[float, float, bool],
    nothing: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> bool:
    """It takes plain tuples, to spare Python the making of named ones.

    Where `by_sines` is None, Numba does not compile that branch.
    """
    rows, columns, channels, target_rows, target_columns, row, col, mode = numbers
    boolean, in_place = flags
    half, top, bottom, left, right = find_bounds(mask, boolean)
    height, width = bottom - top, right - left
    inside = top + row > 0 and bottom + row < target_rows
    inside = inside and left + col > 0 and right + col < target_columns
    if height <= 0 or not inside or 0 < half < 64:  # The last may be a mask of labels.
        return False
    source = pixels_at(images[0], (rows, columns, channels), top, left, channels)
    if _may_be_cut_out(source, mask, half, (top, bottom, left, right)):
        return False
    shape = target_rows, target_columns, channels
    target = pixels_at(images[1], shape, top + row, left + col, channels)
    out = pixels_at(images[2], shape, top + row, left + col, channels)
    selected, count = _threshold(mask, half, top, left, (height, width))
    if by_sines is not None:
        small = height <= sine.LARGEST_SIDE and width <= sine.LARGEST_SIDE
        if by_sines and small and count == height * width:
            packed = solve_rectangle(source, target, mode, height, width)
            copy(out.data, 0, target.data, 0, 0 if in_place else out.data.size)
            paste_rectangle(packed, out, width)
            return True
    table, kinds, stencils = set_up_levels(selected, height, width, False, False, False, False)
    A, planes = (
        Hierarchy(selected, table, kinds, stencils),
        np.empty(channels * selected.size, out.data.dtype),
    )
    opaque, weights, places, additions = nothing
    clone = Clone(source, target, opaque, weights, places, additions, mode, height, width)
    if not clone_channels(A, clone, accuracy, planes, 0, 1):
        return False
    copy(out.data, 0, target.data, 0, 0 if in_place else out.data.size)
    paste_planes(A, planes, out, 0, height)
    return True

"""Notices a crop that is cloned back into its own image, which is a job for `paste_back`."""

from typing import Any

import numpy as np

from .._inputs.box import Box
from .._inputs.doubts import Say, warn
from .._inputs.dtypes import white
from .._inputs.images import Image
from .._inputs.placement import NothingSelected, find_mask, find_offset, place
from .._runtime.compile import kernel
from .._runtime.lanes import peek
from .pixels import is_plain, read_only

_SAMPLES = 16  # Along each side.
_LEAST_EDGE = 24  # Pixels. Fewer may agree by chance.


def doubt_crop(
    source: Image,
    target: Image,
    mask: Any,
    offset: Any,
    center: Any,
    soft: bool,
    say: Say | None = None,
) -> None:
    """Warn if the selection reaches the source's edge, and both show the same scene there."""
    front, back = source.pixels, target.pixels
    if type(front) is not np.ndarray or type(back) is not np.ndarray:
        return  # Reading a stored image is dear.
    (height, width), (rows, cols) = source.size, target.size
    row, col = offset = find_offset(source, offset, center)
    if not (-height < row < rows and -width < col < cols and source.colours == target.colours):
        return
    plain_mask = type(mask) is np.ndarray and mask.shape == source.size
    if plain_mask and not any(map(np.count_nonzero, (mask[0], mask[-1], mask[:, 0], mask[:, -1]))):
        return
    if front.dtype == back.dtype and is_plain(front) and is_plain(back):
        own, other = read_only(front), read_only(back)
        alike = edges_agree(own, front.shape, other, back.shape, row, col)
    else:
        shared = source.box.moved(row, col).within(target.box)
        own, other = _edge_of(source, shared.moved(-row, -col)), _edge_of(target, shared)
        alike = edges_agree(own, (1, own.size, 1), other, (1, own.size, 1), 0, 0)
    if alike and _shows_a_seam(source, target, mask, offset, soft):
        warn(
            f"{source.name} seems to be a crop of {target.name}, and the selection reaches its "
            "edge, where a clone flattens the picture. To put an edited crop back, use paste_back",
            say=say,
        )


def _edge_of(image: Image, box: Box) -> np.ndarray:
    """The first channel round a box, as one line in which white is 1."""
    plane = image.pixels[box.top : box.bottom, box.left : box.right, 0]
    with np.errstate(all="ignore"):
        line = np.concatenate([plane[0], plane[:, -1], plane[-1], plane[:, 0]], dtype=float)
        return read_only(line / white(plane.dtype))


@kernel
def edges_agree(
    front: np.ndarray, shape: Any, back: np.ndarray, their_shape: Any, row: int, col: int
) -> bool:
    """Whether the first channels of two flat images rise and fall alike round their overlap."""
    (height, width, step), (rows, cols, their_step) = shape, their_shape
    top, left = max(-row, 0), max(-col, 0)
    down, across = min(height, rows - row) - 1 - top, min(width, cols - col) - 1 - left
    misfit = detail = 0.0
    for side in range(4):
        gap = other = 0.0
        for k in range(_SAMPLES + 1):
            share = k if side < 2 else _SAMPLES * (side & 1)
            i = top + down * share // _SAMPLES
            j = left + across * (_SAMPLES * side if side < 2 else k) // _SAMPLES
            old_gap, old = gap, other
            other = 1.0 * peek(back, ((i + row) * cols + j + col) * their_step)
            gap = peek(front, (i * width + j) * step) - other
            if k and abs(gap - old_gap) < np.inf:
                misfit += abs(gap - old_gap) + 0.02 * abs(gap)
                detail += abs(other - old)
    return misfit <= 0.5 * detail


def _shows_a_seam(
    source: Image, target: Image, mask: Any, offset: tuple[int, int], soft: bool
) -> bool:
    """Whether the images agree along the selected edge, and the target has steps across it."""
    try:
        placement = place(source, target, mask, find_mask(mask, source, soft), offset)
    except NothingSelected:
        return False
    box, on_target, selected = placement.on_source, placement.on_target, placement.selection.pixels
    own, other = source.inside(box), target.inside(on_target)
    sides = []
    for side, (at, step) in enumerate([(0, -1), (-1, 1)] * 2):
        if box[side] == source.box[side] and on_target[side] != target.box[side]:
            beyond = target.inside(on_target.moved(*((step, 0) if side < 2 else (0, step))))
            line = np.s_[at] if side < 2 else np.s_[:, at]
            sides.append([each[line][selected[line]] for each in (own, other, beyond)])
    if sum(len(each[0]) for each in sides) < _LEAST_EDGE:
        return False
    own, other, beyond = (np.concatenate(each, dtype=float) for each in zip(*sides, strict=True))
    with np.errstate(all="ignore"):  # NaN compares as False.
        own *= white(target.array.dtype) / white(source.array.dtype)
        across = np.abs(beyond - other).mean()
        along, theirs = np.diff(own, axis=0), np.diff(other, axis=0)
        same_values = np.abs(own - other).mean() < 0.1 * across
        same_detail = np.abs(along - theirs).sum() < 0.5 * np.abs(theirs).sum()
        return bool(across > 0.002 * np.abs(other).max() and (same_values or same_detail))

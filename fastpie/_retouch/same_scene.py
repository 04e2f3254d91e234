"""Notices a crop that is cloned back into its own image, which is a job for `paste_back`."""

from typing import Any

import numpy as np

from .._inputs.doubts import Say, warn
from .._inputs.dtypes import white
from .._inputs.images import Image
from .._inputs.placement import NothingSelected, find_mask, find_offset, place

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
    (height, width, _), (rows, cols, _) = front.shape, back.shape
    row, col = find_offset(source, offset, center)
    top, left = -row if row < 0 else 0, -col if col < 0 else 0
    bottom = (height if height < rows - row else rows - row) - 1
    right = (width if width < cols - col else cols - col) - 1
    if bottom <= top or right <= left or source.colours != target.colours:
        return
    # A patch feels every microsecond, and its corners nearly always settle it.
    full, unlike = white(back.dtype), 0
    scale = 1 if front.dtype is back.dtype else full / white(front.dtype)
    for i, j in (top, left), (bottom, right), (top, right), (bottom, left):
        for channel in 0, source.colours - 1:
            own, other = front.item(i, j, channel) * scale, back.item(i + row, j + col, channel)
            if abs(own - other) > 0.06 * full + 0.15 * abs(other):
                if unlike:
                    return
                unlike = 1
                break
    if (
        type(mask) is np.ndarray
        and mask.shape == (height, width)
        and not (np.count_nonzero(mask[:: height - 1]) or np.count_nonzero(mask[:, :: width - 1]))
    ):
        return
    if _shows_a_seam(source, target, mask, (row, col), soft, scale):
        warn(
            f"{source.name} seems to be a crop of {target.name}, and the selection reaches its "
            "edge, where a clone flattens the picture. To put an edited crop back, use paste_back",
            say=say,
        )


def _shows_a_seam(
    source: Image, target: Image, mask: Any, offset: tuple[int, int], soft: bool, scale: float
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
        own *= scale
        across = np.abs(beyond - other).mean()
        along, theirs = np.diff(own, axis=0), np.diff(other, axis=0)
        same_values = np.abs(own - other).mean() < 0.1 * across
        same_detail = np.abs(along - theirs).sum() < 0.5 * np.abs(theirs).sum()
        return bool(across > 0.002 * np.abs(other).max() and (same_values or same_detail))

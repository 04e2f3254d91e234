"""cv2.seamlessClone."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._equation.blocks import per_channel
from .._equation.patch import Patch, make_patch
from .._equation.result import holding
from .._equation.values import check_units, require_finite
from .._errors import EmptySelectionWarning, InputError
from .._inputs.box import Box
from .._inputs.doubts import warn
from .._inputs.dtypes import white
from .._inputs.images import reads_as_grey
from .._inputs.options import check_point
from .._inputs.scene import Blend
from ._blend import (
    Pair,
    blend_box,
    box_of,
    erode,
    mix,
    read_image,
    read_mask,
    read_out,
    to_grey,
)
from ._manners import like_opencv

NORMAL_CLONE, MIXED_CLONE, MONOCHROME_TRANSFER = 1, 2, 3
NORMAL_CLONE_WIDE, MIXED_CLONE_WIDE, MONOCHROME_TRANSFER_WIDE = 9, 10, 11
_WIDE = 8


@like_opencv
def seamlessClone(
    src: ArrayLike,
    dst: ArrayLike,
    mask: ArrayLike | None,
    p: ArrayLike,
    flags: int,
    blend: np.ndarray | None = None,
) -> np.ndarray:
    """Blend the masked part of `src` into `dst`, as ``cv2.seamlessClone`` does.

    Parameters
    ----------
    src, dst : array_like
        Grey, BGR or BGRA, in uint8, uint16 or float. Alpha is that of `dst`, unchanged.
    mask : array_like or None
        On `src`: 0 outside and 255 inside, or weights between. None selects everything.
    p : (x, y)
        Where the centre of the mask's box lands; with a ``_WIDE`` flag, that of the whole mask.
        What falls outside `dst` is dropped.
    flags : int
        `NORMAL_CLONE`, `MIXED_CLONE` or `MONOCHROME_TRANSFER`, or one of their ``_WIDE`` forms.
    blend : ndarray, optional
        Receives the result, if it has the shape and dtype of `dst`. It may be `dst`.

    Returns
    -------
    ndarray
        Of the shape and dtype of `dst`.

    See Also
    --------
    fastpie.seamless_clone : Changes only the selected pixels, and has more options.

    Examples
    --------
    >>> import numpy as np, fastpie.opencv as cv
    >>> src, dst = np.zeros((21, 21, 3), np.uint8), np.full((50, 80, 3), 100, np.uint8)
    >>> src[10, 10] = 60
    >>> cv.seamlessClone(src, dst, None, (70, 25), cv.NORMAL_CLONE)[25, 69:72, 0]
    array([100, 160, 100], dtype=uint8)
    """
    source, target = read_image("src", src), read_image("dst", dst)
    (x, y), kind = check_point("p", p, "(x, y)"), _check_flags(flags)
    grey = reads_as_grey(source, target, kind == MONOCHROME_TRANSFER)
    settings, plane = read_out("blend", blend, target), read_mask(mask, source)
    found = box_of(plane[1:-1, 1:-1])  # OpenCV ignores the mask's outermost pixels.
    if found is None:
        if not plane.any():
            warn("the mask is empty; the result is dst", EmptySelectionWarning)
        return settings.returned(holding(target.array, settings.out))
    box = found.moved(1, 1)
    if box.within(source.box) != box:
        raise InputError(
            f"mask of shape {plane.shape} selects pixels outside src, of size {source.size}"
        )

    frame = Box(0, plane.shape[0], 0, plane.shape[1]) if flags > _WIDE else box
    rows, cols = y - frame.top - frame.size[0] // 2, x - frame.left - frame.size[1] // 2
    landed = box.moved(rows, cols)
    shown = landed.within(target.box).moved(-rows, -cols)
    if not all(shown.size):
        warn(f"at p={x, y}, the mask falls outside dst", EmptySelectionWarning)
        return settings.returned(holding(target.array, settings.out))
    steepest, gain = 0.0, white(target.array.dtype) / white(source.array.dtype)
    if source.array.dtype.kind != target.array.dtype.kind:
        behind = target.inside(shown.moved(rows, cols))
        check_units(source.name, source.inside(shown), target.name, behind)
    if source.array.dtype.kind == "f":
        low, high = require_finite(source, shown, plane[shown.slices] > 0)
        steepest = max(high - low, 0) * gain

    def colours(window: Box) -> np.ndarray:
        pixels = source.inside(window)
        if not grey:
            return pixels
        return per_channel(
            to_grey(pixels) if source.colours == 3 else pixels[..., 0], target.colours
        )

    def changes(window: Box, weights: np.ndarray) -> Pair:
        return mix(colours(window.moved(-rows, -cols)), target.inside(window), weights, gain, mixed)

    weights, mixed = erode(plane[box.slices], outside=0), kind == MIXED_CLONE
    in_bytes = None
    if shown == box and source.array.dtype.char == target.array.dtype.char == "B":
        front = (
            Patch(colours(box), Box(0, len(weights), 0, weights.shape[1]).grown(-1), 0)
            if grey
            else make_patch(source, box.grown(-1))
        )
        in_bytes = Blend(front.array, front.box, weights, mixed)
    return blend_box(target, landed, weights, changes, settings, steepest, gain == 1, in_bytes)


def _check_flags(flags: Any) -> int:
    if isinstance(flags, int | np.integer) and 0 < int(flags) & ~_WIDE <= MONOCHROME_TRANSFER:
        return int(flags) & ~_WIDE
    raise InputError(
        "flags must be NORMAL_CLONE, MIXED_CLONE, MONOCHROME_TRANSFER or one of their _WIDE forms "
        f"(1, 2, 3, 9, 10 or 11); got {flags!r}"
    )

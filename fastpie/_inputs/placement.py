"""Where the source and the mask land on the target."""

from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .images import Image
from .masks import Box, Selection, alpha_plane, mask_plane, select
from .options import check_point
from .region import Region


class Placement(NamedTuple):
    selection: Selection  # In the mask's own frame, less what overhangs.
    on_target: Box
    on_source: Box


class NothingSelected(Exception):
    """Not an error: the result is the target. Its message names the cause."""


def find_offset(source: Image, offset: Any, center: Any) -> tuple[int, int]:
    if center is None:
        return (0, 0) if offset is None else check_point("offset", offset)
    if offset is not None:
        raise InputError(f"give offset or center, not both; got {offset!r} and {center!r}")
    row, col = check_point("center", center)
    return row - source.size[0] // 2, col - source.size[1] // 2


def _read_mask(mask: Any, source: Image) -> tuple[tuple[int, ...], Selection | None]:
    if isinstance(mask, Region):
        return mask.shape, mask._selection
    if mask is not None:
        plane = mask_plane(mask)
    elif source.alpha is not None:
        plane = alpha_plane(source.alpha)
    else:
        height, width = source.size
        everything = np.broadcast_to(np.True_, source.size)
        return source.size, Selection(Box(0, height, 0, width), everything)
    return plane.shape, select(plane)


def place(source: Image, target: Image, mask: Any, offset: tuple[int, int]) -> Placement:
    shape, selection = _read_mask(mask, source)
    if shape not in (source.size, target.size):
        given = mask.shape if isinstance(mask, np.ndarray) else shape
        raise InputError(
            f"mask has shape {given}, but must have the height and width of the source, "
            f"{source.array.shape}, or of the target, {target.array.shape}"
        )
    if selection is None:
        cause = "the source's alpha" if mask is None else "the mask"
        raise NothingSelected(f"{cause} is empty: it selects no pixel")

    row, col = offset
    covered = Box(row, row + source.size[0], col, col + source.size[1])
    covered = covered.within(Box(0, target.size[0], 0, target.size[1]))
    # The mask moves with the source, or else stays on the target.
    mask_row, mask_col = offset if shape == source.size else (0, 0)
    selection = selection.within(covered.moved(-mask_row, -mask_col))
    if selection is None:
        where = "the target" if shape == source.size else "the source"
        raise NothingSelected(f"at offset {offset}, every selected pixel falls outside {where}")
    on_target = selection.box.moved(mask_row, mask_col)
    return Placement(selection, on_target, on_target.moved(-row, -col))

"""Where the source and the mask land on the target."""

from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._runtime.recent import Recent
from .box import Box
from .images import Image
from .masks import Selection, alpha_plane, mask_plane, select
from .options import check_point
from .region import Region


class Placement(NamedTuple):
    selection: Selection  # In the mask's own frame, less what overhangs.
    on_target: Box
    on_source: Box
    prepared: Recent[Any] | None = None  # What a `Region` has kept.

    def selected_in(self, window: Box) -> np.ndarray:
        """Map the selection on a window of the target that holds it."""
        selected = np.zeros(window.size, bool)
        selected[self.on_target.seen_from(window).slices] = self.selection.pixels
        return selected


class NothingSelected(Exception):
    """Not an error: the result is the target. Its message names the cause."""


def find_offset(source: Image, offset: Any, center: Any) -> tuple[int, int]:
    if center is None:
        return (0, 0) if offset is None else check_point("offset", offset)
    if offset is not None:
        raise InputError(f"give offset or center, not both; got {offset!r} and {center!r}")
    row, col = check_point("center", center)
    return row - source.size[0] // 2, col - source.size[1] // 2


def whole_box(box: Box, image: Image) -> Placement | None:
    """Select all of a box that lies on the image; None if nothing does."""
    box = box.within(image.box)
    if not all(box.size):
        return None
    return Placement(Selection(box, np.broadcast_to(np.True_, box.size)), box, box)


def _read_mask(mask: Any, source: Image) -> tuple[tuple[int, ...], Selection | None]:
    if isinstance(mask, Region):
        return mask.shape, mask._selection
    if mask is not None:
        plane = mask_plane(mask)
    elif source.has_alpha:
        plane = alpha_plane(source.pixels[source.box.slices][..., -1])
    else:
        return source.size, Selection(source.box, np.broadcast_to(np.True_, source.size))
    return plane.shape, select(plane)


def place(source: Image, target: Image, mask: Any, offset: tuple[int, int]) -> Placement:
    shape, selection = _read_mask(mask, source)
    if shape not in (source.size, target.size):
        given = mask.shape if isinstance(mask, np.ndarray) else shape
        sizes = dict.fromkeys(f"the {each.name}, {each.array.shape}" for each in (source, target))
        raise InputError(
            f"mask has shape {given}, but must have the height and width of "
            + ", or of ".join(sizes)
        )
    if selection is None:
        cause = f"the {source.name}'s alpha" if mask is None else "the mask"
        raise NothingSelected(f"{cause} is empty: it selects no pixel")

    row, col = offset
    covered = source.box.moved(row, col).within(target.box)
    # The mask moves with the source, or else stays on the target.
    mask_row, mask_col = offset if shape == source.size else (0, 0)
    selection = selection.within(covered.moved(-mask_row, -mask_col))
    if selection is None:
        where = "the target" if shape == source.size else "the source"
        raise NothingSelected(f"at offset {offset}, every selected pixel falls outside {where}")
    on_target = selection.box.moved(mask_row, mask_col)
    prepared = mask._problems if isinstance(mask, Region) else None
    return Placement(selection, on_target, on_target.moved(-row, -col), prepared)

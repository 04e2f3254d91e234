"""Where the source and the mask land on the target."""

from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._runtime.recent import Recent
from .box import Box
from .images import Image
from .masks import Mask, Selection, alpha_plane, mask_array, read_mask, select, weigh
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

    def narrowed(self, kept: np.ndarray) -> "Placement | None":
        """With only those selected pixels that a map of the box keeps; None if there are none."""
        box, selected, weights = self.selection
        if (kept >= selected).all():
            return self
        if (inner := select(selected & kept)) is None:
            return None
        if weights is not None:
            weights = weights[inner.box.slices] * inner.pixels
        box, on_target, on_source = (
            inner.box.moved(each.top, each.left) for each in (box, self.on_target, self.on_source)
        )
        return Placement(Selection(box, inner.pixels, weights), on_target, on_source)


class FreeEdges(NamedTuple):
    """The Neumann sides of the box, with nothing beyond them. The others are Dirichlet."""

    top: bool
    bottom: bool
    left: bool
    right: bool


_DIRICHLET = FreeEdges(False, False, False, False)


def free_edges(target: Image, box: Box) -> FreeEdges:
    """The rim is Dirichlet, but Neumann on the target's edge."""
    (height, width, _), (top, bottom, left, right) = target.pixels.shape, box
    if top and left and bottom < height and right < width:
        return _DIRICHLET
    return FreeEdges(top == 0, bottom == height, left == 0, right == width)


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


def find_mask(mask: Any, source: Image, soft: bool) -> Mask:
    if isinstance(mask, Region):
        return mask._read(soft)
    if mask is not None:
        return read_mask(mask_array(mask, axis=source.axis), soft)
    if (plane := own_mask(source)) is None:
        return Mask(source.size, Selection(source.box, np.broadcast_to(np.True_, source.size)))
    return Mask(source.size, weigh(plane, "alpha") if soft else select(plane))


def own_mask(source: Image) -> np.ndarray | None:
    """The source's alpha, in which its unknown pixels are transparent; None if it has neither."""
    known = None if source.unknown is None else ~source.unknown_in(source.box)
    if not source.has_alpha:
        return known
    alpha = source.pixels[source.box.slices][..., -1]
    return alpha_plane(alpha if known is None else np.where(known, alpha, 0))


def place(
    source: Image, target: Image, mask: Any, found: Mask, offset: tuple[int, int]
) -> Placement:
    """`found` is what `find_mask` made of `mask`."""
    shape, selection = found.shape, found.selection
    if shape not in (source.size, target.size):
        given = mask.shape if isinstance(mask, np.ndarray) else shape
        sizes = dict.fromkeys(f"the {each.name}, {each.array.shape}" for each in (source, target))
        raise InputError(
            f"mask has shape {given}, but must have the height and width of "
            + ", or of ".join(sizes)
        )
    if selection is None:
        own = "alpha" if source.has_alpha else "known part"
        cause = f"the {source.name}'s {own}" if mask is None else "the mask"
        raise NothingSelected(f"{cause} is empty: it selects no pixel")

    # The mask moves with the source, or else stays on the target.
    (row, col), (height, width), moves = offset, target.size, shape == source.size
    window = Box(-row, height - row, -col, width - col) if moves else source.box.moved(row, col)
    selection = selection.within(window)
    if selection is None:
        where = "the target" if moves else "the source"
        raise NothingSelected(f"at offset {offset}, every selected pixel falls outside {where}")
    box, prepared = selection.box, found.prepared
    if moves:
        return Placement(selection, box.moved(row, col), box, prepared)
    return Placement(selection, box, box.moved(-row, -col), prepared)

"""The part of an image that an equation can reach: the mask's box and a ring of one pixel."""

from typing import NamedTuple

import numpy as np

from .._inputs.box import Box
from .._inputs.dtypes import kernel_dtype
from .._inputs.images import Image
from .._runtime.lanes import LANES
from .pixels import Pixels, is_plain, view_pixels


def channel_groups(count: int) -> list[range]:
    return [range(start, min(start + LANES, count)) for start in range(0, count, LANES)]


class Patch(NamedTuple):
    array: np.ndarray  # Plain, (H, W, C): the image itself, or a copy of the part in reach.
    box: Box  # In `array`.
    colours: int

    def view(self, channels: range, grey: bool = False, write: bool = False) -> Pixels:
        """The values for some of the target's channels."""
        corner = self.box.top, self.box.left
        if grey:
            return view_pixels(self.array, corner, range(self.colours), len(channels))
        return view_pixels(self.array, corner, channels, write=write)

    @property
    def inside(self) -> np.ndarray:
        """The colours in the box."""
        return self.array[self.box.slices][..., : self.colours]

    @property
    def with_ring(self) -> np.ndarray:
        """All channels in the box, and in as much of its ring as there is."""
        return self.array[_reach(self.array, self.box).slices]

    def onto_ring(self, plane: np.ndarray | None = None) -> np.ndarray:
        """Map the box and its ring: where the image is, and its `plane` is above 0."""
        reach = _reach(self.array, self.box)
        top, bottom, left, right = self.box
        ring = np.zeros((bottom - top + 2, right - left + 2), bool)
        ring[reach.moved(1 - top, 1 - left).slices] = plane is None or plane[reach.slices] > 0
        return ring


def _reach(array: np.ndarray, box: Box) -> Box:
    return box.grown(1).within(Box(0, array.shape[0], 0, array.shape[1]))


def copy_patch(patch: Patch, dtype: np.dtype) -> Patch:
    reach = _reach(patch.array, patch.box)
    with np.errstate(invalid="ignore"):  # A NaN is reported later, if it matters.
        array = patch.array[reach.slices].astype(dtype, order="C")
    return Patch(array, patch.box.seen_from(reach), patch.colours)


def apart_from(patch: Patch, out: np.ndarray | None) -> Patch:
    """The patch, or a copy if writing to `out` could change it."""
    overlaps = isinstance(out, np.ndarray) and np.may_share_memory(patch.array, out)
    return copy_patch(patch, patch.array.dtype) if overlaps else patch


def flat_patch(like: Patch, value: float) -> Patch:
    reach = _reach(like.array, like.box)
    array = np.full((*reach.size, like.colours), value, like.array.dtype)
    return Patch(array, like.box.seen_from(reach), like.colours)


def make_patch(image: Image, box: Box) -> Patch:
    patch = Patch(image.pixels, box, image.colours)
    return (
        patch
        if isinstance(image.pixels, np.ndarray) and is_plain(image.pixels)
        else copy_patch(patch, kernel_dtype(image.pixels.dtype))
    )

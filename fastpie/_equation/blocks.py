"""NumPy on a few rows at a time: the temporaries stay in cache, and every core is busy."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from .._inputs.box import Box
from .._inputs.dtypes import has_white
from .._runtime.threads import run_together

Result = TypeVar("Result")

_PIXELS_PER_BLOCK = 50_000
_BLOCKS_PER_THREAD = 2


def map_blocks(
    function: Callable[[Box], Result], box: Box, workers: int, wanted: np.ndarray | None = None
) -> list[Result]:
    """Call `function` on blocks of rows that tile `box`. They do not depend on `workers`.

    With a map of the box's `wanted` pixels, each block shrinks to the columns that hold any.
    """
    rows = max(_PIXELS_PER_BLOCK // (box.right - box.left), 4)
    tops = range(box.top, box.bottom, rows)
    blocks = [box._replace(top=top, bottom=min(top + rows, box.bottom)) for top in tops]

    def narrowed(block: Box) -> Box | None:
        if wanted is None:
            return block
        (cols,) = np.nonzero(wanted[block.seen_from(box).slices].any(axis=0))
        left, right = (int(cols[0]), int(cols[-1]) + 1) if cols.size else (0, 0)
        return Box(block.top, block.bottom, box.left + left, box.left + right) if right else None

    def run(share: list[Box]) -> list[Result]:
        with np.errstate(all="ignore"):  # Pixels that the equation ignores may hold anything.
            return [function(block) for block in map(narrowed, share) if block]

    size = max(-(-len(blocks) // workers), _BLOCKS_PER_THREAD)
    shares = [(blocks[first : first + size],) for first in range(0, len(blocks), size)]
    return [result for share in run_together(run, shares) for result in share]


def differences(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Down and across, in a precision that holds them exactly."""
    pixels = pixels.astype(np.float32 if has_white(pixels.dtype) else np.float64, copy=False)
    return pixels[1:] - pixels[:-1], pixels[:, 1:] - pixels[:, :-1]


def per_channel(plane: np.ndarray, channels: int) -> np.ndarray:
    """A copy for each channel. Broadcasting along a short last axis is several times slower."""
    copies = np.empty((*plane.shape, channels), plane.dtype)
    for channel in range(channels):
        copies[..., channel] = plane
    return copies

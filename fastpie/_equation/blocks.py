"""NumPy on a few rows at a time: the temporaries stay in cache, and every core is busy."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from .._inputs.box import Box
from .._runtime.threads import run_together

Result = TypeVar("Result")

_PIXELS_PER_BLOCK = 30_000


def map_blocks(function: Callable[[Box], Result], box: Box, workers: int) -> list[Result]:
    """Call `function` on blocks of rows that tile `box`. They do not depend on `workers`."""
    rows = max(_PIXELS_PER_BLOCK // (box.right - box.left), 4)
    tops = range(box.top, box.bottom, rows)
    blocks = [box._replace(top=top, bottom=min(top + rows, box.bottom)) for top in tops]

    def run(share: list[Box]) -> list[Result]:
        with np.errstate(all="ignore"):  # Pixels that the equation ignores may hold anything.
            return [function(block) for block in share]

    size = -(-len(blocks) // workers)
    shares = [(blocks[first : first + size],) for first in range(0, len(blocks), size)]
    return [result for share in run_together(run, shares) for result in share]


def differences(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Down and across, in a precision that holds them exactly."""
    pixels = pixels.astype(np.float32 if pixels.dtype.kind == "u" else np.float64, copy=False)
    return pixels[1:] - pixels[:-1], pixels[:, 1:] - pixels[:, :-1]


def per_channel(plane: np.ndarray, channels: int) -> np.ndarray:
    """A copy for each channel. Broadcasting along a short last axis is several times slower."""
    copies = np.empty((*plane.shape, channels), plane.dtype)
    for channel in range(channels):
        copies[..., channel] = plane
    return copies

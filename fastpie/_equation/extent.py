"""The smallest and the largest of the values that an equation uses."""

import math

import numpy as np

from .._runtime.compile import kernel
from .._runtime.lanes import LANES, maximum, minimum, pack, peek, read_pixel, store
from .._runtime.threads import run_together
from .pixels import Pixels, address, colour_at, is_rgb

_PIXELS_PER_THREAD = 100_000


def extent(image: Pixels, used: np.ndarray, workers: int) -> tuple[float, float]:
    """`used` maps the box and a ring around it. The result is NaN if a value is not finite."""
    height, width = used.shape
    parts = max(min(workers, used.size // _PIXELS_PER_THREAD), 1)
    found = np.empty((parts, 3, LANES))
    strips = [(height * part // parts, height * (part + 1) // parts) for part in range(parts)]
    flat = used.reshape(-1).view(np.uint8)
    calls = [
        (image, flat, width, rows, out.ravel()) for rows, out in zip(strips, found, strict=True)
    ]
    run_together(_scan_rows, calls)
    lows, highs, poison = found[:, :, : image.grey or image.channels].transpose(1, 0, 2)
    return (math.nan, math.nan) if poison.any() else (float(lows.min()), float(highs.max()))


@kernel
def _scan_rows(
    image: Pixels, used: np.ndarray, width: int, rows: tuple[int, int], out: np.ndarray
) -> None:
    poison, rgb = pack(0, 0, 0, 0), is_rgb(image)
    low, high = poison + math.inf, poison - math.inf
    for i in range(rows[0], rows[1]):
        at = address(image, i - 1, -1)
        for index in range(i * width, (i + 1) * width):
            if peek(used, index):
                value = read_pixel(image.data, at, 3) if rgb else colour_at(image, at)
                low, high = minimum(value, low), maximum(value, high)
                poison += value - value
            at += image.step
    store(out, 0, low)
    store(out, 1, high)
    store(out, 2, poison)

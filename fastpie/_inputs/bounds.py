"""The box around a mask's selection."""

import numpy as np

from .._runtime.compile import kernel
from .._runtime.lanes import peek, poke


@kernel
def find_bounds(
    plane: np.ndarray, boolean: bool, peaks: np.ndarray
) -> tuple[int, int, int, int, int, int]:
    """Half of a uint8 plane's maximum, and the top, bottom, left and right of what is above it.

    Last comes the largest value below 128. A `boolean` plane selects all that is not 0. `peaks`
    is uint8 scratch, for each row and column.
    """
    height, width = plane.shape
    highest, low = 0, np.uint8(0)
    for j in range(width):
        poke(peaks, j, 0)
    for i in range(height):
        row, peak = plane[i], np.uint8(0)
        for j in range(width):
            value, above = row[j], peaks[j]
            peaks[j] = value if value > above else above
            small = value if value < 128 else np.uint8(0)
            peak, low = value if value > peak else peak, small if small > low else low
        poke(peaks, width + i, int(peak))
        highest = peek(peaks, width + i) if peak > highest else highest
    half, top, bottom, left, right = 0 if boolean else highest >> 1, height, 0, width, 0
    for i in range(height):
        if peek(peaks, width + i) > half:
            top, bottom = i if i < top else top, i + 1
    for j in range(width):
        if peek(peaks, j) > half:
            left, right = j if j < left else left, j + 1
    return half, top, bottom, left, right, int(low)

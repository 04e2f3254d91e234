"""The box around a mask's selection."""

import numpy as np

from .._runtime.compile import allocating_kernel, inline


@inline
def _peak(row: np.ndarray) -> np.uint8:
    peak = np.uint8(0)
    for j in range(row.size):
        peak = row[j] if row[j] > peak else peak
    return peak


@allocating_kernel
def find_bounds(plane: np.ndarray, boolean: bool) -> tuple[int, int, int, int, int]:
    """Half of a uint8 plane's maximum, and the top, bottom, left and right of what is above it.

    A `boolean` plane selects all that is not 0.
    """
    height, width = plane.shape
    row_peaks, column_peaks = np.empty(height, np.uint8), np.empty(width, np.uint8)
    for j in range(width):
        column_peaks[j] = 0
    for i in range(height):
        row_peaks[i] = _peak(plane[i])
    half = 0 if boolean else np.int64(_peak(row_peaks)) >> 1  # Unsigned, it would become a float.
    top, bottom, left, right = height, 0, width, 0
    for i in range(height):
        if row_peaks[i] > half:
            top, bottom, row = i if i < top else top, i + 1, plane[i]
            for j in range(width):
                column_peaks[j] = row[j] if row[j] > column_peaks[j] else column_peaks[j]
    for j in range(width):
        if column_peaks[j] > half:
            left, right = j if j < left else left, j + 1
    return int(half), top, bottom, left, right

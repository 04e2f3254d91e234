"""Masks from outlines."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError, InputTypeError
from ._inputs.options import check_point

_FARTHEST = 1e12  # Beyond this, float64 cannot place a crossing within a pixel.


def polygon_mask(shape: tuple[int, ...], vertices: ArrayLike) -> np.ndarray:
    """Select the pixels inside a polygon, by the even-odd rule.

    A pixel is selected if its centre, which has whole coordinates, is inside or on the outline.

    Parameters
    ----------
    shape : (H, W) or (H, W, C)
        The shape of the image that the mask is for.
    vertices : array_like, shape (N, 2)
        At least three (row, column) points. They may be fractional, or outside the image.

    Returns
    -------
    ndarray of bool, shape (H, W)

    Examples
    --------
    >>> import fastpie
    >>> fastpie.polygon_mask((3, 4), [(0, 0), (0, 2), (2, 0)]).astype(int)
    array([[1, 1, 1, 0],
           [1, 1, 0, 0],
           [1, 0, 0, 0]])
    """
    height, width = _check_shape(shape)
    starts = check_vertices(vertices)
    ends = np.roll(starts, -1, axis=0)
    rows, cols = _crossings(starts, ends, height)

    flips = np.zeros((height, width + 1), bool)
    np.logical_xor.at(flips, (rows, np.ceil(cols).clip(0, width).astype(np.intp)), True)
    mask = np.logical_xor.accumulate(flips[:, :width], axis=1)

    # The outline itself: crossings and vertices that hit a centre, and edges along a row.
    points = np.concatenate([np.column_stack([rows, cols]), starts])
    hits = ((points == points.round()) & (points >= 0) & (points < (height, width))).all(axis=1)
    mask[tuple(points[hits].astype(np.intp).T)] = True
    level = starts[:, 0] == ends[:, 0]
    for (row, first), (_, second) in zip(starts[level], ends[level], strict=True):
        if row.is_integer() and 0 <= row < height:
            left, right = np.ceil(min(first, second)), np.floor(max(first, second)) + 1
            mask[int(row), max(int(left), 0) : max(int(right), 0)] = True
    return mask


def _crossings(starts: np.ndarray, ends: np.ndarray, height: int) -> tuple[np.ndarray, np.ndarray]:
    """Where the edges cross the scan lines. An edge holds its upper end but not its lower."""
    downward = starts[:, :1] < ends[:, :1]
    upper, lower = np.where(downward, starts, ends), np.where(downward, ends, starts)
    first, stop = (np.ceil(end[:, 0]).clip(0, height).astype(np.intp) for end in (upper, lower))
    counts = stop - first
    edges = np.repeat(np.arange(len(starts)), counts)
    rows = np.arange(counts.sum()) + (stop - counts.cumsum())[edges]
    (row, col), (rise, run) = upper[edges].T, (lower - upper)[edges].T
    return rows, col + (rows - row) * run / rise  # In this order, whole columns come out whole.


def _check_shape(shape: Any) -> tuple[int, int]:
    with_channels = isinstance(shape, tuple | list) and len(shape) == 3
    size = check_point("shape", shape[:2] if with_channels else shape)
    if min(size) < 1:
        raise InputError(f"shape must have a height and a width of at least 1; got {shape!r}")
    return size


def check_vertices(vertices: Any) -> np.ndarray:
    accepted = "vertices must be three or more (row, column) points"
    try:
        points = np.asarray(vertices, np.float64)
    except (TypeError, ValueError) as error:
        raise InputTypeError(f"{accepted}; {error}") from error
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < 3:
        raise InputError(f"{accepted}; got shape {points.shape}")
    usable = (abs(points) <= _FARTHEST).all(axis=1)
    if not usable.all():
        given = tuple(points[usable.argmin()].tolist())
        raise InputError(f"vertices must be finite and within ±{_FARTHEST:g}; got {given}")
    return points

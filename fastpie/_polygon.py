"""Masks from outlines."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError, InputTypeError
from ._inputs.options import check_point

_FARTHEST = 1e12  # Beyond this, float64 cannot place a crossing within a pixel.
_CROSSINGS_AT_ONCE = 2**14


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

    See Also
    --------
    find_object : Tighten a loose mask to the object in it.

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
    flips, mask = np.zeros((height, width + 1), np.uint8), np.zeros((height, width), bool)
    for rows, cols in _crossings(starts, ends, height):
        after = np.ceil(cols)
        places = rows * (width + 1) + after.clip(0, width).astype(np.intp)
        np.add.at(flips.reshape(-1), places, np.uint8(1))  # An overflow keeps the parity.
        whole = after == cols
        _mark_centres(mask, np.column_stack([rows[whole], cols[whole]]))
    flips &= 1
    mask |= np.logical_xor.accumulate(flips.view(bool)[:, :width], axis=1)

    # The rest of the outline itself: vertices that hit a centre, and edges along a row.
    _mark_centres(mask, starts)
    level = starts[:, 0] == ends[:, 0]
    for (row, first), (_, second) in zip(starts[level], ends[level], strict=True):
        if row.is_integer() and 0 <= row < height:
            left, right = np.ceil(min(first, second)), np.floor(max(first, second)) + 1
            mask[int(row), max(int(left), 0) : max(int(right), 0)] = True
    return mask


def _mark_centres(mask: np.ndarray, points: np.ndarray) -> None:
    hits = ((points == points.round()) & (points >= 0) & (points < mask.shape)).all(axis=1)
    mask[tuple(points[hits].astype(np.intp).T)] = True


def _crossings(
    starts: np.ndarray, ends: np.ndarray, height: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Where the edges cross the scan lines. An edge holds its upper end but not its lower.

    They come a few edges at a time, as there can be as many as vertices times rows.
    """
    downward = starts[:, :1] < ends[:, :1]
    upper, lower = np.where(downward, starts, ends), np.where(downward, ends, starts)
    first, stop = (np.ceil(end[:, 0]).clip(0, height).astype(np.intp) for end in (upper, lower))
    batches = (stop - first).cumsum() // _CROSSINGS_AT_ONCE
    for edges in np.split(np.arange(len(starts)), np.flatnonzero(np.diff(batches)) + 1):
        counts = stop[edges] - first[edges]
        rows = np.arange(counts.sum()) + np.repeat(stop[edges] - counts.cumsum(), counts)
        lines = (*upper[edges].T, *(lower[edges] - upper[edges]).T)
        row, col, rise, run = (np.repeat(each, counts) for each in lines)
        yield rows, col + (rows - row) * run / rise  # In this order, whole columns come out whole.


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

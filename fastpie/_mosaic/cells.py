"""Thumbnails of the tiles, on one grid of square cells. Matching and cutting need no more."""

import math
from typing import NamedTuple

import numpy as np

from .._inputs.box import Box
from .._inputs.tiles import Mosaic, MosaicCanvas, MosaicTile

_PIXELS_AT_ONCE = 1 << 21
_MOST_VALUES = 24e6  # In all the thumbnails.
_ACROSS_AN_OVERLAP, _ACROSS_A_TILE, _USUAL_SIDE = 12, 80, 8
_TILES_LOOKED_AT = 32


class Thumbnail(NamedTuple):
    """Of the cells that lie wholly in a tile."""

    cells: np.ndarray  # (rows, columns): their numbers on the canvas, in row-major order.
    centres: tuple[np.ndarray, np.ndarray]  # Their rows and their columns in the tile.
    means: np.ndarray  # (rows, columns, C); NaN where a pixel is unknown.
    peaks: np.ndarray  # The largest values, in the tile's dtype.

    @property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.means[..., 0])


def cell_side(mosaic: Mosaic) -> int:
    """Small enough to find a way through the usual overlap, and large enough to be cheap."""
    boxes = np.array([tile.box.within(mosaic.canvas.box) for tile in mosaic.tiles], float)
    low, high, overlaps = boxes[:, ::2], boxes[:, 1::2], []
    for k in range(0, len(boxes), -(-len(boxes) // _TILES_LOOKED_AT)):
        shared = (np.minimum(high, high[k]) - np.maximum(low, low[k])).clip(0)
        shared[k] = 0
        overlaps.append(shared[shared.prod(axis=1).argmax()].min())
    areas = (high - low).prod(axis=1)
    side = max(math.sqrt(np.median(areas)) / _ACROSS_A_TILE, _USUAL_SIDE)
    if any(overlaps):
        side = min(side, float(np.median([*filter(None, overlaps)])) / _ACROSS_AN_OVERLAP)
    values = max(areas.sum(), math.prod(mosaic.canvas.shape)) * mosaic.channels
    return min(max(round(side), math.ceil(math.sqrt(values / _MOST_VALUES))), *mosaic.canvas.shape)


def _spans(
    tile: MosaicTile, canvas: MosaicCanvas, side: int, axis: int
) -> list[tuple[int, int, int]]:
    """Runs of whole cells: where each starts in the unrolled canvas, its first cell, its count."""
    low, high = tile.box[2 * axis : 2 * axis + 2]
    length, spans = canvas.shape[axis], []
    for turn in (0, length) if axis in canvas.wrap else (0,):
        first, end = -(-max(low - turn, 0) // side), min(high - turn, length) // side
        step = end if axis else max(_PIXELS_AT_ONCE // (side * tile.box.size[1]), 1)
        spans += [(turn + n * side, n, min(step, end - n)) for n in range(first, end, step or 1)]
    return spans if low < high and all(count > 0 for *_, count in spans) else []


def _reduce(pixels: np.ndarray, side: int, by: np.ufunc, dtype: np.dtype) -> np.ndarray:
    # Sums of bytes are twice as fast in 16 bits.
    narrow = by is np.add and pixels.dtype == np.uint8 and side <= 256
    strips = pixels.reshape(-1, side, *pixels.shape[1:])
    rows = by.reduce(strips, 1, np.uint16 if narrow else dtype).astype(dtype, copy=False)
    # Reducing short rows is slow. Runs of 1, 2, 4... pixels are found everywhere, and then picked.
    runs, channels, parts, done = rows.ravel(), math.prod(pixels.shape[2:]), [], 0
    firsts = (np.arange(0, runs.size, side * channels)[:, None] + np.arange(channels)).ravel()
    for bit in range(side.bit_length()):
        if bit:
            runs = by(runs[: -(channels << bit - 1)], runs[channels << bit - 1 :])
        if side >> bit & 1:
            parts.append(runs.take(firsts + done * channels))
            done += 1 << bit
    return by.reduce(parts, dtype=dtype).reshape(len(rows), -1, *pixels.shape[2:])


def make_thumbnail(tile: MosaicTile, canvas: MosaicCanvas, side: int) -> Thumbnail:
    down, across = (_spans(tile, canvas, side, axis) for axis in (0, 1))
    dtype = np.dtype(tile.pixels.dtype.name)
    rows, columns = (
        np.array([first + n for _, first, count in spans for n in range(count)], int)
        for spans in (down, across)
    )
    shape = len(rows), len(columns), tile.pixels.shape[2]
    means = np.empty(shape, np.float32 if dtype.itemsize <= 2 else np.float64)
    peaks, row = np.empty(shape, dtype), 0
    for top, _, height in down:
        column = 0
        for left, _, width in across:
            box = Box(top, top + height * side, left, left + width * side)
            pixels, own = tile.read(box), np.s_[row : row + height, column : column + width]
            with np.errstate(all="ignore"):  # Unknown pixels may hold anything.
                means[own] = _reduce(pixels, side, np.add, means.dtype) / side**2
            peaks[own] = _reduce(pixels, side, np.maximum, dtype)
            if tile.may_have_unknown:
                unknown = _reduce(tile.unknown(box, pixels), side, np.logical_or, np.dtype(bool))
                means[own][unknown] = np.nan
            column += width
        row += height
    ys, xs = (
        (cells * side - at) % length + (side - 1) / 2
        if axis in canvas.wrap
        else cells * side + ((side - 1) / 2 - at)
        for axis, (cells, at, length) in enumerate(
            zip((rows, columns), tile.box[::2], canvas.shape, strict=True)
        )
    )
    return Thumbnail(rows[:, None] * (canvas.shape[1] // side) + columns, (ys, xs), means, peaks)


def groups(keys: np.ndarray) -> list[np.ndarray]:
    """For each key that occurs, where it does."""
    order = keys.argsort(kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if keys.size else []


def middle(values: np.ndarray) -> np.ndarray:
    """The median along the first axis, at a tenth of NumPy's cost for short ones."""
    ordered = np.sort(values, axis=0)
    return ordered[len(values) // 2] / 2 + ordered[(len(values) - 1) // 2] / 2


def disagreement(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a - b, both (n, C), less what one offset or else one gain for each channel explains.

    Dark values tell nothing of a gain, however many they are, so each counts by its size.
    """
    jumps, channels = a - b, np.arange(a.shape[1])
    added = jumps - middle(jumps)
    with np.errstate(all="ignore"):
        ratios, weights = a / b, np.minimum(abs(a), abs(b))
        weights /= weights.max()
        order = ratios.argsort(axis=0)
        totals = weights[order, channels].cumsum(axis=0)
        gains = ratios[order[(totals >= totals[-1] / 2).argmax(axis=0), channels], channels]
        multiplied = jumps - (b * (gains - 1)).clip(jumps.min(axis=0), jumps.max(axis=0))
        better = (weights * (abs(multiplied) - abs(added))).sum(axis=0) < 0
    return np.where(better, multiplied, added)

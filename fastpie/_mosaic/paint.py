"""The pixels of one block: each tile's share, matched, with the correction added."""

from typing import Any, NamedTuple

import numpy as np

from .._inputs.box import Box
from .._inputs.unknown import step_off
from .._runtime.compile import inline, kernel
from .._solvers.weighted.squares import Sources
from .cells import groups
from .correction import BlockCorrection, feather
from .layers import NOBODY, Runs, TileLayer


class _Share(NamedTuple):
    """What a tile gives to a block. Places count from the block's corner."""

    runs: np.ndarray  # (n, 3): row, first column, and length.
    top: int  # Where `pixels` and `shade` begin.
    left: int
    pixels: np.ndarray  # (rows, columns * C)
    shade: np.ndarray  # (rows, columns), or one row for all.
    gains: np.ndarray


@inline
def _rounded(value: Any, limits: np.ndarray) -> Any:
    return np.rint(min(max(value, limits[0]), limits[1])) if limits.size else value


@kernel
def _paint_share(share: _Share, planes: np.ndarray, limits: np.ndarray, result: np.ndarray) -> None:
    """`result` is (rows, columns * C). Integers have two `limits`, and floats none."""
    channels, gains = len(planes), share.gains
    for run in share.runs:
        i, j, length = run[0], run[1], run[2]
        given = share.pixels[i - share.top, channels * (j - share.left) :]
        shade = share.shade[min(i - share.top, len(share.shade) - 1), j - share.left :]
        out = result[i, channels * j :]
        if channels == 3:  # With a stride that it knows, the compiler uses SIMD.
            reds, greens, blues = planes[0, i, j:], planes[1, i, j:], planes[2, i, j:]
            red, green, blue = gains[0], gains[1], gains[2]
            for n in range(length):
                out[3 * n] = _rounded(given[3 * n] * shade[n] * red + reds[n], limits)
                out[3 * n + 1] = _rounded(given[3 * n + 1] * shade[n] * green + greens[n], limits)
                out[3 * n + 2] = _rounded(given[3 * n + 2] * shade[n] * blue + blues[n], limits)
            continue
        for channel in range(channels):
            plane, gain = planes[channel, i, j:], gains[channel]
            for n in range(length):
                at = np.uint64(channels * n + channel)
                out[at] = _rounded(given[at] * shade[n] * gain + plane[n], limits)


def _read_share(
    block: Box, layer: TileLayer, runs: np.ndarray, dtype: np.dtype, work: type
) -> _Share:
    (rows, columns, lengths), tile = runs.T, layer.tile
    tight = Box(*map(int, (rows[0], rows[-1] + 1, columns.min(), (columns + lengths).max())))
    box = tight.moved(block.top, block.left)
    pixels, own, exposure = tile.read(box), box.seen_from(tile.box), layer.exposure
    shade: np.ndarray = np.ones((1, box.size[1]), work)
    gains: np.ndarray = np.ones(tile.pixels.shape[2], work)
    blown = exposure is not None and exposure.whites.any()
    with np.errstate(all="ignore"):  # Pixels outside the share may hold anything.
        pixels = pixels.astype(work if blown else dtype, order="C")
        if exposure is not None:
            gains[:] = exposure.gains
            if exposure.shading is not None:
                shade = exposure.shade(np.arange(*own[:2]), np.arange(*own[2:]), work)
            exposure.lift_highlights(pixels, shade)
    # This also refuses a store that gives too few pixels, before the kernel reads them.
    pixels = pixels.reshape(box.size[0], box.size[1] * len(gains))
    return _Share(runs, tight.top, tight.left, pixels, shade, gains)


def paint_block(
    block: Box,
    layers: list[TileLayer],
    runs: Runs,
    corrections: list[BlockCorrection | np.ndarray],
    outliers: Sources | None,
    blank: np.ndarray,
    nodata: tuple[Any, ...],
    work: type,
) -> np.ndarray:
    """`blank` is an unknown pixel, and `work` the dtype to calculate in."""
    gaps, shape = NOBODY in runs.values, (blank.size, *block.size)
    planes: np.ndarray = np.zeros(shape, work) if gaps or not corrections else np.empty(shape, work)
    for number, correction in enumerate(corrections):
        own = np.zeros_like(planes) if number else planes
        if isinstance(correction, BlockCorrection):
            correction.paint(block, own)
        else:
            own[...] = correction
        if number:
            planes += own
    if outliers is not None:
        feather(block, planes, outliers)

    # Numba has no float16, and only one byte order.
    whole = blank.dtype.kind != "f"
    dtype: Any = np.dtype(blank.dtype.name if whole else work)
    limits: np.ndarray = np.array([np.iinfo(dtype).min, np.iinfo(dtype).max] if whole else [], work)
    result = np.empty((*block.size, blank.size), dtype)
    if gaps:
        result[...] = np.tile(blank, (block.size[1], 1))
    starts = runs.lengths.cumsum() - runs.lengths
    places = np.stack([*np.divmod(starts, block.size[1]), runs.lengths], axis=1)
    for group in groups(runs.values):
        if (n := runs.values[group[0]]) != NOBODY:
            share = _read_share(block, layers[n], places[group], dtype, work)
            _paint_share(share, planes, limits, result.reshape(len(result), -1))
    with np.errstate(over="ignore"):
        result = result.astype(blank.dtype, copy=False)
    if nodata:
        step_off(nodata, result, runs.expand() != NOBODY)
    return result

"""The images of a mosaic: what each knows, where it lies, and which pixels are its share."""

import itertools
import math
import numbers
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, InputTypeError
from .grids import (
    LARGEST,
    as_list,
    as_numbers,
    check_image_dtype,
    check_room,
    check_wrap,
    first_place,
    masked_in,
    whole_numbers,
)
from .images import is_pillow, pillow_array

NOBODY = -1
_BYTES_PER_PIXEL, _BYTES_PER_COVERED_PIXEL = 30, 45

Window = tuple[slice, ...]


class Canvas(NamedTuple):
    shape: tuple[int, ...]
    wrap: tuple[int, ...]


class Tile(NamedTuple):
    pixels: np.ndarray  # (H, W, C)
    known: np.ndarray  # (H, W)
    offset: tuple[int, ...]  # On the canvas along a ring.

    def pieces(self, canvas: Canvas) -> Iterator[tuple[Window, Window]]:
        """Windows on the canvas and on the tile. A ring may cut a tile in two."""
        spans: list[list[tuple[slice, slice]]] = [[], []]
        for axis, (at, room) in enumerate(zip(self.offset, canvas.shape, strict=True)):
            for start in (at, at - room) if axis in canvas.wrap else (at,):
                first, end = max(start, 0), min(start + self.known.shape[axis], room)
                if first < end:
                    spans[axis].append((slice(first, end), slice(first - start, end - start)))
        for rows, columns in itertools.product(*spans):
            yield (rows[0], columns[0]), (rows[1], columns[1])

    def look_up(self, canvas: Canvas, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of the canvas's `places`, (2, n), the tile knows; and its values at those."""
        local = places - np.array(self.offset)[:, None]
        for axis in canvas.wrap:
            local[axis] %= canvas.shape[axis]
        found = ((local >= 0) & (local < np.array(self.known.shape)[:, None])).all(axis=0)
        found[found] = self.known[*local[:, found]]
        return found, self.pixels[*local[:, found]]

    def depth(self) -> np.ndarray:
        """The distance from each pixel to the nearest that the tile does not know."""
        if self.known.all():
            steps = (np.arange(1, length + 1, dtype=np.float32) for length in self.known.shape)
            return np.minimum.outer(*(np.minimum(each, each[::-1]) for each in steps))
        from scipy.ndimage import distance_transform_edt

        return distance_transform_edt(np.pad(self.known, 1))[1:-1, 1:-1].astype(np.float32)


class Mosaic(NamedTuple):
    canvas: Canvas
    tiles: list[Tile]
    nodata: Any  # In the images' dtype, or None.
    grey: bool  # The images have no axis of channels.
    masked: bool


def _check_nodata(nodata: Any, dtype: np.dtype) -> Any:
    if nodata is None:
        return None
    if not isinstance(nodata, numbers.Real) or isinstance(nodata, bool):
        raise InputTypeError(f"nodata must be a number or None; got {nodata!r}")
    try:
        with np.errstate(over="raise", invalid="raise"):
            value = dtype.type(nodata)
        if dtype.kind == "f" or value == nodata:
            return value
    except (ArithmeticError, ValueError):
        pass
    raise InputError(f"nodata={nodata!r} is no value of the images' dtype, {dtype}")


def _known(name: str, given: Any, pixels: np.ndarray, nodata: Any) -> np.ndarray:
    known = np.broadcast_to(True, pixels.shape[:2])
    if nodata is not None:
        known = (
            ~np.isnan(pixels).any(axis=2) if np.isnan(nodata) else (pixels != nodata).any(axis=2)
        )
    if (hidden := masked_in(given)) is not None:
        known = known & ~np.atleast_3d(hidden).any(axis=2)
    if pixels.dtype.kind == "f":
        limit = min(LARGEST, float(np.finfo(pixels.dtype).max))
        if (wrong := known & ~(np.abs(pixels) <= limit).all(axis=2)).any():
            raise InputError(
                f"{name} has NaN, infinity or a value beyond ±{LARGEST:g} at {first_place(wrong)}; "
                "mark unknown pixels with nodata, such as nodata=np.nan"
            )
    return known


def _read_images(given: list[Any]) -> list[np.ndarray]:
    if not given:
        raise InputError("images is empty; it must hold at least one")
    given = [pillow_array(each) if is_pillow(each) else each for each in given]
    arrays = [as_numbers(f"images[{k}]", each) for k, each in enumerate(given)]
    for k, array in enumerate(arrays):
        if array.ndim not in (2, 3) or not array.size:
            raise InputError(
                f"images[{k}] must have shape (H, W) or (H, W, C), and not be empty; "
                f"got {array.shape}"
            )
        check_image_dtype(f"images[{k}]", array.dtype)
        if array.dtype.name != arrays[0].dtype.name:
            raise InputTypeError(
                f"images[{k}] has dtype {array.dtype} and images[0] has {arrays[0].dtype}; "
                "convert them to one"
            )
        if array.shape[2:] != arrays[0].shape[2:]:
            raise InputError(
                f"images[{k}] has shape {array.shape} and images[0] has {arrays[0].shape}; all "
                "must have the same channels"
            )
    return arrays


def read_mosaic(images: Any, offsets: Any, shape: Any, nodata: Any, wrap: Any) -> Mosaic:
    given = as_list("images", images, "an array for each image")
    arrays, wrap = _read_images(given), check_wrap(wrap, 2)
    corners = [
        whole_numbers(f"offsets[{k}]", each, 2, "two whole numbers, (row, column)")
        for k, each in enumerate(as_list("offsets", offsets, "a (row, column) for each image"))
    ]
    if len(corners) != len(arrays):
        raise InputError(f"offsets has {len(corners)} entries, and images has {len(arrays)}")
    if shape is None:
        pairs = list(zip(corners, arrays, strict=True))
        shape = tuple(max(at[axis] + each.shape[axis] for at, each in pairs) for axis in (0, 1))
    shape = whole_numbers("shape", shape, 2, "two whole numbers, (rows, columns)")
    if min(shape) < 1:
        raise InputError(f"the canvas has shape {shape}; shape or offsets must leave it a pixel")
    area, covered = math.prod(shape), sum(math.prod(each.shape[:2]) for each in arrays)
    needed = (_BYTES_PER_PIXEL + arrays[0][0, 0].nbytes) * area
    check_room("the canvas", shape, needed + _BYTES_PER_COVERED_PIXEL * min(area, covered))

    nodata, tiles = _check_nodata(nodata, arrays[0].dtype), []
    for k, (array, corner) in enumerate(zip(arrays, corners, strict=True)):
        if any(array.shape[axis] > shape[axis] for axis in wrap):
            raise InputError(
                f"images[{k}] has shape {array.shape}, and would overlap itself on a ring of shape "
                f"{shape}; pass it as two images that overlap"
            )
        offset = tuple(at % shape[n] if n in wrap else at for n, at in enumerate(corner))
        pixels = np.atleast_3d(array)
        tiles.append(Tile(pixels, _known(f"images[{k}]", given[k], pixels, nodata), offset))
    masked = any(isinstance(each, np.ma.MaskedArray) for each in given)
    return Mosaic(Canvas(shape, wrap), tiles, nodata, arrays[0].ndim == 2, masked)


def find_owners(mosaic: Mosaic, labels: Any) -> np.ndarray:
    """For each pixel of the canvas, the number of its image, or NOBODY."""
    canvas, tiles = mosaic.canvas, mosaic.tiles
    owners = np.full(canvas.shape, NOBODY, np.min_scalar_type(-len(tiles)))
    if labels is None:
        deepest = np.zeros(canvas.shape, np.float32)
        for k, tile in enumerate(tiles):
            depth = tile.depth()
            for there, here in tile.pieces(canvas):
                np.copyto(owners[there], k, where=depth[here] > deepest[there])
                np.maximum(deepest[there], depth[here], out=deepest[there])
        return owners

    labels = as_numbers("labels", labels)
    if labels.dtype.kind == "f":
        raise InputTypeError(f"labels must hold integers; got dtype {labels.dtype}")
    if labels.shape != canvas.shape:
        raise InputError(f"labels must have the canvas's shape {canvas.shape}; got {labels.shape}")
    known = np.zeros(canvas.shape, bool)
    for k, tile in enumerate(tiles):
        for there, here in tile.pieces(canvas):
            known[there] |= tile.known[here]
            np.copyto(owners[there], k, where=tile.known[here] & (labels[there] == k))
    if (wrong := known & (owners == NOBODY)).any():
        place = first_place(wrong)
        label = int(labels[place])
        cause = f"there are only the images 0 to {len(tiles) - 1}"
        if 0 <= label < len(tiles):
            cause = f"images[{label}] does not cover that pixel, or does not know it"
        raise InputError(f"labels has {label} at {place}, but {cause}")
    return owners

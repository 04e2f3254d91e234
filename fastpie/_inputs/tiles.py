"""The images of a mosaic: where each lies, and which of its pixels it knows."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, InputTypeError
from .box import Box
from .grids import as_list, as_numbers, check_image_dtype, check_wrap, masked_in, whole_numbers
from .images import is_pillow, pillow_array
from .stored import StoredPixels, is_stored
from .tensors import to_writable
from .unknown import check_nodata, equal_to, held_by


class MosaicCanvas(NamedTuple):
    shape: tuple[int, ...]
    wrap: tuple[int, ...]

    @property
    def box(self) -> Box:
        return Box(0, self.shape[0], 0, self.shape[1])

    def turns(self, counts: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        """The moves that go round the rings these many times."""
        return itertools.product(
            *(
                [n * self.shape[axis] for n in counts] if axis in self.wrap else [0]
                for axis in (0, 1)
            )
        )


class MosaicTile(NamedTuple):
    name: str  # For errors.
    pixels: Any  # (H, W, C): an array, or anything else that gives one for two slices.
    box: Box  # On the canvas. Along a ring it starts there, and may run past the end.
    nodata: tuple[Any, ...] = ()
    hidden: Any = None  # Like `pixels`: True in some channel of an unknown pixel.

    def read(self, box: Box) -> np.ndarray:
        return self.pixels[box.seen_from(self.box).slices]

    def unknown(self, box: Box, pixels: np.ndarray) -> np.ndarray:
        """Map the unknown ones among the `pixels` that were read from a box."""
        unknown = equal_to(self.nodata, pixels)
        if self.hidden is not None:
            for plane in self.hidden[box.seen_from(self.box).slices].transpose(2, 0, 1):
                unknown |= plane
        return unknown

    @property
    def may_have_unknown(self) -> bool:
        return bool(self.nodata) or self.hidden is not None


class Mosaic(NamedTuple):
    canvas: MosaicCanvas
    tiles: list[MosaicTile]
    nodata: tuple[Any, ...]  # Values that no known pixel of the result may have.
    blank: Any  # The value of the others.

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(self.tiles[0].pixels.dtype.name)

    @property
    def channels(self) -> int:
        return int(self.tiles[0].pixels.shape[2])


def _lazily(name: str, value: Any) -> Any:
    if is_stored(value) and value.dtype.kind in "biuf":
        return value
    return as_numbers(name, pillow_array(value) if is_pillow(value) else value)


def read_images(given: list[Any]) -> list[Any]:
    """As arrays. Stored ones stay in storage."""
    if not given:
        raise InputError("images is empty; it must hold at least one")
    arrays = [_lazily(f"images[{k}]", each) for k, each in enumerate(given)]
    for k, array in enumerate(arrays):
        if len(array.shape) not in (2, 3) or not all(array.shape):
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


def as_pixels(array: Any) -> Any:
    """A view with an axis of channels."""
    return StoredPixels(array, -1) if is_stored(array) else np.atleast_3d(np.asarray(array))


def read_mosaic(
    given: list[Any], arrays: list[Any], offsets: Any, shape: Any, nodata: Any, wrap: Any
) -> Mosaic:
    wrap = check_wrap(wrap, 2)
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
    check_nodata(nodata)
    values, tiles = held_by(arrays[0].dtype, nodata), []
    for k, (array, corner) in enumerate(zip(arrays, corners, strict=True)):
        if any(array.shape[axis] > shape[axis] for axis in wrap):
            raise InputError(
                f"images[{k}] has shape {array.shape}, and would overlap itself on a ring of shape "
                f"{shape}; pass it as two images that overlap"
            )
        top, left = (at % shape[n] if n in wrap else at for n, at in enumerate(corner))
        box, hidden = Box(0, array.shape[0], 0, array.shape[1]), masked_in(given[k])
        hidden = None if hidden is None else np.atleast_3d(hidden)
        tiles.append(
            MosaicTile(f"images[{k}]", as_pixels(array), box.moved(top, left), values, hidden)
        )
    return Mosaic(MosaicCanvas(shape, wrap), tiles, values, (*values, 0)[0])


def read_labels(labels: Any, canvas: MosaicCanvas) -> Any:
    labels = _lazily("labels", labels)
    if labels.dtype.kind == "f":
        raise InputTypeError(f"labels must hold integers; got dtype {labels.dtype}")
    if labels.shape != canvas.shape:
        raise InputError(f"labels must have the canvas's shape {canvas.shape}; got {labels.shape}")
    return labels


def read_out(out: Any, shape: tuple[int, ...], dtype: np.dtype, inputs: list[Any]) -> Any:
    """The array to write to. Blocks are written while others are still to be read."""
    array = out if is_stored(out) and not hasattr(out, "__dlpack__") else to_writable("out", out)
    if array.shape != shape:
        raise InputError(f"out must have the mosaic's shape {shape}; got {array.shape}")
    if array.dtype.name != dtype.name:
        raise InputTypeError(f"out must have the images' dtype {dtype}; got {array.dtype}")
    if getattr(array, "read_only", False) if is_stored(array) else not array.flags.writeable:
        raise InputError("out is read-only; pass an array that can be written, or None")
    if any(_same_storage(array, each) for each in inputs):
        raise InputError("out shares its storage with one of the images; pass another array")
    return array


def _same_storage(out: Any, image: Any) -> bool:
    if not (isinstance(out, np.ndarray) and isinstance(image, np.ndarray)):
        place = getattr(out, "store_path", None)
        return out is image or (place is not None and place == getattr(image, "store_path", None))
    if isinstance(out, np.memmap) and isinstance(image, np.memmap) and out.filename:
        apart = abs(out.offset - image.offset) >= min(out, image, key=lambda x: x.offset).nbytes
        if out.filename == image.filename and not apart:
            return True
    return np.may_share_memory(out, image)

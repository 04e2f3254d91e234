"""Images: their shapes, dtypes and channels."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, InputTypeError
from .box import Box
from .dtypes import ACCEPTED, is_accepted
from .options import check_channel_axis, check_flag
from .stored import StoredPixels, is_stored
from .tensors import to_numpy
from .unknown import Unknown, check_nodata, equal_to, held_by, is_masked_array


class Image(NamedTuple):
    name: str  # Of the argument, for errors.
    array: np.ndarray  # As it was given; for an edit in place, perhaps a stored array.
    pixels: Any  # The same, as (H, W, C): an array or `StoredPixels`.
    colours: int  # A channel after these is alpha.
    axis: int = -1  # Of the channels in `array`, if it has three.
    guessed_alpha: bool = False
    unknown: Unknown | None = None

    @property
    def size(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    @property
    def box(self) -> Box:
        return Box(0, self.pixels.shape[0], 0, self.pixels.shape[1])

    def inside(self, box: Box) -> np.ndarray:
        """The colours in a box."""
        return np.asarray(self.pixels[box.slices][..., : self.colours])

    def unknown_in(self, box: Box) -> np.ndarray:
        """Map the unknown pixels of a box."""
        values, hidden, _, _ = self.unknown or Unknown()
        found = equal_to(values, self.inside(box)) if values else np.zeros(box.size, bool)
        if hidden is not None:
            for plane in hidden[box.slices].transpose(2, 0, 1):
                found |= plane
        return found

    def unknown_around(self, box: Box) -> np.ndarray | None:
        """The same on a box and its ring; None if the image can have no such pixel."""
        if self.unknown is None or not (self.unknown.values or self.unknown.hidden is not None):
            return None
        ring = box.grown(1)
        reach, found = ring.within(self.box), np.zeros(ring.size, bool)
        found[reach.seen_from(ring).slices] = self.unknown_in(reach)
        return found

    @contextmanager
    def editing(self, box: Box) -> Iterator[np.ndarray]:
        """The colours in a box, to be changed."""
        if not isinstance(self.pixels, StoredPixels):
            yield self.pixels[box.slices][..., : self.colours]
            return
        with self.pixels.reserved(box.slices):
            window = self.pixels[box.slices]
            yield window[..., : self.colours]
            self.pixels[box.slices] = window

    def like(self, array: np.ndarray) -> "Image":
        """Another array of the same shape, read the same way."""
        return Image(self.name, array, _as_pixels(array, self.axis), self.colours, self.axis)

    def copy(self) -> "Image":
        """In memory, also of a stored array."""
        return self.like(np.array(self.array[...], order="C"))._replace(unknown=self.unknown)

    @property
    def has_alpha(self) -> bool:
        return bool(self.colours < self.pixels.shape[2])


def _as_pixels(array: Any, axis: int) -> Any:
    if type(array) is not np.ndarray:
        if is_stored(array):
            return StoredPixels(array, axis)
        array = np.asarray(array)
    if array.ndim == 2:
        return array[..., None]
    return array if axis in (-1, 2) else np.moveaxis(array, axis, -1)


def is_pillow(value: Any) -> bool:
    module = sys.modules.get("PIL.Image")
    return module is not None and isinstance(value, module.Image)


def pillow_array(image: Any) -> np.ndarray:
    """The colours of a Pillow image in any mode: grey, RGB, or either with alpha."""
    if image.mode in ("P", "PA"):
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    elif image.mode in ("1", "La", "RGBa"):
        image = image.convert("L" if image.mode == "1" else image.mode.upper())
    elif image.mode in ("CMYK", "YCbCr", "HSV", "LAB", "RGBX"):
        image = image.convert("RGB")
    array = np.asarray(image)
    if image.mode == "I" and array.size:  # How Pillow holds many 16-bit files.
        fits = array.min() >= 0 and array.max() <= 65535
        return array.astype(np.uint16 if fits else np.float64)
    return array


def as_array(name: str, value: Any) -> np.ndarray:
    """An (H, W) or (H, W, C) array of numbers, with no side of length 0."""
    if type(value) is np.ndarray:
        return _checked(name, value, value)
    if isinstance(value, str | bytes | os.PathLike):
        raise InputTypeError(
            f"{name} must be an array, not a path; read the file with fastpie.io.read_image"
        )
    array = pillow_array(value) if is_pillow(value) else to_numpy(name, value)
    return _checked(name, array, value)


def _checked(name: str, array: np.ndarray, value: Any) -> np.ndarray:
    if array.dtype.kind not in "biuf":
        given = f"dtype {array.dtype}" if array.ndim else type(value).__name__
        raise InputTypeError(
            f"{name} must be an array of real numbers; got {given}. Convert it with "
            f"np.asarray({name}, np.float32), if it holds any"
        )
    if array.ndim not in (2, 3) or array.size == 0:
        stack = ". For a stack of images, use clone_many" if array.ndim == 4 else ""
        raise InputError(
            f"{name} must have shape (H, W) or (H, W, C), and not be empty; "
            f"got {array.shape}{stack}"
        )
    return array


def as_image(name: str, value: Any, alpha: Any, out: Any = None, axis: Any = -1) -> Image:
    """A stored array is left in storage if it is also the call's `out`."""
    usual = type(value) is np.ndarray and alpha is None and type(axis) is int and axis == -1
    if usual and value.shape[2:] == (3,) and value.dtype.char in "BHfd" and value.size:
        return Image(name, value, value, 3)  # As below, but patches feel the difference.
    if alpha is not None:
        alpha = check_flag("alpha", alpha, "None, True or False")
    array = (
        _checked(name, value, value) if value is out and is_stored(out) else as_array(name, value)
    )
    if not is_accepted(array.dtype):
        raise InputTypeError(
            f"{name} has dtype {array.dtype}; accepted are {ACCEPTED}. "
            f"Convert it: {name}.astype(np.uint8) for values in 0..255, or "
            f"{name}.astype(np.float32) for values in 0..1"
        )
    axis = check_channel_axis(axis)
    if axis not in (-1, 2) and array.ndim == 3 and is_pillow(value):
        raise InputError(
            f"{name} is a Pillow image, whose channels are last, but channel_axis is {axis}. "
            f"Convert it: np.moveaxis(np.asarray({name}), -1, {axis})"
        )
    pixels = _as_pixels(array, axis)
    channels = pixels.shape[2]
    if alpha is None:
        has_alpha = channels == 4 or (channels == 2 and is_pillow(value))
    elif alpha and channels > 4:
        raise InputError(
            f"alpha=True takes the last of two or four channels; {name} has {channels}"
        )
    else:
        has_alpha = alpha and channels in (2, 4)
    return Image(name, array, pixels, channels - has_alpha, axis, alpha is None and channels == 4)


def read_image(
    name: str, value: Any, alpha: Any, out: Any = None, axis: Any = -1, nodata: Any = None
) -> Image:
    """`as_image`, which ignores a masked array's mask, with the image's unknown pixels."""
    image = as_image(name, value, alpha, out, axis)
    if nodata is None and type(value) is np.ndarray and (out is None or type(out) is np.ndarray):
        return image
    check_nodata(nodata)
    masked = value if is_masked_array(value) else None
    declared = nodata is not None or masked is not None
    if not (declared or is_masked_array(out)):
        return image
    hidden = None
    if masked is not None and masked.mask is not np.ma.nomask:
        hidden = _as_pixels(masked.mask, image.axis)
    values = held_by(image.array.dtype, nodata)
    return image._replace(unknown=Unknown(values, hidden, masked, declared))


def reads_as_grey(source: Image, target: Image, monochrome: bool) -> bool:
    """Whether the source gives one value, its grey or its luma, to every channel of the target."""
    if monochrome and source.colours not in (1, 3):
        raise InputError(
            f"monochrome=True needs a grey or RGB source; source has {source.colours} colour "
            f"channels (shape {source.array.shape})"
        )
    if source.colours == target.colours:
        return monochrome and source.colours == 3
    if source.colours == 1 or (source.colours, target.colours) == (3, 1):
        return True
    raise InputError(
        f"{source.name} has {source.colours} colour channels (shape {source.array.shape}) and "
        f"{target.name} has {target.colours} (shape {target.array.shape}); "
        "accepted are equal numbers, a grey source, or an RGB source on a grey target"
    )

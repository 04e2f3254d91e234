"""What the four functions share: the mask, its weights, and an equation on a whole rectangle."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._equation.blocks import differences, per_channel
from .._equation.render import render
from .._equation.values import luma
from .._errors import InputError
from .._inputs.box import Box
from .._inputs.images import Image, as_array
from .._inputs.masks import mask_plane, select
from .._inputs.options import Settings, check_out, read_settings
from .._inputs.placement import whole_box
from .._inputs.scene import Guidance, Scene

_EROSION = 3  # Pixels.

Pair = tuple[np.ndarray, np.ndarray]
# From a window, the target's differences in it and their weights: the weighted, wanted ones.
Choice = Callable[[Box, Pair, np.ndarray], Pair]


def read_out(name: str, out: Any, image: Image) -> Settings:
    if out is not None:
        check_out(out, image.array, name)
    return read_settings(image.array, "auto", None, None, out)


def to_grey(pixels: np.ndarray) -> np.ndarray:
    """Of BGR pixels; for integers, rounded as OpenCV's fixed-point conversion does."""
    if pixels.dtype.kind == "f":
        return luma(pixels[..., 2::-1])
    blue, green, red = (pixels[..., channel].astype(np.uint32) for channel in range(3))
    return np.asarray((3735 * blue + 19235 * green + 9798 * red + 16384) >> 15, pixels.dtype)


def read_mask(mask: Any, source: Image) -> np.ndarray:
    """A uint8 plane, in which 255 is full weight."""
    if mask is None or (isinstance(mask, np.ndarray) and not mask.size):
        return np.full(source.size, 255, np.uint8)
    array = as_array("mask", mask)
    if array.ndim == 3 and array.shape[2] not in (1, 3, 4):
        raise InputError(f"mask must have 1, 3 or 4 channels; got shape {array.shape}")
    if array.dtype != np.uint8:
        peak = mask_plane(array if array.ndim == 2 else array[..., :3]).max()
        full = 1 if peak <= 1 else 255 if peak <= 255 else 65535
        array = (np.clip(array * (255 / full), 0, 255) + 0.5).astype(np.uint8)
    return (
        to_grey(array) if array.ndim == 3 and array.shape[2] > 1 else array.reshape(array.shape[:2])
    )


def box_of(plane: np.ndarray) -> Box | None:
    selection = select(plane > 0)
    return selection and selection.box


def erode(plane: np.ndarray) -> np.ndarray:
    """The least value within `_EROSION` rows and columns, inside the plane."""
    plane = np.pad(plane, _EROSION, constant_values=255)
    for step in (1, 2, 3):  # The window grows from 1 to 2, 4 and 7.
        plane = np.minimum(plane[step:], plane[:-step])
        plane = np.minimum(plane[:, step:], plane[:, :-step])
    return plane


def blend(
    target: Image,
    box: Box,
    weights: np.ndarray,
    choose: Choice,
    settings: Settings,
    steepest: float = 0,
) -> np.ndarray:
    """Solve inside `box`, whose `weights` say how far the choice replaces the target's differences."""

    def changes(window: Box) -> Pair:
        pixels = target.inside(window)
        down, across = own = differences(pixels)
        plane = weights[window.seen_from(box).slices]
        weight = per_channel(plane.astype(down.dtype) / 255, target.colours)
        new_down, new_across = choose(window, own, weight)
        new_down -= down * weight[:-1]
        new_across -= across * weight[:, :-1]
        return new_down, new_across

    scene = Scene(target, target, guidance=Guidance(changes, steepest))
    return render(scene, whole_box(box.grown(-1), target) if weights.any() else None, settings)


def weighted(pair: Pair, weight: np.ndarray) -> Pair:
    return pair[0] * weight[:-1], pair[1] * weight[:, :-1]

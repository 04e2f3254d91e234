"""What the four functions share: the mask, its weights, and an equation on a whole rectangle."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from .._equation.drift import waves_for
from .._equation.pixels import Pixels, is_plain, view_pixels
from .._equation.values import luma
from .._errors import InputError, InputTypeError
from .._inputs.box import Box
from .._inputs.doubts import warn
from .._inputs.dtypes import is_unscaled_integer, kernel_dtype
from .._inputs.images import Image, as_array, as_image
from .._inputs.masks import mask_plane, select
from .._inputs.options import Settings, read_settings
from .._inputs.placement import whole_box
from .._inputs.scene import Blend, Guidance, Scene
from .._routes.render import blend_patch, render
from .._runtime.compile import allocating_kernel, inline
from .._runtime.lanes import LANES, peek, poke
from ._mix import Mix, mix_differences

_EROSION = 3  # Pixels.

Pair = tuple[np.ndarray, np.ndarray]
# For a window and its weights, in 255ths: what to add to the target's differences.
Changes = Callable[[Box, np.ndarray], Pair]


def read_image(name: str, value: Any) -> Image:
    image = as_image(name, value, None)
    if is_unscaled_integer(image.array.dtype):
        raise InputTypeError(
            f"{name} has dtype {image.array.dtype}; accepted are uint8, uint16 and floats. "
            "fastpie.seamless_clone takes the other integers"
        )
    if image.colours not in (1, 3):
        raise InputError(f"{name} must be grey, BGR or BGRA; got shape {image.array.shape}")
    return image


def read_out(name: str, out: Any, image: Image) -> Settings:
    """As in OpenCV, an output of another shape or dtype is left alone, and so is a scalar."""
    if isinstance(out, numbers.Real):
        warn(
            f"{name} is the number {out}, which is ignored, as in OpenCV; the numbers after it "
            f"move up. Pass None for {name}, or the numbers by keyword"
        )
    if isinstance(out, numbers.Real | tuple) or (
        isinstance(out, np.ndarray)
        and (out.shape, out.dtype.char) != (image.array.shape, image.array.dtype.char)
    ):
        out = None
    return read_settings(image.array, "auto", None, None, out, name)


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
    if array.ndim == 2:
        return array
    return to_grey(array) if array.shape[2] > 1 else array.reshape(array.shape[:2])


def box_of(plane: np.ndarray) -> Box | None:
    """Around all that is not 0 in a uint8 plane."""
    selection = select(plane.view(bool))
    return selection and selection.box


def erode(plane: np.ndarray, outside: int = 255) -> np.ndarray:
    """The least value within `_EROSION` rows and columns; `outside` lies beyond the plane."""
    _erode(eroded := plane.copy(), outside)
    return eroded


@inline
def _least_of_seven(values: np.ndarray, step: int, out: np.ndarray, count: int) -> None:
    for j in range(count):
        least = peek(values, j)
        for k in range(1, 2 * _EROSION + 1):
            least = peek(values, j + k * step) if peek(values, j + k * step) < least else least
        poke(out, j, least)


@allocating_kernel
def _erode(plane: np.ndarray, outside: int) -> None:
    """In place. Each step is one flat loop; what wraps to the next row lands in the padding."""
    height, width = plane.shape
    pitch, rows = width + 2 * _EROSION, height + 2 * _EROSION
    padded, spare = np.empty(rows * pitch, np.uint8), np.empty(height * pitch, np.uint8)
    for at in range(padded.size):
        poke(padded, at, outside)
    for i in range(height):
        for j in range(width):
            poke(padded, (i + _EROSION) * pitch + _EROSION + j, peek(plane, i * width + j))
    _least_of_seven(padded, pitch, spare, spare.size)
    _least_of_seven(spare, 1, padded, spare.size - 2 * _EROSION)
    for i in range(height):
        for j in range(width):
            poke(plane, i * width + j, peek(padded, i * pitch + j))


def blend_box(
    target: Image,
    box: Box,
    weights: np.ndarray,
    changes: Changes,
    settings: Settings,
    steepest: float = 0,
    whole_numbers: bool = False,
    blend: Blend | None = None,
) -> np.ndarray:
    """Solve inside `box`, whose outermost pixels are fixed."""
    if blend is not None and (result := blend_patch(blend, target, box, settings)) is not None:
        return result
    unknown = box.grown(-1)

    def differences(window: Box) -> Pair:
        return changes(window, weights[window.seen_from(box).slices])

    count = np.count_nonzero(weights)
    # A blend forms its right side by itself, and is seldom asked.
    whole_numbers = whole_numbers and blend is None and np.count_nonzero(weights == 255) == count
    opencv_can = target.array.dtype == np.uint8 and box.within(target.box) == box
    scene = Scene(
        target,
        target,
        guidance=Guidance(differences, steepest, whole_numbers, blend),
        drift=waves_for(*unknown.size) if opencv_can else None,
    )
    return render(scene, whole_box(unknown, target) if count else None, settings)


def view_window(pixels: np.ndarray, corner: tuple[int, int] = (0, 0)) -> Pixels:
    if not is_plain(pixels):
        pixels = pixels.astype(kernel_dtype(pixels.dtype), order="C")
    return view_pixels(pixels, corner, range(pixels.shape[2]))


def mix(
    source: np.ndarray, target: np.ndarray, weights: np.ndarray, gains: Any = 1, mixed: bool = False
) -> Pair:
    """The `Changes` that put the differences of `source`, times `gains`, in place of `target`'s.

    In the last row and column, the difference that would lead outside counts as 0.
    """
    assert source.shape == target.shape == (*weights.shape, target.shape[2])
    lanes = np.zeros(LANES)
    lanes[: target.shape[2]] = gains
    front, back = view_window(source), view_window(target)
    fields = np.empty(
        (2, *weights.shape, LANES), np.float32 if target.dtype == np.uint8 else np.float64
    )
    down, across = fields[0], fields[1]
    mix_differences(Mix(front, back, weights.flatten(), lanes, mixed), down.ravel(), across.ravel())
    return down, across

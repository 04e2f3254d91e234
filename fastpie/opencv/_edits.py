"""cv2.colorChange, cv2.illuminationChange and cv2.textureFlattening."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._equation.blocks import differences, map_blocks, per_channel
from .._equation.result import holding
from .._equation.values import luma, require_finite
from .._errors import ConvergenceError, InputError
from .._inputs.box import Box
from .._inputs.dtypes import white
from .._inputs.images import Image
from .._inputs.options import Settings, check_between
from .._inputs.scene import Blend
from ._blend import (
    Pair,
    blend_box,
    box_of,
    erode,
    mix,
    read_image,
    read_mask,
    read_out,
)
from ._canny import ridges, trace
from ._manners import like_opencv

_LIMIT = 1e30  # Of a gain. A little further, OpenCV's float32 overflows and its picture is void.
_SATURATING = 1e6  # With this gain, whatever changes at all is clipped to black or white.


@like_opencv
def colorChange(
    src: ArrayLike,
    mask: ArrayLike | None,
    dst: np.ndarray | None = None,
    red_mul: float = 1.0,
    green_mul: float = 1.0,
    blue_mul: float = 1.0,
) -> np.ndarray:
    """Scale each channel's differences under the mask, as ``cv2.colorChange`` does.

    Parameters
    ----------
    src : array_like
        Grey, BGR or BGRA, in uint8, uint16 or float. Alpha comes back unchanged.
    mask : array_like or None
        0 outside and 255 inside, or weights between. None selects everything.
    dst : ndarray, optional
        Receives the result, if it has the shape and dtype of `src`. It may be `src`.
    red_mul, green_mul, blue_mul : float
        A grey image takes their luma.

    Returns
    -------
    ndarray
        Of the shape and dtype of `src`.

    See Also
    --------
    fastpie.color_change : Changes only the selected pixels.
    """
    image, plane, settings = _read(src, mask, dst)
    named = {"red_mul": red_mul, "green_mul": green_mul, "blue_mul": blue_mul}
    rgb = np.array([check_between(name, value, -_LIMIT, _LIMIT) for name, value in named.items()])
    gains = rgb[::-1] if image.colours == 3 else luma(rgb)
    if image.array.dtype.kind != "f":
        gains = np.clip(gains, -_SATURATING, _SATURATING)

    def changes(window: Box, weights: np.ndarray) -> Pair:
        return mix(image.inside(window), image.inside(window), weights, gains)

    return blend_box(image, image.box, erode(plane), changes, settings)


@like_opencv
def illuminationChange(
    src: ArrayLike,
    mask: ArrayLike | None,
    dst: np.ndarray | None = None,
    alpha: float = 0.2,
    beta: float = 0.4,
) -> np.ndarray:
    """Compress the differences under the mask, as ``cv2.illuminationChange`` does.

    Parameters
    ----------
    src, mask, dst
        As for `colorChange`.
    alpha, beta : float
        A gradient g, in levels of 255, becomes ``(alpha / |g|) ** beta * g``.

    Returns
    -------
    ndarray
        Of the shape and dtype of `src`.

    See Also
    --------
    fastpie.illumination_change : Changes only the selected pixels.
    """
    image, plane, settings = _read(src, mask, dst)
    alpha, beta = _number("alpha", alpha), _number("beta", beta)
    with np.errstate(all="ignore"):  # NaN for a root of a negative alpha.
        sign = float(np.float64(-1 if alpha < 0 else 1) ** beta)
    level = _one_level(image)
    knee = max(abs(alpha), 1e-9 * (beta < 0)) * level

    def changes(window: Box, weights: np.ndarray) -> Pair:
        down, across = differences(image.inside(window))
        weight = per_channel(weights[:-1, :-1].astype(down.dtype) / 255, image.colours)
        down, across = down[:, :-1] * weight, across[:-1] * weight
        squares = down * down + across * across
        logs = np.log(squares + (squares == 0)) * -0.5 + float(np.log(knee))
        gain = np.exp(logs * beta) * sign if beta else np.ones_like(logs)
        if not abs(gain).max(initial=0) <= _LIMIT:
            gain[np.isnan(gain) | (squares == 0)] = 0  # As OpenCV does.
            if abs(gain).max() > _LIMIT:
                raise InputError(
                    f"alpha={alpha:g} and beta={beta:g} multiply a gradient by over {_LIMIT:g}"
                )
        gain -= 1
        fields = np.zeros((2, *window.size, image.colours), gain.dtype)
        np.multiply(down, gain, out=fields[0, :-1, :-1])
        np.multiply(across, gain, out=fields[1, :-1, :-1])
        return fields[0], fields[1]

    weights = erode(plane)
    try:
        return blend_box(image, image.box, weights, changes, settings)
    except ConvergenceError:  # Gradients dwarf white. Solve as closely as OpenCV's float32 does.
        with np.errstate(all="ignore"):
            steepest = float(np.abs(changes(image.box, weights)).max())
        settings = settings._replace(tol=1e-6 * steepest / (255 * level))
        return blend_box(image, image.box, weights, changes, settings)


@like_opencv
def textureFlattening(
    src: ArrayLike,
    mask: ArrayLike | None,
    dst: np.ndarray | None = None,
    low_threshold: float = 30,
    high_threshold: float = 45,
    kernel_size: int = 3,
) -> np.ndarray:
    """Keep only the differences at edges under the mask, as ``cv2.textureFlattening`` does.

    Parameters
    ----------
    src, mask, dst
        As for `colorChange`.
    low_threshold, high_threshold : float
        Those of ``cv2.Canny``, for levels of 255.
    kernel_size : {3, 5, 7}
        Its aperture.

    Returns
    -------
    ndarray
        Of the shape and dtype of `src`.

    See Also
    --------
    fastpie.flatten_texture : Changes only the selected pixels.
    """
    image, plane, settings = _read(src, mask, dst)
    low, high = _number("low_threshold", low_threshold), _number("high_threshold", high_threshold)
    if math.isnan(low) or math.isnan(high):
        raise InputError(f"low_threshold and high_threshold must not be NaN; got {low} and {high}")
    if not isinstance(kernel_size, int | np.integer) or kernel_size not in (3, 5, 7):
        raise InputError(f"kernel_size must be 3, 5 or 7; got {kernel_size!r}")
    box, level, aperture = box_of(plane), _one_level(image), int(kernel_size)
    if box is None:
        return settings.returned(holding(image.array, settings.out))
    margin = aperture // 2 + 1

    def find_ridges(block: Box) -> np.ndarray:
        window = block.grown(margin).within(image.box)
        pixels = image.inside(window)
        if pixels.dtype != np.uint8:
            pixels = np.rint(pixels / level).clip(0, 255).astype(np.uint8)
        pixels = pixels * per_channel(plane[window.slices] > 0, image.colours)
        return ridges(pixels, aperture)[block.seen_from(window).slices]

    reach, edges = box.grown(margin).within(image.box), np.zeros(image.size, bool)
    ridge = np.concatenate(map_blocks(find_ridges, reach, settings.workers))
    edges[reach.slices] = trace(ridge, (low, high), aperture)

    def changes(window: Box, weights: np.ndarray) -> Pair:
        return mix(image.inside(window), image.inside(window), weights, gains=0)

    weights, blend = erode(plane) * ~edges, None
    if image.array.dtype == np.uint8:
        flat = np.zeros((*image.size, image.colours), np.uint8)
        blend = Blend(flat, image.box.grown(-1), weights, mixed=False)
    return blend_box(image, image.box, weights, changes, settings, whole_numbers=True, blend=blend)


def _number(name: str, value: Any) -> float:
    """Any, be it infinite or NaN."""
    is_float = isinstance(value, float | np.floating)
    return float(value) if is_float else check_between(name, value, -math.inf, math.inf)


def _read(src: Any, mask: Any, dst: Any) -> tuple[Image, np.ndarray, Settings]:
    image = read_image("src", src)
    plane = read_mask(mask, image)
    if plane.shape != image.size:
        raise InputError(f"mask must have the size of src, {image.size}; got {plane.shape}")
    return image, plane, read_out("dst", dst, image)


def _one_level(image: Image) -> float:
    """What 1 in 255 is in the image's units. Floats may be in 0..1 or in 0..255."""
    if image.array.dtype.kind == "f" and require_finite(image, image.box)[1] > 2:
        return 1.0
    return white(image.array.dtype) / 255

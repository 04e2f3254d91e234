"""cv2.colorChange, cv2.illuminationChange and cv2.textureFlattening."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._equation.blocks import map_blocks, per_channel
from .._equation.render import holding
from .._equation.values import luma, require_finite, white
from .._errors import InputError
from .._inputs.box import Box
from .._inputs.images import Image, as_image
from .._inputs.options import Settings, check_between
from ._blend import Pair, blend, box_of, erode, read_mask, read_out, weighted
from ._canny import ridges, trace

_LIMIT = 1e6  # Far beyond any useful setting, and far below overflow.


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
        Receives the result. It may be `src`.
    red_mul, green_mul, blue_mul : float
        A grey image takes their luma.

    Returns
    -------
    ndarray
        Of the shape and dtype of `src`.
    """
    image, plane, settings = _read(src, mask, dst)
    named = {"red_mul": red_mul, "green_mul": green_mul, "blue_mul": blue_mul}
    rgb = np.array([check_between(name, value, -_LIMIT, _LIMIT) for name, value in named.items()])
    gains = np.tile(rgb[::-1] if image.colours == 3 else luma(rgb), (image.size[1], 1))

    def choose(window: Box, own: Pair, weight: np.ndarray) -> Pair:
        return weighted(own, weight * gains.astype(weight.dtype))

    return blend(image, image.box, erode(plane), choose, settings)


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
    """
    image, plane, settings = _read(src, mask, dst)
    alpha, beta = check_between("alpha", alpha, 0, _LIMIT), check_between("beta", beta, -4, 4)
    factor = float(max(alpha, 1e-9 * (beta < 0)) ** beta)
    level = _one_level(image)

    def choose(window: Box, own: Pair, weight: np.ndarray) -> Pair:
        down, across = weighted(own, weight)
        inner = np.s_[: down.shape[0], : across.shape[1]]
        gain = (down[inner] / level) ** 2 + (across[inner] / level) ** 2
        gain += gain == 0  # Any gain will do there, but not infinity.
        gain = np.exp(np.log(gain) * (-beta / 2)) * factor
        down[inner] *= gain
        across[inner] *= gain
        return down, across

    return blend(image, image.box, erode(plane), choose, settings)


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
    """
    image, plane, settings = _read(src, mask, dst)
    low = check_between("low_threshold", low_threshold, 0, _LIMIT)
    high = check_between("high_threshold", high_threshold, 0, _LIMIT)
    if not isinstance(kernel_size, int | np.integer) or kernel_size not in (3, 5, 7):
        raise InputError(f"kernel_size must be 3, 5 or 7; got {kernel_size!r}")
    box, level, aperture = box_of(plane), _one_level(image), int(kernel_size)
    if box is None:
        return holding(image.array, dst)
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

    def choose(window: Box, own: Pair, weight: np.ndarray) -> Pair:
        return weighted(own, weight * per_channel(edges[window.slices], image.colours))

    return blend(image, image.box, erode(plane), choose, settings)


def _read(src: Any, mask: Any, dst: Any) -> tuple[Image, np.ndarray, Settings]:
    image = as_image("src", src, None)
    if image.colours not in (1, 3):
        raise InputError(f"src must be grey, BGR or BGRA; got shape {image.array.shape}")
    plane = read_mask(mask, image)
    if plane.shape != image.size:
        raise InputError(f"mask must have the size of src, {image.size}; got {plane.shape}")
    return image, plane, read_out("dst", dst, image)


def _one_level(image: Image) -> float:
    """What 1 in 255 is in the image's units. Floats may be in 0..1 or in 0..255."""
    if image.array.dtype.kind == "f" and require_finite(image, image.box)[1] > 2:
        return 1.0
    return white(image.array.dtype) / 255

"""Resamples a box of an image: Pillow resizes it, and scikit-image then rotates it.

Pillow widens its filter when it shrinks, which prevents aliasing. Its own rotation is not used, as
that cubic does not keep a ramp straight, and a clone is made of differences.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from PIL import Image

from ._errors import InputError
from ._inputs.box import Box
from ._runtime.threads import run_together

MARGIN = 2  # Around the mask. A clone reads one pixel beyond its rim.
_LABELS = 128  # An integer mask that stays below this is taken for labels.
_LINEAR, _CUBIC = 1, 3
_FILTERS = {_LINEAR: Image.Resampling.BILINEAR, _CUBIC: Image.Resampling.BICUBIC}
# The mask's blur in both steps, the margin across a diagonal, and the rotation's cubic.
_SLACK = 2 + math.ceil(MARGIN * math.sqrt(2)) + 2


def _stretched(box: Box, rows: float, cols: float) -> Box:
    top, bottom, left, right = box.top * rows, box.bottom * rows, box.left * cols, box.right * cols
    return Box(math.floor(top), math.ceil(bottom), math.floor(left), math.ceil(right))


def _rotation(size: tuple[int, int], degrees: float) -> np.ndarray:
    """Anticlockwise about the middle of an image, as a matrix on (row, column, 1)."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    matrix, middle = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]), np.subtract(size, 1) / 2
    matrix[:2, 2] = middle - matrix[:2, :2] @ middle
    return matrix


class Window(NamedTuple):
    """The part of an image that is resampled, at each step."""

    size: tuple[int, int]  # Of the whole image.
    new_size: tuple[int, int]  # Of the whole image, resized.
    degrees: float
    read: Box  # On the image.
    resized: Box  # On the resized image.
    rotated: Box  # Likewise, though it may stick out.

    @classmethod
    def around(cls, box: Box, size: tuple[int, int], scale: float, degrees: float) -> "Window":
        height, width = new_size = max(round(size[0] * scale), 1), max(round(size[1] * scale), 1)
        rows, cols = height / size[0], width / size[1]
        resized = _stretched(box, rows, cols).grown(_SLACK + math.ceil(max(rows, cols) / 2))
        resized = resized.within(Box(0, height, 0, width))
        cubic_reach = math.ceil(2 / min(rows, cols, 1)) + 1
        read = _stretched(resized, 1 / rows, 1 / cols).grown(cubic_reach)
        rotated = resized
        if degrees:
            corners = [(row - 0.5, col - 0.5, 1) for row in resized[:2] for col in resized[2:]]
            ys, xs, _ = _rotation(new_size, degrees) @ np.transpose(corners) + 0.5
            rotated = _stretched(Box(ys.min(), ys.max(), xs.min(), xs.max()), 1, 1)
        return cls(
            size, new_size, degrees, read.within(Box(0, size[0], 0, size[1])), resized, rotated
        )

    @property
    def is_crop(self) -> bool:
        return self.size == self.new_size and not self.degrees

    def _to_resized(self) -> np.ndarray:
        """From a pixel of the result to its place on the whole resized image."""
        matrix = _rotation(self.new_size, -self.degrees)
        matrix[:, 2] = matrix @ (self.rotated.top, self.rotated.left, 1)
        return matrix

    def on_image(self) -> np.ndarray:
        """Map the pixels of the result that lie on the image, and not beside its rotated edge."""
        inside = np.ones(self.rotated.size, bool)
        if self.degrees:
            rows, cols = (np.arange(side, dtype=np.float64) for side in self.rotated.size)
            for (down, across, start), side in zip(self._to_resized(), self.new_size, strict=False):
                along_row, at_row = across * cols, (down * rows + start + 0.5)[:, None]
                inside &= (along_row > -at_row) & (along_row < side - at_row)
        return inside

    def sample(self, plane: np.ndarray, order: int) -> np.ndarray:
        """From float32 on `read` to float32 on `rotated`. The image's edge continues outwards."""
        if self.size == self.new_size:
            plane = plane[self.resized.seen_from(self.read).slices]
        else:
            ratios = np.repeat(np.divide(self.size, self.new_size), 2)
            edges = self.resized * ratios - np.repeat(self.read[::2], 2)
            top, bottom, left, right = edges.clip(0, np.repeat(self.read.size, 2))
            size, box = self.resized.size[::-1], (left, top, right, bottom)
            plane = np.array(Image.fromarray(plane).resize(size, _FILTERS[order], box))
        if not self.degrees:
            return plane[self.rotated.seen_from(self.resized).slices].copy()
        from skimage.transform import warp  # Slow to import, and only rotation needs it.

        matrix = self._to_resized()
        matrix[:2, 2] -= self.resized.top, self.resized.left
        columns_first = matrix[[1, 0, 2]][:, [1, 0, 2]]
        options = {"order": order, "mode": "edge", "clip": False, "preserve_range": True}
        return np.asarray(warp(plane, columns_first, output_shape=self.rotated.size, **options))


def _keeping_range(
    plane: np.ndarray, known: np.ndarray | None, sample: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Run `sample`, which works in float32, on the known values of a plane of any dtype."""
    plane = np.ascontiguousarray(plane)  # Every pass over a channel in place would be slow.
    values = plane if known is None else plane[known]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
    if known is not None:
        plane = np.where(known, plane, plane.dtype.type(low))
    if plane.dtype.itemsize <= 2:
        result = sample(plane.astype(np.float32))
    else:  # As shares of their range, so that float32 loses nothing to their size or offset.
        if not math.isfinite(span := high - low or 1.0):
            raise InputError("the values span more than float64 can hold; scale them down")
        shares = np.subtract(plane, low, dtype=np.float64) / span
        result = sample(shares.astype(np.float32)).astype(np.float64) * span + low
    result.clip(low, high, out=result)  # A cubic overshoots at edges.
    return (result if plane.dtype.kind == "f" else np.rint(result, out=result)).astype(plane.dtype)


def _is_one_label(mask: np.ndarray) -> bool:
    if mask.dtype.kind == "f" or not 0 < (label := mask.max()) < _LABELS:
        return False
    return bool(((mask == 0) | (mask == label)).all())


def resample_mask(mask: np.ndarray, window: Window) -> np.ndarray:
    """Linearly, so that no weight appears away from the mask."""
    if window.is_crop:
        return mask[window.rotated.slices].copy()
    mask = np.ascontiguousarray(mask[window.read.slices])
    if mask.dtype == bool:
        weights = window.sample(mask.astype(np.float32), _LINEAR) > 0.5
    elif _is_one_label(mask):  # Values in between would be taken for other labels.
        weights = mask.max() * (window.sample((mask > 0).astype(np.float32), _LINEAR) > 0.5)
    else:
        weights = _keeping_range(mask, None, partial(window.sample, order=_LINEAR))
    return weights * window.on_image()


def _weighted(window: Window, weights: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """A way to sample in which each pixel counts by its weight, so that one of 0 tints nothing."""
    linear, cubic = window.sample(weights, _LINEAR), window.sample(weights, _CUBIC)
    # Where the weights end, the cubic's negative lobes can cancel their sum.
    sharp = abs(cubic - linear) < linear / 4
    total = np.maximum(np.where(sharp, cubic, linear), np.finfo(np.float32).tiny)

    def sample(plane: np.ndarray) -> np.ndarray:
        plane = plane * weights
        return np.where(sharp, window.sample(plane, _CUBIC), window.sample(plane, _LINEAR)) / total

    return sample


def resample_image(
    pixels: np.ndarray,
    colours: int,
    nodata: float | None,
    selected: np.ndarray,
    window: Window,
    workers: int,
) -> np.ndarray:
    """From (H, W, C) to the same on `window.rotated`, which `selected` maps."""
    if window.is_crop:
        return pixels[window.rotated.slices].copy()
    pixels = pixels[window.read.slices]
    known = _known(pixels, colours, nodata)
    result = np.empty((*window.rotated.size, pixels.shape[2]), pixels.dtype)
    weights = None if known is None else known.astype(np.float32)
    if colours < pixels.shape[2]:
        alpha = np.maximum(pixels[..., -1], 0)
        if known is not None:
            alpha[~known] = 0
        result[..., -1] = _keeping_range(alpha, None, partial(window.sample, order=_LINEAR))
        result[..., -1] *= window.on_image()
        if alpha.min() < alpha.max():
            weights = np.divide(alpha, alpha.max(), dtype=np.float64).astype(np.float32, order="C")
    sample = partial(window.sample, order=_CUBIC) if weights is None else _weighted(window, weights)

    def fill(channels: range) -> None:
        for k in channels:
            result[..., k] = _keeping_range(pixels[..., k], known, sample)

    threads = min(workers, colours)
    run_together(fill, [(range(first, colours, threads),) for first in range(threads)])
    if known is not None:
        # Unknown pixels must not creep onto the rim, where a clone needs values.
        share = window.sample(known.astype(np.float32), _LINEAR)
        result[share <= np.where(selected, 0.5, 0), :colours] = np.nan if nodata is None else nodata
    return result


def _known(pixels: np.ndarray, colours: int, nodata: float | None) -> np.ndarray | None:
    """Map the pixels that hold a value; None if all do."""
    known = np.ones(pixels.shape[:2], bool)
    if pixels.dtype.kind == "f":
        for plane in pixels.transpose(2, 0, 1):
            known &= np.isfinite(plane)
    if nodata is not None:
        known &= (pixels[..., :colours] != nodata).any(axis=2)
    return None if known.all() else known

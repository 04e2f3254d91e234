"""Fits the change of colours that a model has made to a whole crop, so that it can be undone."""

import math
from typing import NamedTuple

import numpy as np

from .._equation.values import luma
from .._inputs.dtypes import has_white, white
from .._inputs.placement import Placement
from .._inputs.scene import Scene
from .excerpt import as_cloned

# Colours are in levels, of which white has 255.
_VARIETY = 0.5  # Colours that vary less than this tell nothing about a gain.
_ALIKE = 3.0  # A misfit below this never marks a pixel as changed.
_FIRST_LIMITS = (48, 32, 20, 12, 8, 5, 0, 0)
_LARGEST_GAIN = 2.5  # A map that stretches or squeezes more is explaining the edit itself away.
_BLOCK, _MOST_BLOCKS = 6, 1200
_WILD = 1e100  # Larger values could not be squared.
_ENOUGH_PIXELS, _ENOUGH_SHARE = 200, 0.02


class Drift(NamedTuple):
    """What to add to the edited colours: `colours @ slope + offset`."""

    slope: np.ndarray
    offset: np.ndarray
    lines_up: bool = True  # Outside the mask, the crop shows what the image does.

    @classmethod
    def none(cls, channels: int) -> "Drift":
        return cls(np.zeros((channels, channels)), np.zeros(channels))

    def at(self, colours: np.ndarray) -> np.ndarray:
        return np.asarray(colours @ self.slope + self.offset)

    def misfit(self, edited: np.ndarray, original: np.ndarray) -> np.ndarray:
        return np.sqrt(np.mean((edited - original + self.at(edited)) ** 2, 1))

    @property
    def plausible(self) -> bool:
        gains = np.linalg.svd(self.slope + np.eye(len(self.slope)), compute_uv=False)
        return bool(gains.min() > 1 / _LARGEST_GAIN and gains.max() < _LARGEST_GAIN)


def _sample(array: np.ndarray) -> np.ndarray:
    """Small blocks on an even grid, as (block, pixel, ...). Few blocks tell as much as all."""
    side = max(min(_BLOCK, min(array.shape[:2]) // 8), 1)
    step = max(math.ceil(math.sqrt(array.shape[0] * array.shape[1] / _MOST_BLOCKS)), side)
    rows, cols = (
        np.linspace(0, length - side, max(length // step, 1)).astype(int)[:, None] + np.arange(side)
        for length in array.shape[:2]
    )
    blocks = array.take(rows, axis=0).take(cols, axis=2).swapaxes(1, 2)
    return blocks.reshape(-1, side * side, *array.shape[2:])


def find_drift(scene: Scene, placement: Placement) -> Drift | None:
    """In the image's units; None if the crop and the image share no usable pixel."""
    crop, image, box = scene.source or scene.target, scene.target, placement.on_target
    rows, cols = box.top - placement.on_source.top, box.left - placement.on_source.left
    shared = crop.box.moved(rows, cols).within(image.box)
    full, usable, samples = white(image.array.dtype), np.ones((), bool), []
    for each, part in (crop, shared.moved(-rows, -cols)), (image, shared):
        pixels = _sample(np.asarray(each.pixels[part.slices]))
        with np.errstate(all="ignore"):
            colours = pixels[..., : each.colours].astype(float) * full / white(each.array.dtype)
            usable = usable & (np.abs(colours) @ np.ones(each.colours) < _WILD)
        if each.has_alpha:
            usable &= pixels[..., -1] > 0
        if each.unknown is not None:
            usable &= ~_sample(each.unknown_in(part))
        samples.append(colours)
    samples = [as_cloned(scene, np.where(usable[..., None], samples[0], 0)), samples[1]]
    # Channels first, because NumPy is slow along a short last axis.
    edited, original = (each.transpose(2, 0, 1).copy() for each in np.broadcast_arrays(*samples))
    if not usable.any():
        return None
    outside = usable & ~_sample(placement.selected_in(shared))
    trusted = bool(outside.sum() >= max(_ENOUGH_PIXELS, _ENOUGH_SHARE * usable.sum()))
    counted = outside if trusted else usable
    level = (full if has_white(image.array.dtype) else _scale(original[:, usable])) / 255
    # Where the drift has run into black or white, the colours no longer show it.
    clipped = ((edited == 0) | (edited == full)).any(axis=0) & (edited != original).any(axis=0)
    if (counted & ~clipped).sum() > counted.sum() / 10:
        counted = counted & ~clipped

    # Noise that only one of them has would shrink the gain. The blocks' means are free of it.
    counts = counted.sum(axis=1)
    blocks = [np.where(counted, each, 0).sum(axis=2).T for each in (edited, original)]
    edited, original = (each[counts > 0] / counts[counts > 0, None] / level for each in blocks)
    counts = counts[counts > 0]
    drift = _fit_robustly(edited, original, counts, (math.inf,) * trusted + _FIRST_LIMITS)
    variety = np.abs(original - np.median(original, axis=0)).mean()
    if trusted and np.median(drift.misfit(edited, original)) > max(2 * _ALIKE, 0.4 * variety):
        return Drift.none(len(drift.offset))._replace(lines_up=False)
    if not (trusted or drift.plausible):
        drift = _fit_robustly(edited, original, counts, (0,) * len(_FIRST_LIMITS))
    return Drift(drift.slope, drift.offset * level)


def _scale(values: np.ndarray) -> float:
    """What stands for white: 1 for a picture in floats, and else the range of most values."""
    low, high = np.percentile(values, [1, 99])
    return 1.0 if low >= 0 and 0.02 < high <= 1 else float(high - low or abs(high) or 1)


def _fit_robustly(
    edited: np.ndarray, original: np.ndarray, counts: np.ndarray, limits: tuple[float, ...]
) -> Drift:
    """Start from an offset. Each round drops what misfits by more than its limit and than most."""
    channels = edited.shape[1]
    drift = Drift(np.zeros((channels, channels)), np.median(original - edited, axis=0))
    misfit = drift.misfit(edited, original)
    for number, limit in enumerate(limits):
        if number and limit > 2 * misfit.max():  # It would drop nothing.
            continue
        limit = max(limit, _ALIKE, 3 * float(np.median(misfit)))
        weights = counts * np.maximum(1 - (misfit / limit) ** 2, 0) ** 2
        drift = _fit(edited, original, weights / weights.sum())
        misfit = drift.misfit(edited, original)
    return drift


def _fit(edited: np.ndarray, original: np.ndarray, weights: np.ndarray) -> Drift:
    """Fit what the model did, and invert that. In a fit of the way back, noise looks like gain."""
    centres = weights @ edited, weights @ original
    edited, original = edited - centres[0], original - centres[1]
    identity, changes = np.eye(edited.shape[1]), edited - original
    variance, covariance = ((original.T * weights) @ each for each in (original, changes))
    misfits = []
    for given, other in (original, edited), (edited, original):
        weighted = given.T * weights
        best = np.linalg.solve(weighted @ given + 1e-6 * identity, weighted @ other)
        misfits.append(np.mean(weights @ (other - given @ best) ** 2))
    # The worse any map fits, the more variety it takes to believe in one. Noise that the model has
    # smoothed away looks like variety, and shows as a misfit in the way back alone.
    ridge = _VARIETY + 40 * misfits[0] + 1000 * max(misfits[1] - 2 * misfits[0], 0)
    # The slope is a sum of contrast, saturation and single cells. Small parts are held back more.
    grey = (luma(identity) if len(identity) == 3 else identity.mean(axis=1))[:, None]
    free = np.ones_like(identity) if len(identity) <= 4 else identity  # Many bands do not mix.
    cells = np.array([np.outer(identity[row], identity[col]) for row, col in np.argwhere(free)])
    parts = np.array([identity, 1.5 * (identity - grey), *(0.3 * (1 + identity) * cells)])
    flat = parts.reshape(len(parts), -1)
    normal = flat @ (variance @ parts).reshape(flat.shape).T + ridge * np.eye(len(parts))
    slope = np.tensordot(np.linalg.solve(normal, flat @ covariance.ravel()), parts, 1)
    left, gains, right = np.linalg.svd(identity + slope)
    slope = (right.T / np.maximum(gains, 0.9 / _LARGEST_GAIN)) @ left.T - identity
    return Drift(slope, centres[1] - centres[0] - centres[0] @ slope)

"""Finds the place in an image whose surroundings look most like those of a hole."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

# Weights beside the mean squared difference of the surroundings. Tuned on photographs.
_LEVEL = 0.1  # Of the difference between their means, which the blend removes.
_CONTRAST = 1.0  # Of that between their deviations. Without it, the flattest place wins.
_ROUGHNESS = 3.0  # Of the log of the ratio between the patch's roughness and the surroundings'.
_REUSE = 1.0  # Of copying the same place again.
_COARSE_SIDE = 28  # A larger hole is first looked for at about this size.
_FARTHEST = 30  # In ranges of the surroundings. Values beyond would swamp float32's sums.


class Hole(NamedTuple):
    """Maps of one size."""

    colours: np.ndarray  # 0 where they are not known.
    weights: np.ndarray  # Of the known pixels round the hole.
    needed: np.ndarray  # The pixels that the patch must have.


def best_place(
    hole: Hole, colours: np.ndarray, usable: np.ndarray, used: Sequence[tuple[int, int]]
) -> tuple[int, int] | None:
    """Where in `colours` to lay the hole's corner; None if it fits nowhere on `usable` pixels.

    `used` lists such places that were copied before.
    """
    around = hole.weights > 0
    ring = hole.colours[around]
    level = ring.mean(axis=0, dtype=np.float64)
    unit = float(np.abs(ring - level).max()) or float(np.abs(level).max()) / 255 or 1.0
    own, found = (
        _features(hole.colours, around, level, unit),
        _features(colours, usable, level, unit),
    )
    weights = (hole.weights / hole.weights.sum()).astype(np.float32)
    means = (own * weights).sum(axis=(1, 2))
    roughness = means[-2] / max(float(weights[_with_neighbours(around)].sum()), 1e-9)
    own[:-2] -= means[:-2, None, None]
    own[:-2] *= weights
    own[-2], own[-1] = weights, hole.needed
    centred = np.square((ring - level) / unit - means[:-2]).sum(axis=1)
    variance = float(centred @ weights[around])

    step = max(round(min(hole.needed.shape) / _COARSE_SIDE), 1)
    costs = _costs(_summed(own, step, True), _summed(found, step, False) / step**2, step)
    scores = _scores(costs, variance, roughness)
    down, across = (np.arange(length) * step for length in scores.shape)
    for row, col in used:
        near = np.maximum(1 - np.abs(down - row) / len(around), 0)[:, None]
        scores *= 1 + _REUSE * near * np.maximum(1 - np.abs(across - col) / around.shape[1], 0)
    if not np.isfinite(scores).any():
        return None
    row, col = (int(each) * step for each in np.unravel_index(scores.argmin(), scores.shape))
    if step > 1:
        top, left = max(row - step, 0), max(col - step, 0)
        near = found[:, top : row + step + len(around), left : col + step + around.shape[1]]
        scores = _scores(_costs(own, near, 1), variance, roughness)
        row, col = map(int, np.unravel_index(scores.argmin(), scores.shape))
        row, col = row + top, col + left
    return row, col


def _with_neighbours(known: np.ndarray) -> np.ndarray:
    """Map the known pixels whose neighbours below and to the right are known too."""
    whole = np.zeros_like(known)
    whole[:-1, :-1] = known[:-1, :-1] & known[1:, :-1] & known[:-1, 1:]
    return whole


def _features(colours: np.ndarray, known: np.ndarray, level: np.ndarray, unit: float) -> np.ndarray:
    """Planes: each colour about `level`, the squared gradient, and 1 where nothing is known."""
    planes = np.zeros((len(level) + 2, *known.shape), np.float32)
    with np.errstate(over="ignore"):
        for channel, mean in enumerate(level.astype(colours.dtype)):
            planes[channel] = (colours[..., channel] - mean) / unit
    values = planes[:-2]
    values.clip(-_FARTHEST, _FARTHEST, out=values)
    values *= known
    grey = values.sum(axis=0)
    corner = grey[:-1, :-1]
    planes[-2, :-1, :-1] = (grey[1:, :-1] - corner) ** 2 + (grey[:-1, 1:] - corner) ** 2
    planes[-2] *= _with_neighbours(known) * np.float32(1 / len(level))
    planes[-1] = ~known
    return planes


def _summed(planes: np.ndarray, step: int, round_up: bool) -> np.ndarray:
    """Over squares of this side. Those that the edge cuts are filled with 0, or else dropped."""
    if step == 1:
        return planes
    for _ in range(2):
        length = planes.shape[1] if round_up else planes.shape[1] // step * step
        total = planes[:, :length:step].copy()
        for first in range(1, step):
            rows = planes[:, first:length:step]
            total[:, : rows.shape[1]] += rows
        planes = total.swapaxes(1, 2)
    return planes


def _costs(own: np.ndarray, found: np.ndarray, step: int) -> np.ndarray:
    """For each place, weighted sums round the hole and in it: correlations, by Fourier transform."""
    height, width = (max(a - b + 1, 0) for a, b in zip(found.shape[1:], own.shape[1:], strict=True))
    shape = [fft.next_fast_len(length, real=True) for length in found.shape[1:]]
    if not (height and width):
        return np.zeros((len(own) + 3, 0, 0), np.float32)
    # Unknown pixels count as a fair misfit, a half of the surroundings' range.
    squares = np.einsum("cij,cij->ij", found[:-2], found[:-2]) + 0.25 * found[-1]
    theirs = fft.rfft2(np.concatenate([found, squares[None]]), shape)
    ours = fft.fft(fft.rfft(own, shape[1]), shape[0], axis=1).conj()
    products = np.empty((len(own) + 2, *ours.shape[1:]), ours.dtype)
    np.multiply(theirs[:-3], ours[-2], out=products[:-4])
    np.multiply(theirs[-1], ours[-2], out=products[-4])
    np.sum(theirs[:-3] * ours[:-2], axis=0, out=products[-3])
    np.multiply(theirs[-3:-1], ours[-1], out=products[-2:])
    sums = fft.ifft(products, axis=1, overwrite_x=True)[:, :height]
    sums = fft.irfft(sums, shape[1])[..., :width]
    sums[-2] /= own[-1].sum()
    sums[-1] *= step**2
    return np.asarray(sums)


def _scores(costs: np.ndarray, variance: float, roughness: float) -> np.ndarray:
    squares, covariance, rough, missing = costs[-4:]
    level = np.einsum("cij,cij->ij", costs[:-4], costs[:-4])
    spread = np.maximum(squares - level, 0)
    misfit = np.maximum(variance + spread - 2 * covariance, 0) + _LEVEL * level
    misfit += _CONTRAST * (np.sqrt(spread) - variance**0.5) ** 2
    ratio = 0.5 * np.log((np.maximum(rough, 0) + 1e-4) / (roughness + 1e-4))
    scores = (misfit + 0.002) * (1 + _ROUGHNESS * ratio**2)
    return np.where(missing < 0.5, scores, np.inf)

"""Finds the place in an image whose surroundings look most like those of a hole."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

# Weights beside the mean squared difference of the surroundings. Tuned on photographs.
_LEVEL = 0.4  # Of the difference between their means, which the blend removes.
_CONTRAST = 1.0  # Of that between their deviations. Without it, the flattest place wins.
_ROUGHNESS = 3.0  # Of the log of the ratio between the patch's roughness and the surroundings'.
_RARITY = 2.5  # Of colours in the patch that are rare round the hole, as on a stray object.
_BOLDER = 1.12  # The patch aims at this much more roughness, since calm ones fit more easily.
_REUSE = 1.0  # Of copying the same place again.
_COARSE_SIDE = 28  # A larger hole is first looked for at about this size.
_SLACK = 0.08  # The share of its side by which a patch may then be moved.
_FARTHEST = 30  # In ranges of the surroundings. Values beyond would swamp float32's sums.
_BINS, _RAREST = 9, 0.003  # Of the histogram of colours, and its floor as a share of its peak.
# The planes after the colours: the gradient's size, the colour's rarity, and 1 where unusable.
_ROUGH, _RARE, _MISSING = -3, -2, -1


class Hole(NamedTuple):
    """Maps of one size."""

    colours: np.ndarray  # 0 where they are not known.
    weights: np.ndarray  # Of the known pixels round the hole.
    needed: np.ndarray  # The pixels that the patch must have.


class Match(NamedTuple):
    corner: tuple[int, int]
    misfit: float  # The root mean square of what the blend has to make up for.


def best_match(
    hole: Hole, colours: np.ndarray, usable: np.ndarray, used: Sequence[tuple[int, int]]
) -> Match | None:
    """Where in `colours` to lay the hole's corner; None if it fits nowhere on `usable` pixels.

    `used` lists such corners that were copied from before.
    """
    around, (height, width) = hole.weights > 0, hole.needed.shape
    ring = hole.colours[around]
    level = ring.mean(axis=0, dtype=np.float64)
    unit = float(np.abs(ring - level).max()) or float(np.abs(level).max()) / 255 or 1.0
    own = _features(hole.colours, around, level, unit)
    found = _features(colours, usable, level, unit)
    bins, count = _bins(own[:_ROUGH])[around], _BINS ** min(len(level), 3)
    shares = np.bincount(bins, minlength=count) / len(bins)
    rarity = -np.log(shares + _RAREST * shares.max())
    found[_RARE] = (rarity - rarity[bins].mean()).astype(np.float32).take(_bins(found[:_ROUGH]))

    weights = (hole.weights / hole.weights.sum()).astype(np.float32)
    means = np.tensordot(own, weights, 2)
    roughness = _BOLDER * means[_ROUGH] / max(float(weights[_with_neighbours(around)].sum()), 1e-9)
    centred = own[:_ROUGH] - means[:_ROUGH, None, None]
    variance = float(np.sum(centred**2 * weights))
    kernels = np.concatenate([centred * weights, [weights, hole.needed]], dtype=np.float32)

    step = max(round(min(height, width) / _COARSE_SIDE), 1)
    sums = _correlate(_summed(kernels, step, True), _summed(found, step, False) / step**2)
    scores, misfits = _scores(sums, variance, roughness, step)
    down, across = (np.arange(length) * step for length in scores.shape)
    for row, col in used:
        if -height < row < len(usable) and -width < col < usable.shape[1]:
            near = np.maximum(1 - np.abs(down - row) / height, 0)[:, None]
            scores *= 1 + _REUSE * near * np.maximum(1 - np.abs(across - col) / width, 0)
    if not np.isfinite(scores).any():
        return None
    row, col = map(int, np.unravel_index(scores.argmin(), scores.shape))
    # The score has chosen the place. Only the misfit sets it exactly, or a horizon would step.
    slack = max(step, round(_SLACK * min(height, width)))
    top, left = max(row * step - slack, 0), max(col * step - slack, 0)
    near = found[:, top : row * step + slack + height, left : col * step + slack + width]
    scores, misfits = _scores(_correlate(kernels, near), variance, roughness, 1)
    misfits[np.isinf(scores)] = np.inf
    row, col = map(int, np.unravel_index(misfits.argmin(), misfits.shape))
    return Match((top + row, left + col), unit * float(misfits[row, col]) ** 0.5)


def _with_neighbours(known: np.ndarray) -> np.ndarray:
    """Map the known pixels whose neighbours below and to the right are known too."""
    whole = np.zeros_like(known)
    whole[:-1, :-1] = known[:-1, :-1] & known[1:, :-1] & known[:-1, 1:]
    return whole


def _features(colours: np.ndarray, known: np.ndarray, level: np.ndarray, unit: float) -> np.ndarray:
    """Planes: each colour about `level`, and then the three that are named above."""
    planes = np.zeros((len(level) + 3, *known.shape), np.float32)
    with np.errstate(over="ignore"):
        for channel, mean in enumerate(level.astype(colours.dtype)):
            planes[channel] = (colours[..., channel] - mean) / unit
    values = planes[:_ROUGH]
    values.clip(-_FARTHEST, _FARTHEST, out=values)
    values *= known
    grey = values.mean(axis=0)
    corner = grey[:-1, :-1]
    planes[_ROUGH, :-1, :-1] = np.abs(grey[1:, :-1] - corner) + np.abs(grey[:-1, 1:] - corner)
    planes[_ROUGH] *= _with_neighbours(known)
    planes[_MISSING] = ~known
    return planes


def _bins(values: np.ndarray) -> np.ndarray:
    """Number each pixel's cell of a histogram. The outer cells lie beyond the surroundings."""
    numbers = np.zeros(values.shape[1:], np.int16)
    for plane in values[:3]:
        numbers *= _BINS
        numbers += (plane * (_BINS / 2 - 1.5) + _BINS / 2).clip(0, _BINS - 1).astype(np.int16)
    return numbers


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


def _correlate(kernels: np.ndarray, found: np.ndarray) -> np.ndarray:
    """For each place: round the hole, the means of each colour, of their squares, and of their
    products with the hole's; then inside it, the means of the first two features, and the count
    of the third.
    """
    height, width = np.maximum(np.subtract(found.shape[1:], kernels.shape[1:]) + 1, 0)
    if not (height and width):
        return np.zeros((len(found) + 2, 0, 0), np.float32)
    shape = [fft.next_fast_len(length, real=True) for length in found.shape[1:]]
    # A missing pixel counts as a fair misfit: half of the surroundings' range.
    squares = np.einsum("cij,cij->ij", found[:_ROUGH], found[:_ROUGH]) + 0.25 * found[_MISSING]
    theirs = fft.rfft2(np.concatenate([squares[None], found]), shape)
    *colours, around, inside = fft.fft(fft.rfft(kernels, shape[1]), shape[0], axis=1).conj()
    products = np.empty((len(found) + 2, *around.shape), around.dtype)
    products[0] = sum(a * b for a, b in zip(theirs[1:_ROUGH], colours, strict=True))
    np.multiply(theirs[:_ROUGH], around, out=products[1:_ROUGH])
    np.multiply(theirs[_ROUGH:], inside, out=products[_ROUGH:])
    sums = fft.ifft(products, axis=1, overwrite_x=True)[:, :height]
    sums = fft.irfft(sums, shape[1])[..., :width]
    sums[_ROUGH:_MISSING] /= kernels[-1].sum()
    return np.asarray(sums)


def _scores(
    sums: np.ndarray, variance: float, roughness: float, step: int
) -> tuple[np.ndarray, np.ndarray]:
    """The lower the better; and the mean squared difference of the surroundings, less its mean."""
    (covariance, squares), means = sums[:2], sums[2:_ROUGH]
    level = np.einsum("cij,cij->ij", means, means)
    spread = np.maximum(squares - level, 0)
    misfit = np.maximum(variance + spread - 2 * covariance, 0)
    scores = misfit + _LEVEL * level + _CONTRAST * (np.sqrt(spread) - variance**0.5) ** 2 + 0.002
    scores *= (
        1 + _ROUGHNESS * np.log((np.maximum(sums[_ROUGH], 0) + 0.01) / (roughness + 0.01)) ** 2
    )
    scores *= 1 + _RARITY * np.maximum(sums[_RARE], 0)
    return np.where(sums[_MISSING] < 0.5 / step**2, scores, np.inf), misfit

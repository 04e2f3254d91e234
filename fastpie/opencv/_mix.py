"""OpenCV's guidance: a weighted mix of the source's differences and the target's."""

from typing import NamedTuple

import numpy as np

from .._equation.pixels import Pixels, address, channels_at, is_rgb, with_channels
from .._runtime.compile import inline, kernel
from .._runtime.lanes import Lanes, load, pack, peek, store, where_greater


class Mix(NamedTuple):
    source: Pixels
    target: Pixels
    weights: np.ndarray  # For each pixel, in 255ths.
    gains: np.ndarray  # The source's, in lanes.
    mixed: bool  # A pixel takes both differences from the image in which they differ more.


@inline
def _forward(image: Pixels, i: int, j: int) -> tuple[Lanes, Lanes]:
    at = address(image, i, j)
    below = at + image.pitch if i + 1 < image.bottom else at
    beside = at + image.step if j + 1 < image.right else at
    own = channels_at(image, at)
    return channels_at(image, below) - own, channels_at(image, beside) - own


@inline
def _mix_row(
    mix: Mix, source: Pixels, target: Pixels, i: int, down: np.ndarray, across: np.ndarray
) -> None:
    width, gains = target.right, load(mix.gains, 0)
    lanes = pack(0, 0, 0, 0) + mix.target.channels
    for j in range(width):
        weight = peek(mix.weights, i * width + j)
        to_down = to_across = pack(0, 0, 0, 0)
        if weight:
            new_down, new_across = _forward(source, i, j)
            old_down, old_across = _forward(target, i, j)
            new_down, new_across = new_down * gains, new_across * gains
            to_down, to_across = new_down - old_down, new_across - old_across
            if mix.mixed:
                new, old = abs(new_across - new_down), abs(old_across - old_down)
                to_down = where_greater(new, old, to_down)
                to_across = where_greater(new, old, to_across)
            to_down = where_greater(lanes, pack(0, 1, 2, 3), to_down)
            to_across = where_greater(lanes, pack(0, 1, 2, 3), to_across)
            if weight != 255:
                to_down, to_across = to_down * (weight / 255), to_across * (weight / 255)
        store(down, i * width + j, to_down)
        store(across, i * width + j, to_across)


@kernel
def mix_differences(mix: Mix, down: np.ndarray, across: np.ndarray) -> None:
    """What to add to the target's differences, in lanes."""
    source, target = mix.source, mix.target
    for i in range(target.bottom):
        if is_rgb(target) and i + 2 < target.bottom and target.right > 1:
            # One load reads a fourth value too. Its lane is cleared at the end.
            _mix_row(mix, with_channels(source, 4), with_channels(target, 4), i, down, across)
        else:
            _mix_row(mix, source, target, i, down, across)

"""The values that an equation uses: their units, their range, and that they are finite."""

import math
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._field.extent import extent
from .._inputs.masks import Box
from .._inputs.scene import Scene
from .patch import Patch, channel_groups, copy_patch

_LARGEST = 1e300  # Leaves float64 room for sums of differences.


def white(dtype: np.dtype) -> int:
    return {"B": 255, "H": 65535}.get(dtype.char, 1)


def in_target_units(source: Patch, target: Patch) -> Patch:
    """Rescale a source of another dtype, in float64."""
    source_white, target_white = white(source.array.dtype), white(target.array.dtype)
    if (source_white == 1) != (target_white == 1):
        name, floats = ("source", source) if source_white == 1 else ("target", target)
        peak = floats.inside.max(where=np.isfinite(floats.inside), initial=0)
        if peak > 2:
            raise InputError(
                f"{name} is a float image with values up to {peak:g}, and the other image holds "
                f"integers, whose full range counts as 0..1. Convert it: {name} / 255, or "
                f"{name}.astype(np.uint8)"
            )
    source = copy_patch(source, np.dtype(np.float64))
    with np.errstate(over="ignore", invalid="ignore"):
        colours = source.array[..., : source.colours]
        colours *= target_white
        colours /= source_white
    return source


class Usage(NamedTuple):
    """The pixels that the equation reads, on the box and its ring."""

    source: np.ndarray
    target: np.ndarray


def _next_to(cells: np.ndarray) -> np.ndarray:
    near = np.zeros_like(cells)
    near[1:] = cells[:-1]
    near[:-1] |= cells[1:]
    near[:, 1:] |= cells[:, :-1]
    near[:, :-1] |= cells[:, 1:]
    return near


def find_usage(
    scene: Scene, selected: np.ndarray, visible: np.ndarray, on_target: np.ndarray, floating: bool
) -> Usage:
    """`visible` and `on_target` map the source's pixels that show, and the target's extent."""
    unknown = np.zeros_like(visible)
    unknown[1:-1, 1:-1] = selected
    target = _next_to(unknown) & on_target
    if (visible >= on_target).all() and target.any():
        source = target | unknown
    else:
        # A difference of the source counts where both ends show and one is unknown.
        visible = visible & on_target
        shown = unknown & visible
        source = (shown & _next_to(visible)) | (visible & _next_to(shown))
        if scene.shift:
            source |= unknown
    if scene.mode != "normal" or (floating and not scene.shift):
        return Usage(source, target | unknown)
    return Usage(source, target & ~unknown)


def value_range(
    name: str, patch: Patch, used: np.ndarray, box: Box, grey: bool, workers: int
) -> tuple[float, float]:
    """The least and greatest used value. `box` is the patch's box in the user's image."""
    groups = [range(1)] if grey else channel_groups(patch.colours)
    lows, highs = zip(*(extent(patch.view(g, grey), used, workers) for g in groups), strict=True)
    if any(map(math.isnan, lows)):
        rows, cols = used.nonzero()
        values = patch.array[rows + patch.box.top - 1, cols + patch.box.left - 1, : patch.colours]
        first = np.isfinite(values).all(axis=1).argmin()
        position = int(rows[first] + box.top - 1), int(cols[first] + box.left - 1)
        raise InputError(
            f"{name} has NaN or infinity at (row, column) {position}, where the equation needs "
            "a finite value"
        )
    low, high = min(lows), max(highs)
    if max(-low, high) > _LARGEST:
        raise InputError(f"{name} has values beyond ±{_LARGEST:g}; scale it down")
    return low, high


def fill_unused(source: Patch, unused: np.ndarray, value: float) -> Patch:
    """Replace selected source pixels that the equation ignores, since f = source + h does not."""
    source = copy_patch(source, source.array.dtype)
    source.inside[unused] = value
    return source

"""The values that an equation uses: their units, their range, and that they are finite."""

import math
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._inputs.box import Box
from .._inputs.dtypes import LUMA, has_white, white
from .._inputs.images import Image
from .._inputs.masks import Selection, next_to
from .._inputs.placement import Placement
from .._inputs.scene import Scene
from .extent import extent
from .patch import Patch, channel_groups, copy_patch, make_patch

LARGEST = 1e300  # Leaves float64 room for sums of differences.


def luma(rgb: np.ndarray) -> np.ndarray:
    red, green, blue = (np.multiply(rgb[..., k], LUMA[k], dtype=np.float64) for k in range(3))
    return np.asarray(red + green + blue)


def tie_slack(scene: Scene, magnitude: float) -> float:
    """By how much the target's difference must exceed the source's, to win in mixed mode.

    The source wins a tie. Luma and rescaling round values of this magnitude, and must not break it.
    """
    source = scene.source or scene.target
    as_given = source.array.dtype == scene.target.array.dtype and scene.gains is None
    return 0.0 if as_given and not (scene.grey and source.colours > 1) else 2e-15 * magnitude


def check_units(name: str, pixels: np.ndarray, other_name: str, other: np.ndarray) -> None:
    """Refuse floats that look like 0..255 beside integers."""
    if pixels.dtype.kind != other.dtype.kind:
        name, floats = (name, pixels) if pixels.dtype.kind == "f" else (other_name, other)
        peak = floats.max(where=np.isfinite(floats), initial=0)
        if peak > 2:
            raise InputError(
                f"{name} is a float image with values up to {peak:g}, and the other image holds "
                f"integers, whose full range counts as 0..1. Convert it: {name} / 255, or "
                f"{name}.astype(np.uint8)"
            )


def _known_inside(patch: Patch, image: Image | None, box: Box) -> np.ndarray:
    if image is None or image.unknown is None:
        return patch.inside
    return patch.inside[~image.unknown_in(box)]


def in_target_units(source: Patch, target: Patch, scene: Scene, placement: Placement) -> Patch:
    """Rescale a source of another dtype, or apply its gains, in float64."""
    front = _known_inside(source, scene.source, placement.on_source)
    check_units("source", front, "target", _known_inside(target, scene.target, placement.on_target))
    source_white, target_white = white(source.array.dtype), white(target.array.dtype)
    source = copy_patch(source, np.dtype(np.float64))
    with np.errstate(over="ignore", invalid="ignore"):
        colours = source.array[..., : source.colours]
        if source_white != target_white:
            colours *= target_white
            colours /= source_white
        if scene.gains is not None:
            colours *= np.tile(scene.gains, (colours.shape[1], 1))
    return source


class Usage(NamedTuple):
    """The pixels that the equation reads, on the box and its ring."""

    source: np.ndarray
    target: np.ndarray


def find_usage(
    scene: Scene, selection: Selection, visible: np.ndarray, on_target: np.ndarray, floating: bool
) -> Usage:
    """`visible` and `on_target` map the source's pixels that show, and the target's extent."""
    unknown = np.zeros_like(visible)
    unknown[1:-1, 1:-1] = selection.pixels
    known = on_target if scene.unknown_target is None else on_target & ~scene.unknown_target
    on_target = known | unknown
    target = next_to(unknown) & on_target
    if (visible >= on_target).all() and target.any() and scene.unknown_target is None:
        source = target | unknown
    else:
        # A difference of the source counts where both ends show and one is unknown.
        visible = visible & on_target
        shown = unknown & visible
        source = (shown & next_to(visible)) | (visible & next_to(shown))
        if scene.shift:
            source |= unknown
    if scene.mode != "normal" or selection.weights is not None or (floating and not scene.shift):
        return Usage(source, (target | unknown) & known)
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
    if max(-low, high) > LARGEST:
        raise InputError(f"{name} has values beyond ±{LARGEST:g}; scale it down")
    return low, high


def require_finite(image: Image, box: Box, used: np.ndarray | None = None) -> tuple[float, float]:
    """`value_range` for the pixels of a box: those that `used` maps, or all."""
    if has_white(image.array.dtype):
        return 0, white(image.array.dtype)
    ring = np.zeros(box.grown(1).size, bool)
    ring[1:-1, 1:-1] = True if used is None else used
    return value_range(image.name, make_patch(image, box), ring, box, False, 1)


def fill_unused(source: Patch, unused: np.ndarray, value: float) -> Patch:
    """Replace selected source pixels that the equation ignores, since f = source + h does not."""
    source = copy_patch(source, source.array.dtype)
    source.inside[unused] = value
    return source

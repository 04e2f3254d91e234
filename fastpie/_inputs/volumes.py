"""Volumes, and where a source and its mask land on the target."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, InputTypeError
from .dtypes import LUMA, is_unscaled_integer, white
from .grids import (
    as_numbers,
    check_image_dtype,
    check_room,
    first_place,
    masked_in,
    whole_numbers,
)
from .masks import threshold
from .stored import is_stored

_POINT = "three whole numbers, (slice, row, column)"
_LUMA = np.array(LUMA).reshape(3, 1, 1, 1)
_BYTES_PER_VOXEL, _BYTES_PER_VALUE = 80, 16
_WIDEST_SPACING = 1e6  # Squared, it leaves the weakest edges a few bits in float64.

Slices = tuple[slice, ...]


class Volume(NamedTuple):
    name: str
    array: Any  # As given; for an edit in place, perhaps a stored array.
    channel_axis: int | None
    hidden: np.ndarray | None  # The mask of a masked array.

    @property
    def size(self) -> tuple[int, ...]:
        return tuple(n for axis, n in enumerate(self.array.shape) if axis != self.channel_axis)

    @property
    def channels(self) -> int:
        return 1 if self.channel_axis is None else int(self.array.shape[self.channel_axis])

    def slices(self, window: Slices) -> Slices:
        axis = self.channel_axis
        return window if axis is None else (*window[:axis], slice(None), *window[axis:])

    def channels_first(self, voxels: np.ndarray) -> np.ndarray:
        return (
            voxels[None] if self.channel_axis is None else np.moveaxis(voxels, self.channel_axis, 0)
        )

    def read(self, window: Slices) -> np.ndarray:
        """Shaped (C, D, H, W), with NaN for what is masked."""
        voxels = np.asarray(self.array[self.slices(window)])
        if self.hidden is not None:
            voxels = np.where(self.hidden[self.slices(window)], np.nan, voxels)
        return self.channels_first(voxels)


class Voxels(NamedTuple):
    """The selected voxels on a window of the target: their box, and its ring where there is one."""

    window: Slices
    voxels: np.ndarray
    box: Slices  # Within the window.
    weights: np.ndarray | None  # Of a soft mask, on the window.


def check_channel_axis(axis: Any) -> int | None:
    if axis is None:
        return None
    whole = isinstance(axis, int | np.integer) and not isinstance(axis, bool)
    if whole and -4 <= axis < 4:
        return int(axis) % 4
    error = InputError if whole else InputTypeError
    raise error(f"channel_axis must be None or an axis from -4 to 3; got {axis!r}")


def as_volume(name: str, value: Any, channel_axis: int | None, out: Any = None) -> Volume:
    """A volume of three axes is grey. A stored one is left in storage if it is also `out`."""
    array = value if value is out and is_stored(out) else as_numbers(name, value)
    axes = len(array.shape)
    if axes not in (3, 3 if channel_axis is None else 4) or not all(array.shape):
        raise InputError(
            f"{name} must have shape (D, H, W), or four axes of which channel_axis names one, and "
            f"not be empty; got {array.shape} with channel_axis={channel_axis}"
        )
    return Volume(name, array, channel_axis if axes == 4 else None, masked_in(value))


def check_pair(source: Volume, target: Volume) -> None:
    dtypes = source.array.dtype, target.array.dtype
    for volume in source, target:
        check_image_dtype(volume.name, volume.array.dtype)
    if any(map(is_unscaled_integer, dtypes)) and dtypes[0].name != dtypes[1].name:
        raise InputTypeError(
            f"source has dtype {dtypes[0]} and target {dtypes[1]}; signed and 32-bit integers have "
            "no common scale with other dtypes, so convert one with astype"
        )
    if source.channels not in (1, target.channels) and (source.channels, target.channels) != (3, 1):
        raise InputError(
            f"source has {source.channels} channels and target has {target.channels}; accepted are "
            "equal numbers, a grey source, or an RGB source on a grey target"
        )


def check_spacing(spacing: Any) -> np.ndarray:
    lengths = np.ones(3) if spacing is None else as_numbers("spacing", spacing).astype(np.float64)
    if lengths.shape != (3,) or not 0 < lengths.min() <= lengths.max() < np.inf:
        raise InputError(f"spacing must be three positive, finite lengths; got {spacing!r}")
    if lengths.max() / _WIDEST_SPACING > lengths.min():
        raise InputError(
            f"spacing's lengths must be within a factor of {_WIDEST_SPACING:g}; got {spacing!r}"
        )
    return lengths


def find_offset(source: Volume, offset: Any, center: Any) -> tuple[int, ...]:
    if center is None:
        return (0, 0, 0) if offset is None else whole_numbers("offset", offset, 3, _POINT)
    if offset is not None:
        raise InputError(f"give offset or center, not both; got {offset!r} and {center!r}")
    middle = whole_numbers("center", center, 3, _POINT)
    return tuple(at - length // 2 for at, length in zip(middle, source.size, strict=True))


def _read_mask(
    mask: Any, source: Volume, target: Volume, channel_axis: int | None, soft: bool
) -> np.ndarray:
    if mask is None:
        return np.broadcast_to(True, source.size)
    volume = as_volume("mask", mask, channel_axis)
    if volume.size not in (source.size, target.size):
        raise InputError(
            f"mask has shape {volume.array.shape}, but must have the three lengths of the source, "
            f"{source.size}, or of the target, {target.size}"
        )
    levels = volume.array if volume.hidden is None else np.where(volume.hidden, False, volume.array)
    if levels.dtype.kind == "f" and not np.isfinite(levels).all():
        place = first_place(~np.isfinite(levels))
        raise InputError(f"mask has NaN or infinity at {place}; it must be finite")
    if volume.channel_axis is not None:
        levels = levels.max(axis=volume.channel_axis)
    if levels.dtype == bool:
        return levels
    if not soft:
        return threshold(levels)
    if white(levels.dtype) == 1 and not 0 <= levels.min() <= levels.max() <= 1:
        raise InputError(
            f"with soft=True, a {levels.dtype} mask holds weights from 0 to 1; got values from "
            f"{levels.min():g} to {levels.max():g}. Scale or clip it; uint8 and uint16 are scaled"
        )
    return levels


def moved(window: Slices, by: Any, sign: int = 1) -> Slices:
    return tuple(
        slice(each.start + sign * step, each.stop + sign * step)
        for each, step in zip(window, by, strict=True)
    )


def _check_room(shape: tuple[int, ...], target: Volume) -> None:
    needed = math.prod(shape) * (_BYTES_PER_VOXEL + _BYTES_PER_VALUE * target.channels)
    check_room("the mask's box", shape, needed)


def select(
    source: Volume,
    target: Volume,
    mask: Any,
    offset: tuple[int, ...],
    channel_axis: int | None,
    soft: bool,
) -> Voxels | None:
    """None if no voxel of the target is selected."""
    selected = _read_mask(mask, source, target, channel_axis, soft)
    covered = tuple(
        slice(max(at, 0), min(at + length, room))
        for at, length, room in zip(offset, source.size, target.size, strict=True)
    )
    if any(each.start >= each.stop for each in covered):
        return None
    # The mask moves with the source, or else stays on the target.
    selected = selected[moved(covered, offset, -1) if selected.shape == source.size else covered]
    if mask is None:  # Then it has cost nothing so far, whatever its size.
        _check_room(selected.shape, target)
    plane: Any = selected.any(axis=0)
    used = [np.flatnonzero(each) for each in (selected.any((1, 2)), plane.any(1), plane.any(0))]
    if not used[0].size:
        return None
    tight = tuple(slice(int(each[0]), int(each[-1]) + 1) for each in used)
    box = moved(tight, [each.start for each in covered])
    window = tuple(
        slice(max(each.start - 1, 0), min(each.stop + 1, room))
        for each, room in zip(box, target.size, strict=True)
    )
    shape = tuple(each.stop - each.start for each in window)
    _check_room(shape, target)
    voxels = np.zeros(shape, bool)
    box, weights = moved(box, [each.start for each in window], -1), None
    if selected.dtype == bool:
        np.logical_or(selected[tight], False, out=voxels[box])
    else:
        weights = np.zeros(shape)
        weights[box] = selected[tight]
        weights /= white(selected.dtype)
        np.greater(weights, 0, out=voxels)
    return Voxels(window, voxels, box, weights)


def read_source(
    source: Volume, target: Volume, window: Slices, offset: tuple[int, ...]
) -> np.ndarray:
    """On a window of the target, in its units and channels.

    Beyond the source's edge its last voxels repeat, so that its differences there are 0.
    """
    wanted = moved(window, offset, -1)
    inside = tuple(
        slice(max(each.start, 0), min(each.stop, length))
        for each, length in zip(wanted, source.size, strict=True)
    )
    voxels = source.read(inside)
    if inside != wanted:
        beyond = [(a.start - b.start, b.stop - a.stop) for a, b in zip(inside, wanted, strict=True)]
        voxels = np.pad(voxels, [(0, 0), *beyond], "edge")
    own, other = (white(each.array.dtype) for each in (source, target))
    with np.errstate(over="ignore", invalid="ignore"):
        if source.channels == 3 and target.channels == 1:
            voxels = (_LUMA * voxels).sum(axis=0, keepdims=True)
        if own != other:
            _check_units(*((source, voxels) if own == 1 else (target, target.read(window))))
            voxels = np.multiply(voxels, other, dtype=np.float64) / own
    return np.broadcast_to(voxels, (target.channels, *voxels.shape[1:]))


def _check_units(volume: Volume, voxels: np.ndarray) -> None:
    """Refuse floats that look like 0..255 beside integers."""
    if volume.array.dtype.kind == "f":
        peak = voxels.max(where=np.isfinite(voxels), initial=0)
        if peak > 2:
            raise InputError(
                f"{volume.name} is a float volume with values up to {peak:g}, and the other holds "
                "integers, whose full range counts as 0..1. Convert one with astype, or divide"
            )

"""Seamless cloning in three dimensions."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import EmptySelectionWarning, InputError
from ._inputs import volumes
from ._inputs.grids import LARGEST, allowed_error, check_optional_tol, first_place, to_dtype
from ._inputs.options import check_choice, check_falloff, check_out, check_workers
from ._names import MODES, Mode
from ._solvers.weighted.edges import add_flow, along, ends
from ._solvers.weighted.lattice import Operator
from ._solvers.weighted.solver import WeightedSolver

_TIE = 1e-7  # Rescaled integers whose differences are this close are equal.
# With no rim, a shift this far below the slowest mode's eigenvalue only sets the mean.
_NEGLIGIBLE_SHIFT = 2e-9
_LARGEST_SHIFT = 1e18


def clone_volume(
    source: ArrayLike,
    target: ArrayLike,
    mask: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    *,
    center: ArrayLike | None = None,
    mode: Mode = "normal",
    falloff: float | None = None,
    spacing: Sequence[float] | None = None,
    channel_axis: int | None = None,
    tol: float | None = None,
    workers: int | None = None,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Blend the selected part of one volume into another, with no seam.

    This is `seamless_clone` with six neighbours for each voxel.

    Parameters
    ----------
    source, target : array_like, shape (D, H, W)
        Floats, or integers of up to 32 bits, of any sizes. Among uint8, uint16 and floats the
        source is rescaled (255 = 65535 = 1.0); any other dtype must be that of both.
    mask : array_like, optional
        Selects the voxels above half of its maximum. With the source's shape it moves with the
        source; with the target's it stays on the target. By default the whole source.
    offset : (slice, row, column), optional
        Where the source's voxel (0, 0, 0) lands in the target; (0, 0, 0) by default.
    center : (slice, row, column), optional
        Instead of `offset`: where the source's voxel (D // 2, H // 2, W // 2) lands.
    mode : {"normal", "mixed", "average"}
        Between neighbouring voxels, keep the source's difference, the larger of the source's and
        the target's, or their mean.
    falloff : float, optional
        Fade the correction over about this distance from the rim, in the unit of `spacing`.
    spacing : three floats, optional
        A voxel's length along each axis. The edges along an axis weigh 1 / length².
    channel_axis : int, optional
        The axis of channels, in arrays that have four. None of them is alpha.
    tol : float, optional
        The largest error of any voxel, as a share of the data's range. By default 1e-4 for
        float32 and 1e-8 for float64, and integers are within 1.
    workers : int, optional
        Threads; by default the cores that this process may use. The result does not depend on it.
    out : ndarray or tensor, optional
        Receives the result. ``out=target`` edits in place and touches only the mask's box and the
        voxels next to it, also of a memory-mapped or Zarr array.

    Returns
    -------
    ndarray
        Of the target's shape and dtype. Integers are rounded and clipped; floats are not clipped.

    Raises
    ------
    FastpieError
        A `ValueError` or `TypeError` for a bad argument, or `ConvergenceError` if `tol` cannot be
        met. `out` is then unchanged.

    Warns
    -----
    EmptySelectionWarning
        If no voxel of the target is selected.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> source = np.pad(np.full((1, 1, 1), 40, np.int16), 1)
    >>> target = np.full((3, 3, 5), -1000, np.int16)
    >>> fastpie.clone_volume(source, target, source > 0, offset=(0, 0, 1))[1, 1]
    array([-1000, -1000,  -960, -1000, -1000], dtype=int16)
    """
    channel_axis = volumes.check_channel_axis(channel_axis)
    front = volumes.as_volume("source", source, channel_axis, out)
    back = volumes.as_volume("target", target, channel_axis, out)
    volumes.check_pair(front, back)
    into = None if out is None else check_out(out, back.array, "out")
    check_choice("mode", mode, MODES)
    lengths, shift = volumes.check_spacing(spacing), check_falloff(falloff)
    tol, workers = check_optional_tol(tol), check_workers(workers)
    at = volumes.find_offset(front, offset, center)
    selection = volumes.select(front, back, mask, at, channel_axis)
    if selection is None:
        message = f"at offset {at}, no voxel of the target is selected: there is nothing to solve"
        warnings.warn(message, EmptySelectionWarning, stacklevel=2)
        result = _holding(target, back, into)
        return result if out is None else out

    window, selected = selection
    g, t = volumes.read_source(front, back, window, at), back.read(window)
    integers = "f" not in (front.array.dtype.kind, back.array.dtype.kind)
    clone = _Clone(selected, mode, lengths, shift, _TIE if integers else 0)
    spread = clone.spread(g, t, np.array([each.start for each in window]), at)
    dtype = back.array.dtype
    solver = WeightedSolver(clone.operator(), workers)
    solved = []
    for ours, theirs in zip(g, t, strict=True):
        right_side = partial(clone.right_side, ours, theirs)
        f = solver.solve(right_side, allowed_error(tol, dtype, spread), workers)
        f += ours
        if clone.floating:  # The mean is known, and a small shift would hold it only loosely.
            f += (ours if shift else theirs).mean(dtype=np.float64) - f.mean()
        solved.append(to_dtype(f, dtype))

    result = _holding(target, back, into)
    voxels = np.asarray(result[back.slices(window)])
    for channel, f in zip(back.channels_first(voxels), solved, strict=True):
        np.copyto(channel, f, where=selected)
    if isinstance(result, np.ma.MaskedArray) and result.mask is not np.ma.nomask:
        back.channels_first(np.ma.getmaskarray(result)[back.slices(window)])[:, selected] = False
    elif not isinstance(result, np.ndarray):
        result[back.slices(window)] = voxels
    return result if out is None else out


def _holding(given: Any, target: volumes.Volume, out: np.ndarray | None) -> Any:
    """The array to return, with the target's voxels in it."""
    if out is None:
        return given.copy() if isinstance(given, np.ma.MaskedArray) else target.array.copy()
    if out is not given:
        out[...] = given if isinstance(given, np.ma.MaskedArray) else target.array
    return out


class _Clone:
    """The equation for the correction f - source, on the selection's window."""

    def __init__(
        self, selected: np.ndarray, mode: str, lengths: np.ndarray, shift: float, tie: float
    ) -> None:
        self._selected, self._mode, self._tie = selected, mode, tie
        shortest = float(lengths.min())
        self._weights = (shortest / lengths) ** 2
        self._shift = min(shift * shortest * shortest, _LARGEST_SHIFT)
        inside, outside, weights = [], [], []
        for axis, weight in enumerate(self._weights):
            crossing = np.zeros(selected.shape, bool)
            np.not_equal(*ends(selected, axis, ()), out=crossing[along(axis, slice(-1))])
            start, step = np.flatnonzero(crossing), selected.strides[axis]
            leaving = selected.take(start)
            inside.append(start + step * ~leaving)
            outside.append(start + step * leaving)
            weights.append(np.full(start.size, weight))
        # The edges that cross the rim.
        self._inside, self._outside = (
            np.unravel_index(np.concatenate(each), selected.shape) for each in (inside, outside)
        )
        self._rim_weights = np.concatenate(weights)
        self.floating = not self._rim_weights.size
        longest = (np.square(selected.shape) / self._weights).max()
        if self.floating and self._shift * longest < _NEGLIGIBLE_SHIFT:
            self._shift = 0.0
        self._uses_target = mode != "normal" or (self.floating and not shift)

    def spread(
        self, g: np.ndarray, t: np.ndarray, origin: np.ndarray, at: tuple[int, ...]
    ) -> float:
        """Of the values that the equation uses, which must be finite."""
        rim = np.zeros_like(self._selected)
        rim[self._outside] = True
        both, extremes = rim | self._selected, []
        for name, channels, used, corner in (
            ("source", g, both, origin - at),
            ("target", t, both if self._uses_target else rim, origin),
        ):
            for voxels in channels if used.any() else ():
                values = voxels[used]
                extremes += [float(values.min()), float(values.max())]
                if not -LARGEST <= extremes[-2] <= extremes[-1] <= LARGEST:
                    wrong = used & ~(np.abs(voxels, dtype=np.float64) <= LARGEST)
                    raise InputError(
                        f"{name} is NaN, masked, infinite or beyond ±{LARGEST:g} at "
                        f"{tuple(max(n, 0) for n in first_place(wrong, corner))}, where the "
                        "equation needs a value"
                    )
        return max(extremes) - min(extremes)

    def operator(self) -> Operator:
        selected = self._selected
        weights = [np.logical_and(*ends(selected, axis, ())) for axis in range(3)]
        if self._weights.min() < 1:
            weights = [inner * weight for inner, weight in zip(weights, self._weights, strict=True)]
        sink = selected * self._shift if self._shift else np.zeros(selected.shape)
        np.add.at(sink, self._inside, self._rim_weights)
        return Operator(selected.shape, weights, sink)

    def right_side(self, g: np.ndarray, t: np.ndarray, b: np.ndarray) -> None:
        if self._mode != "normal":
            for axis, weight in enumerate(self._weights):
                ours, theirs = (
                    np.subtract(*ends(each, axis, ())[::-1], dtype=np.float64) for each in (g, t)
                )
                share = 0.5 if self._mode == "average" else abs(theirs) > abs(ours) + self._tie
                add_flow(b, (theirs - ours) * (weight * share), axis)
            b[~self._selected] = 0
        mismatch = np.subtract(t[self._outside], g[self._outside], dtype=np.float64)
        np.add.at(b, self._inside, self._rim_weights * mismatch)

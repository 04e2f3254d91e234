"""Seamless cloning in three dimensions."""

import itertools
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import EmptySelectionWarning, InputError
from ._inputs import volumes
from ._inputs.grids import LARGEST, allowed_error, check_optional_tol, first_place, to_dtype
from ._inputs.options import check_choice, check_falloff, check_flag, check_out, check_workers
from ._names import MODES, Mode
from ._solvers.weighted.edges import add_flow, along, ends
from ._solvers.weighted.lattice import WeightedOperator
from ._solvers.weighted.solver import WeightedSolver
from ._solvers.weighted.transforms import FIXED, FIXED_FIRST, FIXED_LAST, FREE, Uniform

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
    soft: bool = False,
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
    soft : bool
        Read the mask as weights from 0 to 1, as `seamless_clone` does.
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

    See Also
    --------
    seamless_clone : The same for images.
    integrate : Any differences, in two or three dimensions.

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
    selection = volumes.select(front, back, mask, at, channel_axis, check_flag("soft", soft))
    if selection is None:
        message = f"at offset {at}, no voxel of the target is selected: there is nothing to solve"
        warnings.warn(message, EmptySelectionWarning, stacklevel=2)
        result = _holding(target, back, into)
        return result if out is None else out

    window, selected, box, _ = selection
    g, t = volumes.read_source(front, back, window, at), back.read(window)
    integers = "f" not in (front.array.dtype.kind, back.array.dtype.kind)
    clone = _VolumeClone(selection, mode, lengths, shift, _TIE if integers else 0)
    spread = clone.spread(g, t, np.array([each.start for each in window]), at)
    dtype = back.array.dtype
    tolerance, solver, solved = allowed_error(tol, dtype, spread), None, []
    for ours, theirs in zip(g, t, strict=True):
        f = clone.by_transforms(ours, theirs, tolerance, spread, workers)
        if f is None:
            solver = solver or WeightedSolver(clone.operator(), workers)
            f = solver.solve(partial(clone.right_side, ours, theirs), tolerance, workers)[box]
        f += ours[box]
        if clone.floating:  # The mean is known, and a small shift would hold it only loosely.
            wanted = clone.anchor(ours, theirs) if shift else theirs
            f += wanted.mean(dtype=np.float64) - f.mean(dtype=np.float64)
        solved.append(to_dtype(f, dtype))

    result = _holding(target, back, into)
    voxels = np.asarray(result[back.slices(window)])
    for channel, f in zip(back.channels_first(voxels), solved, strict=True):
        np.copyto(channel[box], f, where=clone.fills_box or selected[box])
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


class _VolumeClone:
    """The equation for the correction f - source, on the selection's window."""

    def __init__(
        self, selection: volumes.Voxels, mode: str, lengths: np.ndarray, shift: float, tie: float
    ) -> None:
        _, selected, self._box, self._shares = selection
        self._selected, self._mode, self._tie = selected, mode, tie
        self.fills_box = bool(selected[self._box].all())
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
        self._inside = np.concatenate(inside)
        self._outside = np.unravel_index(np.concatenate(outside), selected.shape)
        self._rim_weights = np.concatenate(weights)
        self.floating = not self._rim_weights.size
        longest = (np.square(selected.shape) / self._weights).max()
        if self.floating and self._shift * longest < _NEGLIGIBLE_SHIFT:
            self._shift = 0.0
        self._plain = mode == "normal" and self._shares is None
        self._uses_target = not self._plain or (self.floating and not shift)

    def spread(
        self, g: np.ndarray, t: np.ndarray, origin: np.ndarray, at: tuple[int, ...]
    ) -> float:
        """Of the values that the equation uses, which must be finite."""
        inner = self._box if self.fills_box else self._selected
        extremes = []
        for name, channels, parts, corner in (
            ("source", g, (inner, self._outside), origin - at),
            ("target", t, (inner, self._outside)[not self._uses_target :], origin),
        ):
            for voxels, part in itertools.product(channels, parts):
                if not (values := voxels[part]).size:
                    continue
                extremes += [float(values.min()), float(values.max())]
                if not -LARGEST <= extremes[-2] <= extremes[-1] <= LARGEST:
                    wrong = np.zeros(voxels.shape, bool)
                    wrong[part] = ~(np.abs(values, dtype=np.float64) <= LARGEST)
                    raise InputError(
                        f"{name} is NaN, masked, infinite or beyond ±{LARGEST:g} at "
                        f"{tuple(max(n, 0) for n in first_place(wrong, corner))}, where the "
                        "equation needs a value"
                    )
        return max(extremes) - min(extremes)

    def anchor(self, g: np.ndarray, t: np.ndarray) -> np.ndarray:
        """What `falloff` pulls toward."""
        return g if self._shares is None else self._shares * g + (1 - self._shares) * t

    def by_transforms(
        self, g: np.ndarray, t: np.ndarray, tolerance: float, spread: float, workers: int
    ) -> np.ndarray | None:
        """The correction on the box; None unless that is all selected, and rounding allows it."""
        if not self.fills_box:
            return None
        rims = [
            [[FREE, FIXED_LAST], [FIXED_FIRST, FIXED]][own.start][length - own.stop]
            for own, length in zip(self._box, g.shape, strict=True)
        ]
        operator, shape = Uniform(rims, self._weights.tolist(), self._shift), g[self._box].shape
        # With only the rim in b, rounding grows with the side. Otherwise it may with its square.
        growth = 2 * max(shape) if self._plain else 12 / operator.slowest(shape)
        single = self._plain and g.itemsize <= 4 and 1e-20 < spread < 1e20 and self._shift < 1e6
        for dtype in (np.float32, np.float64)[not (single and np.can_cast(t.dtype, "f")) :]:
            if float(np.finfo(dtype).eps) * growth * spread <= tolerance:
                self.right_side(g, t, b := np.zeros(g.shape, dtype))
                return operator.solve(b[self._box], workers)
        return None

    def operator(self) -> WeightedOperator:
        selected = self._selected
        weights = [np.logical_and(*ends(selected, axis, ())) for axis in range(3)]
        if self._weights.min() < 1:
            weights = [inner * weight for inner, weight in zip(weights, self._weights, strict=True)]
        sink = selected * self._shift if self._shift else np.zeros(selected.shape)
        np.add.at(sink.reshape(-1), self._inside, self._rim_weights)
        return WeightedOperator(selected.shape, weights, sink)

    def _flow(self, g: np.ndarray, t: np.ndarray, axis: int) -> np.ndarray:
        """The wanted differences less the source's, weighted."""
        ours, theirs = (
            np.subtract(*ends(each, axis, ())[::-1], dtype=np.float64) for each in (g, t)
        )
        share: Any = {"normal": 0.0, "average": 0.5}.get(self._mode)
        share = abs(theirs) > abs(ours) + self._tie if share is None else share
        if self._shares is not None:
            share = 1 - np.maximum(*ends(self._shares, axis, ())) * (1 - share)
        return (theirs - ours) * (self._weights[axis] * share)

    def right_side(self, g: np.ndarray, t: np.ndarray, b: np.ndarray) -> None:
        if not self._plain:
            with np.errstate(all="ignore"):  # Voxels that the equation ignores may hold anything.
                for axis in range(3):
                    add_flow(b, self._flow(g, t, axis), axis)
                if self._shift and self._shares is not None:
                    b += self._shift * (1 - self._shares) * np.subtract(t, g, dtype=np.float64)
            b[~self._selected] = 0
        mismatch = np.subtract(t[self._outside], g[self._outside], dtype=np.float64)
        # With one axis and one dtype, NumPy does this twenty times as fast.
        flat = b.flags.c_contiguous
        places = self._inside if flat else np.unravel_index(self._inside, b.shape)
        np.add.at(
            b.reshape(-1) if flat else b, places, (self._rim_weights * mismatch).astype(b.dtype)
        )

"""The edges between two tiles' shares, and the jump that the correction must make at each."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from .._inputs.box import Box
from .._inputs.tiles import MosaicCanvas
from .._solvers.weighted.squares import Sources
from .cells import disagreement, groups, middle
from .layers import NOBODY, TileLayer

_STRETCH = 129  # Edges, over which a step between abutting tiles is taken to be constant.
_OUTLYING, _VISIBLE = 6, 0.03  # Times the seam's median disagreement; and of the range.


class Seams(NamedTuple):
    """Each edge leads down or right, from a pixel of one tile to a pixel of another."""

    starts: np.ndarray  # (n, 2)
    axes: np.ndarray
    tiles: np.ndarray  # (n, 2)
    # (n, 2, C): what the two tiles show at the edge. Where they only abut, each is extrapolated.
    values: np.ndarray
    abutting: np.ndarray
    clipped: np.ndarray  # (n, C): in either tile, if they are matched.

    def sources(self, jumps: np.ndarray, canvas: MosaicCanvas) -> Sources:
        """The right side of a correction that rises by `jumps`, (n, C), along the edges."""
        used = jumps.any(axis=1)
        starts, jumps = self.starts[used], jumps[used]
        ends = (starts + np.eye(2, dtype=int)[self.axes[used]]) % canvas.shape
        return Sources(np.concatenate([starts, ends]).T, np.concatenate([-jumps, jumps]).T)


def _mean_of_known(pair: np.ndarray) -> np.ndarray:
    return np.fmin(*pair) / 2 + np.fmax(*pair) / 2


def find_seams(
    block: Box, window: Box, owners: np.ndarray, layers: list[TileLayer], channels: int
) -> Seams:
    """Those that start in a block. `owners` are of a window that also holds the edges' ends."""
    corner, found = np.array([window.top, window.left]), []
    for down, right in (1, 0), (0, 1):
        ends = block.moved(down, right).within(window).seen_from(window)
        first, second = owners[ends.moved(-down, -right).slices], owners[ends.slices]
        at = np.divmod(np.flatnonzero(first != second), first.shape[1] or 1)
        edges = np.stack([*at, np.full_like(at[0], right), first[at], second[at]], axis=1)
        found.append(edges[(edges[:, 3:] != NOBODY).all(axis=1)])
    edges = np.concatenate(found)
    starts, axes, sides = edges[:, :2] + corner, edges[:, 2], edges[:, 3:]

    clipped = np.zeros((len(edges), channels), bool)

    def look_up(steps: list[list[int]], edges: np.ndarray) -> np.ndarray:
        """What each side's tile shows so many steps from the start: (step, edge, side, C)."""
        values = np.empty((len(steps[0]), len(edges), 2, channels))
        for group in groups(sides[edges].ravel()):
            n, side = np.divmod(group, 2)
            edge, ahead = edges[n], np.transpose(steps).take(side, axis=1)
            places = [starts[:, axis][edge] + ahead * (axes[edge] == axis) for axis in (0, 1)]
            read, lost = layers[sides[edge[0], side[0]]].look_up(*np.reshape(places, (2, -1)))
            values[:, n, side] = read.reshape(len(values), len(edge), -1)
            if lost.any():
                clipped[edge] |= lost.reshape(len(values), len(edge), -1).any(axis=0)
        return values

    seen = look_up([[0, 1], [0, 1]], np.arange(len(edges)))
    lacking = np.isnan(seen[:, :, 0, 0]) | np.isnan(seen[:, :, 1, 0])
    abutting = lacking.all(axis=0)
    own = np.stack([seen[0, abutting, 0], seen[1, abutting, 1]], axis=1)
    seen[lacking] = np.nan
    values = _mean_of_known(seen)
    if abutting.any():
        slopes = (own - look_up([[-1], [2]], np.flatnonzero(abutting))[0]) * [[1], [-1]]
        slope = np.nan_to_num(_mean_of_known(slopes.swapaxes(0, 1)))
        values[abutting] = own + slope[:, None] * [[0.5], [-0.5]]
    numbers = np.array([layer.number for layer in layers], np.int32)
    return Seams(starts, axes, numbers[sides], values, abutting, clipped & ~abutting[:, None])


def _steps_along(jumps: np.ndarray) -> np.ndarray:
    """One step for a whole seam, but where its running median departs by more than chance."""
    step = middle(jumps)
    if len(jumps) < _STRETCH:
        return np.broadcast_to(step, jumps.shape)
    local = np.stack([median_filter(each, _STRETCH, mode="reflect") for each in jumps.T], axis=1)
    chance = 6 * middle(abs(jumps - local)) / np.sqrt(_STRETCH)
    return local - (local - step).clip(-chance, chance)


def find_jumps(seams: Seams) -> np.ndarray:
    """(n, C). Where tiles abut, the scene's own difference is unknown, so a median finds it."""
    jumps = seams.values[:, 0] - seams.values[:, 1]
    if seams.abutting.any():
        keys = (seams.tiles.astype(np.int64) @ (1 << 31, 1)) * 2 + seams.axes
        for group in groups(keys):
            if (abutting := seams.abutting[group]).any():
                order = seams.starts[group, 1 - seams.axes[group[0]]].argsort(kind="stable")
                group, abutting = group[order], abutting[order]
                jumps[group[abutting]] = _steps_along(jumps[group])[abutting]
    return jumps


def highlight_jumps(seams: Seams, dtype: np.dtype) -> np.ndarray:
    """Those at clipped pixels. What lies beyond an integer's range will be white on both sides."""
    shown = seams.values.clip(max=np.inf if dtype.kind == "f" else np.iinfo(dtype).max)
    return np.where(seams.clipped, shown[:, 0] - shown[:, 1], 0)


def find_outliers(seams: Seams) -> np.ndarray:
    """The part of each jump that is no matter of exposure: something moved, or is misaligned."""
    outliers, visible = np.zeros_like(seams.values[:, 0]), _VISIBLE * np.ptp(seams.values)
    (overlapping,) = np.nonzero(~seams.abutting)
    pairs = seams.tiles[overlapping].astype(np.int64)
    for group in (overlapping[each] for each in groups(np.sort(pairs) @ (1 << 31, 1))):
        turned = (seams.tiles[group, 0] > seams.tiles[group, 1]).astype(int)
        misfit = disagreement(seams.values[group, turned], seams.values[group, 1 - turned])
        size = abs(misfit).max(axis=1)
        share = (size / (max(_OUTLYING * middle(size), visible) or 1) - 1).clip(0, 1)
        outliers[group] = misfit * (share * (1 - 2 * turned))[:, None]
    return outliers

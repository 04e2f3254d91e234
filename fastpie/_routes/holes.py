"""The equation where it meets unknown pixels that the kernels cannot skip, written in NumPy.

It goes to the weighted solver only if they change the matrix; else to the usual ones.
"""

import math

import numpy as np

from .._equation.operands import find_opaque
from .._equation.patch import Patch, make_patch
from .._equation.result import holding
from .._equation.robust import rim_additions
from .._equation.values import in_target_units, luma, tie_slack, value_range
from .._inputs.dtypes import has_white, rounded, white
from .._inputs.masks import next_to
from .._inputs.options import Settings
from .._inputs.placement import Placement, free_edges
from .._inputs.scene import Scene
from .._solvers.columns import ColumnSolver
from .._solvers.free_rim import FreeRimSolver, Parts
from .._spans.domain import make_domain

# The starts and the ends of the edges, down and across.
_EDGES = (np.s_[:-1, :], np.s_[1:, :]), (np.s_[:, :-1], np.s_[:, 1:])


def _around(ring: np.ndarray) -> np.ndarray:
    """For each pixel of the box, the sum of its four neighbours."""
    return np.asarray(ring[:-2, 1:-1] + ring[2:, 1:-1] + ring[1:-1, :-2] + ring[1:-1, 2:])


def _on_ring(patch: Patch, plane: np.ndarray, used: np.ndarray) -> np.ndarray:
    """A plane of `patch.with_ring` in float64, and 0 where it is not `used`."""
    top, left = int(patch.box.top == 0), int(patch.box.left == 0)
    window, ring = np.s_[top : top + len(plane), left : left + plane.shape[1]], np.zeros(used.shape)
    np.copyto(ring[window], plane, where=used[window])
    return ring


class HoledEquation:
    """Maps cover the box and its ring. Vectors list the solved pixels in row-major order."""

    def __init__(self, scene: Scene, placement: Placement, workers: int) -> None:
        self._scene, self._placement = scene, placement
        self._target = self._source = make_patch(scene.target, placement.on_target)
        selected, extent = np.pad(placement.selection.pixels, 1), self._target.onto_ring()
        self._in_target = extent if scene.unknown_target is None else extent & ~scene.unknown_target
        self._in_source = self._shows = np.zeros_like(selected)
        if scene.source is not None:
            self._read_source(make_patch(scene.source, placement.on_source))
        self._fixed = self._in_target & next_to(selected) & ~selected
        self._pulled = selected & (self._in_source | self._in_target) & bool(scene.shift)

        sink = _around(self._fixed.view(np.uint8)) + scene.shift * self._pulled[1:-1, 1:-1]
        self._parts = parts = Parts(selected)
        self._sink = sink[placement.selection.pixels]
        floating = parts.sums(self._sink) == 0
        # A floating part takes its level from the target, or else from the source.
        self._by_target = floating & self._in_target[selected]
        unplaced = floating & (parts.sums(self._by_target) == 0)
        self._by_source = unplaced & self._shows[selected]
        kept = ~unplaced | (parts.sums(self._by_source) > 0)
        if not kept.all():  # The others stay unknown.
            selected[selected] = kept
            vectors = self._sink, self._by_target, self._by_source, floating
            self._sink, self._by_target, self._by_source, floating = (v[kept] for v in vectors)
            self._parts = Parts(selected)
        self._selected, self._floating = selected, floating
        self._plain_matrix = bool(
            kept.all()
            and not (extent & next_to(selected) & ~selected & ~self._fixed).any()
            and (not scene.shift or (self._pulled == selected).all())
        )
        self.solved = placement.narrowed(selected[1:-1, 1:-1])
        self._find_usage()
        self._range = self._measure(workers)

    def _read_source(self, source: Patch) -> None:
        scene, opaque = self._scene, find_opaque(self._scene, source)
        self._in_source = source.onto_ring()
        self._shows = opaque if opaque.size else self._in_source
        if scene.unknown_source is not None:
            self._in_source = self._in_source & ~scene.unknown_source
        if source.array.dtype != self._target.array.dtype:
            source = in_target_units(source, self._target, scene, self._placement)
        self._source = source

    def _find_usage(self) -> None:
        scene, selected = self._scene, self._selected
        shown = self._shows & (selected | self._fixed)
        self._source_used = (shown & selected & next_to(shown)) | (
            shown & next_to(shown & selected)
        )
        self._source_used |= self._pulled & self._in_source
        self._source_used[selected] |= self._by_source
        self._reads_inside = scene.mode != "normal" or self._placement.selection.weights is not None
        inside = selected if self._reads_inside else self._pulled & ~self._in_source
        self._target_used = self._fixed | (inside & self._in_target)
        self._target_used[selected] |= self._by_target

    def _measure(self, workers: int) -> float:
        """The range that `tol` is a share of. The values that are used must be finite."""
        scene, (_, on_target, on_source, _) = self._scene, self._placement
        low, high = math.inf, -math.inf
        for image, patch, used, box, grey in (
            (scene.source, self._source, self._source_used, on_source, scene.grey),
            (scene.target, self._target, self._target_used, on_target, False),
        ):
            if image is not None and not has_white(patch.array.dtype):
                below, above = value_range(image.name, patch, used, box, grey, workers)
                low, high = min(low, below), max(high, above)
        if has_white(dtype := scene.target.array.dtype):
            return white(dtype)
        return max(high - low, scene.guidance.steepest if scene.guidance else 0, 1e-300)

    def _planes(self, channel: int) -> tuple[np.ndarray, np.ndarray]:
        source, target = self._source, self._target
        own = source.with_ring[..., 0 if self._scene.grey else channel]
        if self._scene.grey and source.colours == 3:
            with np.errstate(all="ignore"):
                own = luma(source.with_ring)
        behind = _on_ring(target, target.with_ring[..., channel], self._target_used)
        return _on_ring(source, own, self._source_used), behind

    def _guidance(self, g: np.ndarray, t: np.ndarray, channel: int, axis: int) -> np.ndarray:
        """The differences wanted along the edges of one axis."""
        scene, (start, end) = self._scene, _EDGES[axis]
        wanted = np.where(self._shows[start] & self._shows[end], g[end] - g[start], 0)
        if scene.guidance is not None:
            box = self._placement.on_target
            window = box.grown(1).within(scene.target.box)
            height, width = window.size[0] - (axis == 0), window.size[1] - (axis == 1)
            given = scene.guidance.differences(window)[axis][:height, :width, channel]
            top, _, left, _ = window.seen_from(box.grown(1))
            wanted[top : top + height, left : left + width] = given
        if not self._reads_inside:
            return wanted
        behind = np.where(self._in_target[start] & self._in_target[end], t[end] - t[start], 0)
        if scene.mode == "mixed":
            slack = tie_slack(scene, max(g.max(), -g.min()))
            wanted = np.where(abs(behind) > abs(wanted) + slack, behind, wanted)
        elif scene.mode == "average":
            wanted = (wanted + behind) / 2
        if (weights := self._placement.selection.weights) is not None:
            weights = np.pad(weights, 1)
            wanted += (behind - wanted) * (1 - np.maximum(weights[start], weights[end]))
        return wanted

    def _goal(self, g: np.ndarray, t: np.ndarray) -> np.ndarray:
        """What a falloff pulls toward. Where one image is unknown, the other stands in."""
        goal = np.where(self._in_source, g, t)
        if (weights := self._placement.selection.weights) is not None:
            goal += np.where(self._in_target, t - goal, 0) * (1 - np.pad(weights, 1))
        return goal

    def _column(self, channel: int, centred: bool) -> tuple[np.ndarray, float]:
        """b for f less a level, and that level: if `centred`, one that is near the values."""
        (g, t), selected = self._planes(channel), self._selected
        level = float(np.median(t[self._fixed])) if centred and self._fixed.any() else 0.0
        b, present = np.zeros(selected.shape), selected | self._fixed
        for axis, (start, end) in enumerate(_EDGES):
            flow = np.where(present[start] & present[end], self._guidance(g, t, channel, axis), 0)
            b[end] += flow
            b[start] -= flow
        b[1:-1, 1:-1] += _around(np.where(self._fixed, t - level, 0))
        if self._scene.shift:
            b += np.where(self._pulled, self._scene.shift * (self._goal(g, t) - level), 0)
        return b[selected], level

    def right_side(self, centred: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """b, with a column for each channel, and the levels that its solution lacks."""
        scene, colours = self._scene, self._scene.target.colours
        b, levels = np.empty((self._sink.size, colours)), np.zeros(colours)
        for channel in range(colours):
            b[:, channel], levels[channel] = self._column(channel, centred)
        if scene.robust and self.solved is not None:
            placement, selected = self._placement, self._selected[1:-1, 1:-1]
            additions = rim_additions(scene, placement, self._source, self._target, self._shows)
            if additions is not None and len(additions.places):
                numbers = selected.cumsum().reshape(selected.shape) - 1
                np.add.at(b, numbers[tuple(additions.places.T)], additions.values)
        if self._floating.any():  # Their sums are rounding alone.
            b -= self._parts.means(b, self._floating)
        return b, levels

    @property
    def operator(self) -> tuple[np.ndarray, np.ndarray]:
        """The solved pixels on the box, and their sinks."""
        return self._selected[1:-1, 1:-1], self._sink

    def solver(self) -> ColumnSolver:
        """A `Region` keeps it, for as long as the unknown pixels stay where they are."""
        scene, (selection, box, _, prepared) = self._scene, self._placement
        free = free_edges(scene.target, box)

        def make() -> ColumnSolver:
            if self._plain_matrix:
                return ColumnSolver(make_domain(selection.pixels, free, scene.shift))
            return FreeRimSolver(*self.operator)

        if prepared is None:
            return make()
        maps = np.packbits([self._selected, self._fixed, self._pulled]).tobytes()
        solver: ColumnSolver = prepared.get((selection.box, free, scene.shift, maps), make)
        return solver

    def solve(self, settings: Settings) -> np.ndarray:
        """The solved pixels' colours, in float64."""
        (b, levels), selected = self.right_side(centred=True), self._selected
        # A weak pull alone holds a part only loosely, but its mean is known: that of the goal.
        loose = self._parts.sums(next_to(self._fixed)[selected]) == 0
        setting = self._by_target | self._by_source | (loose & self._pulled[selected])
        f = np.zeros(b.shape)
        if b.any():
            # The error in a part's level adds to each pixel's own.
            tolerance = settings.share(self._range) * self._range / (2 if loose.any() else 1)
            f = self.solver().solve(b, settings.solver, tolerance, settings.workers, False)[0]
        f += levels
        if loose.any():
            for channel, column in enumerate(f.T):
                g, t = self._planes(channel)
                goal = self._goal(g, t) if self._scene.shift else g
                gaps = np.where(self._by_target, t[selected], goal[selected]) - column
                column += self._parts.means(gaps[:, None], setting)[:, 0]
        return f

    def render(self, settings: Settings) -> np.ndarray:
        """The array for the result. `out` waits until nothing can fail."""
        target, f = self._scene.target, self.solve(settings)
        result = holding(target.array, settings.out)
        if self.solved is not None:
            with target.like(result).editing(self.solved.on_target) as pixels:
                pixels[self.solved.selection.pixels] = rounded(f, pixels.dtype)
        return result

"""One clone's equation, from its images to its result."""

import math
from typing import Any

import numpy as np

from .._field.guidance import Field, fill_right_side
from .._field.paint import Canvas, paint
from .._field.pixels import LUMA
from .._inputs.images import Image
from .._inputs.placement import place
from .._inputs.region import Region
from .._inputs.scene import Scene
from .._names import MODES
from .._runtime.lanes import LANES
from .._solvers.choose import Demand, Problem
from .._solvers.domain import FreeEdges, make_domain
from .._solvers.interface import RightSide, Solution
from .patch import channel_groups, copy_patch, make_patch
from .values import fill_unused, find_usage, in_target_units, value_range, white

_ALL_OPAQUE = np.zeros((0, 0), bool)
# Luma and rescaling round. This keeps a tie between integer images a tie.
_INTEGER_SLACK = 1e-8


class Equation:
    """Making one checks every value that kernels will read. It may raise `NothingSelected`."""

    def __init__(self, scene: Scene, mask: Any, workers: int) -> None:
        self._scene, self._workers = scene, workers
        self.placement = place(scene.source, scene.target, mask, scene.offset)
        self.groups = channel_groups(scene.target.colours)
        self.problem = self._find_problem(mask)

        self._source = make_patch(scene.source, self.placement.on_source)
        self._target = make_patch(scene.target, self.placement.on_target)
        source_dtype, target_dtype = self._source.array.dtype, self._target.array.dtype
        self._opaque, self._holes = _ALL_OPAQUE, False
        if scene.source.alpha is not None:
            self._opaque = self._source.onto_ring(self._source.array[..., -1])
            self._holes = bool((self.placement.selection.pixels & ~self._opaque[1:-1, 1:-1]).any())
        if source_dtype != target_dtype:
            self._source = in_target_units(self._source, self._target)

        self._integers = source_dtype.kind == target_dtype.kind == "u"
        luma = scene.grey and scene.source.colours > 1
        self._whole_numbers = self._integers and source_dtype == target_dtype and not luma
        self._range = float(white(target_dtype))
        self._unit = self._range + 1  # A power of two, which keeps whole numbers exact.
        if not self._integers:
            self._measure_floats()

    def _find_problem(self, mask: Any) -> Problem:
        selection, box = self.placement.selection, self.placement.on_target
        (height, width), shift = self._scene.target.size, self._scene.shift
        free = FreeEdges(box.top == 0, box.bottom == height, box.left == 0, box.right == width)

        def make() -> Problem:
            return Problem(make_domain(selection.pixels, free, shift))

        if isinstance(mask, Region):
            return mask._problems.get((selection.box, free, shift), make)
        return make()

    def _measure_floats(self) -> None:
        scene, placement, workers = self._scene, self.placement, self._workers
        selected = placement.selection.pixels
        visible = self._opaque if self._opaque.size else self._source.onto_ring()
        floating = self.problem.domain.floating
        used = find_usage(scene, selected, visible, self._target.onto_ring(), floating)
        low, high = value_range(
            "source", self._source, used.source, placement.on_source, scene.grey, workers
        )
        if self._target.array.dtype.kind == "f":
            below, above = value_range(
                "target", self._target, used.target, placement.on_target, False, workers
            )
            low, high = min(low, below), max(high, above)
            self._range = self._unit = max(high - low, 1e-300)
        else:
            low, high = min(low, 0), max(high, self._range)
            self._unit = 2.0 ** math.ceil(math.log2(high - low))
        unused = selected & ~used.source[1:-1, 1:-1]
        if unused.any():
            self._source = fill_unused(self._source, unused, low)

    def right_side(self, channels: range, correction: bool = True) -> RightSide:
        """For the correction, in the solvers' units; or for the picture itself, in its own."""
        source = self._source.view(channels, self._scene.grey)
        field = Field(
            source,
            self._target.view(channels),
            self._opaque.reshape(-1),
            self._opaque.shape[1],
            MODES.index(self._scene.mode),
            _INTEGER_SLACK if self._integers else 0.0,
            1 / self._unit if correction else 1.0,
            correction,
            correction and not self._holes,
            self._whole_numbers,
        )
        return lambda grid, b: fill_right_side(field, grid, b, self._workers)

    def solve(self, solver: str, tol: float) -> list[Solution]:
        """The correction, for each group of channels."""
        harmonic = self._scene.mode == "normal" and not self._holes
        tolerance = tol * (self._range / self._unit)
        demand = Demand(solver, tolerance, harmonic, self._whole_numbers, self._workers)
        solutions = [self.problem.solve(self.right_side(group), demand) for group in self.groups]
        if self.problem.domain.floating and not self._scene.shift:
            self._keep_target_mean(solutions)
        return solutions

    def _keep_target_mean(self, solutions: list[Solution]) -> None:
        source = self._source.inside
        if self._scene.grey and source.shape[2] == 3:
            source = source @ np.array(LUMA)[:, None]
        gap = np.subtract(self._target.inside, source, dtype=np.float64).mean(axis=(0, 1))
        for group, solution in zip(self.groups, solutions, strict=True):
            lanes = solution.u.reshape(-1, LANES)[:, : len(group)]
            lanes += gap[group.start : group.stop] / self._unit

    def detach_from(self, out: np.ndarray) -> None:
        """Copy the source if writing to `out` could change it."""
        if np.may_share_memory(self._source.array, out):
            self._source = copy_patch(self._source, self._source.array.dtype)

    def paint(self, solutions: list[Solution], result: np.ndarray) -> None:
        """Write the selected pixels into an array that holds the target."""
        pixels = result if result.ndim == 3 else result[..., None]
        box, colours = self.placement.on_target, self._scene.target.colours
        canvas = make_patch(Image(result, pixels, colours), box)
        for group, solution in zip(self.groups, solutions, strict=True):
            source = self._source.view(group, self._scene.grey)
            paint(
                Canvas(source, canvas.view(group, write=True), self._unit), solution, self._workers
            )
        if canvas.array is not pixels:
            selected = self.placement.selection.pixels[..., None]
            np.copyto(pixels[box.slices][..., :colours], canvas.inside, where=selected)

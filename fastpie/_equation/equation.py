"""One equation, from its images to its result."""

import math

import numpy as np

from .._field.divergence import Differences, add_divergence
from .._field.guidance import Field, fill_right_side
from .._field.paint import Canvas, paint
from .._field.pixels import LUMA, Pixels, view_pixels
from .._inputs.box import Box
from .._inputs.placement import Placement
from .._inputs.scene import Guidance, Scene
from .._names import MODES
from .._runtime.lanes import LANES
from .._solvers.choose import Demand, Problem
from .._solvers.domain import FreeEdges, make_domain
from .._solvers.grid import Grid
from .._solvers.interface import RightSide, Solution
from .blocks import map_blocks
from .patch import channel_groups, copy_patch, flat_patch, make_patch
from .values import fill_unused, find_usage, in_target_units, value_range, white

_ALL_OPAQUE = np.zeros((0, 0), bool)
# Luma and rescaling round. This keeps a tie between integer images a tie.
_INTEGER_SLACK = 1e-8


class Equation:
    """Making one checks every value of the images that kernels will read."""

    def __init__(self, scene: Scene, placement: Placement, workers: int) -> None:
        self._scene, self._placement, self._workers = scene, placement, workers
        self.groups = channel_groups(scene.target.colours)
        self.problem = self._find_problem()
        self._target = make_patch(scene.target, placement.on_target)
        self._opaque, self._holes = _ALL_OPAQUE, False
        if scene.source is None:
            self._source = flat_patch(self._target, 0)
        else:
            self._source = make_patch(scene.source, placement.on_source)
        if scene.see_through:
            self._opaque = self._source.onto_ring(self._source.array[..., -1])
            self._holes = bool((placement.selection.pixels & ~self._opaque[1:-1, 1:-1]).any())

        source_dtype, target_dtype = self._source.array.dtype, self._target.array.dtype
        rescaled = source_dtype != target_dtype or scene.gains is not None
        if rescaled:
            self._source = in_target_units(self._source, self._target, scene.gains)
        self._integers = source_dtype.kind == target_dtype.kind == "u" and scene.gains is None
        luma = scene.grey and self._source.colours > 1
        self._whole_numbers = self._integers and not (rescaled or luma)
        self.range = float(white(target_dtype))  # `tol` is a share of this.
        self._unit = self.range + 1  # A power of two, which keeps whole numbers exact.
        if not self._integers:
            self._measure_floats()

    def _find_problem(self) -> Problem:
        selection, box, _, prepared = self._placement
        (height, width), shift = self._scene.target.size, self._scene.shift
        free = FreeEdges(box.top == 0, box.bottom == height, box.left == 0, box.right == width)

        def make() -> Problem:
            return Problem(make_domain(selection.pixels, free, shift))

        return make() if prepared is None else prepared.get((selection.box, free, shift), make)

    def _measure_floats(self) -> None:
        scene, placement, workers = self._scene, self._placement, self._workers
        selected = placement.selection.pixels
        visible = self._opaque if self._opaque.size else self._source.onto_ring()
        floating = self.problem.domain.floating
        used = find_usage(scene, selected, visible, self._target.onto_ring(), floating)
        low, high = math.inf, -math.inf
        if scene.source is not None:
            low, high = value_range(
                scene.source.name,
                self._source,
                used.source,
                placement.on_source,
                scene.grey,
                workers,
            )
        if self._target.array.dtype.kind == "f":
            below, above = value_range(
                scene.target.name, self._target, used.target, placement.on_target, False, workers
            )
            low, high = min(low, below), max(high, above)
            steepest = scene.guidance.steepest if scene.guidance else 0
            self.range = self._unit = max(high - low, steepest, 1e-300)
        else:
            low, high = min(low, 0), max(high, self.range)
            self._unit = 2.0 ** math.ceil(math.log2(high - low))
        if scene.source is None:
            self._source = flat_patch(self._target, low)
        elif (unused := selected & ~used.source[1:-1, 1:-1]).any():
            self._source = fill_unused(self._source, unused, low)

    def right_side(self, channels: range, correction: bool = True) -> RightSide:
        """For the correction, in the solvers' units; or for the picture itself, in its own."""
        field = Field(
            self._source.view(channels, self._scene.grey),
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

        # An image that is its own source matches itself along the rim.
        unchanged = self._scene.source is self._scene.target and self._scene.guidance is not None

        def fill(grid: Grid, b: np.ndarray) -> None:
            if not unchanged:
                fill_right_side(field, grid, b, self._workers)
            if self._scene.guidance is not None:
                self._add_guidance(self._scene.guidance, channels, field.scale, grid, b)

        return fill

    def _add_guidance(
        self, guidance: Guidance, channels: range, scale: float, grid: Grid, b: np.ndarray
    ) -> None:
        box, exact = self._placement.on_target, self._whole_numbers and guidance.whole_numbers

        def add(block: Box) -> None:
            window = block.grown(1).within(self._scene.target.box)
            down, across = guidance.differences(window)
            dtype = np.float32 if down.dtype == across.dtype == np.float32 else np.float64

            def view(edges: np.ndarray, height: int, width: int) -> Pixels:
                assert edges.shape[0] >= height and edges.shape[1] >= width
                wanted = range(channels.start, min(channels.start + LANES, edges.shape[2]))
                corner = box.top - window.top, box.left - window.left
                pixels = view_pixels(np.require(edges, dtype, ["C", "A"]), corner, wanted)
                return pixels._replace(bottom=pixels.top + height, right=pixels.left + width)

            height, width = window.size
            edges = view(down, height - 1, width), view(across, height, width - 1)
            rows = block.top - box.top, block.bottom - box.top
            add_divergence(Differences(*edges, scale, exact), grid, b, rows)

        map_blocks(add, box, self._workers, self._placement.selection.pixels)

    def solve(self, solver: str, tol: float) -> list[Solution]:
        """The correction, for each group of channels."""
        scene, tolerance = self._scene, tol * (self.range / self._unit)
        harmonic = scene.mode == "normal" and not self._holes and scene.guidance is None
        exact = self._whole_numbers and (scene.guidance is None or scene.guidance.whole_numbers)
        demand = Demand(solver, tolerance, harmonic, exact, self._workers)
        solutions = [self.problem.solve(self.right_side(group), demand) for group in self.groups]
        if self.problem.domain.floating and not scene.shift:
            self._keep_target_mean(solutions)
        if scene.adjust is not None:
            box = self._placement.on_target
            for group, solution in zip(self.groups, solutions, strict=True):
                base = self._source.inside[..., group.start : group.stop]
                scene.adjust(solution.as_rectangle(*box.size), base, self._unit)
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
        if isinstance(out, np.ndarray) and np.may_share_memory(self._source.array, out):
            self._source = copy_patch(self._source, self._source.array.dtype)

    def paint(self, solutions: list[Solution], result: np.ndarray) -> None:
        """Write the selected pixels into an array that holds the target."""
        image, box = self._scene.target.like(result), self._placement.on_target
        patch = make_patch(image, box)
        for group, solution in zip(self.groups, solutions, strict=True):
            source = self._source.view(group, self._scene.grey)
            paint(
                Canvas(source, patch.view(group, write=True), self._unit), solution, self._workers
            )
        if patch.array is not image.pixels:
            selected = self._placement.selection.pixels[..., None]
            with image.editing(box) as pixels:
                np.copyto(pixels, patch.inside, where=selected)

"""The correction that removes the seams: solved for all the canvas, and painted block by block."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from .._inputs.box import Box
from .._inputs.tiles import Canvas
from .._runtime.threads import run_together
from .._solvers.weighted.edges import ends
from .._solvers.weighted.faces import FaceSolver
from .._solvers.weighted.lattice import Operator
from .._solvers.weighted.solver import WeightedSolver
from .._solvers.weighted.squares import SIDES, Sources, square_of

# An outlier fades over _FADE pixels. Those of each bin are solved for in a square three bins wide.
_FADE, BIN = 8, 32
_FACES_WORTH_KEEPING_APART = 2_000_000  # With more, channels take turns, to save memory.


class Patch(NamedTuple):
    """What a block needs to work out its correction."""

    squares: list[tuple[np.ndarray, np.ndarray]]  # Corners (n, 2), and faces (C, n, 4 * side).
    sources: Sources
    shift: float

    def paint(self, block: Box, planes: np.ndarray) -> None:
        """Write it into (C, H, W), at the known pixels."""
        for corners, faces in self.squares:
            side = faces.shape[2] // 4
            square, (rows, columns) = square_of(side, self.shift), np.array(block.size) // side
            grid = planes[:, : rows * side, : columns * side].reshape(-1, rows, side, columns, side)
            down, across = ((corners - (block.top, block.left)) // side).T
            placed = square.place(corners, self.sources.cells)
            for plane, own, values in zip(grid, faces, self.sources.values, strict=True):
                for batch, cells in square.expand(own.astype(planes.dtype), placed, values):
                    plane[down[batch], :, across[batch]] = cells


def solve_on_squares(
    canvas: Canvas,
    covers: list[list[np.ndarray]],
    sources: Sources,
    shift: float,
    tolerance: float,
    workers: int,
) -> list[list[tuple[np.ndarray, np.ndarray]]]:
    """For each block, the `squares` of its patch. `covers` has their corners, for each side."""
    by_side = list(zip(*covers, strict=True))
    solver = FaceSolver([np.concatenate(each) for each in by_side], sources.cells, *canvas, shift)
    together = solver.size < _FACES_WORTH_KEEPING_APART and workers > 1
    calls = [(each, tolerance) for each in sources.values]
    channels = run_together(solver.solve, calls, min(len(calls), 2 * workers) if together else 1)
    patches: list[list[tuple[np.ndarray, np.ndarray]]] = [[] for _ in covers]
    for side, corners in zip(SIDES, by_side, strict=True):
        if side in channels[0]:
            faces = np.stack([each.pop(side) for each in channels])
            shares = np.split(faces, np.cumsum([len(each) for each in corners]), axis=1)
            for patch, own, share in zip(patches, corners, shares, strict=False):
                patch += [(own, share)] if len(own) else []
    return patches


def solve_on_pixels(
    canvas: Canvas,
    known: np.ndarray,
    sources: Sources,
    shift: float,
    tolerance: float,
    workers: int,
) -> Iterator[np.ndarray]:
    """Each channel's whole correction, for an outline so ragged that squares save nothing."""
    weights = [np.logical_and(*ends(known, axis, canvas.wrap)) for axis in (0, 1)]
    # The seams' jumps sum to 0, so a shift far below the slowest mode changes nothing.
    sink = known * shift if shift * known.size > 1e-9 else None
    solver = WeightedSolver(Operator(known.shape, weights, sink, canvas.wrap), workers)
    for values in sources.values:
        yield solver.solve(partial(_scatter, sources.cells, values), tolerance, workers)


def _scatter(cells: np.ndarray, values: np.ndarray, b: np.ndarray) -> None:
    np.add.at(b, tuple(cells), values)


def feather(block: Box, planes: np.ndarray, outliers: Sources) -> None:
    """Add a correction that makes the outliers' jumps, and fades away within two bins.

    The first half of `outliers` are the edges' starts, and the second their ends.
    """
    square, half = square_of(3 * BIN, _FADE**-2.0), outliers.cells.shape[1] // 2
    corners, bins = np.unique(outliers.cells[:, :half] // BIN - 1, axis=1, return_inverse=True)
    # The squares overlap, so each is moved to a place of its own in one column.
    bins, homes = np.tile(bins.ravel(), 2), np.arange(corners.shape[1])[:, None] * (square.side, 0)
    placed = square.place(homes, outliers.cells + (homes.T - BIN * corners)[:, bins])
    faces = np.zeros((len(homes), 4 * square.side), planes.dtype)
    boxes = [Box(top, top + square.side, left, left + square.side) for top, left in BIN * corners.T]
    for plane, values in zip(planes, outliers.values, strict=True):
        for batch, squares in square.expand(faces, placed, values):
            for box, cells in zip(boxes[batch], squares, strict=True):
                shown = box.within(block)
                plane[shown.seen_from(block).slices] += cells[shown.seen_from(box).slices]

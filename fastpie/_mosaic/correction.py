"""The correction that removes the seams: solved for all the canvas, and painted block by block."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._inputs.box import Box
from .._inputs.tiles import MosaicCanvas
from .._runtime.threads import run_together
from .._solvers.weighted.cubics import cubics_of
from .._solvers.weighted.edges import ends
from .._solvers.weighted.faces import FaceSolver
from .._solvers.weighted.lattice import WeightedOperator
from .._solvers.weighted.solver import WeightedSolver
from .._solvers.weighted.squares import Cover, Sources, square_of

# An outlier fades over _FADE pixels. Those of each bin are solved for in a square three bins wide.
_FADE, BIN = 8, 32
_SIDE_WORTH_A_CUBIC = 64
_FACES_WORTH_KEEPING_APART = 2_000_000  # With more, channels take turns, to save memory.


class BlockCorrection(NamedTuple):
    """What a block needs to work out its correction."""

    squares: Cover
    faces: dict[tuple[int, int], np.ndarray]  # For each size, (C, n, any).
    sources: Sources
    shift: float
    slack: float  # What the solver has left of the tolerance.

    def paint(self, block: Box, planes: np.ndarray) -> None:
        """Write it into (C, H, W), at the known pixels."""
        for size, corners in self.squares.items():
            square, faces, own = square_of(size, self.shift), self.faces[size], corners - block[::2]
            sources = square.sort(corners, self.sources.cells)
            left = np.diff(sources.starts) > 0
            if self.shift or min(size) < _SIDE_WORTH_A_CUBIC:
                left[:] = True
            elif (free := ~left).any():
                left[free] = ~cubics_of(size).fill(faces[:, free], own[free], self.slack, planes)
            if not left.any():
                continue
            sources = sources._replace(starts=sources.starts[np.append(left, True)])
            faces, (rows, columns) = faces[:, left].astype(planes.dtype), own[left].T
            windows = sliding_window_view(planes, size, (1, 2), writeable=True)
            for channel, batch, cells in square.expand(faces, sources, self.sources.values):
                windows[channel, rows[batch], columns[batch]] = cells


def solve_on_squares(
    canvas: MosaicCanvas,
    covers: list[Cover],
    sources: Sources,
    shift: float,
    tolerance: float,
    workers: int,
) -> tuple[list[dict[tuple[int, int], np.ndarray]], float]:
    """For each block, the `faces` of its patch; and the `slack` of all."""
    holders: dict[tuple[int, int], list[int]] = {}
    for n, squares in enumerate(covers):
        for size in squares:
            holders.setdefault(size, []).append(n)
    squares = {
        size: np.concatenate([covers[n][size] for n in own]) for size, own in holders.items()
    }
    solver = FaceSolver(squares, sources.cells, *canvas, shift)
    together = solver.size < _FACES_WORTH_KEEPING_APART and workers > 1
    errors: list[list[float]] = [[] for _ in sources.values]
    calls = [(each, tolerance, log) for each, log in zip(sources.values, errors, strict=True)]
    channels = run_together(solver.solve, calls, min(len(calls), 2 * workers) if together else 1)
    found: list[dict[tuple[int, int], np.ndarray]] = [{} for _ in covers]
    for size, own in holders.items():
        faces = np.stack([each.pop(size) for each in channels])
        shares = np.split(
            faces, np.cumsum([len(covers[n][size]) for n in own[:-1]], dtype=int), axis=1
        )
        for n, share in zip(own, shares, strict=True):
            found[n][size] = share
    return found, tolerance - max(log[-1] for log in errors)


def solve_on_pixels(
    canvas: MosaicCanvas,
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
    solver = WeightedSolver(WeightedOperator(known.shape, weights, sink, canvas.wrap), workers)
    for values in sources.values:
        yield solver.solve(partial(_scatter, sources.cells, values), tolerance, workers)


def _scatter(cells: np.ndarray, values: np.ndarray, b: np.ndarray) -> None:
    np.add.at(b, tuple(cells), values)


def feather(block: Box, planes: np.ndarray, outliers: Sources) -> None:
    """Add a correction that makes the outliers' jumps, and fades away within two bins.

    The first half of `outliers` are the edges' starts, and the second their ends.
    """
    square, half = square_of((3 * BIN,) * 2, _FADE**-2.0), outliers.cells.shape[1] // 2
    corners, bins = np.unique(outliers.cells[:, :half] // BIN - 1, axis=1, return_inverse=True)
    # The squares overlap, so each is moved to a place of its own in one column.
    bins, homes = np.tile(bins.ravel(), 2), np.arange(corners.shape[1])[:, None] * (square.pitch, 0)
    sources = square.sort(homes, outliers.cells + (homes.T - BIN * corners)[:, bins])
    faces = np.zeros((len(planes), len(homes), square.mass.size), planes.dtype)
    boxes = [Box(top, top + 3 * BIN, left, left + 3 * BIN) for top, left in BIN * corners.T]
    for channel, batch, squares in square.expand(faces, sources, outliers.values):
        for box, cells in zip(boxes[batch], squares, strict=True):
            shown = box.within(block)
            planes[channel][shown.seen_from(block).slices] += cells[shown.seen_from(box).slices]

"""Sets up the levels, and repeats the cycle until the error is small enough."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._equation.stopping import (
    BANDED_RATE_FLOOR,
    CLOSE,
    COARSEST_SIDE,
    PATIENCE,
    RATE_FLOOR,
    remaining_error,
)
from ..._runtime.lanes import LANES
from ..._runtime.memory import zeros
from ..domain import Domain
from ..interface import RightSide, Solution, finished, not_converged
from ..layout import make_grid
from .cycle import Pass, v_cycle
from .galerkin import with_coarse_operators
from .passes import EVERY_ROW, Work, encode, run_in_strips, run_passes


class _Step(NamedTuple):
    """Passes for one call; or one pass and its strips of rows, for several threads."""

    program: np.ndarray
    level: int | None


class _Schedule(NamedTuple):
    first: list[_Step]
    again: list[_Step]
    last: list[_Step]


def _steps(passes: list[Pass], threaded: int) -> list[_Step]:
    """Group the passes below the first `threaded` levels, to spare calls from Python."""
    groups: list[list[Pass]] = []
    for each in passes:
        if groups and min(groups[-1][0].level, each.level) >= threaded:
            groups[-1].append(each)
        else:
            groups.append([each])
    return [_Step(encode(g), g[0].level if g[0].level < threaded else None) for g in groups]


@functools.cache
def _schedule(depth: int, banded: int, neumann: bool, threaded: int) -> _Schedule:
    # The coarse correction is known before it is applied, and tells whether this cycle is the
    # last. If not, its way up is fused with the next one's way down.
    down, *coarse, up = v_cycle(0, depth, banded, neumann)
    first, again = [down, *coarse], [Pass(0, up.stages + down.stages), *coarse]
    return _Schedule(*(_steps(passes, threaded) for passes in (first, again, [up])))


class Multigrid:
    def __init__(
        self, domain: Domain, precision: type[np.floating], band: int, end_exact: bool, workers: int
    ) -> None:
        depth, side = 2, max(domain.height, domain.width) // 2 + 1
        while side > COARSEST_SIDE:
            depth, side = depth + 1, side // 2 + 1
        grid = self._grid = with_coarse_operators(
            make_grid(domain, depth, band), precision, workers
        )
        self._domain, self._end_exact, self._banded = domain, end_exact, 0
        while band and grid.cells(level := grid.level(self._banded), level.interpolated):
            self._banded += 1

    def _strips(self, workers: int) -> list[list[tuple[int, int]]]:
        """The rows of each thread, on each level that is large enough for a call of its own."""
        grid, strips = self._grid, []
        for number in range(grid.depth - 1):
            level = grid.level(number)
            # A coarse cell has more neighbours than a pixel, and a band has short spans.
            rows = grid.split(
                level, level.solved, workers, 3 if self._banded else 2 if number else 1
            )
            if len(rows) == 1:
                break
            strips.append(rows)
        return strips

    def _allocate(self, workers: int) -> Work:
        grid, size, fas_offset, values = self._grid, self._grid.vector_size, 0, 0
        if self._banded:
            pixels = grid.level(0).cell_stop
            fas_offset, values = size // LANES - pixels, grid.level(self._banded).cell_stop - pixels
        # One block: the allocator then reuses it from call to call, without page faults.
        block = zeros(2 * size + LANES * values, grid.stencils.dtype, workers)
        return Work(
            block[size:], block[:size], fas_offset, self._domain.shift > 0 or any(self._domain.free)
        )

    def solve(
        self, right_side: RightSide, tolerance: float, workers: int, log: list[float] | None = None
    ) -> Solution:
        grid, work, strips = self._grid, self._allocate(workers), self._strips(workers)
        right_side(grid, work.b)
        schedule = _schedule(grid.depth, self._banded, all(self._domain.free), len(strips))

        def run(steps: list[_Step], work: Work) -> float:
            measured = 0.0
            for program, level in steps:
                if level is None:
                    measured = max(measured, run_passes(grid, work, program, EVERY_ROW))
                else:
                    measured = max(measured, run_in_strips(grid, work, program, strips[level]))
            return measured

        change = smallest = run(schedule.first, work)
        # The kernels' maxima skip NaN, but after an overflow it reaches the coarsest level.
        if not np.isfinite(work.b[LANES * grid.level(grid.depth - 2).cell_stop :]).all():
            raise not_converged("multigrid", math.inf, tolerance)
        floor = BANDED_RATE_FLOOR if self._banded else RATE_FLOOR
        slowing, error, stalled = False, remaining_error(change, 0, floor), 0
        log = [] if log is None else log
        log.append(error)
        # Rounding matters only in the cycles that may be the last, or once progress slows.
        while not error <= tolerance or (self._end_exact and not work.exact_residual and change):
            if self._end_exact and (error < CLOSE * tolerance or slowing):
                work = work._replace(exact_residual=True)
            if slowing and self._domain.floating and self._domain.shift:
                # A weak pull moves the mean too slowly to converge, and callers set it anyway.
                run(schedule.last, work)
                for vector in work.u, work.b:
                    cells = vector[: LANES * grid.level(0).cell_stop]
                    pixels = cells.reshape(self._domain.height + 2, -1, LANES)[1:-1, 1:-1]
                    pixels -= pixels.mean(axis=(0, 1))
                before, change = change, run(schedule.first, work)
            else:
                before, change = change, run(schedule.again, work)
            slowing, error = change > floor * before, remaining_error(change, before, floor)
            log.append(error)
            smallest, stalled = (change, 0) if change < 0.9 * smallest else (smallest, stalled + 1)
            if stalled > PATIENCE or not math.isfinite(change):
                raise not_converged("multigrid", error, tolerance)
        run(schedule.last, work)
        return finished(self._domain, Solution(grid, work.u, self._banded, work.fas_offset))

"""Sets up the levels, and repeats the cycle until the error is small enough."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..domain import Domain
from ..interface import RightSide, Solution, finished, not_converged
from ..layout import make_grid
from .cycle import v_cycle
from .galerkin import with_coarse_operators
from .passes import EVERY_ROW, MEASURE, Pass, Vectors, encode, run_in_bands, run_passes

_COARSEST_SIDE = 3

# A cycle that leaves a share r of the error ends r / (1 - r) times its correction from the
# solution. The first cycles show only the fast modes, so r is never taken to be below the floor.
_RATE_FLOOR, _RATE_CEILING = 0.35, 0.95
_PATIENCE = 4


class _Step(NamedTuple):
    """Passes for one call; or one pass and its bands of rows, for several threads."""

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
def _schedule(depth: int, banded: bool, threaded: int) -> _Schedule:
    if banded:
        cycle = _steps(v_cycle(0, depth, True), threaded)
        return _Schedule(cycle, cycle, [])
    # The coarse correction is known before it is applied, and tells whether this cycle is the
    # last. If not, its way up is fused with the next one's way down.
    down, *coarse, top, up = v_cycle(0, depth, False)
    coarse.append(Pass(1, (*top.stages, MEASURE)))
    first, again = [down, *coarse], [Pass(0, up.stages + down.stages), *coarse]
    return _Schedule(*(_steps(passes, threaded) for passes in (first, again, [up])))


class Multigrid:
    def __init__(self, domain: Domain, precision: type[np.floating], band: int = 0) -> None:
        depth, side = 2, max(domain.height, domain.width) // 2 + 1
        while side > _COARSEST_SIDE:
            depth, side = depth + 1, side // 2 + 1
        self._domain, self._banded = domain, band > 0
        self._grid = with_coarse_operators(make_grid(domain, depth, band), precision)

    def _bands(self, workers: int) -> list[list[tuple[int, int]]]:
        """The rows of each thread, on each level that is large enough for a call of its own."""
        grid, bands = self._grid, []
        for number in range(grid.depth - 1):
            level = grid.level(number)
            rows = grid.split(level, level.active, workers)
            if len(rows) == 1:
                break
            bands.append(rows)
        return bands

    def solve(self, right_side: RightSide, tolerance: float, workers: int) -> Solution:
        grid, size = self._grid, self._grid.vector_size
        # One block: the allocator then reuses it from call to call, without page faults.
        block = np.zeros((2 + self._banded) * size, grid.stencils.dtype)
        vectors = Vectors(block[:size], block[size : 2 * size], block[2 * size :])
        right_side(grid, vectors.b)
        bands = self._bands(workers)
        schedule = _schedule(grid.depth, self._banded, len(bands))

        def run(steps: list[_Step]) -> float:
            measured = 0.0
            for program, level in steps:
                if level is None:
                    measured = max(measured, run_passes(grid, vectors, program, EVERY_ROW))
                else:
                    measured = max(measured, run_in_bands(grid, vectors, program, bands[level]))
            return measured

        change = smallest = run(schedule.first)
        rate, stalled = 0.5, 0
        while (error := change * rate / (1 - rate)) > tolerance:
            before, change = change, run(schedule.again)
            rate = min(max(change / before, _RATE_FLOOR), _RATE_CEILING)
            smallest, stalled = (change, 0) if change < 0.9 * smallest else (smallest, stalled + 1)
            if stalled > _PATIENCE or not math.isfinite(change):
                raise not_converged("multigrid", error, tolerance)
        run(schedule.last)
        return finished(self._domain, grid, vectors.u, grid.depth if self._banded else 1)

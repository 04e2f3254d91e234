"""Red-black successive over-relaxation, with a proven bound on its error.

Let z solve A z = 1. No entry of A's inverse is negative, so the error is at most max(z) times the
largest residual. And z resembles A's lowest eigenvector, so it also gives the relaxation factor.
"""

import math

import numpy as np

from .._runtime.compile import kernel
from .._runtime.lanes import LANES, load, peek, store
from .._runtime.threads import run_together
from .domain import Domain
from .grid import Grid, level_at, span_at, spans_in
from .interface import RightSide, Solution, finished, not_converged
from .layout import make_grid
from .matrix import number_unknowns
from .residual import residual
from .stencils import INVERSE, STENCIL_SIZE, side_sum

_CELLS_PER_CALL = 20_000_000  # Python sees Ctrl-C between calls.
_RESTART_GAIN = 1e-6


@kernel
def _half_sweeps(
    grid: Grid, u: np.ndarray, b: np.ndarray, omega: float, steps: tuple[int, int, int, int]
) -> None:
    """Relax a range of half sweeps (even ones are red) on a range of rows."""
    level = level_at(grid.levels, 0)
    first, last, top, bottom = steps
    for colour in range(first, last):
        for i in range(top, bottom):
            for index in spans_in(grid.rows, level.solved, i):
                span = span_at(grid.spans, index)
                for j in range(span.start + ((span.start + i + colour) & 1), span.stop, 2):
                    code = peek(grid.codes, span.kind + j)
                    inverse = peek(grid.stencils, code * STENCIL_SIZE + INVERSE)
                    old = load(u, span.here + j)
                    new = (load(b, span.here + j) + side_sum(u, span, j)) * inverse
                    store(u, span.here + j, old + (new - old) * omega)


class Sor:
    def __init__(self, domain: Domain, workers: int) -> None:
        self._domain, self._grid = domain, make_grid(domain)
        if domain.floating:
            # A whole rectangle, less its constant mode: both are known in closed form.
            longest = max(domain.height, domain.width)
            self._fit(2 - 2 * math.cos(math.pi / longest) + domain.shift)
            self._inverse_norm = (domain.height**2 + domain.width**2) / 2
        else:
            self._inverse_norm = self._probe(workers)

    def _fit(self, lowest_eigenvalue: float) -> None:
        """Young's optimal factor, and the sweeps in which it gains about one digit."""
        domain = self._domain
        # A free edge lowers the diagonal: to 2 on a single row.
        sides = sum(domain.free[:2]) / domain.height + sum(domain.free[2:]) / domain.width
        gap = min(lowest_eigenvalue / (max(4 - sides, 1) + domain.shift), 1)
        self._omega = 2 / (1 + math.sqrt(gap * (2 - gap)))
        self._stride = math.ceil(2 / (2 - self._omega))

    def _probe(self, workers: int) -> float:
        """Solve A z = 1 roughly, fitting the factor on the way; return a bound on max(z)."""
        ones, z, left = np.zeros((3, self._grid.vector_size))
        ones[LANES * number_unknowns(self._domain, self._grid).cells] = 1
        self._fit(1 + self._domain.shift)
        while True:
            self._sweep(z, ones, self._stride, workers)
            miss = residual(self._grid, z, ones, left)
            # The Rayleigh quotient falls towards the eigenvalue as z takes shape.
            self._fit(float((z * (ones - left)).sum() / (z * z).sum()))
            if miss < 0.5:
                return float(z.max()) / (1 - miss)

    def _sweep(self, u: np.ndarray, b: np.ndarray, count: int, workers: int) -> None:
        grid, level = self._grid, self._grid.level(0)
        strips = grid.split(level, level.solved, workers, cost=0.5)
        together = 1 if len(strips) > 1 else max(_CELLS_PER_CALL // level.cell_stop, 1)
        for first in range(0, 2 * count, together):
            last = min(first + together, 2 * count)
            calls = [(grid, u, b, self._omega, (first, last, *rows)) for rows in strips]
            run_together(_half_sweeps, calls)

    def solve(
        self, right_side: RightSide, tolerance: float, workers: int, log: list[float] | None = None
    ) -> Solution:
        grid = self._grid
        u, b, step, step_b, left = np.zeros((5, grid.vector_size))
        right_side(grid, b)
        # Rounding keeps the residual of u itself too large to prove a tight bound. So u is
        # improved in steps, each proven by the residual of its own, smaller equation.
        enough, before = tolerance / self._inverse_norm, math.inf
        while True:
            miss = residual(grid, u, b, step_b)
            if self._domain.floating:
                cells = number_unknowns(self._domain, grid).cells
                step_b.reshape(-1, LANES)[cells] -= step_b.reshape(-1, LANES)[cells].mean(axis=0)
            goal = max(enough, miss * _RESTART_GAIN)
            step[:] = 0
            best, stalled = math.inf, 0
            while miss > goal:
                # A residual costs as much as a sweep, so only a log gets one after each.
                for count in [self._stride] if log is None else [1] * self._stride:
                    self._sweep(step, step_b, count, workers)
                    miss = residual(grid, step, step_b, left)
                    if log is not None:
                        log.append(miss * self._inverse_norm)
                    if miss <= goal:
                        break
                best, stalled = (miss, 0) if miss < best else (best, stalled + 1)
                if stalled > 20:
                    raise not_converged("sor", miss * self._inverse_norm, tolerance)
            u += step
            if miss <= enough:
                return finished(self._domain, Solution(grid, u))
            size = float(np.abs(step).max())
            if not size < before / 2:
                raise not_converged("sor", size, tolerance)
            before = size

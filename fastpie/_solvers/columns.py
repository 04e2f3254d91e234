"""Solves for right sides of any size, given as columns with one row for each unknown."""

import numpy as np

from .._errors import ConvergenceError, InputError
from .._names import SOLVERS
from .._runtime.lanes import LANES
from .._runtime.recent import Recent
from .choose import SolverChoice, set_up
from .domain import Domain, FreeEdges, make_domain
from .grid import Grid
from .interface import Solver
from .matrix import number_unknowns

# A mean of b below this share of its peak is rounding.
_NEGLIGIBLE_MEAN = 1e-7


class ColumnSolver:
    """A domain and its solvers: all in float64 and without bands, so one set-up fits any b."""

    def __init__(self, domain: Domain) -> None:
        self._domain, self.size = domain, domain.size
        self._solvers: Recent[Solver] = Recent(len(SOLVERS))

    def __reduce__(self) -> tuple:
        domain = self._domain
        return _restore, (domain.unknowns, tuple(domain.free), domain.shift)

    def solve(
        self, b: np.ndarray, name: str, tol: float, workers: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """x, and the error after each iteration. `b` is finite, not all 0, and has `size` rows."""
        domain, peak = self._domain, np.abs(b).max()
        b, x = b / peak, np.zeros(b.shape)
        if domain.floating:
            # The solvers leave out the constant mode, on which A is its shift.
            mean = b.mean(axis=0)
            b -= mean
            if 4 + domain.shift > 4:
                x += mean / domain.shift
            elif np.abs(mean).max() > _NEGLIGIBLE_MEAN:
                raise InputError(
                    "each column of b must sum to 0, since the whole target is selected and A is "
                    "singular; subtract b.mean(axis=0), or assemble with a falloff"
                )
        solver = self._solvers.get(name, lambda: set_up(domain, SolverChoice(name), workers))
        logs = []
        for first in range(0, b.shape[1], LANES):
            group = np.s_[:, first : first + LANES]
            values, log = self._solve_lanes(solver, b[group], tol, workers)
            x[group] += values
            logs.append(log)
        # A group of columns that finishes early keeps its last error.
        count = max(map(len, logs))
        errors = np.max([log + (log[-1:] or [0.0]) * (count - len(log)) for log in logs], axis=0)
        with np.errstate(over="ignore"):
            x, errors = x * peak, errors * peak
        if not np.isfinite(x).all():
            raise InputError("b is so large that x overflows float64; scale it down")
        return x, errors

    def _solve_lanes(
        self, solver: Solver, b: np.ndarray, tol: float, workers: int
    ) -> tuple[np.ndarray, list[float]]:
        # b peaks at 1, and no row of |A| sums to more than this divisor: so x is no smaller.
        least = 1 / (8 + self._domain.shift)
        try:
            return self._run(solver, b, tol * least, workers)
        except ConvergenceError:
            # x may be so much larger that its rounding exceeds that. A crude solve tells.
            size = np.abs(self._run(solver, b, 1.0, workers)[0]).max() / 2 - 1
            if size <= least:
                raise
        return self._run(solver, b, tol * size, workers)

    def _run(
        self, solver: Solver, b: np.ndarray, tolerance: float, workers: int
    ) -> tuple[np.ndarray, list[float]]:
        def fill(grid: Grid, vector: np.ndarray) -> None:
            vector.reshape(-1, LANES)[number_unknowns(self._domain, grid).cells, : b.shape[1]] = b

        log: list[float] = []
        solution = solver.solve(fill, tolerance, workers, log)
        cells = number_unknowns(self._domain, solution.grid).cells
        return solution.u.reshape(-1, LANES)[cells, : b.shape[1]], log


def _restore(selected: np.ndarray, free: tuple[bool, ...], shift: float) -> ColumnSolver:
    """Pickles name this function. They hold the mask, and none of the prepared work."""
    return ColumnSolver(make_domain(selected, FreeEdges(*free), shift))

"""Solves for right sides of any size, given as columns with one row for each unknown."""

import numpy as np

from .._errors import ConvergenceError, InputError
from .._inputs.placement import FreeEdges
from .._names import SOLVERS
from .._runtime.lanes import LANES
from .._runtime.recent import Recent
from .._spans.choose import SolverChoice, set_up
from .._spans.domain import Domain, make_domain
from .._spans.grid import Grid
from .._spans.interface import Solver
from .._spans.matrix import number_unknowns

# A mean of b below this share of its peak is rounding.
NEGLIGIBLE_MEAN = 1e-7


class ColumnSolver:
    """A domain and its solvers: all in float64 and without bands, so one set-up fits any b."""

    def __init__(self, domain: Domain) -> None:
        self._domain, self.size, self._shift = domain, domain.size, domain.shift
        self._solvers: Recent[Solver] = Recent(len(SOLVERS))

    def __reduce__(self) -> tuple:
        domain = self._domain
        return _restore, (domain.unknowns, tuple(domain.free), domain.shift)

    def solver_for(self, name: str) -> str:
        """The one that runs when this one is asked for."""
        return "multigrid" if name == "auto" else name

    def _set_up(self, name: str, workers: int) -> Solver:
        return set_up(self._domain, SolverChoice(name), workers)

    def _take_out_means(self, b: np.ndarray, x: np.ndarray) -> None:
        if (domain := self._domain).floating:
            # The solvers leave out the constant mode, on which A is its shift.
            mean = b.mean(axis=0)
            b -= mean
            if 4 + domain.shift > 4:
                x += mean / domain.shift
            elif np.abs(mean).max() > NEGLIGIBLE_MEAN:
                raise InputError(
                    "each column of b must sum to 0, since the whole target is selected and A is "
                    "singular; subtract b.mean(axis=0), or assemble with a falloff"
                )

    def solve(
        self, b: np.ndarray, name: str, tol: float, workers: int, relative: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """x, and the error after each iteration. `b` is finite, not all 0, and has `size` rows.

        `tol` is a share of the largest magnitude in x if `relative`, and else in its units.
        """
        peak, name = np.abs(b).max(), self.solver_for(name)
        b, x = b / peak, np.zeros(b.shape)
        self._take_out_means(b, x)
        solver = self._solvers.get(name, lambda: self._set_up(name, workers))
        run, tol = (self._solve_lanes, tol) if relative else (self._run, tol / float(peak))
        logs = []
        for first in range(0, b.shape[1], LANES):
            group = np.s_[:, first : first + LANES]
            values, log = run(solver, b[group], tol, workers)
            x[group] += values
            logs.append(log)
        with np.errstate(over="ignore"):
            x, errors = x * peak, self._largest(logs) * peak
        if not np.isfinite(x).all():
            raise InputError("b is so large that x overflows float64; scale it down")
        return x, errors

    @staticmethod
    def _largest(logs: list[list[float]]) -> np.ndarray:
        """After each iteration. A group of columns that finishes early keeps its last error."""
        count = max(map(len, logs), default=0)
        padded = [log + (log[-1:] or [0.0]) * (count - len(log)) for log in logs]
        return np.asarray(np.max(padded or [[]], axis=0))

    def _solve_lanes(
        self, solver: Solver, b: np.ndarray, tol: float, workers: int
    ) -> tuple[np.ndarray, list[float]]:
        # b peaks at 1, and no row of |A| sums to more than this divisor: so x is no smaller.
        least = 1 / (8 + self._shift)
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

"""What every solver offers: set up once for a domain, then solve for any right side."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from .._errors import ConvergenceError
from .._runtime.lanes import LANES
from .domain import Domain
from .grid import Grid

# Writes the right side into a vector of zeros, at the solved cells of the grid's level 0.
RightSide = Callable[[Grid, np.ndarray], None]


class Solution(NamedTuple):
    grid: Grid
    u: np.ndarray
    banded: int = 0  # How many levels, from the finest, hold only a band: see `expand`.
    fas_offset: int = 0  # Coarse levels keep their values in `u`, this many cells after their own.


class Solver(Protocol):
    """Holds nothing that a solve changes, so threads may share it."""

    def solve(
        self, right_side: RightSide, tolerance: float, workers: int, log: list[float] | None = None
    ) -> Solution:
        """Solve A u = b in four lanes, to a largest error of `tolerance`.

        An empty `log` is filled with the estimate of the error after each iteration.
        """


def finished(domain: Domain, solution: Solution) -> Solution:
    if domain.floating:
        pixels = solution.u[: LANES * solution.grid.level(0).cell_stop].reshape(-1, LANES)
        pixels -= pixels.sum(axis=0) / domain.size  # The halo adds zeros, and is not read again.
    return solution


def not_converged(solver: str, error: float, tolerance: float) -> ConvergenceError:
    return ConvergenceError(
        f"solver={solver!r} stopped improving with an error of about {error / tolerance:.2g} times "
        "tol; use a larger tol, or another solver"
    )

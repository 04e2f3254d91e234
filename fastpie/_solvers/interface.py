"""What every solver offers: set up once for a domain, then solve for any right side."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from .._errors import ConvergenceError
from .._runtime.lanes import LANES
from .domain import Domain
from .grid import Grid

# Writes the right side into a vector of zeros, at the active cells of the grid's level 0.
RightSide = Callable[[Grid, np.ndarray], None]


class Solution(NamedTuple):
    grid: Grid
    u: np.ndarray
    levels: int  # How many levels it takes to recover every pixel: see `expand`.


class Solver(Protocol):
    """Holds nothing that a solve changes, so threads may share it."""

    def solve(self, right_side: RightSide, tolerance: float, workers: int) -> Solution:
        """Solve A u = b in four lanes, to a largest error of `tolerance`."""


def finished(domain: Domain, grid: Grid, u: np.ndarray, levels: int = 1) -> Solution:
    if domain.floating:
        pixels = u[: LANES * grid.level(0).cell_stop].reshape(-1, LANES)
        pixels -= pixels.sum(axis=0) / domain.count  # The halo adds zeros, and is not read again.
    return Solution(grid, u, levels)


def not_converged(solver: str, error: float, tolerance: float) -> ConvergenceError:
    return ConvergenceError(
        f"solver={solver!r} stopped improving with an error of about {error / tolerance:.2g} times "
        "tol; use a larger tol, or another solver"
    )

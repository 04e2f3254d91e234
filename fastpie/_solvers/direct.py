"""SciPy's sparse LU in symmetric mode: one factorisation for every channel."""

import math

import numpy as np
from scipy.sparse.linalg import splu

from .._errors import InputError
from .._runtime.lanes import LANES
from .._runtime.memory import available_memory
from .._runtime.resident import Resident
from .domain import Domain
from .interface import RightSide, Solution, finished, not_converged
from .layout import make_grid
from .matrix import number_unknowns, sparse_matrix
from .residual import residual

# Peak bytes for n unknowns in one piece, over n log2 n: measured at up to 75.
_BYTES_FACTOR = 90
# SuperLU indexes its factors with 32 bits.
_MOST_UNKNOWNS = 10_000_000
_NEGLIGIBLE_SHIFT = 1e-14


def _check_size(count: int) -> None:
    needed, available = _BYTES_FACTOR * count * math.log2(count + 1), available_memory()
    if needed > available or count > _MOST_UNKNOWNS:
        raise InputError(
            f"solver='direct' cannot take {count:,} selected pixels: it needs about "
            f"{needed / 1e9:.1f} GB of memory for them, {available / 1e9:.1f} GB are available, "
            f"and it takes at most {_MOST_UNKNOWNS:,}; use solver='multigrid'"
        )


class Direct:
    def __init__(self, domain: Domain, workers: int) -> None:
        if domain.count > 10_000:  # Any machine has room for less, and asking takes time.
            _check_size(domain.count)
        self._domain, self._grid = domain, make_grid(domain)
        unknowns = number_unknowns(domain, self._grid)
        self._cells = unknowns.cells
        A = sparse_matrix(domain, self._grid, unknowns, workers).tocsc()
        if domain.floating and domain.shift < _NEGLIGIBLE_SHIFT:
            A[0, 0] += 1  # Singular otherwise. This picks one of the solutions.
        options = {"SymmetricMode": True}
        self._factors = Resident(
            lambda: splu(A, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
        )

    def solve(self, right_side: RightSide, tolerance: float, workers: int) -> Solution:
        u, b, left = np.zeros((3, self._grid.vector_size))
        right_side(self._grid, b)
        # The second round measures the first one's error, and removes most of it.
        before = math.inf
        while residual(self._grid, u, b, left) > 0:
            wanted = left.reshape(-1, LANES)[self._cells]
            step = self._factors.use(lambda factors, wanted=wanted: factors.solve(wanted))
            if self._domain.floating:
                step -= step.mean(axis=0)
            u.reshape(-1, LANES)[self._cells] += step
            size = float(np.abs(step).max())
            if size <= tolerance:
                break
            if not size < before / 2:
                raise not_converged("direct", size, tolerance)
            before = size
        return finished(self._domain, self._grid, u)

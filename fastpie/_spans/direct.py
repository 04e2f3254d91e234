"""SciPy's sparse LU in symmetric mode: one factorisation for every channel."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import splu

from .._errors import InputError
from .._runtime.compile import kernel
from .._runtime.interruptible import run_interruptibly
from .._runtime.lanes import LANES, load, peek, store
from .._runtime.memory import available_memory
from .domain import Domain
from .interface import RightSide, Solution, finished, not_converged
from .layout import make_grid
from .matrix import number_unknowns, sparse_matrix
from .residual import residual

# Peak bytes for n unknowns in one piece, over n log2 n: measured at about 100 on a blob.
_BYTES_FACTOR = 130
# SuperLU indexes its factors with 32 bits.
_MOST_UNKNOWNS = 10_000_000
_NEGLIGIBLE_SHIFT = 1e-14


def check_size(count: int) -> None:
    if count <= 10_000:  # Any machine has room, and asking takes time.
        return
    needed, available = _BYTES_FACTOR * count * math.log2(count + 1), available_memory()
    if needed > available or count > _MOST_UNKNOWNS:
        raise InputError(
            f"solver='direct' cannot take {count:,} selected pixels: it needs about "
            f"{needed / 1e9:.1f} GB of memory for them, {available / 1e9:.1f} GB are available, "
            f"and it takes at most {_MOST_UNKNOWNS:,}; use solver='multigrid'"
        )


class _Factors(NamedTuple):
    """A = L D Lᵀ, with the unknowns in the order of elimination."""

    starts: np.ndarray  # Of L's columns.
    rows: np.ndarray
    values: np.ndarray
    diagonal: np.ndarray
    order: np.ndarray


def factorise(A: Any) -> _Factors:
    """Plain arrays, as SuperLU's own object leaks unless the thread that made it frees it."""
    lu = splu(A, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return _Factors(lu.L.indptr, lu.L.indices, lu.L.data, lu.U.diagonal(), lu.perm_c.argsort())


@kernel
def substitute(factors: _Factors, x: np.ndarray) -> None:
    """Solve L D Lᵀ x = b in place."""
    starts, rows, values, diagonal, _ = factors
    for column in range(diagonal.size):
        known = load(x, column)
        for entry in range(peek(starts, column), peek(starts, column + 1)):
            row = peek(rows, entry)
            store(x, row, load(x, row) - known * peek(values, entry))
        store(x, column, known * (1 / peek(diagonal, column)))
    for column in range(diagonal.size - 1, -1, -1):
        value = load(x, column)
        for entry in range(peek(starts, column), peek(starts, column + 1)):
            if peek(rows, entry) != column:
                value -= load(x, peek(rows, entry)) * peek(values, entry)
        store(x, column, value)


class Direct:
    def __init__(self, domain: Domain, workers: int) -> None:
        check_size(domain.size)
        self._domain, self._grid = domain, make_grid(domain)
        unknowns = number_unknowns(domain, self._grid)
        A = sparse_matrix(domain, self._grid, unknowns, workers).tocsc()
        if domain.floating and domain.shift < _NEGLIGIBLE_SHIFT:
            A[0, 0] += 1  # Singular otherwise. This picks one of the solutions.
        self._factors = run_interruptibly(lambda: factorise(A))
        self._cells = unknowns.cells[self._factors.order]

    def solve(
        self, right_side: RightSide, tolerance: float, workers: int, log: list[float] | None = None
    ) -> Solution:
        u, b, left = np.zeros((3, self._grid.vector_size))
        right_side(self._grid, b)
        # The second round measures the first one's error, and removes most of it.
        before, sizes = math.inf, []
        while residual(self._grid, u, b, left) > 0:
            step = left.reshape(-1, LANES)[self._cells]
            substitute(self._factors, step.reshape(-1))
            if self._domain.floating:
                step -= step.mean(axis=0)
            u.reshape(-1, LANES)[self._cells] += step
            size = float(np.abs(step).max())
            sizes.append(size)
            if size <= tolerance:
                break
            if not size < before / 2:
                raise not_converged("direct", size, tolerance)
            before = size
        else:
            size = 0.0
        if log is not None and sizes:
            log += [*sizes[1:], size]  # Nothing measures the last round, but its step bounds it.
        return finished(self._domain, Solution(self._grid, u))

"""The operator as a SciPy sparse matrix, with the unknowns in row-major order."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._runtime.compile import kernel
from .._runtime.lanes import peek, poke
from .._runtime.threads import run_together
from .domain import EAST, NORTH, SOUTH, WEST, Domain
from .grid import Grid, level_at, span_at, spans_in
from .stencils import CENTRE, STENCIL_SIZE

if TYPE_CHECKING:
    from scipy.sparse import coo_array

_ENTRIES_BY_CODE = np.array([1 + (code & 15).bit_count() for code in range(256)], np.uint8)


class Unknowns(NamedTuple):
    rows: np.ndarray
    cols: np.ndarray
    cells: np.ndarray  # In a vector.


class _Triplets(NamedTuple):
    rows: np.ndarray
    cols: np.ndarray
    values: np.ndarray


def number_unknowns(domain: Domain, grid: Grid) -> Unknowns:
    unknowns = Unknowns(*np.empty((3, domain.size), np.int64))
    _list_unknowns(grid, unknowns)
    return unknowns


@kernel
def _list_unknowns(grid: Grid, unknowns: Unknowns) -> None:
    level, number = level_at(grid.levels, 0), 0
    for i in range(level.height):
        for index in spans_in(grid.rows, level.solved, i):
            span = span_at(grid.spans, index)
            for j in range(span.start, span.stop):
                if peek(grid.codes, span.kind + j):
                    poke(unknowns.rows, number, i)
                    poke(unknowns.cols, number, j)
                    poke(unknowns.cells, number, span.here + j)
                    number += 1


def sparse_matrix(domain: Domain, grid: Grid, unknowns: Unknowns, workers: int) -> "coo_array":
    from scipy.sparse import coo_array

    level = grid.level(0)
    numbers = np.empty(level.cell_stop, np.int64)
    numbers[unknowns.cells] = np.arange(domain.size)
    codes = grid.codes[level.origin + unknowns.rows * level.pitch + unknowns.cols]
    starts = np.concatenate([[0], np.cumsum(_ENTRIES_BY_CODE[codes], dtype=np.int64)])
    size = int(starts[-1])
    triplets = _Triplets(np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size))
    strips = grid.split(level, level.solved, workers)
    run_together(_fill_triplets, [(grid, numbers, starts, triplets, rows) for rows in strips])
    return coo_array((triplets.values, triplets[:2]), shape=(domain.size, domain.size))


@kernel
def _fill_triplets(
    grid: Grid, numbers: np.ndarray, starts: np.ndarray, triplets: _Triplets, rows: tuple[int, int]
) -> None:
    level = level_at(grid.levels, 0)
    for i in range(rows[0], rows[1]):
        for index in spans_in(grid.rows, level.solved, i):
            span = span_at(grid.spans, index)
            for j in range(span.start, span.stop):
                code = peek(grid.codes, span.kind + j)
                if not code:
                    continue
                here = span.here + j
                number = peek(numbers, here)
                entry = peek(starts, number)
                centre = peek(grid.stencils, code * STENCIL_SIZE + CENTRE)
                for present, cell, value in (
                    (code & NORTH, span.above + j, -1.0),
                    (code & WEST, here - 1, -1.0),
                    (code, here, centre),
                    (code & EAST, here + 1, -1.0),
                    (code & SOUTH, span.below + j, -1.0),
                ):
                    if present:
                        poke(triplets.rows, entry, number)
                        poke(triplets.cols, entry, peek(numbers, cell))
                        poke(triplets.values, entry, value)
                        entry += 1

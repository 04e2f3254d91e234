"""The coarse operators, PᵀAP. Only cells near the rim need a stencil of their own."""

from typing import Any

import numpy as np

from ..._runtime.compile import inline, kernel
from ..._runtime.lanes import Lanes, blank, lane, load, pack, peek, poke, store
from ..._runtime.memory import zeros
from ..._runtime.threads import run_together
from ..domain import INTERIOR
from ..grid import Grid, cells_in, level_at, span_at, spans_in
from ..stencils import CENTRE, ROW_SUM, STENCIL_SIZE, WEIGHT, finish_stencil

_PATCH = 5
_COST = 12  # Of an irregular cell's stencil, in cells of a pass.


def with_coarse_operators(grid: Grid, precision: type[np.floating], workers: int) -> Grid:
    last = grid.level(grid.depth - 1)
    stencils = zeros(last.stencil_stop * STENCIL_SIZE, np.float64, workers)
    stencils[: grid.stencils.size] = grid.stencils
    tables = (*grid[:4], zeros(last.kind_stop, np.int32, workers))
    grid = Grid(*tables, stencils)

    def task(
        first: int, stop: int, rows: tuple[int, int], regular: bool = False
    ) -> tuple[Any, ...]:
        patch = np.empty(2 * _PATCH * _PATCH, np.int64)  # Padded: threads must share no cache line.
        return grid, patch, (first, stop), rows, regular

    number = 1
    while (
        len(strips := grid.split(level := grid.level(number), level.irregular, workers, _COST)) > 1
    ):
        _coarsen(*task(number, number + 1, (0, 0), regular=True))
        run_together(_coarsen, [task(number, number + 1, rows) for rows in strips])
        number += 1
    _coarsen(*task(number, grid.depth, (0, level.height), regular=True))
    return Grid(*tables, stencils.astype(precision, copy=False))


@inline
def _weight(stencils: np.ndarray, patch: np.ndarray, place: int) -> float:
    return peek(stencils, peek(patch, place) * STENCIL_SIZE + WEIGHT)


@inline
def _weights(stencils: np.ndarray, patch: np.ndarray, place: int) -> Lanes:
    """The weights of three cells in a row."""
    first, second = _weight(stencils, patch, place), _weight(stencils, patch, place + 1)
    return pack(first, second, _weight(stencils, patch, place + 2), 0.0)


@inline
def _hats(column: int) -> Lanes:
    """The three coarse hat functions along one axis, at one of the patch's five cells."""
    return pack(
        1.0 if column == 0 else 0.5 if column == 1 else 0.0,
        1.0 if column == 2 else 0.5 if column & 1 else 0.0,
        1.0 if column == 4 else 0.5 if column == 3 else 0.0,
        0.0,
    )


@inline
def _to_coarse_columns(row: Lanes, left: int) -> Lanes:
    outer = _hats(left) * lane(row, 0) + _hats(left + 2) * lane(row, 2)
    return outer + _hats(left + 1) * lane(row, 1)


@inline
def _triple_product(stencils: np.ndarray, patch: np.ndarray, number: int, regular: int) -> None:
    """Compute stencil `number` from the 5 x 5 patch of finer stencils around its cell."""
    north = middle = south = blank(stencils)
    for left in range(3):
        # The cell's basis function in one column of the patch, times A, times the weights.
        top = _PATCH + left + 1
        upper = 3 * peek(patch, top)
        centre = 3 * peek(patch, top + _PATCH)
        lower = 3 * peek(patch, top + 2 * _PATCH)
        hat = 1.0 if left == 1 else 0.5
        a = 0.5 * hat * _weight(stencils, patch, top)
        b = hat * _weight(stencils, patch, top + _PATCH)
        c = 0.5 * hat * _weight(stencils, patch, top + 2 * _PATCH)
        row0 = load(stencils, upper) * a
        row1 = load(stencils, upper + 1) * a + load(stencils, centre) * b
        row2 = load(stencils, upper + 2) * a + load(stencils, centre + 1) * b
        row2 += load(stencils, lower) * c
        row3 = load(stencils, centre + 2) * b + load(stencils, lower + 1) * c
        row4 = load(stencils, lower + 2) * c
        row0 *= _weights(stencils, patch, left)
        row1 *= _weights(stencils, patch, left + _PATCH) * 0.5
        row2 *= _weights(stencils, patch, left + 2 * _PATCH)
        row3 *= _weights(stencils, patch, left + 3 * _PATCH) * 0.5
        row4 *= _weights(stencils, patch, left + 4 * _PATCH)
        north += _to_coarse_columns(row0 + row1, left)
        middle += _to_coarse_columns(row1 + row2 + row3, left)
        south += _to_coarse_columns(row3 + row4, left)
    store(stencils, 3 * number, north)
    store(stencils, 3 * number + 1, middle)
    store(stencils, 3 * number + 2, south)
    total = north + middle + south
    finish_stencil(stencils, number, lane(total, 0) + lane(total, 1) + lane(total, 2), regular)


@inline
def _fourth_order(stencils: np.ndarray, regular: int, number: int) -> None:
    """The regular stencil for a level that stands in for the pixels, and not only corrects them.

    Solutions of the pixels' equation satisfy it to fourth order, and Galerkin's only to second.
    """
    area = 1 << 2 * number
    shift = peek(stencils, INTERIOR * STENCIL_SIZE + ROW_SUM)
    gap = (area - 1) * shift
    row_sum = area * shift * (1 + (gap if gap < 4 else 4.0) / 12)
    corner = (1 / area - 1) / 6
    side = -1 - 2 * corner
    store(stencils, 3 * regular, pack(corner, side, corner, 0.0))
    store(stencils, 3 * regular + 1, pack(side, row_sum - 4 * (side + corner), side, 0.0))
    store(stencils, 3 * regular + 2, pack(corner, side, corner, 0.0))
    finish_stencil(stencils, regular, row_sum, regular)


@kernel
def _coarsen(
    grid: Grid, patch: np.ndarray, levels: tuple[int, int], rows: tuple[int, int], regular: bool
) -> None:
    """Fill in a range of rows on a range of levels; each level's `regular` stencil comes first."""
    kinds, stencils = grid.kinds, grid.stencils
    for number in range(levels[0], levels[1]):
        fine, coarse = level_at(grid.levels, number - 1), level_at(grid.levels, number)
        if regular and cells_in(grid.rows, coarse, coarse.uncovered):
            _fourth_order(stencils, coarse.regular, number)
        elif regular:
            for place in range(_PATCH * _PATCH):
                poke(patch, place, fine.regular)
            _triple_product(stencils, patch, coarse.regular, coarse.regular)
        for i in range(rows[0], rows[1] if rows[1] < coarse.height else coarse.height):
            for index in spans_in(grid.rows, coarse.solved, i):
                span = span_at(grid.spans, index)
                for j in range(span.start, span.stop):
                    poke(kinds, span.kind + j, coarse.regular)
            for index in spans_in(grid.rows, coarse.irregular, i):
                span = span_at(grid.spans, index)
                for j in range(span.start, span.stop):
                    corner = fine.origin + (2 * i - 2) * fine.pitch + 2 * j - 2
                    unusual = 0
                    for row in range(_PATCH):
                        for column in range(_PATCH):
                            at = corner + row * fine.pitch + column
                            kind = peek(grid.codes, at) if number == 1 else peek(kinds, at)
                            poke(patch, row * _PATCH + column, kind)
                            unusual |= kind ^ fine.regular
                    if unusual:
                        own = span.here + j
                        _triple_product(stencils, patch, own, coarse.regular)
                        has_unknowns = peek(stencils, own * STENCIL_SIZE + CENTRE) > 0
                        poke(kinds, span.kind + j, own if has_unknowns else 0)

"""Where the cells of each level are stored, and how kernels walk over them.

Level 0 is the pixels. Cell (I, J) of the next level lies on cell (2I, 2J) of this one.
A vector (`u`, `b`) is one flat array for all levels, four lanes to a cell. It holds only the
cells that are solved for and a halo of zeros around them, so empty space costs nothing.

Each level has six sets of cells, each a table of spans by row. The last four are empty unless
the level is a band along the rim.

solved        covers the unknowns that are solved for: all of them, or those in the band.
irregular     covers the solved cells whose stencil may differ from the level's regular one.
interpolated  the unknowns beyond the band, which take their values from the next coarser level.
border        the interpolated cells next to the band: its Dirichlet values, which are stored.
injected      the solved cells on even rows and away from the border, copied to the next level.
uncovered     the solved cells that lie under no injected cell of the next finer level.

`layout` draws them.
"""

from typing import NamedTuple

import numpy as np

from .._runtime.compile import inline
from .._runtime.lanes import LANES, peek

# Handing a part to another thread costs about as much as a pass over this many cells.
_CELLS_PER_THREAD = 20_000
# Leaves room for the seams of a fused pass.
_ROWS_PER_THREAD = 24


class Level(NamedTuple):
    height: int
    solved: int  # These six are where each table begins in `Grid.rows`.
    irregular: int
    interpolated: int
    border: int
    uncovered: int
    injected: int
    regular: int  # The number of the stencil that cells away from the rim share.
    origin: int  # Of cell (0, 0) in the level's map: `Grid.codes` or `Grid.kinds`.
    pitch: int  # From row to row in that map.
    cell_stop: int  # The ends of the level's part of a vector, of the kinds and of the stencils.
    kind_stop: int
    stencil_stop: int


class Span(NamedTuple):
    """Columns `start` to `stop` of one row. Adding the column to any other field gives an index."""

    start: int
    stop: int
    kind: int  # In the level's map.
    here: int  # In a vector; for an irregular coarse span, among the stencils.
    above: int  # For a border span, these two are the coarse rows beyond the next two.
    below: int
    upper: int  # The coarse rows on or around this one; add the coarse column.
    lower: int


LEVEL_SIZE, SPAN_SIZE = len(Level._fields), len(Span._fields)


class Grid(NamedTuple):
    """Flat arrays for all levels, so that one kernel call can run a whole cycle."""

    levels: np.ndarray
    rows: np.ndarray  # For each row of each table: its first span, and the cells before it.
    spans: np.ndarray
    codes: np.ndarray  # The stencil of each pixel.
    kinds: np.ndarray  # The stencil of each coarse cell.
    stencils: np.ndarray

    @property
    def depth(self) -> int:
        return self.levels.size // LEVEL_SIZE

    def level(self, number: int) -> Level:
        return Level(*self.levels[number * LEVEL_SIZE : (number + 1) * LEVEL_SIZE].tolist())

    @property
    def vector_size(self) -> int:
        return LANES * self.level(self.depth - 1).cell_stop

    def cells(self, level: Level, table: int) -> int:
        return int(self.rows.item(2 * (table + level.height) + 1))

    def split(
        self, level: Level, table: int, workers: int, cost: float = 1
    ) -> list[tuple[int, int]]:
        """Ranges of rows with equal shares of a table's cells, one for each thread worth using.

        `cost` is the work for each cell, against that of a multigrid pass.
        """
        cells = self.cells(level, table)
        parts = min(workers, int(cells * cost) // _CELLS_PER_THREAD)
        if parts < 2:
            return [(0, level.height)]
        cuts, before = [0], self.rows[2 * table + 1 : 2 * (table + level.height) : 2]
        for part in range(1, parts):
            cut = int(before.searchsorted(cells * part // parts))
            if cuts[-1] + _ROWS_PER_THREAD <= cut <= level.height - _ROWS_PER_THREAD:
                cuts.append(cut)
        return list(zip(cuts, [*cuts[1:], level.height], strict=True))


@inline
def level_at(levels: np.ndarray, number: int) -> Level:
    at = number * LEVEL_SIZE
    return Level(
        peek(levels, at),
        peek(levels, at + 1),
        peek(levels, at + 2),
        peek(levels, at + 3),
        peek(levels, at + 4),
        peek(levels, at + 5),
        peek(levels, at + 6),
        peek(levels, at + 7),
        peek(levels, at + 8),
        peek(levels, at + 9),
        peek(levels, at + 10),
        peek(levels, at + 11),
        peek(levels, at + 12),
    )


@inline
def span_at(spans: np.ndarray, number: int) -> Span:
    at = number * SPAN_SIZE
    return Span(
        peek(spans, at),
        peek(spans, at + 1),
        peek(spans, at + 2),
        peek(spans, at + 3),
        peek(spans, at + 4),
        peek(spans, at + 5),
        peek(spans, at + 6),
        peek(spans, at + 7),
    )


@inline
def spans_in(rows: np.ndarray, table: int, i: int) -> range:
    """The numbers of the spans in row i of a table."""
    return range(peek(rows, 2 * (table + i)), peek(rows, 2 * (table + i + 1)))


@inline
def cells_in(rows: np.ndarray, level: Level, table: int) -> int:
    return peek(rows, 2 * (table + level.height) + 1)

"""Where the cells of a plane are stored.

Level 0 is the mask's box with a ring of one pixel, so the box begins at cell (1, 1). Cell (I, J) of
the next level lies on cell (2I, 2J) of this one. A level is stored as four quadrants, one for each
parity of row and column:

    cells  0 1 0 1 0 1       quadrant 0   quadrant 1   quadrant 2   quadrant 3
           2 3 2 3 2 3         0 0 0        1 1 1        2 2 2        3 3 3
           0 1 0 1 0 1         0 0 0        1 1 1        2 2 2        3 3 3
           2 3 2 3 2 3

No cell's neighbour is in its own quadrant, and all of a quadrant's cells find theirs at the same
offsets. So a step of the smoother is one flat loop over whole vectors. A quadrant has the shape of
the next level, padded to whole vectors, and a row and a vector of zeros before and after it.

Each vector of cells has a *kind*: where its block of coefficients begins in `stencils`. Those with
no unknown share kind 0, and those far from the rim share their level's regular kind.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.compile import inline
from ..._runtime.lanes import peek
from ..._runtime.vectors import WIDTH

# Places in a block. Level 0 has the first three; coarse levels have 3 x 3 from STENCIL on.
INVERSE, WEIGHT, STENCIL = 0, WIDTH, 2 * WIDTH
DIAGONAL = STENCIL
PIXEL_BLOCK, COARSE_BLOCK = 3 * WIDTH, 11 * WIDTH


class Level(NamedTuple):
    start: int  # Of quadrant 0, in a vector of all levels.
    stride: int  # From one quadrant to the next.
    pitch: int  # From row to row of a quadrant.
    rows: int  # Of a quadrant.
    band: int  # The rows that one step of a pass takes.
    extents: int  # In the table: for each row, the columns that begin and end the work on it.


LEVEL_SIZE = len(Level._fields)
DEPTH, SIZE, LEVELS = range(3)  # Places in the table. SIZE is that of a vector of all levels.


class Hierarchy(NamedTuple):
    """All that depends on the mask alone."""

    selected: np.ndarray  # Level 0 as bytes, row by row: see `padded`.
    table: np.ndarray
    kinds: np.ndarray
    stencils: np.ndarray


def padded(values: np.ndarray, dtype: type, ring: int = 0) -> np.ndarray:
    """A flat map of level 0, with rows to spare at each end, from one of the box and a `ring`."""
    height, width = values.shape[0] - 2 * ring, values.shape[1] - 2 * ring
    plane = np.zeros((height + 5, 2 * quadrant_pitch(width + 1)), dtype)
    plane[2 - ring : 2 + height + ring, 1 - ring : 1 + width + ring] = values
    return plane.reshape(-1)


@inline
def quadrant_pitch(columns: int) -> int:
    return (columns // 2 + WIDTH) & -WIDTH


@inline
def row_in_map(level: Level, i: int) -> int:
    """Where row i of level 0 begins in a `padded` map."""
    return (i + 1) * 2 * level.pitch


@inline
def row_in_vector(level: Level, i: int) -> int:
    """Where the even columns of row i begin. The odd ones are a `stride` further on."""
    return level.start + (i & 1) * 2 * level.stride + (i >> 1) * level.pitch


@inline
def level_of(table: np.ndarray, number: int) -> Level:
    at = LEVELS + number * LEVEL_SIZE
    return Level(
        peek(table, at),
        peek(table, at + 1),
        peek(table, at + 2),
        peek(table, at + 3),
        peek(table, at + 4),
        peek(table, at + 5),
    )


@inline
def extent_of(table: np.ndarray, level: Level, row: int) -> tuple[int, int]:
    """The columns of a quadrant's row that cover its unknowns, and the next level's."""
    return peek(table, level.extents + 2 * row), peek(table, level.extents + 2 * row + 1)


@inline
def kind_at(kinds: np.ndarray, cell: int) -> int:
    return peek(kinds, cell >> 3)

"""Where the cells of a plane are stored.

Level 0 is the mask's box with a ring of one pixel, so the box begins at cell (1, 1). Cell (I, J) of
the next level lies on cell (2I, 2J) of this one. A level is stored as four quadrants, one for each
parity of row and column:

    cells  0 1 0 1 0 1       quadrant 0   quadrant 1   quadrant 2   quadrant 3
           2 3 2 3 2 3         0 0 0        1 1 1        2 2 2        3 3 3
           0 1 0 1 0 1         0 0 0        1 1 1        2 2 2        3 3 3
           2 3 2 3 2 3

Quadrants 0 and 3 are red, and 1 and 2 black. All of a quadrant's cells find their neighbours at the
same offsets, so a step of the smoother is one flat loop, eight cells at a time. A quadrant has the
shape of the next level, padded to a multiple of 8 columns, with a row of zeros on either side.

The same eight places of all four quadrants are a *block*. Its *kind* is where its coefficients
begin. Blocks with no unknown share one kind, and so do those far from the rim.
"""

from typing import NamedTuple

import numpy as np

from .._runtime.compile import inline
from .._runtime.lanes import WIDTH, peek

# A kind holds these three for each quadrant in turn. All are 0 in a cell that is no unknown.
INVERSE, DIAGONAL, WEIGHT = 0, WIDTH, 2 * WIDTH
Q1, Q2, Q3, KIND_SIZE = range(3 * WIDTH, 13 * WIDTH, 3 * WIDTH)

Free = tuple[bool, bool, bool, bool]  # As `FreeEdges`.


class Plane(NamedTuple):
    """One level."""

    start: int  # Of quadrant 0, in a vector of all levels.
    stride: int  # From one quadrant to the next.
    pitch: int  # From row to row of a quadrant.
    rows: int  # Of a quadrant.
    band: int  # The rows that one step of a pass takes.
    extents: int  # In the table: for each row, the columns that begin and end the work on it.


PLANE_SIZE = len(Plane._fields)
DEPTH, SIZE, PLANES = range(3)  # Places in the table. SIZE is that of a vector of all levels.


class Hierarchy(NamedTuple):
    """All that depends on the mask alone."""

    selected: np.ndarray  # A `padded` map.
    table: np.ndarray
    kinds: np.ndarray
    coefficients: np.ndarray


def padded(values: np.ndarray, dtype: type, ring: int = 0) -> np.ndarray:
    """A flat map of level 0, with rows to spare at each end, from one of the box and a `ring`."""
    height, width = values.shape[0] - 2 * ring, values.shape[1] - 2 * ring
    plane = np.zeros((height + 4, 2 * quadrant_pitch(width)), dtype)
    plane[2 - ring : 2 + height + ring, 1 - ring : 1 + width + ring] = values
    return plane.ravel()


@inline
def quadrant_pitch(width: int) -> int:
    """With room for the ring."""
    return ((width + 1 >> 1) + WIDTH) & -WIDTH


@inline
def row_in_map(level: Plane, i: int) -> int:
    """Where row i of level 0 begins in a `padded` map."""
    return (i + 1) * 2 * level.pitch


@inline
def row_in_vector(level: Plane, i: int) -> int:
    """Where the even columns of row i begin. The odd ones are a `stride` further on."""
    return level.start + (i & 1) * 2 * level.stride + (i >> 1) * level.pitch


@inline
def plane_of(table: np.ndarray, number: int) -> Plane:
    at = PLANES + number * PLANE_SIZE
    return Plane(
        peek(table, at),
        peek(table, at + 1),
        peek(table, at + 2),
        peek(table, at + 3),
        peek(table, at + 4),
        peek(table, at + 5),
    )


@inline
def extent_of(table: np.ndarray, level: Plane, row: int) -> tuple[int, int]:
    """The columns of a quadrant's row that cover its unknowns, and their west neighbours."""
    return peek(table, level.extents + 2 * row), peek(table, level.extents + 2 * row + 1)


@inline
def strip_of(level: Plane, part: int, parts: int) -> tuple[int, int]:
    """The rows of a quadrant that one of so many threads takes."""
    return level.rows * part // parts, level.rows * (part + 1) // parts

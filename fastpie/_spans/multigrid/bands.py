"""The steps that tie a band to the next coarser level (Brandt's local refinement).

Where a band ends, the coarser level takes over. So, as in the full approximation scheme (FAS), each
coarse level holds the solution's values besides its correction: `fas_offset` cells further on in u.
Under the finer band they are copied from it; on uncovered cells they solve the level's own
equation; and they give the finer band its border.
"""

import numpy as np

from ..._runtime.compile import inline
from ..._runtime.lanes import load, peek, store
from ..expand import coarse_column, midpoint
from ..grid import Span
from ..stencils import NW, ROW_SUM, STENCIL_SIZE, N
from .rows import Operator


@inline
def inject(A: Operator, u: np.ndarray, fas_offset: int, span: Span) -> None:
    """Copy the values on an even row to the coarse cells under them."""
    for column in range((span.start + 1) >> 1, (span.stop + 1) >> 1):
        value = load(u, span.here + 2 * column)
        if not A.is_finest:
            value += load(u, fas_offset + span.here + 2 * column)
        store(u, fas_offset + span.upper + column, value)


@inline
def defect(A: Operator, u: np.ndarray, b: np.ndarray, fas_offset: int, span: Span) -> None:
    """The right side on uncovered cells: their values' residual, summed as exact differences."""
    usual = A.regular * STENCIL_SIZE
    side, corner = peek(A.stencils, usual + N), peek(A.stencils, usual + NW)
    shift = peek(A.stencils, usual + ROW_SUM)
    for j in range(span.start, span.stop):
        above, here, below = (
            fas_offset + span.above + j,
            fas_offset + span.here + j,
            fas_offset + span.below + j,
        )
        own = load(u, here)
        sides = (own - load(u, above)) + (own - load(u, below))
        sides += (own - load(u, here - 1)) + (own - load(u, here + 1))
        corners = (own - load(u, above - 1)) + (own - load(u, below + 1))
        corners += (own - load(u, above + 1)) + (own - load(u, below - 1))
        store(b, span.here + j, sides * side + corners * corner - own * shift)


@inline
def set_border(A: Operator, u: np.ndarray, fas_offset: int, span: Span) -> None:
    for j in range(span.start, span.stop):
        column = fas_offset + (j >> 1)
        value = coarse_column(u, span, column)
        if j & 1:
            before, east = coarse_column(u, span, column - 1), coarse_column(u, span, column + 1)
            value = midpoint(before, value, east, coarse_column(u, span, column + 2))
        if A.is_finest:
            store(u, span.here + j, value)
        else:
            store(u, span.here + j, value - load(u, fas_offset + span.here + j))
            store(u, fas_offset + span.here + j, value)


@inline
def keep(u: np.ndarray, fas_offset: int, span: Span) -> None:
    """Add a coarse level's correction to its values."""
    for cell in range(span.here + span.start, span.here + span.stop):
        store(u, fas_offset + cell, load(u, fas_offset + cell) + load(u, cell))

"""The rows of the operator, on every level: a table of 3 x 3 stencils."""

import functools

import numpy as np

from .._runtime.compile import inline, kernel
from .._runtime.lanes import Lanes, load, peek, poke, widen
from .domain import ABSENT, CODE_COUNT, EAST, INTERIOR, NORTH, SOUTH, UNKNOWN, WEST
from .grid import Span

# A stencil is three rows of four numbers, so that a row loads as lanes. The fourth column
# holds the inverse of the centre, the interpolation weight and the sum of the nine.
STENCIL_SIZE = 12
NW, N, NE, INVERSE, W, CENTRE, E, WEIGHT, SW, S, SE, ROW_SUM = range(STENCIL_SIZE)

# Interpolation is bilinear, times a weight that dips next to fixed pixels as the solution does:
# one damped Jacobi step on a constant. With weight 1, a cycle leaves up to 0.65 of the error
# around pinholes; with this damping, 0.08.
DAMPING = 0.7
LEAST_WEIGHT = 0.2


@inline
def finish_stencil(stencils: np.ndarray, number: int, row_sum: float, regular: int) -> None:
    """Fill in the fourth column. The level's regular stencil must be finished first."""
    at = number * STENCIL_SIZE
    centre = peek(stencils, at + CENTRE)
    inverse = 1 / centre if centre > 0 else 0.0
    poke(stencils, at + INVERSE, inverse)
    poke(stencils, at + ROW_SUM, row_sum)
    usual = regular * STENCIL_SIZE
    dip = row_sum * inverse - peek(stencils, usual + ROW_SUM) * peek(stencils, usual + INVERSE)
    weight = 1 - DAMPING * dip if dip > 1e-9 else 1.0
    poke(stencils, at + WEIGHT, weight if weight > LEAST_WEIGHT else LEAST_WEIGHT)


@functools.lru_cache(maxsize=16)
def pixel_stencils(shift: float) -> np.ndarray:
    """The stencil of each code. Callers share the table: do not write to it."""
    stencils = np.zeros(CODE_COUNT * STENCIL_SIZE)
    _fill_pixel_stencils(stencils, shift)
    return stencils


@kernel
def _fill_pixel_stencils(stencils: np.ndarray, shift: float) -> None:
    for index in range(CODE_COUNT + 1):
        code = index - 1 if index else INTERIOR
        if code & UNKNOWN:
            at = code * STENCIL_SIZE
            fixed = neighbours = 4 - code // ABSENT
            for bit, place in ((NORTH, N), (SOUTH, S), (WEST, W), (EAST, E)):
                if code & bit:
                    poke(stencils, at + place, -1.0)
                    fixed -= 1
            poke(stencils, at + CENTRE, neighbours + shift)
            finish_stencil(stencils, code, fixed + shift, INTERIOR)


@inline
def side_sum(u: np.ndarray, span: Span, j: int) -> Lanes:
    """The sum of the four nearest neighbours. Those that are not unknowns hold 0."""
    vertical = load(u, span.above + j) + load(u, span.below + j)
    return vertical + (load(u, span.here + j - 1) + load(u, span.here + j + 1))


@inline
def apply_to_pixel(stencils: np.ndarray, code: int, u: np.ndarray, span: Span, j: int) -> Lanes:
    """A u at one unknown pixel, in float64.

    Summed as differences, which are exact for close values. In any other form the rounding
    of a large, smooth u swamps the residual.
    """
    centre = widen(load(u, span.here + j))
    north, south = widen(load(u, span.above + j)) - centre, widen(load(u, span.below + j)) - centre
    west = widen(load(u, span.here + j - 1)) - centre
    east = widen(load(u, span.here + j + 1)) - centre
    if code < ABSENT:
        shift = peek(stencils, INTERIOR * STENCIL_SIZE + ROW_SUM)
        return centre * shift - ((north + south) + (west + east))
    at = code * STENCIL_SIZE
    vertical = north * peek(stencils, at + N) + south * peek(stencils, at + S)
    horizontal = west * peek(stencils, at + W) + east * peek(stencils, at + E)
    return centre * peek(stencils, at + ROW_SUM) + (vertical + horizontal)

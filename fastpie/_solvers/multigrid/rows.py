"""The steps of a cycle, each on every other cell of one span."""

from typing import NamedTuple

import numpy as np

from ..._runtime.compile import inline
from ..._runtime.lanes import Lanes, blank, load, maximum, peek, store
from ..grid import Span
from ..stencils import (
    CENTRE,
    INVERSE,
    NE,
    NW,
    SE,
    STENCIL_SIZE,
    SW,
    WEIGHT,
    E,
    N,
    S,
    W,
    apply_to_pixel,
    side_sum,
)


class Operator(NamedTuple):
    """A on one level."""

    is_finest: bool
    regular: int
    codes: np.ndarray
    kinds: np.ndarray
    stencils: np.ndarray


@inline
def kind_at(A: Operator, index: int) -> int:
    return peek(A.codes, index) if A.is_finest else peek(A.kinds, index)


@inline
def _off_centre(stencils: np.ndarray, kind: int, u: np.ndarray, span: Span, j: int) -> Lanes:
    """The eight neighbours of a coarse cell, times its own stencil."""
    at = kind * STENCIL_SIZE
    above, here, below = span.above + j, span.here + j, span.below + j
    north = load(u, above - 1) * peek(stencils, at + NW) + load(u, above) * peek(stencils, at + N)
    north += load(u, above + 1) * peek(stencils, at + NE)
    south = load(u, below - 1) * peek(stencils, at + SW) + load(u, below) * peek(stencils, at + S)
    south += load(u, below + 1) * peek(stencils, at + SE)
    sides = load(u, here - 1) * peek(stencils, at + W) + load(u, here + 1) * peek(stencils, at + E)
    return north + south + sides


@inline
def _column_sum(u: np.ndarray, span: Span, j: int) -> Lanes:
    return load(u, span.above + j) + load(u, span.below + j)


@inline
def relax(A: Operator, u: np.ndarray, b: np.ndarray, span: Span, first: int) -> None:
    """Gauss-Seidel. A cell that is no unknown has an inverse of 0, and so stays 0."""
    stencils = A.stencils
    if A.is_finest:
        for j in range(first, span.stop, 2):
            inverse = peek(stencils, peek(A.codes, span.kind + j) * STENCIL_SIZE + INVERSE)
            store(u, span.here + j, (load(b, span.here + j) + side_sum(u, span, j)) * inverse)
        return
    usual = A.regular * STENCIL_SIZE
    side, corner = peek(stencils, usual + N), peek(stencils, usual + NW)
    inverse = peek(stencils, usual + INVERSE)
    west = _column_sum(u, span, first - 1)
    for j in range(first, span.stop, 2):
        kind, east = peek(A.kinds, span.kind + j), _column_sum(u, span, j + 1)
        value = load(b, span.here + j)
        if kind == A.regular:
            value = (value - side_sum(u, span, j) * side - (west + east) * corner) * inverse
        else:
            value -= _off_centre(stencils, kind, u, span, j)
            value *= peek(stencils, kind * STENCIL_SIZE + INVERSE)
        store(u, span.here + j, value)
        west = east


@inline
def _add(b: np.ndarray, upper: int, lower: int, column: int, value: Lanes) -> None:
    store(b, upper + column, load(b, upper + column) + value)
    if lower != upper:
        store(b, lower + column, load(b, lower + column) + value)


@inline
def restrict(
    A: Operator, u: np.ndarray, b: np.ndarray, span: Span, first: int, share: float
) -> Lanes:
    """Add `share` of Pᵀ(b - A u) to the span's coarse rows; return the largest residual."""
    stencils = A.stencils
    largest = previous = blank(u)
    between = first & 1  # Such cells lie between two coarse columns, and feed both.
    own, carried = (0.5 * share, 0.5 * share) if between else (share, 0.0)
    column = first >> 1
    if A.is_finest:
        for j in range(first, span.stop, 2):
            code = peek(A.codes, span.kind + j)
            residual = load(b, span.here + j) - apply_to_pixel(stencils, code, u, span, j)
            residual *= peek(stencils, code * STENCIL_SIZE + WEIGHT)
            largest = maximum(abs(residual), largest)
            _add(b, span.upper, span.lower, column, residual * own + previous * carried)
            previous, column = residual, column + 1
    else:
        usual = A.regular * STENCIL_SIZE
        side, corner = peek(stencils, usual + N), peek(stencils, usual + NW)
        centre = peek(stencils, usual + CENTRE)
        west = _column_sum(u, span, first - 1)
        for j in range(first, span.stop, 2):
            kind, east = peek(A.kinds, span.kind + j), _column_sum(u, span, j + 1)
            residual, value = load(b, span.here + j), load(u, span.here + j)
            if kind == A.regular:
                residual -= value * centre + side_sum(u, span, j) * side + (west + east) * corner
            else:
                residual -= value * peek(stencils, kind * STENCIL_SIZE + CENTRE)
                residual -= _off_centre(stencils, kind, u, span, j)
                residual *= peek(stencils, kind * STENCIL_SIZE + WEIGHT)
            _add(b, span.upper, span.lower, column, residual * own + previous * carried)
            west, previous, column = east, residual, column + 1
    if between:
        _add(b, span.upper, span.lower, column, previous * carried)
    return largest


@inline
def prolong(A: Operator, u: np.ndarray, span: Span, first: int, sign: float) -> None:
    """Add `sign` times P times the coarse level's u."""
    column, between = first >> 1, first & 1
    factor = blank(u) + 0.25 * sign
    west = load(u, span.upper + column) + load(u, span.lower + column)
    for j in range(first, span.stop, 2):
        column += 1
        east = load(u, span.upper + column) + load(u, span.lower + column)
        weight = peek(A.stencils, kind_at(A, span.kind + j) * STENCIL_SIZE + WEIGHT)
        value = (west + (east if between else west)) * factor
        store(u, span.here + j, load(u, span.here + j) + value * weight)
        west = east


@inline
def measure(A: Operator, u: np.ndarray, previous: np.ndarray, span: Span) -> Lanes:
    """The largest change of any cell since `previous`, which is updated; since 0 without one."""
    largest = blank(u)
    if previous.size == 0:
        for j in range(span.start, span.stop):
            largest = maximum(abs(load(u, span.here + j)), largest)
        return largest
    for j in range(span.start, span.stop):
        value = load(u, span.here + j)
        # Near the rim the pixels show the change; coarse cells there hold no true values.
        if A.is_finest or peek(A.kinds, span.kind + j) == A.regular:
            largest = maximum(abs(value - load(previous, span.here + j)), largest)
        store(previous, span.here + j, value)
    return largest

"""The steps of a cycle, each on one span of a row."""

from typing import NamedTuple

import numpy as np

from ..._runtime.compile import inline
from ..._runtime.lanes import Lanes, blank, load, maximum, narrow, peek, store, widen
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
def _first(span: Span, parity: int) -> int:
    return span.start + ((span.start + parity) & 1)


@inline
def relax(A: Operator, u: np.ndarray, b: np.ndarray, span: Span, parity: int) -> None:
    """Gauss-Seidel: on the pixels in columns of one parity, or on all coarse cells, even first.

    A cell that is no unknown has an inverse of 0, and so stays 0.
    """
    stencils = A.stencils
    if A.is_finest:
        for j in range(_first(span, parity), span.stop, 2):
            inverse = peek(stencils, peek(A.codes, span.kind + j) * STENCIL_SIZE + INVERSE)
            store(u, span.here + j, (load(b, span.here + j) + side_sum(u, span, j)) * inverse)
        return
    usual = A.regular * STENCIL_SIZE
    side, corner = peek(stencils, usual + N), peek(stencils, usual + NW)
    inverse = peek(stencils, usual + INVERSE)
    for parity in range(2):
        first = _first(span, parity)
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
def _add(b: np.ndarray, span: Span, column: int, value: Lanes) -> None:
    store(b, span.upper + column, load(b, span.upper + column) + value)
    if span.lower != span.upper:
        store(b, span.lower + column, load(b, span.lower + column) + value)


@inline
def _restrict_pixels(
    A: Operator,
    u: np.ndarray,
    b: np.ndarray,
    span: Span,
    row: int,
    parity: int,
    exact_residual: bool,
) -> Lanes:
    largest = previous = blank(u)
    # Pixels in odd rows or columns lie between two coarse ones, and feed both.
    share = (0.5 if row & 1 else 1.0) * (0.5 if parity else 1.0)
    first = _first(span, parity)
    column = first >> 1
    for j in range(first, span.stop, 2):
        code = peek(A.codes, span.kind + j)
        if exact_residual:
            left = widen(load(b, span.here + j)) - apply_to_pixel(A.stencils, code, u, span, j)
            residual = narrow(u, left)
        else:
            residual = load(b, span.here + j) + side_sum(u, span, j) - load(u, span.here + j) * 4
        residual *= peek(A.stencils, code * STENCIL_SIZE + WEIGHT)
        largest = maximum(abs(residual), largest)
        _add(b, span, column, (residual + previous) * share if parity else residual * share)
        previous, column = residual, column + 1
    if parity:
        _add(b, span, column, previous * share)
    return largest * peek(A.stencils, A.regular * STENCIL_SIZE + INVERSE)


@inline
def _restrict_cells(A: Operator, u: np.ndarray, b: np.ndarray, span: Span, row: int) -> None:
    stencils, usual = A.stencils, A.regular * STENCIL_SIZE
    side, corner = peek(stencils, usual + N), peek(stencils, usual + NW)
    centre = peek(stencils, usual + CENTRE)
    for parity in range(2 - (row & 1)):  # The cells that were relaxed last have no residual.
        first, share = _first(span, parity), 0.5 if parity or row & 1 else 1.0
        west, column = _column_sum(u, span, first - 1), first >> 1
        for j in range(first, span.stop, 2):
            kind, east = peek(A.kinds, span.kind + j), _column_sum(u, span, j + 1)
            residual, value = load(b, span.here + j), load(u, span.here + j)
            if kind == A.regular:
                residual -= value * centre + side_sum(u, span, j) * side + (west + east) * corner
            else:
                residual -= value * peek(stencils, kind * STENCIL_SIZE + CENTRE)
                residual -= _off_centre(stencils, kind, u, span, j)
                residual *= peek(stencils, kind * STENCIL_SIZE + WEIGHT)
            residual *= share
            _add(b, span, column, residual)
            if parity:
                store(b, span.upper + column + 1, load(b, span.upper + column + 1) + residual)
            west, column = east, column + 1


@inline
def restrict(
    A: Operator, u: np.ndarray, b: np.ndarray, span: Span, row: int, exact_residual: bool
) -> Lanes:
    """Add Pᵀ(b - A u) to the span's coarse rows. For pixels, return the largest scaled residual.

    Black pixels were relaxed last, so their residual is only rounding. An `exact_residual` includes
    it, and works in float64. Without that, A must have no shift and no free edge.
    """
    if not A.is_finest:
        _restrict_cells(A, u, b, span, row)
        return blank(u)
    if not exact_residual and row & 1:
        return _restrict_pixels(A, u, b, span, 1, 1, False)
    if not exact_residual:
        start, stop, kind, here, above, below, upper, _ = span
        span = Span(start, stop, kind, here, above, below, upper, upper)
        return _restrict_pixels(A, u, b, span, 0, 0, False)
    largest = blank(u)
    for parity in range(2):
        largest = maximum(_restrict_pixels(A, u, b, span, row, parity, True), largest)
    return largest


@inline
def prolong(A: Operator, u: np.ndarray, span: Span, row: int) -> None:
    """Add P times the coarse level's u, but not to the cells that are relaxed next regardless."""
    if not A.is_finest:
        _prolong(A, u, span, 0, False)
        _prolong(A, u, span, 1, False)
    elif row & 1:
        _prolong(A, u, span, 0, True)
    else:
        _prolong(A, u, span, 1, True)


@inline
def _prolong(A: Operator, u: np.ndarray, span: Span, parity: int, is_finest: bool) -> None:
    first = _first(span, parity)
    column = first >> 1
    west = load(u, span.upper + column) + load(u, span.lower + column)
    for j in range(first, span.stop, 2):
        column += 1
        east = load(u, span.upper + column) + load(u, span.lower + column)
        kind = peek(A.codes, span.kind + j) if is_finest else peek(A.kinds, span.kind + j)
        weight = peek(A.stencils, kind * STENCIL_SIZE + WEIGHT)
        value = (west + (east if parity else west)) * 0.25 * weight
        store(u, span.here + j, load(u, span.here + j) + value)
        west = east


@inline
def measure(u: np.ndarray, span: Span) -> Lanes:
    largest = blank(u)
    for cell in range(span.here + span.start, span.here + span.stop):
        largest = maximum(abs(load(u, cell)), largest)
    return largest

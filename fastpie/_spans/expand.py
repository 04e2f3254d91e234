"""Fills in the interpolated cells of a solution that is stored only in bands, a row at a time.

They are interpolated from the next coarser level, whose rows are made the same way. A few lines
for each level are all the memory that this takes.
"""

from typing import NamedTuple

import numpy as np

from .._runtime.compile import inline, outline
from .._runtime.lanes import LANES, Lanes, load, peek, poke, store
from .grid import Span, level_at, span_at, spans_in
from .interface import Solution

_RING = 8  # Lines for each level: a row of pixels draws on at most six.


class Lines(NamedTuple):
    values: np.ndarray
    made: np.ndarray  # For each level, the row after the last one made.
    pitch: int


def make_lines(solution: Solution) -> Lines:
    pitch = solution.grid.level(0).pitch
    values = np.empty((1 + _RING * solution.banded) * pitch * LANES, solution.u.dtype)
    return Lines(values, np.zeros(solution.banded + 16, np.int64), pitch)  # A cache line to spare.


@inline
def midpoint(first: Lanes, second: Lanes, third: Lanes, fourth: Lanes) -> Lanes:
    """The cubic through four evenly spaced values, halfway between the middle two."""
    inner = second + third
    return inner * 0.5 + (inner - (first + fourth)) * (1 / 16)  # In this form a constant is exact.


@inline
def coarse_column(values: np.ndarray, span: Span, column: int) -> Lanes:
    """A coarse column at the height of a border or interpolated span."""
    upper = load(values, span.upper + column)
    if span.upper == span.lower:
        return upper
    above, below = load(values, span.above + column), load(values, span.below + column)
    return midpoint(above, upper, load(values, span.lower + column), below)


@inline
def _line(lines: Lines, number: int, i: int) -> int:
    return ((number - 1) * _RING + (i & _RING - 1) + 1) * lines.pitch if number else 0


@inline
def _interpolate(values: np.ndarray, span: Span) -> None:
    """Fill a span, and perhaps one cell beyond each end."""
    first = span.start >> 1
    before, west = coarse_column(values, span, first - 1), coarse_column(values, span, first)
    east = coarse_column(values, span, first + 1)
    for column in range(first, (span.stop + 1) >> 1):
        after = coarse_column(values, span, column + 2)
        store(values, span.here + 2 * column, west)
        store(values, span.here + 2 * column + 1, midpoint(before, west, east, after))
        before, west, east = west, east, after


@outline
def expand_row(solution: Solution, lines: Lines, row: int) -> None:
    """Put a row's interpolated pixels at the start of `lines.values`. Rows must come in order."""
    grid, values = solution.grid, lines.values
    for number in range(solution.banded, -1, -1):
        level = level_at(grid.levels, number)
        first, last = row, row
        for _ in range(number):
            first, last = (first >> 1) - 1, (last >> 1) + 2
        first = first if first > peek(lines.made, number) else peek(lines.made, number)
        poke(lines.made, number, last + 1)
        for i in range(first, last + 1 if last < level.height else level.height):
            here = _line(lines, number, i)
            above, below = (
                _line(lines, number + 1, (i >> 1) - 1),
                _line(lines, number + 1, (i >> 1) + 2),
            )
            upper, lower = _line(lines, number + 1, i >> 1), _line(lines, number + 1, (i + 1) >> 1)
            for index in spans_in(grid.rows, level.interpolated, i):
                span = span_at(grid.spans, index)
                _interpolate(
                    values, Span(span.start, span.stop, 0, here, above, below, upper, lower)
                )
            if number:
                for index in spans_in(grid.rows, level.solved, i):
                    span = span_at(grid.spans, index)
                    for j in range(span.start, span.stop):
                        store(
                            values, here + j, load(solution.u, solution.fas_offset + span.here + j)
                        )

"""Reads a solution back, a row of pixels at a time.

Where only a band is stored, the rest of a row is interpolated from the next coarser level, whose
rows are made the same way. Two lines for each level are all the memory that this takes.
"""

from typing import NamedTuple

import numpy as np

from .._runtime.compile import inline
from .._runtime.lanes import LANES, load, peek, poke, store
from .grid import level_at, span_at, spans_in
from .interface import Solution


class Lines(NamedTuple):
    values: np.ndarray
    held: np.ndarray  # The row in each line, plus one.
    pitch: int


def make_lines(solution: Solution) -> Lines:
    pitch, count = solution.grid.level(0).pitch, 2 * solution.levels
    return Lines(
        np.empty(count * pitch * LANES, solution.u.dtype), np.zeros(count, np.int64), pitch
    )


@inline
def expand_row(solution: Solution, lines: Lines, row: int) -> int:
    """Put a row of pixels into `lines.values`, and return the cell of its column 0."""
    grid, values = solution.grid, lines.values
    for number in range(solution.levels - 1, -1, -1):
        level = level_at(grid.levels, number)
        last = (row + (1 << number) - 1) >> number
        for i in range(row >> number, last + 1):
            line = 2 * number + (i & 1)
            if peek(lines.held, line) == i + 1:
                continue
            poke(lines.held, line, i + 1)
            here = line * lines.pitch
            if number + 1 < solution.levels:
                upper = (2 * number + 2 + (i >> 1 & 1)) * lines.pitch
                lower = (2 * number + 2 + ((i + 1) >> 1 & 1)) * lines.pitch
                for index in spans_in(grid.rows, level.live, i):
                    span = span_at(grid.spans, index)
                    _interpolate(values, here, upper, lower, span.start >> 1, span.stop >> 1)
            for index in spans_in(grid.rows, level.active, i):
                span = span_at(grid.spans, index)
                for j in range(span.start, span.stop):
                    store(values, here + j, load(solution.u, span.here + j))
    return (row & 1) * lines.pitch


@inline
def _interpolate(
    values: np.ndarray, here: int, upper: int, lower: int, first: int, last: int
) -> None:
    """Fill a line from coarse column `first` to `last`, both included."""
    west = (load(values, upper + first) + load(values, lower + first)) * 0.5
    store(values, here + 2 * first, west)
    for column in range(first + 1, last + 1):
        east = (load(values, upper + column) + load(values, lower + column)) * 0.5
        store(values, here + 2 * column - 1, (west + east) * 0.5)
        store(values, here + 2 * column, east)
        west = east

"""Runs passes: several stages over one level, fused so that the rows stay in cache.

Each stage trails the one before it by a row. Threads take bands of rows, each stage a row
narrower than the last; the wedges left between the bands are filled in afterwards. Every cell
sees the same operations in the same order, so the result does not depend on the bands.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.compile import inline, kernel
from ..._runtime.lanes import Lanes, blank, lane, maximum, peek, store
from ..._runtime.threads import run_together
from ..grid import Grid, Level, Span, level_at, span_at, spans_in
from ..stencils import INVERSE, STENCIL_SIZE
from .rows import Operator, measure, prolong, relax, restrict

# The two halves of a relaxation are red and black pixels, or even and odd coarse rows.
RELAX_FIRST, RELAX_SECOND, PROLONG, DETACH, RESTRICT, MEASURE, WAIT = range(7)
EVERY_ROW = (0, 1 << 60, 0, 0)


class Vectors(NamedTuple):
    u: np.ndarray
    b: np.ndarray
    previous: np.ndarray  # Empty, unless the levels are bands.


class Pass(NamedTuple):
    level: int
    stages: tuple[int, ...]


def encode(passes: list[Pass]) -> np.ndarray:
    numbers = [(level, len(stages), *stages) for level, stages in passes]
    return np.array([number for group in numbers for number in group], np.int64)


def run_in_bands(
    grid: Grid, vectors: Vectors, program: np.ndarray, bands: list[tuple[int, int]]
) -> float:
    """Run an encoded pass with a thread for each band, and return what it measured."""
    calls = [
        (grid, vectors, program, (top, bottom, int(top > 0), -int(bottom < bands[-1][1])))
        for top, bottom in bands
    ]
    sizes = run_together(run_passes, calls)
    sizes += [run_passes(grid, vectors, program, (top, top, -1, 1)) for top, _ in bands[1:]]
    return max(sizes)


@inline
def _clear_row(grid: Grid, vectors: Vectors, level: Level, i: int) -> None:
    zero = blank(vectors.u)
    for index in spans_in(grid.rows, level.active, i):
        span = span_at(grid.spans, index)
        for j in range(span.start, span.stop):
            store(vectors.b, span.here + j, zero)
            if vectors.previous.size == 0:
                store(vectors.u, span.here + j, zero)


@inline
def _restrict_around(
    grid: Grid, vectors: Vectors, A: Operator, number: int, i: int, starts: bool, goes_on: bool
) -> Lanes:
    """Complete the right side of the coarse row that lies on row i.

    Row i + 1 also feeds the next coarse row, if this band `goes_on` to it; so only a band that
    `starts` here has to visit row i - 1.
    """
    fine, coarse = level_at(grid.levels, number), level_at(grid.levels, number + 1)
    banded = vectors.previous.size > 0
    for row in range(i // 2 + (not starts), i // 2 + 1 + goes_on):
        _clear_row(grid, vectors, coarse, row)
    largest = blank(vectors.u)
    for row in range(i - 1 if starts and i else i, i + 2 if i + 2 <= fine.height else fine.height):
        for index in spans_in(grid.rows, fine.active, row):
            span = span_at(grid.spans, index)
            upper = span.lower if row < i else span.upper
            lower = span.lower if goes_on else upper
            start, stop, kind, here, above, below, _, _ = span
            span = Span(start, stop, kind, here, above, below, upper, lower)
            for parity in range(2):
                # The cells that were relaxed last have no residual.
                settled = (row + parity) & 1 if A.is_finest else row & parity
                if banded or not settled:
                    first = span.start + ((span.start + parity) & 1)
                    share = 0.5 if row & 1 else 1.0
                    residual = restrict(A, vectors.u, vectors.b, span, first, share)
                    largest = maximum(residual, largest)
    if banded:
        return blank(vectors.u)
    return largest * peek(A.stencils, A.regular * STENCIL_SIZE + INVERSE)


@kernel
def run_passes(
    grid: Grid, vectors: Vectors, program: np.ndarray, rows: tuple[int, int, int, int]
) -> float:
    """Run encoded passes, and return the largest change or scaled residual that they met.

    `rows` is the top and the bottom of the first stage, and how far each moves per stage.
    """
    u, b, previous = vectors
    top, bottom, top_step, bottom_step = rows
    largest = blank(u)
    position = 0
    while position < program.size:
        number, stage_count = peek(program, position), peek(program, position + 1)
        level = level_at(grid.levels, number)
        A = Operator(number == 0, level.regular, grid.codes, grid.kinds, grid.stencils)
        end = bottom if bottom < level.height else level.height
        for front in range(top, end + 2 * stage_count):
            for lag in range(stage_count):
                stage, i = peek(program, position + 2 + lag), front - lag
                start, stop = top + lag * top_step, end + lag * bottom_step
                if stage == RESTRICT:
                    stop += stop == level.height  # The last coarse row may lie past the pixels.
                if i < start or i >= stop or stage == WAIT:
                    continue
                if stage == RESTRICT:
                    if not i & 1:
                        starts, goes_on = i - 2 < start, i + 2 < stop
                        size = _restrict_around(grid, vectors, A, number, i, starts, goes_on)
                        largest = maximum(size, largest)
                    continue

                relaxing = stage <= RELAX_SECOND
                parities = (0, 2)
                if relaxing and number:
                    if i & 1 != stage:
                        continue
                elif relaxing:
                    parities = ((i + stage) & 1, ((i + stage) & 1) + 1)
                elif number == 0 and previous.size == 0:
                    # Red pixels are relaxed next, whatever they hold: only black need P.
                    parities = (~i & 1, (~i & 1) + 1)
                for index in spans_in(grid.rows, level.relaxed if relaxing else level.active, i):
                    span = span_at(grid.spans, index)
                    if stage == MEASURE:
                        largest = maximum(measure(A, u, previous, span), largest)
                        continue
                    for parity in range(parities[0], parities[1]):
                        first = span.start + ((span.start + parity) & 1)
                        if relaxing:
                            relax(A, u, b, span, first)
                        else:
                            prolong(A, u, span, first, 1.0 if stage == PROLONG else -1.0)
        position += 2 + stage_count
    return max(lane(largest, 0), lane(largest, 1), lane(largest, 2), lane(largest, 3))

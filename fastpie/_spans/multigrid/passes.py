"""Runs passes: several stages over one level, fused so that the rows stay in cache.

Each stage trails the one before it by the rows that it must look ahead. Threads take strips of
rows, each stage that much narrower than the last; the wedges left between the strips are filled
in afterwards. Every cell sees the same operations in the same order, so the result does not
depend on the strips.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.compile import inline, kernel
from ..._runtime.lanes import Lanes, blank, lane, maximum, peek, store
from ..._runtime.threads import run_together
from ..grid import Grid, Level, Span, level_at, span_at, spans_in
from .bands import defect, inject, keep, set_border
from .cycle import Pass, Stage
from .rows import Operator, measure, prolong, relax, restrict

EVERY_ROW = (0, 1 << 60, 0, 0)
_LOOKS_AHEAD = {Stage.RELAX_FIRST: 1, Stage.RELAX_SECOND: 1, Stage.RESTRICT: 2}


class Work(NamedTuple):
    u: np.ndarray
    b: np.ndarray
    fas_offset: int  # See `bands`.
    exact_residual: bool  # See `restrict`.


def encode(passes: list[Pass]) -> np.ndarray:
    """For each pass: its level, its number of stages, and each stage with its lag."""
    numbers = []
    for level, stages in passes:
        numbers += [level, len(stages)]
        lag = 0
        for position, stage in enumerate(stages):
            lag += _LOOKS_AHEAD.get(stage, 0) if position else 0
            numbers += [stage, lag]
    return np.array(numbers, np.int64)


def run_in_strips(
    grid: Grid, work: Work, program: np.ndarray, strips: list[tuple[int, int]]
) -> float:
    """Run an encoded pass with a thread for each strip, and return what it measured."""
    calls = [
        (grid, work, program, (top, bottom, int(top > 0), -int(bottom < strips[-1][1])))
        for top, bottom in strips
    ]
    sizes = run_together(run_passes, calls)
    sizes += [run_passes(grid, work, program, (top, top, -1, 1)) for top, _ in strips[1:]]
    return max(sizes)


@inline
def _clear_row(grid: Grid, work: Work, level: Level, i: int) -> None:
    zero = blank(work.u)
    for table in range(2 if work.fas_offset else 1):
        for index in spans_in(grid.rows, level.border if table else level.solved, i):
            span = span_at(grid.spans, index)
            for cell in range(span.here + span.start, span.here + span.stop):
                store(work.b, cell, zero)
                store(work.u, cell, zero)


@inline
def _restrict_around(
    grid: Grid, work: Work, A: Operator, number: int, i: int, starts: bool, goes_on: bool
) -> Lanes:
    """Complete the right side of the coarse row that lies on row i.

    Row i + 1 also feeds the next coarse row, if this strip `goes_on` to it; so only a strip that
    `starts` here has to visit row i - 1.
    """
    fine, coarse = level_at(grid.levels, number), level_at(grid.levels, number + 1)
    for row in range(i // 2 + (not starts), i // 2 + 1 + goes_on):
        _clear_row(grid, work, coarse, row)
    largest = blank(work.u)
    for row in range(i - 1 if starts and i else i, i + 2 if i + 2 <= fine.height else fine.height):
        for index in spans_in(grid.rows, fine.solved, row):
            start, stop, kind, here, above, below, upper, lower = span_at(grid.spans, index)
            upper = lower if row < i else upper
            span = Span(start, stop, kind, here, above, below, upper, lower if goes_on else upper)
            largest = maximum(restrict(A, work.u, work.b, span, row, work.exact_residual), largest)
    return largest


@inline
def _run_on_row(grid: Grid, work: Work, A: Operator, level: Level, stage: int, i: int) -> Lanes:
    u, b, fas_offset, _ = work
    largest = blank(u)
    table = level.solved
    if stage == Stage.BORDER:
        table = level.border
    elif stage == Stage.INJECT:
        table = level.injected
    elif stage == Stage.DEFECT or stage == Stage.MEASURE_UNCOVERED:
        table = level.uncovered
    for index in spans_in(grid.rows, table, i):
        span = span_at(grid.spans, index)
        if stage == Stage.PROLONG:
            prolong(A, u, span, i)
        elif stage == Stage.BORDER:
            set_border(A, u, fas_offset, span)
        elif stage == Stage.DEFECT:
            defect(A, u, b, fas_offset, span)
        elif stage == Stage.KEEP:
            keep(u, fas_offset, span)
        elif stage != Stage.INJECT:
            largest = maximum(measure(u, span), largest)
        else:
            inject(A, u, fas_offset, span)
    return largest


@kernel
def run_passes(
    grid: Grid, work: Work, program: np.ndarray, rows: tuple[int, int, int, int]
) -> float:
    """Run encoded passes, and return the largest change or scaled residual that they met.

    `rows` is the top and the bottom of the first stage, and how far each moves per row of lag.
    """
    top, bottom, top_step, bottom_step = rows
    largest = blank(work.u)
    position = 0
    while position < program.size:
        number, first = peek(program, position), position + 2
        position = first + 2 * peek(program, position + 1)
        level = level_at(grid.levels, number)
        A = Operator(number == 0, level.regular, grid.codes, grid.kinds, grid.stencils)
        end = bottom if bottom < level.height else level.height
        for front in range(top, end + 1 + (1 + bottom_step) * peek(program, position - 1)):
            for step in range(first, position, 2):
                stage, lag = peek(program, step), peek(program, step + 1)
                i, start, stop = front - lag, top + lag * top_step, end + lag * bottom_step
                if stage == Stage.RESTRICT:
                    stop += stop == level.height  # The last coarse row may lie past the pixels.
                if i < start or i >= stop:
                    continue
                if stage <= Stage.RELAX_SECOND:
                    if A.is_finest or i & 1 == stage:
                        for index in spans_in(grid.rows, level.solved, i):
                            relax(A, work.u, work.b, span_at(grid.spans, index), i + stage)
                elif stage != Stage.RESTRICT:
                    largest = maximum(_run_on_row(grid, work, A, level, stage, i), largest)
                elif not i & 1:
                    size = _restrict_around(grid, work, A, number, i, i - 2 < start, i + 2 < stop)
                    largest = maximum(size, largest)
    return max(lane(largest, 0), lane(largest, 1), lane(largest, 2), lane(largest, 3))

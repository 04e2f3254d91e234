"""The last pass: expand the correction, add the source, round and store."""

from typing import NamedTuple

import numpy as np

from .._runtime.compile import inline, kernel
from .._runtime.lanes import load, peek, widen, write_pixel
from .._runtime.threads import run_together
from .._solvers.expand import Lines, expand_row, make_lines
from .._solvers.grid import Span, level_at, span_at, spans_in
from .._solvers.interface import Solution
from .pixels import Pixels, address, colour_at, is_rgb, with_channels


class Canvas(NamedTuple):
    source: Pixels
    out: Pixels
    scale: float  # From the solution's units to the image's.


def paint(canvas: Canvas, solution: Solution, workers: int) -> None:
    level = solution.grid.level(0)
    table = max(
        level.interpolated, level.solved, key=lambda table: solution.grid.cells(level, table)
    )
    strips = solution.grid.split(level, table, workers, cost=0.5)
    run_together(_paint_rows, [(canvas, solution, make_lines(solution), rows) for rows in strips])


@inline
def _paint_span(
    canvas: Canvas, values: np.ndarray, codes: np.ndarray, span: Span, i: int, interpolated: bool
) -> None:
    source, out, scale = canvas
    read, write = address(source, i, span.start), address(out, i, span.start)
    for j in range(span.start, span.stop):
        if interpolated or peek(codes, span.kind + j):
            value = widen(load(values, j if interpolated else span.here + j)) * scale
            write_pixel(out.data, write, out.channels, colour_at(source, read) + value)
        read, write = read + source.step, write + out.step


@inline
def _with_channels(canvas: Canvas, count: int) -> Canvas:
    return Canvas(
        with_channels(canvas.source, count), with_channels(canvas.out, count), canvas.scale
    )


@kernel
def _paint_rows(canvas: Canvas, solution: Solution, lines: Lines, rows: tuple[int, int]) -> None:
    grid, rgb = solution.grid, is_rgb(canvas.source)
    level = level_at(grid.levels, 0)
    for i in range(rows[0], rows[1]):
        if len(spans_in(grid.rows, level.interpolated, i)):
            expand_row(solution, lines, i)
        for index in spans_in(grid.rows, level.interpolated, i):
            span = span_at(grid.spans, index)
            if rgb and canvas.out.step == 3:
                # Four values take one load and one store. The next pixel, painted later, mends
                # the fourth.
                _paint_span(_with_channels(canvas, 4), lines.values, grid.codes, span, i, True)
            else:
                _paint_span(canvas, lines.values, grid.codes, span, i, True)
        for index in spans_in(grid.rows, level.solved, i):
            span = span_at(grid.spans, index)
            if rgb:
                _paint_span(_with_channels(canvas, 3), solution.u, grid.codes, span, i, False)
            else:
                _paint_span(canvas, solution.u, grid.codes, span, i, False)

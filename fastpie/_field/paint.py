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
    strips = solution.grid.split(level, level.deep if solution.banded else level.solved, workers)
    run_together(_paint_rows, [(canvas, solution, make_lines(solution), rows) for rows in strips])


@inline
def _paint_pixels(
    canvas: Canvas, values: np.ndarray, codes: np.ndarray, span: Span, i: int
) -> None:
    source, out, scale = canvas
    read, write = address(source, i, span.start), address(out, i, span.start)
    for j in range(span.start, span.stop):
        if peek(codes, span.kind + j):
            value = colour_at(source, read) + widen(load(values, span.here + j)) * scale
            write_pixel(out.data, write, out.channels, value)
        read, write = read + source.step, write + out.step


@kernel
def _paint_rows(canvas: Canvas, solution: Solution, lines: Lines, rows: tuple[int, int]) -> None:
    grid = solution.grid
    level = level_at(grid.levels, 0)
    rgb = Canvas(with_channels(canvas.source, 3), with_channels(canvas.out, 3), canvas.scale)
    for i in range(rows[0], rows[1]):
        for deep in range(2 if solution.banded else 1):
            if deep:
                expand_row(solution, lines, i)
            values = lines.values if deep else solution.u
            for index in spans_in(grid.rows, level.deep if deep else level.solved, i):
                span = span_at(grid.spans, index)
                span = Span(span.start, span.stop, span.kind, 0 if deep else span.here, 0, 0, 0, 0)
                if is_rgb(canvas.source):
                    _paint_pixels(rgb, values, grid.codes, span, i)
                else:
                    _paint_pixels(canvas, values, grid.codes, span, i)

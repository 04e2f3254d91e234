"""The last pass: expand the correction, add the source, round and store."""

from typing import NamedTuple

from .._runtime.compile import kernel
from .._runtime.lanes import load, peek, widen, write_pixel
from .._runtime.threads import run_together
from .._solvers.expand import Lines, expand_row, make_lines
from .._solvers.grid import level_at, span_at, spans_in
from .._solvers.interface import Solution
from .pixels import Pixels, address, colour_at


class Canvas(NamedTuple):
    source: Pixels
    out: Pixels
    scale: float  # From the solution's units to the image's.


def paint(canvas: Canvas, solution: Solution, workers: int) -> None:
    level = solution.grid.level(0)
    bands = solution.grid.split(level, level.live, workers)
    run_together(_paint_rows, [(canvas, solution, make_lines(solution), rows) for rows in bands])


@kernel
def _paint_rows(canvas: Canvas, solution: Solution, lines: Lines, rows: tuple[int, int]) -> None:
    source, out, scale = canvas
    grid = solution.grid
    level = level_at(grid.levels, 0)
    for i in range(rows[0], rows[1]):
        line = expand_row(solution, lines, i)
        for index in spans_in(grid.rows, level.live, i):
            span = span_at(grid.spans, index)
            for j in range(span.start, span.stop):
                if peek(grid.codes, span.kind + j):
                    value = colour_at(source, address(source, i, j))
                    value += widen(load(lines.values, line + j)) * scale
                    write_pixel(out.data, address(out, i, j), out.count, value)

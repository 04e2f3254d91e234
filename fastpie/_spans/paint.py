"""The last pass: expand the correction, add the source, round and store."""

from typing import NamedTuple

import numpy as np

from .._equation.pixels import Pixels, address, colour_at, is_rgb, with_channels
from .._runtime.compile import inline, kernel
from .._runtime.lanes import (
    LANES,
    WIDTH,
    Lanes,
    evens,
    is_wide,
    load,
    load8,
    narrow,
    peek,
    rgb_end,
    rgb_middle,
    rgb_start,
    store8,
    widen,
    write_pixel,
)
from .._runtime.threads import run_together
from .expand import Lines, expand_row, make_lines
from .grid import Span, level_at, span_at, spans_in
from .interface import Solution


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
def _add_eight(canvas: Canvas, read: int, write: int, change: Lanes, like: np.ndarray) -> None:
    store8(
        canvas.out.data,
        write,
        narrow(like, load8(canvas.source.data, read)) + change * canvas.scale,
    )


@inline
def _paint_by_eights(canvas: Canvas, values: np.ndarray, span: Span, i: int) -> int:
    """Paint most of an interpolated span of packed RGB or grey. Return the column after that."""
    source, out, scale = canvas
    packed = not source.grey and source.step == source.channels == out.step
    fits = is_wide(values) or (not is_wide(source.data) and 1e-30 < scale < 1e30)
    j = span.start
    while packed and fits and out.step in (1, 3) and j + WIDTH <= span.stop:
        read, write, at = address(source, i, j), address(out, i, j), LANES * j
        a, b = load8(values, at), load8(values, at + WIDTH)
        c, d = load8(values, at + 2 * WIDTH), load8(values, at + 3 * WIDTH)
        if out.step == 1:
            _add_eight(canvas, read, write, evens(evens(a, b), evens(c, d)), values)
        else:
            _add_eight(canvas, read, write, rgb_start(a, b), values)
            _add_eight(canvas, read + WIDTH, write + WIDTH, rgb_middle(b, c), values)
            _add_eight(canvas, read + 2 * WIDTH, write + 2 * WIDTH, rgb_end(c, d), values)
        j += WIDTH
    return j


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
            rest = Span(
                _paint_by_eights(canvas, lines.values, span, i), span.stop, 0, 0, 0, 0, 0, 0
            )
            _paint_span(canvas, lines.values, grid.codes, rest, i, True)
        for index in spans_in(grid.rows, level.solved, i):
            span = span_at(grid.spans, index)
            if rgb:
                _paint_span(_with_channels(canvas, 3), solution.u, grid.codes, span, i, False)
            else:
                _paint_span(canvas, solution.u, grid.codes, span, i, False)

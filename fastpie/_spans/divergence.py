"""Adds an explicit guidance field, or a list of values, to the right side."""

from typing import NamedTuple

import numpy as np

from .._equation.pixels import Pixels, address, channels_at, contains, with_channels
from .._runtime.compile import inline, kernel
from .._runtime.lanes import LANES, Lanes, load, pack, peek, store, widen
from .carry import store_carrying
from .domain import ABSENT
from .grid import Grid, Span, level_at, span_at, spans_in


class Differences(NamedTuple):
    """From each pixel to the next one down, and to the next one across."""

    down: Pixels
    across: Pixels
    scale: float
    whole_numbers: bool  # float32 holds the right side exactly.


@inline
def _edge(edges: Pixels, i: int, j: int, exists: bool) -> Lanes:
    if exists or contains(edges, i, j):
        return channels_at(edges, address(edges, i, j))
    return pack(0, 0, 0, 0)


@inline
def _inflow(down: Pixels, across: Pixels, i: int, j: int, inside: bool) -> Lanes:
    if inside:  # Apart, so that this case has no branches.
        total = _edge(down, i - 1, j, True) - _edge(down, i, j, True)
        return total + (_edge(across, i, j - 1, True) - _edge(across, i, j, True))
    total = _edge(down, i - 1, j, inside) - _edge(down, i, j, inside)
    return total + (_edge(across, i, j - 1, inside) - _edge(across, i, j, inside))


@inline
def _add_span(
    field: Differences,
    down: Pixels,
    across: Pixels,
    codes: np.ndarray,
    b: np.ndarray,
    span: Span,
    i: int,
) -> None:
    lost = pack(0, 0, 0, 0)
    for j in range(span.start, span.stop):
        code = peek(codes, span.kind + j)
        if code:
            total = _inflow(down, across, i, j, code < ABSENT) * field.scale
            total += widen(load(b, span.here + j))
            lost = store_carrying(b, span.here + j, total, lost, field.whole_numbers)


@kernel
def add_divergence(field: Differences, grid: Grid, b: np.ndarray, rows: tuple[int, int]) -> None:
    """The field must hold every edge of these rows' unknowns that lies inside the target."""
    down, across, level = field.down, field.across, level_at(grid.levels, 0)
    for i in range(rows[0], rows[1]):
        for index in spans_in(grid.rows, level.solved, i):
            span = span_at(grid.spans, index)
            if down.channels == across.channels == LANES:
                _add_span(
                    field, with_channels(down, 4), with_channels(across, 4), grid.codes, b, span, i
                )
            else:
                _add_span(field, down, across, grid.codes, b, span, i)


@kernel
def add_at_pixels(grid: Grid, places: np.ndarray, values: np.ndarray, b: np.ndarray) -> None:
    """`places` are (n, 2), and `values` their lanes."""
    level = level_at(grid.levels, 0)
    for k in range(len(places)):
        for index in spans_in(grid.rows, level.solved, places[k, 0]):
            span, j = span_at(grid.spans, index), places[k, 1]
            if span.start <= j < span.stop:
                store(b, span.here + j, widen(load(b, span.here + j)) + load(values, k))

"""Adds an explicit guidance field to the right side."""

from typing import NamedTuple

import numpy as np

from .._runtime.compile import inline, kernel
from .._runtime.lanes import LANES, Lanes, load, pack, peek, store, widen
from .._solvers.domain import ABSENT
from .._solvers.grid import Grid, level_at, span_at, spans_in
from .pixels import Pixels, address, channels_at, contains, with_channels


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
    total = _edge(down, i - 1, j, inside) - _edge(down, i, j, inside)
    return total + (_edge(across, i, j - 1, inside) - _edge(across, i, j, inside))


@kernel
def add_divergence(field: Differences, grid: Grid, b: np.ndarray, rows: tuple[int, int]) -> None:
    """The field must hold every edge of these rows' unknowns that lies inside the target."""
    down, across, scale, whole_numbers = field
    level = level_at(grid.levels, 0)
    for i in range(rows[0], rows[1]):
        lost = pack(0, 0, 0, 0)
        for index in spans_in(grid.rows, level.solved, i):
            span = span_at(grid.spans, index)
            for j in range(span.start, span.stop):
                code = peek(grid.codes, span.kind + j)
                if not code:
                    continue
                if code < ABSENT and down.channels == LANES:
                    total = _inflow(with_channels(down, 4), with_channels(across, 4), i, j, True)
                else:
                    total = _inflow(down, across, i, j, code < ABSENT)
                total = widen(load(b, span.here + j)) + total * scale
                if whole_numbers:
                    store(b, span.here + j, total)
                else:
                    # Pass the rounding error on. In a repeating texture it would otherwise add up.
                    store(b, span.here + j, total + lost)
                    lost += total - widen(load(b, span.here + j))

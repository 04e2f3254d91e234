"""The residual on level 0, for the solvers that refine a solution with it."""

import numpy as np

from .._runtime.compile import kernel
from .._runtime.lanes import blank, lane, load, maximum, peek, store
from .grid import Grid, level_at, span_at, spans_in
from .stencils import apply_to_pixel


@kernel
def residual(grid: Grid, u: np.ndarray, b: np.ndarray, out: np.ndarray) -> float:
    """Write b - A u into `out`, and return its largest magnitude."""
    level, largest = level_at(grid.levels, 0), blank(u)
    for i in range(level.height):
        for index in spans_in(grid.rows, level.solved, i):
            span = span_at(grid.spans, index)
            for j in range(span.start, span.stop):
                code = peek(grid.codes, span.kind + j)
                if code:
                    value = load(b, span.here + j) - apply_to_pixel(grid.stencils, code, u, span, j)
                    store(out, span.here + j, value)
                    largest = maximum(abs(value), largest)
    return max(lane(largest, 0), lane(largest, 1), lane(largest, 2), lane(largest, 3))

"""The unknowns of a Poisson problem, as one byte for each pixel of their box."""

from typing import NamedTuple

import numpy as np

from .._equation.parts import join_runs
from .._inputs.placement import FreeEdges
from .._runtime.compile import kernel
from .._runtime.lanes import peek, poke
from .._runtime.threads import run_together

# A code is 0 for a fixed pixel. For an unknown it is UNKNOWN, plus a bit for each neighbour
# that is unknown too, plus ABSENT for each neighbour that is absent: it lies beyond a free
# edge, or has no value.
NORTH, SOUTH, WEST, EAST, UNKNOWN, ABSENT = 1, 2, 4, 8, 16, 32
INTERIOR = UNKNOWN | NORTH | SOUTH | WEST | EAST
CODE_COUNT = 5 * ABSENT

# Zeros around every map of cells: coarsening looks this far beyond the box.
MARGIN = 3
WORD = 8
_PIXELS_WORTH_A_THREAD = 700_000
MOST_THINNESS = 150  # The sum of length / width. A smooth outline has 10 to 50.


class Domain(NamedTuple):
    """The operator A: the 5-point Laplacian on the unknowns, screened: plus `shift` times I."""

    codes: np.ndarray  # Inside a MARGIN; each row is a whole number of WORDs.
    height: int
    width: int
    free: FreeEdges
    shift: float
    size: int  # The number of unknowns.
    free_rim: bool = False  # Pixels inside the target are absent. All edges then count as free.

    @property
    def floating(self) -> bool:
        """Whether no pixel is fixed. Solvers then return the solution of mean zero."""
        return self.size == self.height * self.width and all(self.free) and not self.free_rim

    @property
    def unknowns(self) -> np.ndarray:
        return self.codes[MARGIN : MARGIN + self.height, MARGIN : MARGIN + self.width] != 0


def make_domain(
    selected: np.ndarray,
    free: FreeEdges,
    shift: float,
    absent: np.ndarray | None = None,
    workers: int = 1,
) -> Domain:
    """`selected` maps the box, and has a pixel set. `absent` maps the box and its ring."""
    height, width = selected.shape
    pitch = -(-(width + 2 * MARGIN) // WORD) * WORD
    codes = np.empty((height + 2 * MARGIN, pitch), np.uint8)
    box = codes[MARGIN : MARGIN + height, MARGIN : MARGIN + width]
    codes[:MARGIN] = codes[-MARGIN:] = codes[:, :MARGIN] = codes[:, MARGIN + width :] = 0
    parts = max(min(workers, selected.size // _PIXELS_WORTH_A_THREAD), 1)
    strips = [(height * k // parts, height * (k + 1) // parts) for k in range(parts)]
    # A cast, so that True is 1 even where its byte is 255, as from Pillow.
    run_together(np.copyto, [(box[top:bottom], selected[top:bottom]) for top, bottom in strips])
    size = sum(run_together(_encode, [(codes, np.zeros(pitch, np.uint8), rows) for rows in strips]))
    if any(free):
        for is_free, edge in zip(free, (box[0], box[-1], box[:, 0], box[:, -1]), strict=True):
            if is_free:
                edge[edge != 0] += ABSENT
    if absent is not None:
        free, places = FreeEdges(True, True, True, True), np.flatnonzero(absent)
        rows, cols = np.divmod(places, width + 2)
        places = (rows + MARGIN - 1) * pitch + cols + MARGIN - 1
        for step in (-pitch, pitch, -1, 1):
            codes.flat[places + step] += np.uint8(ABSENT) * (codes.flat[places + step] != 0)
    return Domain(codes, height, width, free, shift, size, absent is not None)


def suits_multigrid(selected: np.ndarray, known: np.ndarray) -> bool:
    """Whether a rim that is free in places leaves no part afloat, and has no long, thin features.

    Coarse cells reach across a thin free gap, and miss a thin free neck. A jump there then fades by
    about 1 / (length / width) in a cycle. Both maps cover the box and its ring.
    """
    thinness, held = 0.0, False
    for own, fixed in (selected, known), (selected.T, known.T):
        flat, pitch = own.ravel(), own.shape[1]
        (turns,) = (flat[1:] != flat[:-1]).nonzero()
        rows, cols = np.divmod(turns + np.arange(turns.size) % 2, pitch)
        free = ~fixed[rows, cols]  # At both ends of each run.
        thinness += (free[1:] + 1.0 * free[:-1]) @ ((rows[1:] == rows[:-1]) / np.diff(turns))
        join_runs(turns, pitch, parts := np.empty(turns.size // 2, np.intp))
        held |= bool(np.isin(parts, parts.repeat(2)[~free]).all())
    return bool(held and thinness < MOST_THINNESS)


@kernel
def _encode(codes: np.ndarray, line: np.ndarray, rows: tuple[int, int]) -> int:
    """Turn 0 and 1 into codes in some rows of the box, and count the unknowns.

    Of the rows around, it asks only what is 0, which another thread does not change.
    """
    size = 0
    for i in range(rows[0] + MARGIN, rows[1] + MARGIN):
        # Rows are sliced first and indexed from 0, and nothing branches, so that it vectorises.
        above, row, below = codes[i - 1], codes[i], codes[i + 1]
        for j in range(row.size - 2):
            code = UNKNOWN + WEST * peek(row, j) + EAST * peek(row, j + 2)
            code += NORTH * (peek(above, j + 1) != 0) + SOUTH * (peek(below, j + 1) != 0)
            poke(line, j + 1, code & -peek(row, j + 1))
        count = np.int32(0)
        for j in range(row.size):
            count = np.int32(count + peek(row, j))
            poke(row, j, peek(line, j))
        size += int(count)
    return size

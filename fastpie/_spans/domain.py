"""The unknowns of a Poisson problem, as one byte for each pixel of their box."""

from typing import NamedTuple

import numpy as np

from .._inputs.placement import FreeEdges
from .._runtime.compile import kernel
from .._runtime.lanes import peek, poke

# A code is 0 for a fixed pixel. For an unknown it is UNKNOWN, plus a bit for each neighbour
# that is unknown too, plus ABSENT for each neighbour that lies beyond a free edge.
NORTH, SOUTH, WEST, EAST, UNKNOWN, ABSENT = 1, 2, 4, 8, 16, 32
INTERIOR = UNKNOWN | NORTH | SOUTH | WEST | EAST
CODE_COUNT = 5 * ABSENT

# Zeros around every map of cells: coarsening looks this far beyond the box.
MARGIN = 3
WORD = 8


class Domain(NamedTuple):
    """The operator A: the 5-point Laplacian on the unknowns, screened: plus `shift` times I."""

    codes: np.ndarray  # Inside a MARGIN; each row is a whole number of WORDs.
    height: int
    width: int
    free: FreeEdges
    shift: float
    size: int  # The number of unknowns.

    @property
    def floating(self) -> bool:
        """Whether no pixel is fixed. Solvers then return the solution of mean zero."""
        return self.size == self.height * self.width and all(self.free)

    @property
    def unknowns(self) -> np.ndarray:
        return self.codes[MARGIN : MARGIN + self.height, MARGIN : MARGIN + self.width] != 0


def make_domain(selected: np.ndarray, free: FreeEdges, shift: float) -> Domain:
    """`selected` is a boolean map of the box, with at least one pixel set."""
    height, width = selected.shape
    pitch = -(-(width + 2 * MARGIN) // WORD) * WORD
    codes = np.zeros((height + 2 * MARGIN, pitch), np.uint8)
    box = codes[MARGIN : MARGIN + height, MARGIN : MARGIN + width]
    box[...] = selected  # A cast, so that True is 1 even where its byte is 255, as from Pillow.
    _encode(codes, np.zeros(pitch, np.uint8))
    if any(free):
        for is_free, edge in zip(free, (box[0], box[-1], box[:, 0], box[:, -1]), strict=True):
            if is_free:
                edge[edge != 0] += ABSENT
    return Domain(codes, height, width, free, shift, int(np.count_nonzero(codes)))


@kernel
def _encode(codes: np.ndarray, line: np.ndarray) -> None:
    """Turn 0 and 1 into codes, in place."""
    for i in range(1, codes.shape[0] - 1):
        # Rows are sliced first and indexed from 0, and nothing branches, so that it vectorises.
        above, row, below = codes[i - 1], codes[i], codes[i + 1]
        for j in range(row.size - 2):
            code = WEST * peek(row, j) + EAST * peek(row, j + 2) + SOUTH * peek(below, j + 1)
            code += UNKNOWN + NORTH * (peek(above, j + 1) != 0)
            poke(line, j + 1, code & -peek(row, j + 1))
        for j in range(row.size):
            poke(row, j, peek(line, j))

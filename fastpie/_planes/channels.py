"""The kernel that takes one channel after another through right side, cycles and paint."""

import numpy as np

from .._runtime.compile import kernel
from .._runtime.lanes import peek, poke
from .._runtime.team import FIRST, Team, claim, largest_report, report
from .accuracy import Accuracy
from .cycle import MOST_CYCLES, Vectors, parts_of, solve_plane
from .layout import SIZE, Hierarchy, plane_of, row_in_vector, strip_of
from .paint import paint_rows
from .right_side import LINES, Images, fill_rows, line_length

REPORTS_PER_CHANNEL = MOST_CYCLES + 1


@kernel
def clone_channels(
    team: Team,
    A: Hierarchy,
    images: Images,
    additions: tuple[np.ndarray, np.ndarray],
    accuracy: Accuracy,
    work: tuple[np.ndarray, np.ndarray, np.ndarray],
    steps: tuple[int, int, bool, bool],
) -> bool:
    """Solve a range of channels, or paint them into their maps, or both."""
    (tol, full, rate_floor, rounder), (first, stop, solves, paints) = accuracy, steps
    (places, values), (vectors, lines, maps) = additions, work
    level, size = plane_of(A.table, 0), peek(A.table, SIZE)
    length, parts = LINES * line_length(level.pitch), parts_of(team, level)
    lines = lines[team.member * length :]
    x = Vectors(vectors[:size], vectors[size : 2 * size], vectors[2 * size :], rounder)
    for channel in range(first, stop):
        if solves:
            part = claim(team, parts, FIRST)
            while part >= 0:
                top, bottom = strip_of(level, part, parts)
                report(team, fill_rows(A, images, channel, top, bottom, lines, x.b))
                for k in range(len(places)):
                    i, j = peek(places, 2 * k) + 1, peek(places, 2 * k + 1) + 1
                    if top <= i >> 1 < bottom:
                        cell = row_in_vector(level, i) + (j & 1) * level.stride + (j >> 1)
                        added = peek(values, k * images.target.channels + channel)
                        poke(x.b, cell, peek(x.b, cell) + added)
                part = claim(team, parts, part)
            spread = largest_report(team)
            fits_float32 = full or 1e-25 < spread < 1e25 or spread == 0
            if not (fits_float32 and solve_plane(team, A, x, tol * (full or spread), rate_floor)):
                return False
        part = claim(team, parts * paints, FIRST)
        while part >= 0:
            paint_rows(A, images, channel, strip_of(level, part, parts), x.u, lines, maps)
            part = claim(team, parts, part)
    return True

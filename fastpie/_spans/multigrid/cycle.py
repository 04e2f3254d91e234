"""The multigrid cycle, written down as a list of passes."""

import enum
from typing import NamedTuple


class Stage(enum.IntEnum):
    RELAX_FIRST = 0  # Red pixels, or even coarse rows.
    RELAX_SECOND = 1  # Black pixels, or odd coarse rows.
    RESTRICT = 2
    PROLONG = 3
    MEASURE = 4
    # These tie a band to the level below it: see `bands`.
    INJECT = 5
    DEFECT = 6
    BORDER = 7
    KEEP = 8
    MEASURE_UNCOVERED = 9


class Pass(NamedTuple):
    level: int
    stages: tuple[Stage, ...]


_RELAX = (Stage.RELAX_FIRST, Stage.RELAX_SECOND)
_COARSEST_SWEEPS, _NEUMANN_SWEEPS = 5, 200


def v_cycle(level: int, depth: int, banded: int, neumann: bool) -> list[Pass]:
    """One cycle from `level` down. The first `banded` levels hold only a band.

    With `neumann` edges all round, as few as one Dirichlet pixel may fix the solution. The coarsest
    level is then nearly singular, and needs more sweeps.
    """
    down: tuple[Stage, ...]
    up: tuple[Stage, ...]
    if level == depth - 1:
        down, coarser, up = (
            _RELAX,
            [Pass(level, _RELAX)] * (_NEUMANN_SWEEPS if neumann else _COARSEST_SWEEPS),
            (),
        )
    else:
        down = (*_RELAX, Stage.RESTRICT)
        coarser = v_cycle(level + 1, depth, banded, neumann)
        up = (Stage.PROLONG, *_RELAX)
    if level < banded:
        down, up = (*down, Stage.INJECT), (Stage.BORDER, *up)
    if 0 < level <= banded:
        down, up = (Stage.DEFECT, *down), (*up, Stage.KEEP, Stage.MEASURE_UNCOVERED)
    if level == 1:
        up = (*up, Stage.MEASURE)
    return [Pass(level, down), *coarser, *([Pass(level, up)] if up else [])]

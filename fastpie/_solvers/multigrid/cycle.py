"""The multigrid cycle, written down as a list of passes.

On whole levels, a coarse u is a correction that starts from 0. On bands it cannot be, because
it is all that is known of the inside. There a level's u is P times the coarser u, plus detail
that lives in the band. DETACH leaves the detail alone in u, so that the residual which goes down
is the coarser level's whole right side; PROLONG puts the two together again.
"""

from .passes import DETACH, MEASURE, PROLONG, RELAX_FIRST, RELAX_SECOND, RESTRICT, WAIT, Pass

_RELAX = (RELAX_FIRST, RELAX_SECOND)
_COARSEST_SWEEPS = 6


def descend(level: int, banded: bool) -> Pass:
    # Restriction reads two rows ahead, not one.
    return Pass(level, (*_RELAX, *((DETACH,) if banded else ()), WAIT, RESTRICT))


def ascend(level: int, banded: bool) -> Pass:
    return Pass(level, (PROLONG, *_RELAX, *((MEASURE,) if banded else ())))


def v_cycle(level: int, depth: int, banded: bool) -> list[Pass]:
    if level == depth - 1:
        return [Pass(level, _RELAX * _COARSEST_SWEEPS)]
    return [descend(level, banded), *v_cycle(level + 1, depth, banded), ascend(level, banded)]

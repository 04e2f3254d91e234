"""How multigrid meets the tolerance: when it stops, and when float32 is enough."""

import math

from .._runtime.compile import inline

COARSEST_SIDE = 3
FLOAT32_FLOOR = 2e-6  # float32 cannot hold a solution much closer than this.

# The first cycles show only the fast modes, so a cycle's rate is never taken to be below the floor.
# The slowest modes have a rate near 0.2 on whole levels, and 0.5 where bands enclose a few cells.
RATE_FLOOR, BANDED_RATE_FLOOR, _RATE_CEILING = 0.3, 0.55, 0.95
_FIRST_RATE = 5 / 9
CLOSE = 40  # Within this factor of the tolerance, the next cycle may be the last.
PATIENCE = 4  # Cycles without progress.


@inline
def remaining_error(change: float, before: float, floor: float) -> float:
    """From a cycle's correction, and that of the one `before` it: 0 if there was none.

    A cycle that leaves a share r of the error ends r / (1 - r) times its correction from the
    solution.
    """
    rate = change / before if before else _FIRST_RATE
    rate = floor if rate < floor else _RATE_CEILING if rate > _RATE_CEILING else rate
    return change * rate / (1 - rate)


@inline
def float32_rounding(
    height: int, width: int, free: tuple[bool, ...], tolerance: float
) -> tuple[bool, bool]:
    """Whether float32 rounding, which A's inverse amplifies, stays within half of the tolerance.

    First for errors at random, and then for those of a rough solution's residual, which in a
    repeating texture lean to one side. Both gains are measured.
    """
    top, bottom, left, right = free
    # A free edge mirrors the box, which doubles the way from one Dirichlet side to the other.
    down = math.inf if top and bottom else height * (1 + top + bottom)
    across = math.inf if left and right else width * (1 + left + right)
    gain = min(down * max(1.0, down / width) ** 0.5, across * max(1.0, across / height) ** 0.5)
    return 1e-7 * (10 + 0.15 * gain) < tolerance / 2, 2e-9 * min(down, across) ** 2 < tolerance / 2

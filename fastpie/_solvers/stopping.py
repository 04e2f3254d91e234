"""When multigrid stops coarsening, and when it stops cycling."""

from .._runtime.compile import inline

COARSEST_SIDE = 3

# The first cycles show only the fast modes, so a cycle's rate is never taken to be below the floor.
# The slowest modes have a rate near 0.2 on whole levels, and 0.5 where bands enclose a few cells.
RATE_FLOOR, BANDED_RATE_FLOOR, _RATE_CEILING = 0.3, 0.55, 0.95
CLOSE = 40  # Within this factor of the tolerance, the next cycle may be the last.
PATIENCE = 4  # Cycles without progress.


@inline
def remaining_error(change: float, before: float, floor: float) -> float:
    """From a cycle's correction, and that of the one `before` it: 0 if there was none.

    A cycle that leaves a share r of the error ends r / (1 - r) times its correction from the
    solution.
    """
    if not before:
        return 1.25 * change
    rate = change / before
    rate = floor if rate < floor else _RATE_CEILING if rate > _RATE_CEILING else rate
    return change * rate / (1 - rate)

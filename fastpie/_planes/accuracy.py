"""How the planes meet the tolerance in float32, and when they cannot."""

from .._equation.stopping import FLOAT32_FLOOR, RATE_FLOOR, float32_rounding
from .._runtime.compile import inline
from .layout import Free
from .right_side import FULL_SHARE

# The residual on level 0: see `Vectors`.
NO_METHOD, PLAIN, ROUNDED, EXACT = range(4)
SINES = 4  # No cycles, and so no residual.

# Coarse levels draw a hole or a free edge less well. A lone fixed pixel can leave 0.6 of the error.
_CAUTIOUS_RATE_FLOOR = 0.65
_ROUNDER = 1.5 * 2**23 / 512  # To a 512th of a level.

# `tol`; the images' white, or 0 for floats; the least rate of a cycle; and the rounder.
Accuracy = tuple[float, float, float, float]


@inline
def choose_method(
    height: int, width: int, free: Free, tol: float, harmonic: bool, full: int
) -> int:
    """`full` is the images' white if the right side holds whole numbers, and else 1."""
    top, bottom, left, right = free
    if (top and bottom) or (left and right) or tol < FLOAT32_FLOOR:
        return NO_METHOD
    quiet, steady = float32_rounding(height, width, free, tol)
    if not quiet:
        return EXACT if harmonic or full > 1 else NO_METHOD
    if harmonic or (full > 1 and steady):
        return PLAIN
    return (
        ROUNDED if full == 255 and tol >= 1e-3 and not (top or bottom or left or right) else EXACT
    )


@inline
def accuracy_for(
    method: int, tol: float, full: int, blend: bool, holes: int, free: Free
) -> Accuracy:
    floor = (
        _CAUTIOUS_RATE_FLOOR if holes or free[0] or free[1] or free[2] or free[3] else RATE_FLOOR
    )
    rounder = _ROUNDER * (256 if blend else 1) if method == ROUNDED else 0.0
    return tol, 1.0 * (full > 1) * full * (FULL_SHARE if blend else 1), floor, rounder

"""Small 8-bit rectangles, which need no mask and no set-up: right side, sine transform, paint."""

import numpy as np

from .._field.packed import (
    clone_right_side,
    pack_rectangle,
    paint_rectangle,
)
from .._field.pixels import Pixels
from .._inputs.box import Box
from .._inputs.images import Image
from .._inputs.options import Settings
from .._inputs.placement import Placement
from .._inputs.scene import Scene
from .._names import MODES
from .._runtime.compile import allocating_kernel
from .._solvers import sine
from .patch import make_patch
from .result import pasted

# The solver is direct. On the worst repeating textures, float32 rounding reaches half of this.
LEAST_TOL = 2e-3


def is_small_rectangle(target: Image, box: Box, settings: Settings) -> bool:
    """Whether the sine solver takes this box of unknowns. Its whole rim must be on the target."""
    (top, bottom, left, right), (height, width, _) = box, target.pixels.shape
    return (
        settings.solver == "auto"
        and settings.tol >= LEAST_TOL
        and target.array.dtype.char == "B"
        and 0 < top < bottom < height
        and 0 < left < right < width
        and max(bottom - top, right - left) <= sine.LARGEST_SIDE
    )


def clone_rectangle(scene: Scene, placement: Placement, settings: Settings) -> np.ndarray | None:
    """The call's result; None unless it is a plain clone of a small rectangle."""
    source, target, (_, selected, weights) = scene.source, scene.target, placement.selection
    if not (
        source is not None
        and selected.item(0)  # Most other shapes leave the corner out.
        and scene.is_plain
        and not scene.robust
        and scene.unknown_source is None
        and weights is None
        and is_small_rectangle(target, placement.on_target, settings)
        and selected.all()
    ):
        return None
    front, colours = make_patch(source, placement.on_source), range(target.colours)
    if scene.see_through and not front.with_ring[..., -1].all():
        return None
    back = make_patch(target, placement.on_target).view(colours)
    packed = solve_rectangle(front.view(colours), back, MODES.index(scene.mode), *selected.shape)
    return pasted_rectangle(packed, target, placement.on_target, settings)


def pasted_rectangle(packed: np.ndarray, target: Image, box: Box, settings: Settings) -> np.ndarray:
    (height, width), channels = box.size, target.colours
    pixels = packed[1:-1, channels : (width + 1) * channels].reshape(height, width, channels)
    return pasted(pixels, target, box, settings.out)


@allocating_kernel
def solve_rectangle(
    source: Pixels, target: Pixels, mode: int, height: int, width: int
) -> np.ndarray:
    """The picture, packed."""
    packed, b = (
        pack_rectangle(target, height, width),
        sine.new_right_side(height, width * target.channels),
    )
    clone_right_side(pack_rectangle(source, height, width), packed, target.channels, mode, b)
    sine.solve_in_place(b, height, width, target.channels)
    paint_rectangle(packed, b, target.channels)
    return packed

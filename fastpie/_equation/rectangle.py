"""Small 8-bit rectangles, which need no mask and no set-up: right side, sine transform, paint."""

import numpy as np

from .._field.packed import clone_right_side, guided_right_side, paint_rectangle
from .._inputs.box import Box
from .._inputs.images import Image
from .._inputs.options import Settings
from .._inputs.placement import Placement
from .._inputs.scene import Scene
from .._names import MODES
from .._solvers import sine

# The solver is direct. On the worst repeating textures, float32 rounding reaches half of this.
_LEAST_TOL = 2e-3


def is_small_rectangle(target: Image, box: Box, settings: Settings) -> bool:
    """Whether the sine solver takes this box of unknowns. Its whole rim must be on the target."""
    (top, bottom, left, right), (height, width) = box, target.size
    return (
        settings.solver == "auto"
        and settings.tol >= _LEAST_TOL
        and target.array.dtype == np.uint8
        and 0 < top < bottom < height
        and 0 < left < right < width
        and max(bottom - top, right - left) <= sine.LARGEST_SIDE
    )


def clone_rectangle(scene: Scene, placement: Placement, settings: Settings) -> np.ndarray | None:
    """The colours of the selection's box; None unless it is a plain clone of a small rectangle."""
    source, target, box = scene.source, scene.target, placement.on_target
    if not (
        source is not None
        and scene.is_plain
        and not scene.robust
        and placement.selection.weights is None
        and is_small_rectangle(target, box, settings)
        and placement.selection.pixels.all()
        and (not scene.see_through or _with_rim(source.pixels, placement.on_source)[..., -1].all())
    ):
        return None
    front, back = _packed(source, placement.on_source), _packed(target, box)
    b = sine.zeros(box.size[0], box.size[1] * target.colours)
    clone_right_side(front, back, target.colours, MODES.index(scene.mode), b)
    return _solve_and_paint(b, back, box, target.colours)


def guide_rectangle(target: Image, box: Box, down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """The colours of a small rectangle, given what to add to the differences on it and its rim."""
    height, width = box.size
    assert down.shape == across.shape and down.shape[:2] == (height + 2, width + 2)
    assert down.shape[2] >= target.colours
    b = sine.zeros(height, width * target.colours)
    guided_right_side(down, across, target.colours, b)
    return _solve_and_paint(b, _packed(target, box), box, target.colours)


def _with_rim(pixels: np.ndarray, box: Box) -> np.ndarray:
    """Where the rim leaves the image the edge repeats, so that the difference there is 0."""
    top, bottom, left, right = box
    window = np.asarray(pixels[max(top - 1, 0) : bottom + 1, max(left - 1, 0) : right + 1])
    if len(window) < bottom - top + 2:
        window = window.take(np.arange(bottom - top + 2) - (top == 0), 0, mode="clip")
    if window.shape[1] < right - left + 2:
        window = window.take(np.arange(right - left + 2) - (left == 0), 1, mode="clip")
    return window


def _packed(image: Image, box: Box) -> np.ndarray:
    window = _with_rim(image.pixels, box)[..., : image.colours].copy()
    return window.reshape(len(window), -1)


def _solve_and_paint(b: np.ndarray, target: np.ndarray, box: Box, channels: int) -> np.ndarray:
    height, width = box.size
    sine.solve_in_place(b, height, width, channels)
    pixels = np.empty((height, width * channels), np.uint8)
    paint_rectangle(target, b, channels, pixels)
    return pixels.reshape(height, width, channels)

"""Small 8-bit rectangles, which need no mask and no set-up: right side, sine transform, paint."""

import numpy as np

from .._field.packed import clone_right_side, guided_right_side, paint_rectangle, row_length
from .._inputs.box import Box
from .._inputs.images import Image
from .._inputs.options import Settings
from .._inputs.placement import Placement
from .._inputs.scene import Scene
from .._names import MODES
from .._runtime.compile import allocating_kernel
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
        and placement.selection.pixels.item(0)  # Most other shapes leave the corner out.
        and placement.selection.pixels.all()
        and (not scene.see_through or _with_rim(source.pixels, placement.on_source)[..., -1].all())
    ):
        return None
    (height, width), channels = box.size, target.colours
    front, back = _packed(source, placement.on_source), _packed(target, box)
    _clone(front, back, MODES.index(scene.mode), width, channels)
    return back[1:-1, channels : (width + 1) * channels].reshape(height, width, channels)


def guide_rectangle(target: Image, box: Box, down: np.ndarray, across: np.ndarray) -> np.ndarray:
    """The colours of a small rectangle, given what to add to the differences on it and its rim."""
    (height, width), channels, back = box.size, target.colours, _packed(target, box)
    assert down.shape == across.shape and down.shape[:2] == (height + 2, width + 2)
    assert down.shape[2] >= channels
    _guide(down, across, back, width, channels)
    return back[1:-1, channels : (width + 1) * channels].reshape(height, width, channels)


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
    window = _with_rim(image.pixels, box)[..., : image.colours]
    rows, columns, channels = window.shape
    packed = np.zeros((rows, row_length(columns - 2, channels)), np.uint8)
    packed[:, : columns * channels] = window.reshape(rows, -1)
    return packed


@allocating_kernel
def _clone(source: np.ndarray, target: np.ndarray, mode: int, width: int, channels: int) -> None:
    b = sine.new_right_side(len(target) - 2, width * channels)
    clone_right_side(source, target, channels, mode, b)
    sine.solve_in_place(b, len(target) - 2, width, channels)
    paint_rectangle(target, b, channels)


@allocating_kernel
def _guide(
    down: np.ndarray, across: np.ndarray, target: np.ndarray, width: int, channels: int
) -> None:
    b = sine.new_right_side(len(target) - 2, width * channels)
    guided_right_side(down, across, channels, b)
    sine.solve_in_place(b, len(target) - 2, width, channels)
    paint_rectangle(target, b, channels)

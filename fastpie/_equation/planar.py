"""A clone on the planar solver: right side, cycles and paint in one kernel call."""

from collections.abc import Callable
from functools import partial
from operator import call

import numpy as np

from .._field.pixels import Pixels, view_pixels
from .._field.plane_guidance import LINES, Clone, fill_plane, line_length
from .._field.planes import paint_plane, paste_planes
from .._inputs.images import Image
from .._inputs.options import Settings
from .._inputs.placement import Placement
from .._inputs.scene import Scene
from .._names import MODES
from .._runtime.compile import allocating_kernel
from .._runtime.threads import run_together
from .._solvers.choose import suits_planes
from .._solvers.planar.cycle import new_plane, solve_plane, zeros
from .._solvers.planar.layout import Hierarchy, level_of, padded
from .patch import make_patch
from .prepare import free_edges, prepare_planes
from .result import holding, write_back

_PIXELS_WORTH_A_THREAD = 20_000
_WHITE = {"B": 255.0, "H": 65535.0}
_ALL_OPAQUE = np.zeros(0, np.uint8)
_NARROW, _WIDE = np.zeros(0, np.float32), np.zeros(0, np.float64)

# Solves every `step`th channel from the `first` on into `paint_plane`'s maps, or says it cannot.
SolveChannels = Callable[[int, int], bool]


def clone_on_planes(scene: Scene, placement: Placement, settings: Settings) -> np.ndarray | None:
    """The call's result; or None, with `out` untouched, for a clone that needs the general path.

    That path also names the cause where a value is not finite.
    """
    source, target, box = scene.source, scene.target, placement.on_target
    if source is None or not scene.is_plain or settings.solver != "auto":
        return None
    selected, free = placement.selection.pixels, free_edges(target, box)
    if not suits_planes(selected, free, settings.tol, scene.mode == "normal"):
        return None
    front, back = make_patch(source, placement.on_source), make_patch(target, box)
    white, colours = _WHITE.get(back.array.dtype.char, 0.0), range(target.colours)
    opaque = _ALL_OPAQUE
    if scene.see_through and not (front.with_ring[..., -1] > 0).all():
        if not white:  # Floats may hold anything where they do not show.
            return None
        opaque = padded(front.onto_ring(front.array[..., -1]), np.uint8, ring=1)
    A, weights = prepare_planes(placement, free), _NARROW if white else _WIDE
    mode = MODES.index(scene.mode)
    clone = Clone(front.view(colours), back.view(colours), opaque, weights, mode, *selected.shape)
    planes = np.empty(len(colours) * A.selected.size, back.array.dtype)

    out = settings.out
    if _threads(target, placement, settings) == 1 and back.array is target.pixels:
        if out is None or out is target.array:  # Nothing has to wait for the solve.
            result = holding(target.array, out)
            canvas = view_pixels(result.reshape(back.array.shape), box[::2], colours, write=True)
            done = _clone_channels(A, clone, settings.tol, white, planes, canvas, 0, 1)
            return result if done else None
    nowhere = Pixels(planes, *(0,) * 9)
    solve = partial(_clone_channels, A, clone, settings.tol, white, planes, nowhere)
    return solve_and_paste(solve, A, planes, target, placement, settings)


def _threads(target: Image, placement: Placement, settings: Settings) -> int:
    large = placement.selection.pixels.size >= _PIXELS_WORTH_A_THREAD
    return min(settings.workers, target.colours) if large else 1


def solve_and_paste(
    solve: SolveChannels,
    A: Hierarchy,
    planes: np.ndarray,
    target: Image,
    placement: Placement,
    settings: Settings,
) -> np.ndarray | None:
    """Solve the channels side by side, and only then write the result."""
    count, out = _threads(target, placement, settings), settings.out
    tasks: list[tuple] = [(solve, first, count) for first in range(count)]
    copies = out is None and count > 1  # The first thread to finish makes the copy.
    outcomes = run_together(call, [*tasks, (target.array.copy,)] if copies else tasks, count)
    if not all(outcomes[:count]):
        return None
    image = target.like(outcomes[-1] if copies else holding(target.array, out))
    patch, height = make_patch(image, placement.on_target), len(placement.selection.pixels)
    canvas = patch.view(range(target.colours), write=True)
    count = count if planes.size > 50 * _PIXELS_WORTH_A_THREAD else 1
    strips = [(height * part // count, height * (part + 1) // count) for part in range(count)]
    run_together(paste_planes, [(A, planes, canvas, *rows) for rows in strips])
    write_back(patch, image, placement)
    return image.array


@allocating_kernel
def _clone_channels(
    A: Hierarchy,
    clone: Clone,
    tol: float,
    white: float,
    planes: np.ndarray,
    out: Pixels,
    first: int,
    step: int,
) -> bool:
    """`SolveChannels`, and then paste if `out` has channels. For floats, `white` is 0."""
    lines = zeros(LINES * line_length(level_of(A.table, 0)), clone.weights)
    plane = new_plane(A)
    for channel in range(first, clone.target.channels, step):
        spread = fill_plane(A, clone, channel, lines, plane.b)
        fits_float32 = white or 1e-25 < spread < 1e25 or spread == 0
        if not (fits_float32 and solve_plane(A, plane, tol * (white or spread))):
            return False
        paint_plane(A, plane.u, 1.0, clone.source, channel, lines, planes)
    if out.channels:
        paste_planes(A, planes, out, 0, clone.height)
    return True

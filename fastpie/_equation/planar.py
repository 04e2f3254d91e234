"""A clone on the planar solver: right side, cycles and paint, a channel at a time."""

from collections.abc import Callable
from functools import partial
from operator import call

import numpy as np

from .._field.plane_guidance import LINES, Clone, fill_plane
from .._field.planes import line_length, paint_plane, paste_planes
from .._inputs.dtypes import has_white, white
from .._inputs.images import Image
from .._inputs.options import Settings
from .._inputs.placement import Placement
from .._inputs.scene import Scene
from .._names import MODES
from .._runtime.compile import allocating_kernel
from .._runtime.threads import run_together
from .._solvers.choose import choose_planes
from .._solvers.planar.cycle import new_plane, solve_plane, zeros
from .._solvers.planar.layout import Hierarchy, level_of, padded
from .operands import find_opaque
from .patch import make_patch
from .prepare import free_edges, prepare_planes
from .result import holding, write_back
from .robust import NO_ADDITIONS, rim_additions

_PIXELS_WORTH_A_THREAD = 20_000
ALL_OPAQUE = np.zeros(0, np.uint8)
# No weights, in the precision that the right side is formed in.
NARROW, WIDE = np.zeros(0, np.float32), np.zeros(0, np.float64)

# Solves every `step`th channel from the `first` on into `paint_plane`'s maps, or says it cannot.
SolveChannels = Callable[[int, int], bool]


def clone_on_planes(scene: Scene, placement: Placement, settings: Settings) -> np.ndarray | None:
    """The call's result; or None, with `out` untouched, for a clone that needs the general path.

    That path also names the cause where a value is not finite.
    """
    source, target, box = scene.source, scene.target, placement.on_target
    if source is None or not scene.is_plain or settings.solver != "auto":
        return None
    (_, selected, soft), free = placement.selection, free_edges(target, box)
    tol = settings.tol or settings.share(_spread(source, target, placement))
    harmonic = soft is None and scene.mode == "normal"
    full = float(white(target.array.dtype)) if has_white(target.array.dtype) else 0.0
    exact = soft is None and full > 0
    slow_spans = target.colours == 1 or soft is not None
    if (choice := choose_planes(selected, free, tol, harmonic, exact, slow_spans)) is None:
        return None
    front, back = make_patch(source, placement.on_source), make_patch(target, box)
    colours = range(target.colours)
    ring, opaque, additions = np.zeros((0, 0), bool), ALL_OPAQUE, NO_ADDITIONS
    transparent = scene.see_through and not (front.with_ring[..., -1] > 0).all()
    if transparent or scene.unknown_source is not None:
        if not full:  # Floats may hold anything where they do not show.
            return None
        ring = find_opaque(scene, front)
        opaque = padded(ring, np.uint8, ring=1)
    if scene.robust:
        if (found := rim_additions(scene, placement, front, back, ring)) is None:
            return None
        additions = found
    weights = padded(soft, np.float64) if soft is not None else NARROW if full else WIDE
    A, views = prepare_planes(placement, free), (front.view(colours), back.view(colours))
    clone = Clone(*views, opaque, weights, *additions, MODES.index(scene.mode), *selected.shape)
    planes = np.empty(len(colours) * A.selected.size, back.array.dtype)

    solve = partial(clone_channels, A, clone, (tol, full, choice.end_exact), planes)
    return solve_and_paste(solve, A, planes, target, placement, settings)


def _spread(source: Image, target: Image, placement: Placement) -> float:
    """At least the range of the integers that are used."""
    boxes = (source, placement.on_source), (target, placement.on_target)
    windows = [image.inside(box.grown(1).within(image.box)) for image, box in boxes]
    return max(float(each.max()) for each in windows) - min(float(each.min()) for each in windows)


def solve_and_paste(
    solve: SolveChannels,
    A: Hierarchy,
    planes: np.ndarray,
    target: Image,
    placement: Placement,
    settings: Settings,
) -> np.ndarray | None:
    """Solve the channels side by side, and only then write the result."""
    large = placement.selection.pixels.size >= _PIXELS_WORTH_A_THREAD
    count, out = min(settings.workers, target.colours) if large else 1, settings.out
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
def clone_channels(
    A: Hierarchy,
    clone: Clone,
    accuracy: tuple[float, float, bool],
    planes: np.ndarray,
    first: int,
    step: int,
) -> bool:
    """A `SolveChannels`, once the arguments before `first` are bound.

    `accuracy` is `tol`, the images' white (0 for floats), and whether to end on an exact residual.
    """
    tol, full, end_exact = accuracy
    lines = zeros(LINES * line_length(level_of(A.table, 0)), clone.weights)
    plane = new_plane(A, end_exact)
    for channel in range(first, clone.target.channels, step):
        spread = fill_plane(A, clone, channel, lines, plane.b)
        fits_float32 = full or 1e-25 < spread < 1e25 or spread == 0
        if not (fits_float32 and solve_plane(A, plane, tol * (full or spread))):
            return False
        paint_plane(A, plane.u, 1.0, clone.source, channel, lines, planes)
    return True

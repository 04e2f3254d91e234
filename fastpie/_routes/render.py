"""From a scene to the array that a call returns."""

import logging
from typing import Any

import numpy as np

from .._equation.operands import read_operands
from .._equation.result import holding
from .._equation.same_scene import doubt_crop
from .._equation.unknown import marked_result, with_unknown_in_reach
from .._errors import ConvergenceError, TooLargeError
from .._inputs.box import Box
from .._inputs.clone import Look, set_up_clone
from .._inputs.doubts import Say
from .._inputs.dtypes import has_white
from .._inputs.images import Image
from .._inputs.options import Settings
from .._inputs.placement import Placement, find_offset
from .._inputs.region import Region
from .._inputs.scene import Blend, Scene
from .._names import MODES
from .._planes.clone import clone_on_planes
from .._planes.patch import DONE, NOT_MINE, STALLED, clone_patch
from .._planes.right_side import BLEND
from .._runtime.memory import require_memory
from .._spans.clone import clone_on_spans, prepare_mask, solve_correction
from .choose import (
    HOLES,
    LARGEST_PATCH,
    OPTIONS,
    PLANES,
    SPANS,
    Route,
    bytes_for,
    choose_route,
    is_patch,
    options_of,
)

_log = logging.getLogger("fastpie.route")
_PATCH_OUTCOMES = {
    DONE: "patch",
    NOT_MINE: "no patch, since the mask may need a warning or another solver",
    STALLED: "no patch, since it did not converge",
}


def clone(
    source: Image,
    target: Image,
    mask: Any,
    offset: Any,
    center: Any,
    look: Look,
    settings: Settings,
    say: Say | None = None,
) -> np.ndarray:
    """A clone's result, from its checked images and options."""
    front, plane = source.pixels, mask
    if type(mask) is not np.ndarray and front.shape[0] * front.shape[1] <= LARGEST_PATCH:
        if mask is None:
            plane = np.ones(front.shape[:2], bool)
        elif type(mask) is Region and mask.shape == front.shape[:2] and not mask._hard.doubt:
            plane = mask.to_array()  # At this size, setting up anew is the quicker.
    plain = source.unknown is target.unknown is None and source.colours == target.colours
    if plain and is_patch(front, target, plane, settings, look) and plane.shape == front.shape[:2]:
        row, col = find_offset(source, offset, center)
        if abs(row) + abs(col) < 1 << 40:
            result = _as_patch(
                front, target, plane, (0, 0, row, col), MODES.index(look.mode), settings
            )
            if result is not None:
                return result
    doubt_crop(source, target, mask, offset, center, look.soft, say)
    return render(*set_up_clone(source, target, mask, offset, center, look, say), settings)


def blend_patch(blend: Blend, target: Image, box: Box, settings: Settings) -> np.ndarray | None:
    """The result of a blend into this box and its ring, if that is a patch."""
    source, (top, _, left, _), shares, mixed = blend
    if not is_patch(source, target, shares, settings):
        return None
    return _as_patch(
        source, target, shares, (top - 1, left - 1, box.top, box.left), BLEND + mixed, settings
    )


def _as_patch(
    source: np.ndarray,
    target: Image,
    mask: np.ndarray,
    corners: tuple[int, int, int, int],
    mode: int,
    settings: Settings,
) -> np.ndarray | None:
    outcome, result = clone_patch(source, target, mask, corners, mode, settings)
    if _log.isEnabledFor(logging.DEBUG):
        _log.debug(_PATCH_OUTCOMES[outcome])
    if outcome != DONE:
        return None
    return result if settings.out is None else settings.returned(holding(result, settings.out))


def render(scene: Scene, placement: Placement | None, settings: Settings) -> np.ndarray:
    """Choose a route, and take it. `out` waits until nothing can fail."""
    if placement is None:
        return marked_result(
            scene.target, None, holding(scene.target.array, settings.out), settings
        )
    scene = with_unknown_in_reach(scene, placement)
    failed: list[str] = []
    while True:
        route = choose_route(scene, placement, settings, failed)
        _log.debug("%s%s", route.name, route.why and f", since {route.why}")
        needed = bytes_for(route, scene, placement, settings)
        require_memory("the selection", placement.on_target.size, needed)
        try:
            return _take(route, scene, placement, settings)
        except MemoryError as error:
            raise TooLargeError(f"the selection is too large for memory: {error}") from error
        except ConvergenceError:
            # Only with a free rim have the holes another solver than the spans.
            if route.name != PLANES and (route.name == HOLES or scene.unknown_target is None):
                raise
            failed.append(route.name)


def _take(route: Route, scene: Scene, placement: Placement, settings: Settings) -> np.ndarray:
    solved: Placement | None = placement
    if route.plan is not None:
        result = clone_on_planes(scene, placement, settings, route.plan)
    elif route.name == SPANS:
        result = clone_on_spans(scene, placement, settings)
    else:
        from .holes import HoledEquation  # It imports much of SciPy.

        equation = HoledEquation(scene, placement, settings.workers)
        result, solved = equation.render(settings), equation.solved
    return marked_result(scene.target, solved, result, settings)


def needs_holes(scene: Scene, placement: Placement) -> bool:
    """For the system itself, and not its solution, a free rim does."""
    options = options_of(scene, placement, Settings("auto", 0, 1, None))
    return "free rim" in options or not options <= OPTIONS[SPANS]


def check_values(scene: Scene, placement: Placement, settings: Settings, solve: bool) -> None:
    """Raise what `render` would about the pixels, and if asked, about the solve."""
    images = scene.target, scene.source or scene.target
    if not solve and all(has_white(image.array.dtype) for image in images):
        return
    scene = with_unknown_in_reach(scene, placement)
    if needs_holes(scene, placement):
        from .holes import HoledEquation

        equation = HoledEquation(scene, placement, 1)
        if solve:
            equation.solve(settings)
        return
    solvers = prepare_mask(scene, placement)
    operands = read_operands(scene, placement, solvers.domain.floating, 1)
    if solve:
        solve_correction(solvers, operands, settings)

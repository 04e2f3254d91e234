"""The one place that decides which engine takes a scene."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from .._equation.operands import find_opaque
from .._equation.patch import make_patch
from .._equation.pixels import is_plain
from .._equation.unknown import absent_pixels
from .._inputs.clone import Look, read_look
from .._inputs.dtypes import has_white, white
from .._inputs.images import Image
from .._inputs.options import Settings
from .._inputs.placement import Placement, free_edges
from .._inputs.scene import Scene
from .._planes.accuracy import NO_METHOD, SINES, choose_method
from .._planes.clone import Plan
from .._planes.shape import Shape
from .._planes.sine import suits_sines
from .._spans.choose import bands_pay_from
from .._spans.domain import suits_multigrid

PLANES, SPANS, HOLES = "planes", "spans", "holes"

_EVERYWHERE = {"mode", "soft", "robust", "see_through", "unknown_source", "unknown_target"}
_ON_SPANS = {"solver", "grey", "shift", "rescaled", "flat source", "guidance", "free rim"}
_TANGLED = "unknown pixels with a pull, a guidance field or no rim"
# What each route knows. An option that `options_of` finds, and a route lacks, keeps a scene off it.
OPTIONS = {
    PLANES: {*_EVERYWHERE, "blend", "drift"},
    SPANS: {*_EVERYWHERE, *_ON_SPANS, "blend", "drift", "gains"},
    HOLES: {*_EVERYWHERE, *_ON_SPANS, _TANGLED},
}

# Planes store the whole box. These are measured.
_SMALL_BOX, _LEAST_FILL = 10_000, 0.25
LARGEST_PATCH = 45_000  # Beyond this, threads gain more.
_MOST_HOLES = 12  # With more, one of them will stall the planes' cycles.


class Route(NamedTuple):
    name: str
    why: str = ""  # Not the one before it.
    plan: Plan | None = None  # Of planes.


_PLAIN_LOOK = read_look("normal", False, None, False, False)[1:]


def is_patch(
    source: np.ndarray, target: Image, mask: Any, settings: Settings, look: Look | None = None
) -> bool:
    """Whether the patch route may take a clone. This is asked before the mask is placed.

    It knows no option but the mode, the first of a `Look`.
    """
    back = target.pixels
    return (
        type(source) is type(back) is type(mask) is np.ndarray
        and mask.size <= LARGEST_PATCH
        and (look is None or look[1:] == _PLAIN_LOOK)
        and settings.solver == "auto"
        and source.dtype == back.dtype
        and source.shape[2] == target.colours == back.shape[2] <= 4
        and target.axis in (-1, 2)
        and mask.dtype.char in "?B"
        and mask.flags.c_contiguous
        and is_plain(source)
        and is_plain(back)
    )


def options_of(scene: Scene, placement: Placement, settings: Settings) -> set[str]:
    """Every field of the scene that is in use, also one that is new; and what follows from them."""
    each = zip(scene._fields[2:], scene[2:], _DEFAULTS, strict=True)
    used = {
        name
        for name, value, usual in each
        if value is not usual and (usual is None or value != usual)
    }
    (_, selected, weights), source = placement.selection, scene.source
    if settings.solver != "auto":
        used.add("solver")
    if weights is not None:
        used.add("soft")
    if source is None:
        used.add("flat source")
    elif source.array.dtype != scene.target.array.dtype:
        used.add("rescaled")
    if scene.guidance is not None and scene.guidance.blend is not None:
        used ^= {"guidance", "blend"}
    if scene.unknown_source is not None or scene.unknown_target is not None:
        free_rim = absent_pixels(scene, placement) is not None
        used |= {"free rim"} if free_rim else set()
        pulled = scene.unknown_target if source is None else scene.unknown_source
        floating = all(free_edges(scene.target, placement.on_target)) and selected.all()
        if (
            (scene.shift and pulled is not None and (pulled[1:-1, 1:-1] & selected).any())
            or (free_rim and scene.guidance is not None)
            or (floating and scene.unknown_target is not None)
        ):
            used.add(_TANGLED)
    return used


_DEFAULTS = tuple(Scene._field_defaults.values())


def choose_route(
    scene: Scene, placement: Placement, settings: Settings, failed: Collection[str] = ()
) -> Route:
    """The first route that knows all of the scene's options, suits its mask and has not failed."""
    used, why = options_of(scene, placement, settings), ""
    for name, known in OPTIONS.items():
        if name in failed:
            why = f"{name} did not converge"
        elif not used <= known:
            why = "it uses " + ", ".join(sorted(used - known))
        elif name == PLANES:
            if isinstance(plan := _plan_planes(scene, placement, settings), Plan):
                return Route(name, why, plan)
            why = plan
        elif name == SPANS and "free rim" in used and not _suits_spans(scene, placement):
            why = "the free rim is ragged, or leaves a part afloat"
        else:
            return Route(name, why)
    raise NotImplementedError(f"no route knows all of {sorted(used)}")


def _suits_spans(scene: Scene, placement: Placement) -> bool:
    assert scene.unknown_target is not None
    known = ~scene.unknown_target
    edges = free_edges(scene.target, placement.on_target)
    for free, side in zip(edges, (known[0], known[-1], known[:, 0], known[:, -1]), strict=True):
        side &= not free
    return suits_multigrid(np.pad(placement.selection.pixels, 1), known)


def _plan_planes(scene: Scene, placement: Placement, settings: Settings) -> Plan | str:
    """Or why not."""
    source, target, (box, selected, weights) = scene.source, scene.target, placement.selection
    assert source is not None
    (height, width), free = selected.shape, free_edges(target, placement.on_target)
    tol, integers = settings.tol, has_white(target.array.dtype)
    if not tol:  # Integers with no white.
        boxes = (source, placement.on_source), (target, placement.on_target)
        windows = [image.inside(each.grown(1).within(image.box)) for image, each in boxes]
        tol = settings.share(
            max(float(w.max()) for w in windows) - min(float(w.min()) for w in windows)
        )
    harmonic = weights is None and scene.mode == "normal" and scene.guidance is None
    method = choose_method(
        height, width, free, tol, harmonic, white(target.array.dtype) if weights is None else 1
    )
    if method == NO_METHOD:
        return "opposite edges are free, or tol needs float64"
    may_hide = not integers and (scene.see_through or scene.unknown_source is not None)
    if may_hide and find_opaque(scene, make_patch(source, placement.on_source)).size:
        return "floats may hold anything where they do not show"
    if height * width > _SMALL_BOX:
        # The planes' work follows the area, and the bands' the rim. Grey leaves their lanes idle.
        reach = (360 + 0.25 * bands_pay_from(tol)) * (2.4 if target.colours == 1 else 1)
        if harmonic and height * width > reach * (height + width):
            return "bands are faster"
        if np.count_nonzero(selected[::8]) * 8 < _LEAST_FILL * height * width:
            return "the mask fills little of its box"
    if placement.prepared is None:
        shape = Shape(selected, free)
    else:
        shape = placement.prepared.get((box, free), lambda: Shape(selected, free))
    if shape.holes > _MOST_HOLES:
        return "the mask has many holes"
    plain = target.array.dtype == np.uint8 and weights is None and not scene.robust
    if plain and len(shape.turns) == 2 * height and scene.drift is None:
        count = int(shape.turns[1::2].sum() - shape.turns[::2].sum())
        method = SINES if suits_sines(count, height, width, shape.free, tol) else method
    return Plan(shape, tol, method)


def bytes_for(route: Route, scene: Scene, placement: Placement, settings: Settings) -> float:
    """The least that a route will allocate, the result included. Measured."""
    target, selected = scene.target, placement.selection.pixels
    needed = target.array.nbytes if settings.out is None else 0
    if selected.size < 1_000_000:  # Any machine holds that.
        return needed
    if route.name == PLANES:
        soft = 0 if placement.selection.weights is None else 8
        return needed + selected.size * (11 + soft + target.colours * target.array.dtype.itemsize)
    if route.name == HOLES:
        return needed + selected.size * 80
    banded = scene.mode == "normal" and placement.selection.weights is None and not scene.guidance
    if banded and settings.solver == "auto" and settings.tol > 1e-6:
        return needed + selected.size * 2
    cell = 4 * 2 * (4 if settings.tol > 1e-6 or not settings.tol else 8)  # Four lanes of u and b.
    return needed + np.count_nonzero(selected) * cell * 4 / 3 * -(-target.colours // 4)

"""The clone that multiplies: the ordinary one, between logarithms."""

import math
from functools import partial

import numpy as np

from .._equation.blocks import map_blocks
from .._equation.patch import Patch, copy_patch, make_patch
from .._equation.pixels import Pixels, address, read_only
from .._equation.result import holding, write_back
from .._inputs.box import Box
from .._inputs.dtypes import has_white, white
from .._inputs.images import as_image
from .._inputs.masks import next_to
from .._inputs.options import Settings
from .._inputs.placement import Placement
from .._inputs.scene import Scene
from .._routes.choose import options_of
from .._routes.render import render
from .._runtime.compile import kernel
from .._runtime.lanes import peek, poke
from .excerpt import LOOSEST_TOL, Excerpt, allowed_error, clone_excerpts

# Equal ratios of whole numbers tie in mixed mode, and the source wins ties. Their logarithms may
# differ in the last bit, so the source's are stretched by more than that.
_TIE_BREAK = 1 + 1e-10


def clone_by_gain(
    scene: Scene,
    placement: Placement,
    excerpts: tuple[Excerpt, Excerpt],
    extent: tuple[float, float],
    settings: Settings,
) -> np.ndarray:
    """The colours on the box. `extent` is that of the values in use, of which none is negative."""
    (low, high), dtype = extent, scene.target.array.dtype
    floor = (white(dtype) if has_white(dtype) else high or 1.0) / 255
    spread = math.log1p((high - low) / (low + floor))
    allowed = allowed_error(scene.target, settings, high - low)
    ceiling = math.inf if dtype.kind == "f" else float(np.iinfo(dtype).max)

    def logarithms(excerpt: Excerpt) -> Excerpt:
        # Relative to the brightest value, so that faint detail on a high level keeps its digits.
        def convert(block: Box) -> None:
            np.log1p(
                (excerpt.colours[block.slices] - high) / (high + floor), out=logs[block.slices]
            )

        logs = np.empty_like(excerpt.colours)
        map_blocks(convert, excerpt.reach.seen_from(excerpt.reach), settings.workers)
        return excerpt._replace(colours=logs)

    def undo(logs: np.ndarray, block: Box) -> float:
        part = logs[block.slices]
        part[...] = np.expm1(part) * (high + floor) + high
        if has_white(dtype):
            return 0
        return float(
            np.fmax.reduce(part[placement.selection.pixels[block.slices]], None, initial=0)
        )

    front = logarithms(excerpts[0])
    if scene.mode == "mixed" and all(each.image.array.dtype.kind != "f" for each in excerpts):
        front.colours[...] *= _TIE_BREAK
    # An error in a logarithm is a share of the pixel, so the brightest pixel sets the tolerance.
    # Unless the dtype clips it, that is known only afterwards.
    brightest = ceiling if has_white(dtype) else 2 * high
    while True:
        tol = allowed / (brightest + floor) / spread if spread else 1.0
        back = logarithms(excerpts[1])
        colours = clone_excerpts(scene, placement, front, back, settings._replace(tol=tol))
        whole = back.box.seen_from(back.box)
        peak = max(map_blocks(partial(undo, colours), whole, settings.workers))
        if not brightest < min(peak, ceiling) < math.inf:
            return colours
        brightest = 2 * peak


def render_by_rim(scene: Scene, placement: Placement, settings: Settings) -> np.ndarray | None:
    """The call's result, for a plain 8-bit clone in normal mode; None for any other.

    There the logarithm of the gain is the smooth fill of its values on the rim, so no other pixel
    needs a logarithm. It is solved as a 16-bit image, whose values look up the gain in a table.
    """
    source, target, selected = scene.source, scene.target, placement.selection.pixels
    if source is None or not source.array.dtype == target.array.dtype == np.uint8:
        return None
    if source.unknown is not None or target.unknown is not None or settings.tol < 1e-3:
        return None
    if options_of(scene, placement, settings) - {"solver", "see_through"}:
        return None
    box, own = placement.on_target, placement.on_source.grown(1).within(source.box)
    reach, front = box.grown(1).within(target.box), source.pixels[own.slices]
    inside = placement.selected_in(reach)
    rows, cols = np.divmod(np.flatnonzero(next_to(inside) > inside), reach.size[1])
    if not rows.size or (scene.see_through and not front[..., -1].all()):
        return None
    # Across the source's edge its differences are 0, so there its last pixel stands in.
    inner, own_inner = box.seen_from(reach), placement.on_source.seen_from(own)
    own_rows = (rows - inner.top + own_inner.top).clip(0, own.size[0] - 1)
    own_cols = (cols - inner.left + own_inner.left).clip(0, own.size[1] - 1)
    rim = front[own_rows, own_cols, : source.colours]
    logs = np.log((target.inside(reach)[rows, cols] + 1.0) / (rim + 1.0))
    low, spread = logs.min(), max(np.ptp(logs), 0.1)
    codes = np.empty((*reach.size, target.colours), np.uint16)  # Only the rim is read.
    codes[rows, cols] = np.rint((logs - low) * (65535 / spread))
    tol = min(settings.tol * 255 / 256 / spread - 1 / 65535, LOOSEST_TOL)
    # Black, and not None for a flat source, which would keep the solve off the planes.
    fill = Scene(as_image("source", np.zeros_like(codes), False), as_image("target", codes, False))
    on_codes = placement._replace(on_target=inner, on_source=inner)
    render(fill, on_codes, Settings(settings.solver, tol, settings.workers, codes))

    gains = np.exp(np.linspace(low, low + spread, 65536, dtype=np.float32))
    own_patch, out = make_patch(source, placement.on_source), settings.out
    if isinstance(out, np.ndarray) and np.may_share_memory(own_patch.array, out):
        own_patch = copy_patch(own_patch, front.dtype)
    image, colours = target.like(holding(target.array, out)), range(target.colours)
    patch = make_patch(image, box)
    canvas, values = patch.view(colours, write=True), own_patch.view(colours)
    coded = Patch(codes, inner, target.colours).view(colours)
    chosen = read_only(np.ascontiguousarray(selected).view(np.uint8))

    def multiply(block: Box) -> None:
        _multiply(canvas, values, coded, chosen, gains, block.top, block.bottom, block.right)

    map_blocks(multiply, box.seen_from(box), settings.workers)
    write_back(patch, image, placement)
    return settings.returned(image.array)


@kernel
def _multiply(
    out: Pixels,
    source: Pixels,
    codes: Pixels,
    selected: np.ndarray,
    gains: np.ndarray,
    top: int,
    bottom: int,
    width: int,
) -> None:
    for i in range(top, bottom):
        for channel in range(out.channels):
            to, at = address(out, i, 0) + channel, address(source, i, 0) + channel
            code = address(codes, i, 0) + channel
            for j in range(width):
                if peek(selected, i * width + j):
                    value = np.float32(peek(source.data, at + j * source.step) + 1)
                    value *= peek(gains, peek(codes.data, code + j * codes.step))
                    poke(out.data, to + j * out.step, min(int(value - np.float32(0.5)), 255))

"""Gain in normal mode, where its logarithm is the smooth fill of its values on the rim.

No other pixel then needs a logarithm.
"""

import math
from functools import partial

import numpy as np

from .._equation.blocks import map_blocks
from .._equation.patch import Patch, apart_from, make_patch
from .._equation.pixels import Pixels, address, read_only
from .._equation.result import holding, write_back
from .._equation.values import LARGEST, require_finite
from .._inputs.box import Box
from .._inputs.images import Image, as_image
from .._inputs.masks import next_to
from .._inputs.options import Settings
from .._inputs.placement import Placement
from .._inputs.scene import Scene
from .._routes.choose import options_of
from .._routes.render import render
from .._runtime.compile import kernel
from .._runtime.lanes import peek, poke
from .._runtime.memory import require_memory
from .excerpt import LOOSEST_TOL, allowed_error, paint_box
from .gain import ceiling_of, floor_of

# The least error, as a share of a pixel, for which each of these has enough digits.
_TABLE_SHARE, _FLOAT32_SHARE, _FLOAT64_SHARE = 5e-4, 1e-5, 1e-11


def render_by_rim(scene: Scene, placement: Placement, settings: Settings) -> np.ndarray | None:
    """The call's result, for a plain clone in normal mode; None for any other."""
    source, target, selected = scene.source, scene.target, placement.selection.pixels
    if source is None or source.unknown is not None or target.unknown is not None:
        return None
    if options_of(scene, placement, settings) - {"solver", "see_through"}:
        return None
    shape, dtype = (*selected.shape, target.colours), target.array.dtype
    require_memory("the selection", shape, math.prod(shape) * (2 if dtype == np.uint8 else 4))
    own = placement.on_source.grown(1).within(source.box)
    front, reach = source.pixels[own.slices], placement.on_target.grown(1).within(target.box)
    inside = placement.selected_in(reach)
    rows, cols = np.divmod(np.flatnonzero(next_to(inside) > inside), reach.size[1])
    if not rows.size or (scene.see_through and not (front[..., -1] > 0).all()):
        return None
    # Across the source's edge its differences are 0, so there its last pixel stands in.
    inner, own_inner = placement.on_target.seen_from(reach), placement.on_source.seen_from(own)
    own_rows = (rows - inner.top + own_inner.top).clip(0, own.size[0] - 1)
    own_cols = (cols - inner.left + own_inner.left).clip(0, own.size[1] - 1)
    front = front[..., : source.colours]
    with np.errstate(invalid="ignore"):
        rims = np.array([front[own_rows, own_cols], target.inside(reach)[rows, cols]], np.float64)
    low, peak = require_finite(source, placement.on_source, selected)
    if not (low >= 0 and rims.min() >= 0 and rims.max() <= LARGEST):
        return None  # The general way names the bad pixel.
    low, high = min(low, rims.min()), max(peak, rims.max())
    floor, allowed = floor_of(dtype, high), allowed_error(target, settings, high - low)
    logs, ceiling = np.log((rims[1] + floor) / (rims[0] + floor)), ceiling_of(dtype) + floor

    def fill(values: np.ndarray, stored_as: type, tol: float) -> np.ndarray:
        canvas: np.ndarray = np.zeros((*reach.size, target.colours), stored_as)
        canvas[rows, cols] = values
        # Black, and not None for a flat source, which would keep the solve off the planes.
        black = as_image("source", np.zeros(canvas.shape, stored_as), False)
        render(
            Scene(black, as_image("target", canvas, False)),
            placement._replace(on_target=inner, on_source=inner),
            Settings(settings.solver, min(tol, LOOSEST_TOL), settings.workers, canvas),
        )
        return canvas

    if dtype == np.uint8 and allowed / ceiling > _TABLE_SHARE:
        # Solved as a 16-bit image, whose values look up the gain in a table.
        least, spread = logs.min(), max(np.ptp(logs), 0.1)
        codes = np.rint((logs - least) * (65535 / spread))
        codes = fill(codes, np.uint16, allowed / ceiling / spread - 1 / 65535)
        gains = np.exp(np.linspace(least, least + spread, 65536, dtype=np.float32))
        coded = Patch(codes, inner, target.colours)
        return _paint_by_table(source, target, placement, coded, gains, settings)

    # The black source counts towards the fill's range, so the logarithms are centred on it.
    middle, spread = (logs.max(axis=0) + logs.min(axis=0)) / 2, np.ptp(logs, axis=0).max()

    def multiply(colours: np.ndarray, brightest: float, block: Box) -> bool:
        """Also say whether the selection stays below `brightest`."""
        part = colours[block.slices]
        part += np.tile(middle.astype(part.dtype), (part.shape[1], 1))
        np.exp(part, out=part)
        part *= np.add(front[own_inner.slices][block.slices], floor, dtype=part.dtype)
        below = part.max() <= brightest or part[selected[block.slices]].max() <= brightest
        part -= floor
        return bool(below)

    # The brightest pixel sets the tolerance. No gain exceeds the rim's greatest, but a few dark
    # pixels put that far above the others, so a guess comes first.
    for gain in np.exp(np.quantile(logs, (0.98, 1), axis=0).max(axis=1)):
        brightest = min(1.2 * (peak + floor) * gain, ceiling)
        if (share := allowed / brightest) < _FLOAT64_SHARE:
            return None
        floats = np.float32 if share > _FLOAT32_SHARE and 1e-30 < floor < 1e30 else np.float64
        colours = fill(logs - middle, floats, 0.9 * share / (spread or 1))[inner.slices]
        whole = inner.seen_from(inner)
        below = map_blocks(partial(multiply, colours, brightest), whole, settings.workers, selected)
        if all(below) or brightest == ceiling:
            break
    return paint_box(target, placement, colours, settings)


def _paint_by_table(
    source: Image,
    target: Image,
    placement: Placement,
    codes: Patch,
    gains: np.ndarray,
    settings: Settings,
) -> np.ndarray:
    out, box = settings.out, placement.on_target
    own_patch = apart_from(make_patch(source, placement.on_source), out)
    image, colours = target.like(holding(target.array, out)), range(target.colours)
    patch = make_patch(image, box)
    canvas, values = patch.view(colours, write=True), own_patch.view(colours)
    coded = codes.view(colours)
    chosen = read_only(np.ascontiguousarray(placement.selection.pixels).view(np.uint8))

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
        to, at, code = address(out, i, 0), address(source, i, 0), address(codes, i, 0)
        for j in range(i * width, (i + 1) * width):
            if peek(selected, j):
                for channel in range(out.channels):
                    value = np.float32(peek(source.data, at + channel) + 1)
                    value *= peek(gains, peek(codes.data, code + channel))
                    poke(out.data, to + channel, min(int(value - np.float32(0.5)), 255))
            to, at, code = to + out.step, at + source.step, code + codes.step

"""The clone that multiplies: the ordinary one, between logarithms."""

import math
from functools import partial

import numpy as np

from .._equation.blocks import map_blocks
from .._inputs.box import Box
from .._inputs.dtypes import has_white, white
from .._inputs.options import Settings
from .._inputs.placement import Placement
from .._inputs.scene import Scene
from .excerpt import Excerpt, allowed_error, clone_excerpts

# Equal ratios of whole numbers tie in mixed mode, and the source wins ties. Their logarithms may
# differ in the last bit, so the source's are stretched by more than that.
_TIE_BREAK = 1 + 1e-10


def floor_of(dtype: np.dtype, high: float) -> float:
    """What is added to each value, so that black has a logarithm."""
    return float(white(dtype) if has_white(dtype) else high or 1.0) / 255


def ceiling_of(dtype: np.dtype) -> float:
    return math.inf if dtype.kind == "f" else float(np.iinfo(dtype).max)


def clone_by_gain(
    scene: Scene,
    placement: Placement,
    excerpts: tuple[Excerpt, Excerpt],
    extent: tuple[float, float],
    settings: Settings,
) -> np.ndarray:
    """The colours on the box. `extent` is that of the values in use, of which none is negative."""
    (low, high), dtype = extent, scene.target.array.dtype
    floor, ceiling = floor_of(dtype, high), ceiling_of(dtype)
    spread = math.log1p((high - low) / (low + floor))
    allowed = allowed_error(scene.target, settings, high - low)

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

"""The clone that multiplies: the ordinary one, between logarithms."""

import math

import numpy as np

from .._inputs.dtypes import has_white, white
from .._inputs.options import Settings
from .._inputs.placement import Placement
from .._inputs.scene import Scene
from .window import Window, allowed_error, clone_windows

# Equal ratios of whole numbers tie in mixed mode, and the source wins ties. Their logarithms may
# differ in the last bit, so the source's are stretched by more than that.
_TIE_BREAK = 1 + 1e-10


def clone_by_gain(
    scene: Scene,
    placement: Placement,
    windows: tuple[Window, Window],
    extent: tuple[float, float],
    settings: Settings,
) -> np.ndarray:
    """The colours on the box. `extent` is that of the values in use, of which none is negative."""
    (low, high), dtype = extent, scene.target.array.dtype
    floor = (white(dtype) if has_white(dtype) else high or 1.0) / 255
    spread = math.log1p((high - low) / (low + floor))
    allowed = allowed_error(scene.target, settings, high - low)
    ceiling = math.inf if dtype.kind == "f" else float(np.iinfo(dtype).max)

    def logarithms(window: Window) -> Window:
        # Relative to the brightest value, so that faint detail on a high level keeps its digits.
        with np.errstate(all="ignore"):
            return window._replace(colours=np.log1p((window.colours - high) / (high + floor)))

    front = logarithms(windows[0])
    if scene.mode == "mixed" and all(each.image.array.dtype.kind != "f" for each in windows):
        front.colours[...] *= _TIE_BREAK
    # An error in a logarithm is a share of the pixel, so the brightest pixel sets the tolerance.
    # Unless the dtype clips it, that is known only afterwards.
    brightest = ceiling if has_white(dtype) else 2 * high
    while True:
        tol = allowed / (brightest + floor) / spread if spread else 1.0
        back = logarithms(windows[1])
        logs = clone_windows(scene, placement, front, back, settings._replace(tol=tol))
        with np.errstate(all="ignore"):
            colours = np.expm1(logs) * (high + floor) + high
        peak = float(np.fmax.reduce(colours[placement.selection.pixels], axis=None))
        if not brightest < min(peak, ceiling) < math.inf:
            return colours
        brightest = 2 * peak

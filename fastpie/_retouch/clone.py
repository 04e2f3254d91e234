"""A clone with `correction="gain"` or `keep_color`, as steps around the ordinary one."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from .._equation.blocks import per_channel
from .._equation.same_scene import doubt_crop
from .._errors import InputError
from .._inputs.clone import Look, set_up_clone
from .._inputs.doubts import Say
from .._inputs.dtypes import has_white, white
from .._inputs.images import Image
from .._inputs.masks import Selection, mask_plane, next_to, weigh
from .._inputs.options import Settings, check_between, check_choice
from .._inputs.placement import Placement, find_mask
from .._inputs.scene import Scene
from .._inputs.stacks import read_masks
from .._names import CORRECTIONS
from .._routes.render import clone
from .excerpt import (
    Excerpt,
    always_soft,
    as_cloned,
    clone_excerpts,
    cut_pair,
    on_box,
    paint,
    paint_box,
    relative,
)
from .gain import clone_by_gain
from .gain_by_rim import render_by_rim


class Retouch(NamedTuple):
    gain: bool
    keep: Any  # A share of the matte that `find_object` gives, as a float; or a matte.

    def render(
        self, scene: Scene, placement: Placement | None, mask: Any, settings: Settings
    ) -> np.ndarray:
        """In place of the equation's `render`. `mask` is as it was given."""
        given = self._given_matte(scene)
        if placement is None:
            return paint(scene.target, None, [], settings)
        only_gain = isinstance(self.keep, float) and not self.keep
        if only_gain and (result := render_by_rim(scene, placement, settings)) is not None:
            return result
        front, back = excerpts = cut_pair(scene, placement)
        low, high = extent = self._extent(scene, placement, excerpts)
        if self.gain:
            colours = clone_by_gain(scene, placement, excerpts, extent, settings)
        else:
            within = relative(settings, scene.target, high - low)
            colours = clone_excerpts(scene, placement, front, back, within)
        if matte := given or self._found_matte(front.image, placement, mask, settings.workers):
            weights = matte.pixels if matte.weights is None else matte.weights
            share = on_box(weights, matte.box, placement.on_source) * front.shown[front.inner]
            share = share * (self.keep if given is None else 1.0)
            share = per_channel(share, colours.shape[2])
            own = as_cloned(scene, front.colours[front.inner])
            with np.errstate(all="ignore"):  # Pixels that are not used may hold anything.
                np.copyto(colours, own + (1 - share) * (colours - own), where=share > 0)
        return paint_box(scene.target, placement, colours, settings)

    def check(self, scene: Scene, placement: Placement | None) -> None:
        """Raise what `render` would about the matte and the pixels."""
        self._given_matte(scene)
        if placement is not None:
            self._extent(scene, placement, cut_pair(scene, placement))

    def _extent(
        self, scene: Scene, placement: Placement, excerpts: tuple[Excerpt, Excerpt]
    ) -> tuple[float, float]:
        """The least and the greatest value in use."""
        if all(has_white(excerpt.image.array.dtype) for excerpt in excerpts):
            return 0, white(scene.target.array.dtype)
        extents = []
        for excerpt, used in zip(excerpts, _in_use(scene, placement, *excerpts), strict=True):
            extents.append(excerpt.extent(used))
            if self.gain and extents[-1][0] < 0:
                needed = 'one of 0 or more for correction="gain"'
                excerpt.refuse(used, excerpt.colours < 0, "a negative value", needed)
        lows, highs = zip(*extents, strict=True)
        return (min(lows), max(highs)) if min(lows) <= max(highs) else (0.0, 0.0)

    def _given_matte(self, scene: Scene) -> Selection | None:
        if isinstance(self.keep, float):
            return None
        source = scene.source or scene.target
        plane = mask_plane(self.keep, "keep_color", source.axis)
        if plane.shape != source.size:
            raise InputError(
                f"keep_color has shape {plane.shape}, but must have the height and width of the "
                f"source, {source.size}"
            )
        with always_soft():
            return weigh(plane, "keep_color")

    def _found_matte(
        self, source: Image, placement: Placement, mask: Any, workers: int
    ) -> Selection | None:
        if not (isinstance(self.keep, float) and self.keep):
            return None
        from .matte import matte_of  # It imports much of SciPy.

        # The whole outline counts, also where it overhangs the target.
        shape, outline, *_ = find_mask(mask, source, soft=False)
        if outline is not None and shape != source.size:
            on_target, on_source = placement.on_target, placement.on_source
            box = outline.box.seen_from(on_target).moved(on_source.top, on_source.left)
            outline = Selection(box, outline.pixels).within(source.box)
        if outline is None:
            return None
        matte = matte_of(source, outline, workers)
        return Selection(outline.box, matte > 0, matte)


def clone_and_retouch(
    source: Image,
    target: Image,
    mask: Any,
    offset: Any,
    center: Any,
    look: Look,
    retouch: Retouch | None,
    settings: Settings,
    say: Say | None = None,
) -> np.ndarray:
    if retouch is None:
        return clone(source, target, mask, offset, center, look, settings, say)
    doubt_crop(source, target, mask, offset, center, look.soft, say)
    scene, placement = set_up_clone(source, target, mask, offset, center, look, say)
    return retouch.render(scene, placement, mask, settings)


def read_retouch(correction: Any, keep_color: Any) -> Retouch | None:
    """None for an ordinary clone."""
    if keep_color is False and type(correction) is str and correction == "offset":
        return None
    gain = check_choice("correction", correction, CORRECTIONS) == "gain"
    if keep_color is False:
        return Retouch(True, 0.0) if gain else None
    if isinstance(keep_color, bool | np.bool_):
        keep_color = float(keep_color)
    elif isinstance(keep_color, numbers.Number | str | None):
        keep_color = check_between("keep_color", keep_color, 0, 1)
    keeps = not isinstance(keep_color, float) or keep_color > 0
    return Retouch(gain, keep_color) if gain or keeps else None


def read_retouches(correction: Any, keep_color: Any) -> list[Retouch | None]:
    """For `clone_many`: one for each item, or one for all."""
    is_matte = isinstance(keep_color, list | tuple) or int(getattr(keep_color, "ndim", 0)) > 0
    values = read_masks(keep_color) if is_matte else [keep_color]
    return [read_retouch(correction, each) for each in values]


def _in_use(
    scene: Scene, placement: Placement, front: Excerpt, back: Excerpt
) -> tuple[np.ndarray, np.ndarray]:
    """Map the pixels of each excerpt that the equation reads."""
    selected = np.pad(placement.selection.pixels, 1)
    in_source, in_target = np.zeros_like(selected), np.zeros_like(selected)
    in_source[front.on_ring], in_target[back.on_ring] = front.known, back.known
    rim = next_to(selected) & ~selected & in_target
    source = (selected | rim)[front.on_ring] & front.shown
    if scene.shift:
        source |= (selected & in_source)[front.on_ring]
    if scene.mode != "normal" or placement.selection.weights is not None:
        inside = selected
    elif scene.shift:
        inside = selected & ~in_source
    elif back.unknown is None:
        inside = selected & ~rim.any()
    else:  # A part that touches no known pixel keeps its mean.
        from scipy.ndimage import binary_propagation

        inside = selected & ~binary_propagation(next_to(rim) & selected, mask=selected)
    return source, (rim | (inside & in_target))[back.on_ring]

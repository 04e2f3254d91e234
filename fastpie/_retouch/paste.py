"""Puts a crop that a model has edited back into its image."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._equation.blocks import map_blocks
from .._inputs.box import Box
from .._inputs.clone import Look, set_up_clone
from .._inputs.doubts import Say
from .._inputs.dtypes import has_white
from .._inputs.images import Image, read_image
from .._inputs.masks import next_to
from .._inputs.options import Settings, check_flag, read_settings
from .._inputs.placement import Placement
from .._inputs.region import Region
from .._inputs.scene import Scene
from .drift import find_drift
from .window import (
    always_soft,
    as_cloned,
    clone_windows,
    cut_pair,
    on_box,
    paint,
    paint_box,
    precision,
    relative,
)


def paste_back(
    edited: ArrayLike,
    image: ArrayLike,
    mask: ArrayLike | Region | None = None,
    offset: ArrayLike | None = None,
    *,
    center: ArrayLike | None = None,
    match: bool = True,
    nodata: float | None = None,
    alpha: bool | None = None,
    channel_axis: int = -1,
    tol: float | None = None,
    workers: int | None = None,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Put a crop back into its image, after an inpainting or restoration model has edited it.

    Only the change is blended in, so a crop that was not edited changes nothing.

    Parameters
    ----------
    edited : array_like, shape (h, w) or (h, w, C)
        A crop of `image`, or all of it, at the same scale.
    image : array_like, shape (H, W) or (H, W, C)
    mask : array_like or Region, optional
        Weights, as for ``seamless_clone(soft=True)``, of the size of `edited` or of `image`.
        By default all of `edited`, or its alpha.
    offset, center : (row, column), optional
        Where the crop was taken: its first pixel, or else its pixel (h // 2, w // 2).
    match : bool
        First undo the model's drift in gain, offset and saturation. It is measured outside the
        mask; with too few pixels there, on all those that were not really changed.
    nodata, alpha, channel_axis, tol, workers, out
        As for `seamless_clone`.

    Returns
    -------
    ndarray
        Of the image's shape and dtype. Pixels of weight 0 are unchanged.

    Examples
    --------
    >>> import numpy as np, fastpie
    >>> image = np.tile(np.arange(0, 200, 5, dtype=np.uint8), (40, 1))
    >>> edited = image[10:30, 10:30] + 20  # The model has brightened the crop,
    >>> edited[9:11, 9:11] = 20  # and drawn a black dot.
    >>> fastpie.paste_back(edited, image, offset=(10, 10))[20, 17:23]
    array([ 85,  90,   0,   0, 105, 110], dtype=uint8)
    """
    crop = read_image("edited", edited, alpha, out, channel_axis, nodata)
    whole = read_image("image", image, alpha, out, channel_axis, nodata)
    match = check_flag("match", match)
    settings = read_settings(whole.array, "auto", tol, workers, out)
    scene, placement = set_up_paste(crop, whole, mask, offset, center)
    if placement is None:
        return paint(whole, None, [], settings)
    return render_paste(scene, placement, match, settings)


def set_up_paste(
    crop: Image, whole: Image, mask: Any, offset: Any, center: Any, say: Say | None = None
) -> tuple[Scene, Placement | None]:
    with always_soft():
        look = Look("normal", False, 0.0, soft=True, robust=False)
        return set_up_clone(crop, whole, mask, offset, center, look, say)


def render_paste(scene: Scene, placement: Placement, match: bool, settings: Settings) -> np.ndarray:
    """Clone the change onto zeros, and add that to the image.

    A clone's differences across its source's edge are 0, which here leaves the image's.
    """
    front, back = cut_pair(scene, placement, precision(scene.target))
    frame = front.reach.seen_from(front.box).moved(back.box.top, back.box.left)
    selected, spread = placement.selection.pixels, 0.0
    if not all(has_white(each.image.array.dtype) for each in (front, back)):
        used = placement.selected_in(back.reach)
        used |= next_to(used)
        own = front.extent(on_box(used, back.reach, frame) & front.shown)
        other = back.extent(used & back.known)
        spread = max(own[1], other[1]) - min(own[0], other[0])

    change = np.ascontiguousarray(as_cloned(scene, front.colours))
    if change.shape[2] != back.colours.shape[2]:
        change = change.repeat(back.colours.shape[2], axis=2)
    drift = find_drift(scene, placement) if match else None
    original = on_box(back.colours, back.reach, frame)
    if back.unknown is not None:
        # In a gap of the image there is only the crop to go by.
        gaps = back.unknown[back.inner] & selected & front.shown[front.inner]
        own = change[front.inner][gaps]
        back.colours[back.inner][gaps] = own + drift.at(own) if drift and own.size else own
        back.unknown[back.inner][gaps] = False
        original, unknown = (
            on_box(each, back.reach, frame) for each in (back.colours, back.unknown)
        )
        front = front._replace(unknown=~front.known | unknown)

    def subtract(block: Box) -> tuple[float, float]:
        edited, before = change[block.slices], original[block.slices]
        edited[...] = drift.change(edited, before) if drift else edited - before
        return np.fmin.reduce(edited, axis=None, initial=0), np.fmax.reduce(edited, None, initial=0)

    extents = np.array(map_blocks(subtract, frame.seen_from(frame), settings.workers))
    front = front._replace(colours=change)
    scale = float(extents.max() - extents.min())
    if spread or front.unknown is not None:  # Pixels that are not used may hold anything.
        used = np.pad(selected, 1)
        low, high = front.extent(
            (used | next_to(used))[front.on_ring]
            & on_box(back.known, back.reach, frame)
            & front.shown
        )
        scale = max(high, 0) - min(low, 0)
    zeros = back._replace(colours=np.zeros_like(back.colours))
    tol = relative(settings, scene.target, spread, scale)
    added = clone_windows(scene._replace(grey=False), placement, front, zeros, tol)
    if selected.shape == scene.target.size and selected.all() and back.unknown is None:
        # With no rim to meet, the change keeps its own level.
        weights = placement.selection.weights
        share = front.shown[front.inner] * (1 if weights is None else weights)
        added += (np.where(share[..., None] > 0, change[front.inner], 0) * share[..., None]).mean(
            (0, 1)
        )
    added += back.colours[back.inner]
    if back.unknown is not None:
        added[back.unknown[back.inner]] = np.nan
    return paint_box(scene.target, placement, added, settings)

"""Puts a crop that a model has edited back into its image."""

from operator import call
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._equation.blocks import map_blocks
from .._equation.values import LARGEST
from .._errors import InputError
from .._inputs.box import Box
from .._inputs.clone import Look, set_up_clone
from .._inputs.doubts import Say, warn
from .._inputs.dtypes import white
from .._inputs.images import Image, read_image
from .._inputs.masks import next_to
from .._inputs.options import Settings, check_flag, read_settings
from .._inputs.placement import Placement
from .._inputs.region import Region
from .._inputs.scene import Scene
from .._runtime.compile import inline, kernel
from .._runtime.lanes import peek, poke
from .._runtime.threads import run_together
from .drift import Drift, find_drift
from .excerpt import (
    always_soft,
    as_cloned,
    clone_excerpts,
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

    See Also
    --------
    seamless_clone : Blend in a part of another scene.
    heal : Remove a blemish without a model.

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
    if min(np.divide(crop.size, whole.size)) >= 1.5:  # A model's padding is less.
        warn(
            f"{crop.name} has the size {crop.size}, and {whole.name} only {whole.size}. The edited "
            "crop comes first, and must have the image's scale",
            say=say,
        )
    with always_soft():
        look = Look("normal", False, 0.0, soft=True, robust=False)
        return set_up_clone(crop, whole, mask, offset, center, look, say)


def render_paste(
    scene: Scene, placement: Placement, match: bool, settings: Settings, say: Say | None = None
) -> np.ndarray:
    """Clone the change onto zeros, and add that to the image.

    A clone's differences across its source's edge are 0, which here leaves the image's.
    """
    steps = [(cut_pair, scene, placement, precision(scene.target)), (find_drift, scene, placement)]
    (front, back), *found = run_together(call, steps[: 1 + match], settings.workers)
    frame = front.reach.seen_from(front.box).moved(back.box.top, back.box.left)  # In the image.
    edited, channels = as_cloned(scene, front.colours), back.colours.shape[2]
    edited = edited if edited.shape[2] == channels else edited.repeat(channels, axis=2)
    drift = (found and found[0]) or Drift.none(channels)
    if not drift.lines_up:
        warn(
            f"outside the mask, {front.image.name} does not look like {back.image.name}, so its "
            "colours are not matched. Check the offset, which is (row, column), and the scale",
            say=say,
        )
    if back.unknown is not None:  # In a gap of the image there is only the crop to go by.
        gaps = back.unknown[back.inner] & placement.selection.pixels & front.shown[front.inner]
        own = edited[front.inner][gaps]
        with np.errstate(all="ignore"):
            back.colours[back.inner][gaps] = own + drift.at(own)
        back.unknown[back.inner][gaps] = False
        front = front._replace(unknown=~(front.known & on_box(back.known, back.reach, frame)))
    selected = placement.selected_in(back.reach)
    in_reach = (selected | next_to(selected)) & back.known
    used = on_box(in_reach, back.reach, frame) & front.shown
    original, change = on_box(back.colours, back.reach, frame), np.zeros(edited.shape, edited.dtype)
    terms = np.vstack([drift.slope, drift.offset]).astype(edited.dtype).ravel()
    ends = (0.0, float(white(scene.target.array.dtype))) if match else (np.nan, np.nan)

    def subtract(block: Box) -> tuple[float, float]:
        # A block is whole rows, so `part` is a view.
        part, new, old, at = (a[block.slices].ravel() for a in (change, edited, original, used))
        _subtract(part, new, old, at, terms, ends)
        return part.min(initial=0), part.max(initial=0)

    extents = np.array(map_blocks(subtract, frame.seen_from(frame), settings.workers), float)
    if not np.abs(extents).max() <= LARGEST:
        front.extent(used), back.extent(in_reach)  # One of them names the pixel.
        raise InputError(f"{front.image.name} has values too large to subtract; scale it down")
    scale = float(np.ptp(extents))
    zeros = back._replace(colours=np.zeros_like(back.colours))
    within = relative(settings, scene.target, scale / 2, scale)
    scene, front = scene._replace(grey=False), front._replace(colours=change)
    added = clone_excerpts(scene, placement, front, zeros, within)
    if (in_reach <= selected).all():  # With no rim to meet, the change keeps its own level.
        _, pixels, weights = placement.selection
        shares = pixels if weights is None else weights
        added += np.tensordot(shares, change[front.inner], 2) / np.count_nonzero(pixels)
    with np.errstate(all="ignore"):
        added += back.colours[back.inner]
    if back.unknown is not None:
        added[back.unknown[back.inner]] = np.nan
    return paint_box(scene.target, placement, added, settings)


@kernel
def _subtract(
    change: np.ndarray,
    edited: np.ndarray,
    original: np.ndarray,
    used: np.ndarray,
    drift: np.ndarray,
    ends: tuple[float, float],
) -> None:
    """What is left of the edit without the drift, whose last row is its offset, where it is used.

    A value that the drift has run into black or white, the `ends`, hides how far it went. If the
    image is yet more extreme there, that is no change.
    """
    if change.size == 3 * used.size:  # With a constant, the loops over the channels unroll.
        _subtract_pixels(change, edited, original, used, drift, ends, 3)
    else:
        _subtract_pixels(change, edited, original, used, drift, ends, change.size // used.size)


@inline
def _subtract_pixels(
    change: np.ndarray,
    edited: np.ndarray,
    original: np.ndarray,
    used: np.ndarray,
    drift: np.ndarray,
    ends: tuple[float, float],
    channels: int,
) -> None:
    black, full = ends
    for pixel in range(used.size):
        if not used[pixel]:
            continue
        at = pixel * channels
        for k in range(channels):
            own, before = peek(edited, at + k), peek(original, at + k)
            value = own - before + peek(drift, channels * channels + k)
            for other in range(channels):
                value += peek(edited, at + other) * peek(drift, other * channels + k)
            poke(change, at + k, value)
            if own in ends and black <= before <= full:
                poke(change, at + k, min(value, 0) if own == black else max(value, 0))

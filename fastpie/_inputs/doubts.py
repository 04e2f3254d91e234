"""Likely mistakes, of which a call warns. Each look is quick when all is well."""

import sys
import warnings
from collections.abc import Callable, Iterator
from types import FrameType

import numpy as np

from .._errors import InputWarning
from .box import Box
from .images import Image
from .masks import next_to
from .placement import Placement
from .unknown import InAnyBand

# Takes a warning. Python's own cannot be caught thread by thread.
Say = Callable[[str], None]

_PACKAGE = __name__.partition(".")[0] + "."
_FAR_FROM_BLACK = 0.1  # Of white.
FAINT = 0.02  # Weights up to this are labels, or were meant for a narrower dtype.


def warn(message: str, category: type[Warning] = InputWarning, say: Say | None = None) -> None:
    """Through `say`, or else as a warning about the line that called the library."""
    if say is not None:
        return say(message)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def doubt_layout(*images: Image) -> str | None:
    for image in images:
        rows, columns, channels = image.pixels.shape
        if rows <= 4 < channels and image.axis == -1:
            return (
                f"{image.name} has shape {image.array.shape}, which is read as {rows} rows of "
                f"{columns} pixels with {channels} channels. For channels first, pass "
                "channel_axis=0; to confirm that they are last, channel_axis=2"
            )
    return None


def doubt_pixels(source: Image, target: Image, placement: Placement) -> Iterator[str]:
    for image, box in ((source, placement.on_source), (target, placement.on_target)):
        guessed = image.guessed_alpha and image.array.dtype.kind == "f"
        if guessed and (image.pixels[box.slices][..., 3] < 0).any():
            yield (
                f"the last of {image.name}'s four channels is taken for alpha, but has negative "
                "values. If it is a channel like the others, pass alpha=False"
            )
            return
    if (weights := placement.selection.weights) is not None and weights.max() <= FAINT:
        yield (
            f"the mask's largest weight is {weights.max():.2g}, so next to nothing "
            "is cloned. Full weight is 255 in uint8, 65535 in uint16, and otherwise 1"
        )
    declared = source.unknown is not None and source.unknown.declared
    if source is not target and not declared and _is_cut_out(source, placement):
        yield (
            f"{source.name} is 0 all round the mask and far from 0 inside it, like a cut-out, so "
            "that step is cloned too and the object turns out too bright. Pass nodata=0"
        )
    for image, box in ((target, placement.on_target), (source, placement.on_source)):
        if image.unknown and (doubt := _doubt_lone_band(image, box, placement.selection.pixels)):
            yield doubt
            return


def _doubt_lone_band(image: Image, box: Box, selected: np.ndarray) -> str | None:
    """`nodata` in some bands of a pixel on the rim, where it cannot be a measurement."""
    assert image.unknown is not None
    values = [each for each in image.unknown.values if not isinstance(each, InAnyBand)]
    if not values or image.colours == 1 or (image.array.dtype, image.colours) == (np.uint8, 3):
        return None
    ring, inside = box.grown(1), np.pad(selected, 1)
    reach = ring.within(image.box)
    rim, window = (next_to(inside) & ~inside)[reach.seen_from(ring).slices], image.inside(reach)
    samples = window[rim]
    if not (np.isin(samples, values).any(axis=1) & ~np.isin(samples, values).all(axis=1)).any():
        return None
    samples = window[rim & ~image.unknown_in(reach)].astype(float)
    others = np.isfinite(samples) & ~np.isin(samples, values)
    for value in map(float, values):
        for band in np.flatnonzero((samples == value).any(axis=0) & others.any()):
            rest = samples[others[:, band], band] if others[:, band].any() else samples[others]
            gap = max(rest.min() - value, value - rest.max())
            if gap > max(np.ptp(rest), _FAR_FROM_BLACK * abs(samples[others]).max()):
                return (
                    f"{image.name} holds {value:g} in channel {band} beside the selection, and "
                    "that is blended as data: nodata marks only the pixels whose channels all "
                    "equal it. Set the other channels of such pixels to it as well"
                )
    return None


def _is_cut_out(source: Image, placement: Placement) -> bool:
    selected, box, pixels = placement.selection.pixels, placement.on_source, source.pixels
    if placement.selection.weights is not None or not isinstance(pixels, np.ndarray):
        return False
    # One pixel of the rim nearly always settles it.
    if box.top:
        if pixels.item(box.top - 1, box.left + selected[0].argmax(), 0):
            return False
    elif box.bottom < len(pixels) and pixels.item(box.bottom, box.left + selected[-1].argmax(), 0):
        return False
    reach = box.grown(1).within(source.box)
    inside = np.zeros(reach.size, bool)
    inside[box.seen_from(reach).slices] = selected
    rim, window = next_to(inside) & ~inside, pixels[reach.slices]
    if not rim.any() or window[rim][:, : source.colours].any():
        return False
    if source.has_alpha and not window[rim][:, -1].any():
        return False
    sizes = np.abs(window[inside & next_to(rim)][:, : source.colours], dtype=float).max(axis=1)
    white = 255 if pixels.dtype == np.uint8 else np.abs(window[inside], dtype=float).max()
    return bool(np.median(sizes) > _FAR_FROM_BLACK * white)

"""Likely mistakes, of which a call warns. Each look is quick when all is well."""

import sys
import warnings
from collections.abc import Callable, Iterator
from types import FrameType

import numpy as np

from .._errors import InputWarning
from .images import Image
from .masks import next_to
from .placement import Placement

# Takes a warning. Python's own cannot be caught thread by thread.
Say = Callable[[str], None]

_PACKAGE = __name__.partition(".")[0] + "."
_FAR_FROM_BLACK = 0.1  # Of white.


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
    declared = source.unknown is not None and source.unknown.declared
    if source is not target and not declared and _is_cut_out(source, placement):
        yield (
            f"{source.name} is 0 all round the mask and far from 0 inside it, like a cut-out, so "
            "that step is cloned too and the object turns out too bright. Pass nodata=0"
        )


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

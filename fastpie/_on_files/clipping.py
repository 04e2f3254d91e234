"""Tells when a clone has run much of its object into black or white."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._inputs.box import Box
from .._inputs.doubts import Say
from .._inputs.dtypes import has_white, white
from .._inputs.images import Image
from .._inputs.placement import Placement
from .._inputs.scene import Scene

_MOST_CLIPPED = 0.1  # Of the selection.
_SAMPLES = 20_000


@contextmanager
def watching_for_clipping(scene: Scene, placement: Placement | None, say: Say) -> Iterator[None]:
    """Round a clone in place. What was clipped before, in either image, does not count."""
    source, target = scene.source, scene.target
    if source is None or placement is None or not has_white(target.array.dtype):
        yield
        return
    step = max(math.isqrt(np.count_nonzero(placement.selection.pixels) // _SAMPLES), 1)
    selected = placement.selection.pixels[::step, ::step]

    def ends(image: Image, box: Box) -> Any:
        colours = image.inside(box)[::step, ::step][selected]
        found = np.stack([colours <= 0, colours >= white(image.array.dtype)])
        return found if image.colours == target.colours else found.any(axis=2, keepdims=True)

    before = ends(source, placement.on_source) | ends(target, placement.on_target)
    yield
    # Values and not pixels: one weak channel that reaches 0, as blue in brown, hardly shows.
    clipped = (ends(target, placement.on_target) & ~before).any(axis=0)
    if clipped.sum() > _MOST_CLIPPED * clipped.size:
        say(
            f"{clipped.mean():.0%} of the selection's values are clipped to black or white. "
            "If the images differ in exposure, use --correction gain, or in a manifest the column "
            "correction"
        )

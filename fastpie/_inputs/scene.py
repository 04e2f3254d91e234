"""The checked arguments that define an equation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .box import Box
from .images import Image


class Blend(NamedTuple):
    """OpenCV's guidance between 8-bit images, which a kernel can form by itself."""

    source: np.ndarray  # Plain. It holds the selection's box and the ring.
    box: Box
    shares: np.ndarray  # Of the source, in 255ths, on the box and its ring.
    mixed: bool


class Waves(NamedTuple):
    """Of OpenCV's drift on a rectangle."""

    down: np.ndarray  # (height, waves)
    across: np.ndarray  # (width, waves)
    excess: np.ndarray  # The share by which each product of two comes out too large.


class Guidance(NamedTuple):
    """Differences to add to the source's, finite wherever they touch a selected pixel."""

    # For a window of the target: arrays like np.diff of its (H, W, C) colours along axes 0 and 1.
    # They may have rows and columns to spare, and channels of zeros.
    differences: Callable[[Box], tuple[np.ndarray, np.ndarray]]
    steepest: float = 0.0  # The data's range is taken to be at least this.
    whole_numbers: bool = False  # They are, if the images are.
    blend: Blend | None = None  # The same differences.


class Scene(NamedTuple):
    source: Image | None  # None is a flat one.
    target: Image
    mode: str = "normal"
    grey: bool = False  # Every channel of the target gets the source's grey or luma.
    shift: float = 0.0
    see_through: bool = False  # The source has no differences where its alpha is 0.
    robust: bool = False
    gains: np.ndarray | None = None  # Multiply the source's channels.
    guidance: Guidance | None = None
    drift: Waves | None = None
    # `render` finds these: on the box and its ring, the unknown pixels in and next to the
    # selection, if there are any.
    unknown_source: np.ndarray | None = None
    unknown_target: np.ndarray | None = None

"""The checked arguments that define an equation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .box import Box
from .images import Image


class Guidance(NamedTuple):
    """Differences to add to the source's, finite wherever they touch a selected pixel."""

    # For a window of the target: arrays like np.diff of its (H, W, C) colours along axes 0 and 1.
    # They may have rows and columns to spare, and channels of zeros.
    differences: Callable[[Box], tuple[np.ndarray, np.ndarray]]
    steepest: float = 0.0  # The data's range is taken to be at least this.
    whole_numbers: bool = False  # They are, if the images are.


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
    # `render` finds these: on the box and its ring, the unknown pixels in and next to the
    # selection, if there are any.
    unknown_source: np.ndarray | None = None
    unknown_target: np.ndarray | None = None

    @property
    def may_have_unknown(self) -> bool:
        source = self.source or self.target
        return source.unknown is not None or self.target.unknown is not None

    @property
    def is_plain(self) -> bool:
        """A clone between images of one kind, in which each channel gets its own differences."""
        source, target = self.source, self.target
        return (
            source is not None
            and self.gains is self.guidance is None
            and not (self.shift or self.grey)
            and source.array.dtype == target.array.dtype
        )

"""What the planar solver knows of a mask before it solves."""

import numpy as np

from .._equation.parts import survey
from .._inputs.placement import FreeEdges
from .layout import Free, Hierarchy, padded
from .levels import set_up_levels


class Shape:
    """A `Region` keeps it."""

    _hierarchy: Hierarchy | None = None

    def __init__(self, selected: np.ndarray, free: FreeEdges) -> None:
        self.size: tuple[int, int] = selected.shape
        self.free: Free = free[:]  # A plain tuple.
        self.map = padded(selected, np.uint8)
        self.pitch = self.map.size // (len(selected) + 4)
        self.turns, self.holes = survey(self.map, self.pitch)

    @property
    def hierarchy(self) -> Hierarchy:
        if self._hierarchy is None:
            levels = set_up_levels(self.map, *self.size, self.free, True)
            self._hierarchy = Hierarchy(self.map, *levels)
        return self._hierarchy

"""What the planar solver knows of a mask before it solves."""

import numpy as np

from .._equation.parts import survey
from .._inputs.placement import FreeEdges
from .layout import Free, Hierarchy, padded
from .levels import set_up_levels


class Shape:
    """A `Region` keeps it."""

    def __init__(self, selected: np.ndarray, free: FreeEdges) -> None:
        self.size: tuple[int, int] = selected.shape
        self.free: Free = free[:]  # A plain tuple.
        self.map = padded(selected, np.uint8)
        self.pitch = self.map.size // (len(selected) + 4)
        self.turns, self.holes = survey(self.map, self.map.view(np.int64), self.pitch)
        self._levels: dict[bool, Hierarchy] = {}

    def hierarchy(self, for_cycles: bool) -> Hierarchy:
        if for_cycles not in self._levels:
            levels = set_up_levels(self.map, *self.size, self.free, for_cycles)
            self._levels[for_cycles] = Hierarchy(self.map, *levels)
        return self._levels[for_cycles]

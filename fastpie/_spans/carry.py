"""Stores a right side so that its rounding errors do not add up."""

import numpy as np

from .._runtime.compile import inline
from .._runtime.lanes import Lanes, load, store, widen


@inline
def store_carrying(b: np.ndarray, cell: int, value: Lanes, lost: Lanes, exact: bool) -> Lanes:
    """Add what the last cell `lost`, and return what this one loses.

    In a repeating texture the errors would otherwise all have one sign.
    """
    if exact:
        store(b, cell, value)
        return lost
    value += lost
    store(b, cell, value)
    return value - widen(load(b, cell))

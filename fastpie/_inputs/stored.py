"""Arrays that stay in storage, such as Zarr's, and are read and written by slices."""

from typing import Any

import numpy as np


def is_stored(value: Any) -> bool:
    needed = ("shape", "__getitem__", "__setitem__")
    return (
        not isinstance(value, np.ndarray)
        and isinstance(getattr(value, "dtype", None), np.dtype)
        and all(hasattr(value, name) for name in needed)
    )


class StoredPixels:
    """Shows such an array as (H, W, C), and reads only the rows and columns that are asked for."""

    def __init__(self, array: Any) -> None:
        self._array = array
        self.shape, self.dtype = (*array.shape, 1)[:3], array.dtype

    def __getitem__(self, window: tuple[slice, slice]) -> np.ndarray:
        return np.atleast_3d(np.array(self._array[window]))

    def __setitem__(self, window: tuple[slice, slice], pixels: np.ndarray) -> None:
        self._array[window] = pixels if len(self._array.shape) == 3 else pixels[..., 0]

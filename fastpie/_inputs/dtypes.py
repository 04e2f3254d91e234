"""What each dtype's values mean.

uint8 and uint16 run from black to white. Floats and the other integers have no such scale: their
range is that of the values used, and kernels read them as floats.
"""

import numpy as np

LUMA = (0.299, 0.587, 0.114)

_WHITE = {"B": 255, "H": 65535}
_DEFAULT_TOL = {"B": 2e-3, "H": 1e-5, "e": 1e-4, "f": 1e-4, "d": 1e-8}
ACCEPTED = "integers of up to 32 bits, float16, float32 and float64"


def is_accepted(dtype: np.dtype) -> bool:
    return dtype.char in _DEFAULT_TOL or is_unscaled_integer(dtype)


def is_unscaled_integer(dtype: np.dtype) -> bool:
    return dtype.char not in _WHITE and dtype.kind in "iu" and dtype.itemsize <= 4


def has_white(dtype: np.dtype) -> bool:
    return dtype.char in _WHITE


def white(dtype: np.dtype) -> int:
    return _WHITE.get(dtype.char, 1)


def default_tol(dtype: np.dtype) -> float:
    """0 stands for "within 1": see `Settings.share`."""
    return _DEFAULT_TOL.get(dtype.char, 0.0)


def kernel_dtype(dtype: np.dtype) -> np.dtype:
    if dtype.char in "BHfd":
        return np.dtype(dtype.char)
    return np.dtype(np.float32 if dtype.itemsize <= 2 else np.float64)


def rounded(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Floats in an image's dtype: integers are rounded and clipped."""
    if dtype.kind != "f":
        values = np.rint(values).clip(np.iinfo(dtype).min, np.iinfo(dtype).max)
    return values.astype(dtype)

"""Seeded images, and masks of every awkward kind."""

import functools
import os

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from fastpie._planes import shape
from fastpie._spans import choose

from .reference import white

# That run compiles everything again, and no index depends on the dtype.
BOUNDS_CHECKED = bool(os.environ.get("NUMBA_BOUNDSCHECK"))
DTYPES = ["uint8", "uint16", "float32", "float64"]
MODES = ["normal", "mixed", "average"]
SOLVERS = ["auto", "multigrid", "direct", "sor"]


def in_turn(first, second, third):
    """Each of `first` with each of `second`, and with them the values of `third` in turn.

    Any two values meet in some case, as long as `third` is the shortest list.
    """
    assert len(third) <= min(len(first), len(second))
    return [
        (one, other, third[(i + j) % len(third)])
        for i, one in enumerate(first)
        for j, other in enumerate(second)
    ]


def count_set_ups(monkeypatch):
    """A list that gets the name of each function that sets up a solver, at each call."""
    calls = []
    for module, name in (choose, "set_up"), (shape, "set_up_levels"):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, f=real: calls.append(f.__name__) or f(*a))
    return calls


def picture(shape, dtype="uint8", seed=0):
    """Large shapes with sharp edges, under noise."""
    rng = np.random.default_rng(seed)
    shapes = ndimage.gaussian_filter(rng.normal(size=shape), 4, axes=(0, 1)) > 0
    return ((0.6 * shapes + 0.4 * rng.random(shape)) * white(dtype)).astype(dtype)


def pair(shape, dtype="uint8"):
    return picture(shape, dtype, seed=1), picture(shape, dtype, seed=2)


def _text(size):
    image = Image.new("1", (30, 14))
    ImageDraw.Draw(image).text((1, 0), "Pie8", fill=1)
    return np.array(image.resize(size[::-1]))


def zoo(size):
    """Boolean masks by name."""
    return {name: mask.copy() for name, mask in _zoo(tuple(size)).items()}


@functools.lru_cache(maxsize=4)
def _zoo(size):
    rows, cols = np.indices(size)
    y, x = 2 * rows / (size[0] - 1) - 1, 2 * cols / (size[1] - 1) - 1
    radius, angle = np.hypot(x, y), np.arctan2(y, x)
    blob = radius < 0.8 + 0.08 * np.sin(5 * angle)
    inner = (abs(x) < 0.9) & (abs(y) < 0.9)
    noise = np.random.default_rng(3).random(size)
    one = (rows == size[0] // 2 | 1) & (cols == size[1] // 3 | 1)
    return {
        "blob": blob,
        "ring": (radius > 0.6) & (radius < 0.9),
        "text": _text(size),
        "odd rows": inner & (rows % 4 == 1),
        "even rows": inner & (rows % 4 == 2),
        "one row": inner & (rows == size[0] // 3),
        "columns": cols % 2 == 1,
        "diagonals": (rows + cols) % 7 == 0,
        "checkerboard": (rows + cols) % 2 == 0,
        "large checkerboard": (rows // 3 + cols // 3) % 2 == 0,
        "slits": blob & ((rows % 11 != 5) | (x > 0.5)),
        "maze": ~((rows % 8 == 3) & (np.where(rows % 16 < 8, x, -x) < 0.8)),
        "pinholes": blob & (noise > 0.003),
        "speckle": blob & (noise > 0.3),
        "dust": noise > 0.9,
        "islands": (rows % 9 > 2) & (cols % 11 > 3),
        "far islands": (np.hypot(x - 0.8, y - 0.8) < 0.15) | (np.hypot(x + 0.8, y + 0.8) < 0.15),
        "one pixel": one,
        "corner pixel": (rows == 0) & (cols == 0),
        "one edge": np.hypot(x, y + 1) < 0.8,
        "two edges": np.hypot(x - 1, y - 1) < 1.5,
        "opposite edges": abs(y) < 0.5,
        "three edges": rows > 0,
        "four edges": radius > 0.3,
        "everything": rows >= 0,
        "all but one": ~one,
        "all but a corner": (rows > 0) | (cols > 0),
    }


MASKS = list(zoo((16, 16)))

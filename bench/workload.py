"""The workloads: one photograph cloned into another through a blob, and many small patches."""

import functools
from typing import NamedTuple

import numpy as np
from PIL import Image
from skimage import data

Size = tuple[int, int]

STANDARD_SIZES = [(256, 256), (512, 512), (600, 800), (1024, 1024), (1080, 1920), (2048, 2048)]
SMALL, SQUARE, HD, LARGE = (32, 32), (1024, 1024), (1080, 1920), (3000, 4000)
HARD_MASKS = ["horse", "ring", "slits", "pinholes", "speckle"]
MODES = ("normal", "mixed")
PATCH_COUNT, PATCH_TARGET, FRAME_COUNT = 300, (256, 256), 32


class Clone(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    mask: np.ndarray
    offset: tuple[int, int]
    mode: str


def _resized(array: np.ndarray, size: Size) -> np.ndarray:
    return np.array(Image.fromarray(array).resize(size[::-1], Image.Resampling.BICUBIC))


@functools.lru_cache(maxsize=2)
def photographs(size: Size) -> tuple[np.ndarray, np.ndarray]:
    return _resized(data.astronaut(), size), _resized(data.coffee(), size)


def make_mask(size: Size, name: str = "blob") -> np.ndarray:
    """A mask of 0 and 255."""
    y = np.linspace(-1, 1, size[0], dtype=np.float32)[:, None]
    x = np.linspace(-1, 1, size[1], dtype=np.float32)
    angle, radius = np.arctan2(y, x), np.hypot(x, y)
    selected = radius < 0.85 + 0.08 * np.sin(5 * angle) + 0.04 * np.cos(11 * angle)
    if name == "at the edge":
        selected = np.roll(selected, -(size[0] // 6), 0) & (y < 0.67)
    elif name == "horse":
        selected = _resized(np.uint8(255) * ~data.horse(), size) > 127
    elif name == "ring":
        selected = (radius > 0.7) & (radius < 0.9)
    elif name == "slits":
        selected[37::53, : size[1] * 3 // 4] = False
    elif name in ("pinholes", "speckle"):
        selected &= np.random.default_rng(0).random(size) > (0.3 if name == "speckle" else 0.001)
    return np.uint8(255) * selected


def patches() -> list[Clone]:
    """What augmentation scripts call: patches of about 50 pixels, into one small target."""
    random = np.random.default_rng(0)
    photograph, target = photographs(PATCH_TARGET)
    clones = []
    for number in range(PATCH_COUNT):
        size = np.minimum(15 + random.gamma(shape=2, scale=22, size=2), 205).astype(int)
        (top, left), offset = random.integers(PATCH_TARGET - size, size=(2, 2), endpoint=True)
        source = photograph[top : top + size[0], left : left + size[1]].copy()
        # The mask changes at every second clone, so that each mode meets both.
        rectangle = np.pad(np.full(size - 2, 255, np.uint8), 1)
        mask = rectangle if number // 2 % 2 else make_mask(tuple(size))
        clones.append(Clone(source, target, mask, tuple(offset.tolist()), MODES[number % 2]))
    return clones


def frames() -> list[Clone]:
    """A grey clip, in which both pictures pan and the mask stays."""
    source, target = (each[..., 1] for each in photographs(PATCH_TARGET))
    mask = make_mask(PATCH_TARGET)
    return [
        Clone(np.roll(source, k, 0), np.roll(target, k, 1), mask, (0, 0), "normal")
        for k in range(FRAME_COUNT)
    ]

"""The weighted solver's workloads: four fields and a volume."""

from typing import NamedTuple

import numpy as np
from PIL import Image
from skimage import data

from tests.weighted_reference import differences_of, edges_within

from .workload import make_mask

FIELDS = {
    "blob": "a blob with a free rim",
    "missing": "20% of the differences missing",
    "photograph": "weights from a photograph's edges",
    "slits": "free slits every 37 columns",
}
FIELD_SIDE, VOLUME_SIDE = 1024, 128


class Field(NamedTuple):
    picture: np.ndarray  # The exact result, but for a constant in each connected part.
    differences: list[np.ndarray]
    weights: list[np.ndarray]


def _resized(image: np.ndarray, height: int, width: int) -> np.ndarray:
    return np.array(Image.fromarray(image).resize((width, height), Image.Resampling.BICUBIC))


def field(name: str, side: int = FIELD_SIDE) -> Field:
    picture = _resized(data.camera(), side, side) / np.float32(256)  # Its differences are exact.
    differences, selected = differences_of(picture, 2), np.ones(picture.shape, bool)
    if name == "blob":
        selected = make_mask(picture.shape) > 0
    elif name == "slits":
        selected[: side * 7 // 8, 37::37] = False
    weights = edges_within(selected)
    if name == "missing":
        random = np.random.default_rng(0)
        weights = [random.random(each.shape) > 0.2 for each in differences]
    elif name == "photograph":
        weights = [1 / (1 + (each / 0.01) ** 2) for each in differences]
    return Field(picture, differences, weights)


def volume(side: int = VOLUME_SIDE, mask: str = "ball") -> tuple[np.ndarray, ...]:
    """A source, a target and a mask, which leaves the outermost voxels alone."""
    random, ramp = np.random.default_rng(0), np.linspace(-1, 1, side, dtype=np.float32)
    z, y, x = np.ix_(ramp, ramp, ramp)
    source, target = (
        0.4 + 0.2 * np.sin(k * x + 2 * y) * np.cos(k * z) + random.random((side,) * 3, "f") / 5
        for k in (3, 7)
    )
    if mask == "ball":
        return source, target, x**2 + y**2 + z**2 < 0.95**2
    return source, target, np.pad(np.ones((side - 2,) * 3, bool), 1)

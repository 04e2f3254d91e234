"""Measures how much a clone flickers in a still scene, with each remedy that one might try.

Run it as `python -m bench.flicker`. It prints a Markdown table. Nothing here is timed.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage
from skimage import data

import fastpie

from .report.markdown import table

FRAMES, JITTER, SIDE = 24, 3, 160
RADIUS = 56  # Of the mask, which is a disc.
INSIDE = RADIUS - 16  # No jitter or feather reaches this far in.
HAIR = 3  # Its half width.

Masks = list[np.ndarray]


class Remedy(NamedTuple):
    prepare: Callable[[Masks], list[Any]] = list
    options: Mapping[str, Any] = {}


def feathered(masks: Masks) -> Masks:
    blurred = (ndimage.gaussian_filter(np.float32(mask), 4) for mask in masks)
    return [np.where(mask < 0.02, 0, mask.clip(max=1)) for mask in blurred]


def averaged(masks: Masks) -> Masks:
    """A running mean, in which each new mask counts for a fifth."""
    means = [np.float32(masks[0])]
    for mask in masks[1:]:
        means.append(0.8 * means[-1] + 0.2 * np.float32(mask))
    return [np.where(mean < 0.02, 0, mean) for mean in means]


def fixed(masks: Masks) -> list[fastpie.Region]:
    return [fastpie.Region(np.any(masks, axis=0))] * len(masks)


REMEDIES = {
    "none": Remedy(),
    "`robust=True`": Remedy(options={"robust": True}),
    "`falloff=16`": Remedy(options={"falloff": 16}),
    "`falloff=4`": Remedy(options={"falloff": 4}),
    "a feathered mask": Remedy(feathered, {"soft": True}),
    "a running mean of the masks": Remedy(averaged, {"soft": True}),
    "a running mean, feathered": Remedy(lambda masks: feathered(averaged(masks)), {"soft": True}),
    "a running mean, and `robust=True`": Remedy(averaged, {"soft": True, "robust": True}),
    "one fixed `Region`": Remedy(fixed),
    "one fixed `Region`, and `robust=True`": Remedy(fixed, {"robust": True}),
}


def scenes() -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Every ordered pair of four photographs, each cut at a random place."""
    random = np.random.default_rng(0)
    photographs = [data.astronaut(), data.chelsea(), data.coffee(), data.rocket()]

    def cut(image: np.ndarray) -> np.ndarray:
        top, left = random.integers(np.subtract(image.shape[:2], SIDE))
        return image[top : top + SIDE, left : left + SIDE].copy()

    for source in photographs:
        yield from ((cut(source), cut(target)) for target in photographs if target is not source)


def from_centre(shift: Any = (0, 0)) -> np.ndarray:
    rows, cols = np.indices((SIDE, SIDE)) - SIDE // 2
    return np.hypot(rows - shift[0], cols - shift[1])


def with_a_hair(target: np.ndarray, frame: int) -> np.ndarray:
    """In every other frame, a black or white line runs from the top edge to just inside the rim."""
    shown = target.copy()
    if frame % 2:
        col, colour = SIDE // 2 - FRAMES + 2 * frame, 0 if target.mean() > 100 else 255
        shown[: SIDE // 2 - RADIUS + 8, col - HAIR : col + HAIR] = colour
    return shown


def changes(source: np.ndarray, targets: list[np.ndarray], masks: Masks, remedy: Remedy) -> Any:
    """Each pixel's mean change from one frame to the next, in levels of 255."""
    pairs = zip(targets, remedy.prepare(masks), strict=True)
    clip = [fastpie.seamless_clone(source, *pair, **remedy.options) for pair in pairs]
    return np.abs(np.diff(np.float32(clip), axis=0)).mean(axis=(0, 3))


def flicker(remedy: Remedy) -> np.ndarray:
    """For each scene: inside and at the rim with a mask that jitters, and inside with a hair."""
    random, distance, found = np.random.default_rng(1), from_centre(), []
    inside, rim = distance < INSIDE, abs(distance - RADIUS) <= JITTER
    for source, target in scenes():
        shifts = random.integers(-JITTER, JITTER, (FRAMES, 2), endpoint=True)
        masks = [from_centre(shift) < RADIUS for shift in shifts]
        jitter = changes(source, [target] * FRAMES, masks, remedy)
        crossed = [with_a_hair(target, frame) for frame in range(FRAMES)]
        hair = changes(source, crossed, [distance < RADIUS] * FRAMES, remedy)
        found.append([jitter[inside].mean(), jitter[rim].mean(), hair[inside].mean()])
    return np.array(found)


def main() -> None:
    rows = []
    for name, remedy in REMEDIES.items():
        found = flicker(remedy)
        both = zip(found.mean(axis=0), found.max(axis=0), strict=True)
        rows.append([name, *(f"{mean:.1f} ({worst:.1f})" for mean, worst in both)])
    print(table(["remedy", "jitter: inside", "jitter: at the rim", "a hair: inside"], rows))


if __name__ == "__main__":
    main()

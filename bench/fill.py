"""Fills holes in terrain and in photographs, beside GDAL, OpenCV and scikit-image.

Run it as `python -m bench.fill`. It prints Markdown tables of the errors and the times, or of
the one that you name.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import cv2
import numpy as np
from matplotlib.cbook import get_sample_data
from rasterio.fill import fillnodata
from scipy import ndimage
from skimage import data
from skimage.restoration import inpaint_biharmonic

import fastpie

from . import heap
from .report.markdown import ms, table
from .timing import Call, take_turns

OURS = "`solve_poisson`"
HOLES = ("spots", "scratches", "speckle", "large holes")
DRAWS = 4  # Of each kind of hole, for the errors.
TIMED_SIDE = 1024


def subjects() -> dict[str, list[np.ndarray]]:
    """A real elevation model in metres, and RGB photographs."""
    with get_sample_data("jacksboro_fault_dem.npz") as model:
        terrain = model["elevation"].astype(np.float32)
    return {"terrain": [terrain], "photographs": [data.astronaut(), data.coffee(), data.chelsea()]}


def make_holes(kind: str, size: tuple[int, ...], seed: int) -> np.ndarray:
    """Their number follows the area, and their size does not. None touches the edge."""
    random, holes, area = np.random.default_rng(seed), np.zeros(size, np.uint8), size[0] * size[1]

    def places(pixels_each: int, margin: int) -> list[list[int]]:
        corner = np.subtract(size[::-1], margin)
        return random.integers(margin, corner, (max(area // pixels_each, 1), 2)).tolist()

    if kind == "speckle":
        holes[random.random(size) < 0.1] = 1
    elif kind == "scratches":
        for start in places(20_000, 65):
            cv2.line(holes, start, (start + random.integers(-60, 61, 2)).tolist(), 1, 3)
    else:
        radius, pixels_each = (5, 4_000) if kind == "spots" else (40, 100_000)
        for centre in places(pixels_each, radius + 2):
            cv2.circle(holes, centre, radius, 1, -1)
    return np.pad(holes[2:-2, 2:-2], 2).astype(bool)


def _gdal(image: np.ndarray, holes: np.ndarray, reach: float, smoothing: int) -> Call:
    """It fills one band at a time, in place."""
    given, known = np.moveaxis(np.atleast_3d(image), 2, 0), np.uint8(~holes)
    bands = given.copy()

    def run() -> list[np.ndarray]:
        return [fillnodata(band, known, reach, smoothing) for band in bands]

    return Call(run, partial(np.copyto, bands, given))


def contenders(image: np.ndarray, holes: np.ndarray) -> dict[str, list[Call]]:
    """Each with the settings that are worth trying. None sees what the holes held."""
    image = image * ~(holes if image.ndim == 2 else holes[..., None])
    depth = float(ndimage.distance_transform_edt(holes).max())
    reaches, channels = (depth + 2, 100), None if image.ndim == 2 else -1
    return {
        OURS: [Call(partial(fastpie.solve_poisson, image, holes))],
        "GDAL's defaults": [_gdal(image, holes, 100, 0)],
        "GDAL": [_gdal(image, holes, reach, passes) for reach in reaches for passes in (0, 3, 20)],
        "OpenCV": [
            Call(partial(cv2.inpaint, image, np.uint8(holes), radius, method))
            for method in (cv2.INPAINT_TELEA, cv2.INPAINT_NS)
            for radius in (1, 3, 5)
        ],
        "biharmonic": [Call(partial(inpaint_biharmonic, image, holes, channel_axis=channels))],
    }


def _squared_error(call: Call, truth: np.ndarray, holes: np.ndarray) -> float:
    call.reset()
    result: Any = call.run()
    filled = np.dstack(result).reshape(truth.shape) if isinstance(result, list) else result
    if truth.dtype == np.uint8 and filled.dtype.kind == "f":
        filled = 255 * filled  # scikit-image returns 0..1.
    return float(np.mean(np.subtract(filled[holes], truth[holes], dtype=float) ** 2))


def errors(images: list[np.ndarray], kind: str) -> dict[str, float]:
    """The root mean square over all images and draws, at each contender's best setting."""
    squares: dict[str, list[list[float]]] = {}
    for number, image in enumerate(images * DRAWS):
        holes = make_holes(kind, image.shape[:2], number)
        for who, calls in contenders(image, holes).items():
            squares.setdefault(who, []).append([_squared_error(c, image, holes) for c in calls])
    return {who: float(np.mean(each, axis=0).min() ** 0.5) for who, each in squares.items()}


def seconds(images: list[np.ndarray], kind: str) -> dict[str, float]:
    """On the first image, mirrored to a larger size, at each contender's quickest setting."""
    more = [(0, TIMED_SIDE - side) for side in images[0].shape[:2]] + [(0, 0)]
    image = np.pad(images[0], more[: images[0].ndim], "symmetric")
    every = contenders(image, make_holes(kind, image.shape[:2], 0))
    # The least reach and no smoothing for GDAL; the least radius for both methods of OpenCV.
    quickest = {who: calls[:: 3 if who == "OpenCV" else len(calls)] for who, calls in every.items()}
    times = take_turns({(who, n): c for who in quickest for n, c in enumerate(quickest[who])})
    return {who: min(time for (each, _), time in times.items() if each == who) for who in every}


def _rows(measure: Callable[..., dict[str, float]]) -> Iterator[tuple[str, dict[str, float]]]:
    for name, images in subjects().items():
        for kind in HOLES:
            yield f"{name}, {kind}", measure(images, kind)


def as_table(corner: str, measure: Callable[..., dict[str, float]], cell: Callable) -> str:
    """The least figure of each row is bold."""
    found = dict(_rows(measure))
    rows = [
        [name, *(f"**{cell(x)}**" if x == min(row.values()) else cell(x) for x in row.values())]
        for name, row in found.items()
    ]
    return table([corner, *next(iter(found.values()))], rows)


PARTS = {
    "errors": partial(as_table, "root mean square error", errors, "{:.1f}".format),
    "times": partial(as_table, f"ms at {TIMED_SIDE}x{TIMED_SIDE}", seconds, ms),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.fill", description=__doc__)
    parser.add_argument("part", nargs="?", choices=PARTS)
    part = parser.parse_args().part
    heap.restart_keeping_pages()
    for name in [part] if part else PARTS:
        print(PARTS[name](), end="\n\n", flush=True)


if __name__ == "__main__":
    main()

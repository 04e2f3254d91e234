"""Mosaics against OpenCV's stitching parts and enblend: the times, and the errors beside them.

Run it with: python -m bench.mosaic
"""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
import tifffile
from skimage import data

import fastpie
from tests.mosaic_scenes import error_after_one_gain, photograph, save_as_layer, vignetting

from . import heap
from .report.weighted_tables import mosaics
from .timing import Call, take_turns

# Megapixels, the grid, and whether the last tile is missing.
SIZES = {"10 MP, 3x3": (10, (3, 3), False), "50 MP, 4x4 less a corner": (50, (4, 4), True)}
SMALL_TILE, MANY = 128, [(10, 12), (20, 25), (40, 50)]
HUGE_GRID, HUGE_SIDE = 8, 20_000
_BANDS, _PIXELS_TO_MEASURE_ON = 5, 1e5  # As in OpenCV's own Stitcher.
_SAMPLED = np.s_[::3, ::3]  # The pixels on which errors are measured.


class Shoot(NamedTuple):
    tiles: list[np.ndarray]
    offsets: list[tuple[int, int]]
    truth: np.ndarray

    def shares(self) -> list[np.ndarray]:
        """For each tile, a mask of the pixels that lie deepest in it."""
        height, width = self.tiles[0].shape[:2]
        depth = np.minimum.outer(
            *(np.minimum(np.r_[1 : n + 1], np.r_[n:0:-1]) for n in (height, width))
        )
        deepest = np.zeros(self.truth.shape[:2], np.int16)
        windows = [deepest[i : i + height, j : j + width] for i, j in self.offsets]
        for window in windows:
            np.maximum(window, depth, out=window)
        return [np.uint8(255) * (window == depth) for window in windows]

    def error(self, result: np.ndarray) -> float:
        known = np.zeros(self.truth.shape[:2], bool)
        for tile, (top, left) in zip(self.tiles, self.offsets, strict=True):
            known[top : top + tile.shape[0], left : left + tile.shape[1]] = True
        return error_after_one_gain(
            *(each[_SAMPLED][known[_SAMPLED]] for each in (result[..., :3], self.truth))
        )


def shoot(shape: tuple[int, int], grid: tuple[int, int], depth: float = 0.35) -> Shoot:
    """Gains from 0.55 to 1, vignetting, and a little noise."""
    picture = cv2.resize(data.coffee(), shape[::-1], interpolation=cv2.INTER_CUBIC)
    return Shoot(*photograph(picture, grid, shading=vignetting(depth), noise=1))


def sized(name: str, depth: float = 0.35) -> Shoot:
    megapixels, grid, missing = SIZES[name]
    height = round((megapixels * 1e6 / 1.5) ** 0.5)
    tiles, offsets, truth = shoot((height, height * 3 // 2), grid, depth)
    return Shoot(tiles[: len(tiles) - missing], offsets[: len(tiles) - missing], truth)


def by_opencv(scene: Shoot, shares: list[np.ndarray] | None) -> np.ndarray:
    """The gains are fitted on small copies, and so are the seams unless `shares` gives them."""
    size, corners = scene.tiles[0].shape[1::-1], [each[::-1] for each in scene.offsets]
    scale = min((_PIXELS_TO_MEASURE_ON / size[0] / size[1]) ** 0.5, 1)
    small = [cv2.resize(tile, None, fx=scale, fy=scale) for tile in scene.tiles]
    places = [(round(x * scale), round(y * scale)) for x, y in corners]
    whole = [np.full(each.shape[:2], 255, np.uint8) for each in small]
    gains = cv2.detail_GainCompensator()
    gains.feed(places, small, whole)
    if shares is None:
        small = [
            np.float32(gains.apply(k, places[k], each, whole[k])) for k, each in enumerate(small)
        ]
        found = cv2.detail_GraphCutSeamFinder("COST_COLOR").find(small, places, whole)
        shares = [cv2.resize(cv2.dilate(each, None), size).get() for each in found]
    blender = cv2.detail_MultiBandBlender(0, _BANDS)
    blender.prepare((0, 0, *scene.truth.shape[1::-1]))
    for k, (tile, corner, share) in enumerate(zip(scene.tiles, corners, shares, strict=True)):
        blender.feed(gains.apply(k, corner, tile.copy(), share).astype(np.int16), share, corner)
    return cv2.convertScaleAbs(blender.blend(None, None)[0])


def in_memory(name: str) -> dict[str, dict[str, float]]:
    scene = sized(name)
    ours = partial(fastpie.blend_mosaic, scene.tiles, scene.offsets)
    calls: dict[str, Callable[[], np.ndarray]] = {
        "plain": ours,
        "match": partial(ours, match=True),
        "cut": partial(ours, match=True, seams="cut"),
        "OpenCV": partial(by_opencv, scene, scene.shares()),
        "OpenCV, cut": partial(by_opencv, scene, None),
    }
    seconds = take_turns({who: Call(call) for who, call in calls.items()})
    return {who: {"seconds": seconds[who], "error": scene.error(calls[who]())} for who in calls}


def _process(*command: Any) -> dict[str, float]:
    """Its seconds and peak bytes. A child inherits its parent's peak, so a small one starts it."""
    parent = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    start = time.perf_counter()
    said = subprocess.check_output(
        [sys.executable, "-c", parent, *map(str, command)],
        stderr=subprocess.DEVNULL,
        env=heap.environment(heap.DEFAULT),
    )
    return {"seconds": time.perf_counter() - start, "bytes": 1024 * int(said.split()[-1])}


def on_files(name: str) -> dict[str, dict[str, float]]:
    """Whole processes, from layers as nona writes them to a deflated TIFF."""
    scene, found = sized(name), {}
    commands = {"command": [sys.executable, "-m", "fastpie", "mosaic"]}
    if shutil.which("enblend"):
        commands["enblend"] = ["enblend", "--compression=deflate"]
    with tempfile.TemporaryDirectory() as folder:
        files, output = (
            [Path(folder, f"{k}.tif") for k in range(len(scene.tiles))],
            f"{folder}/out.tif",
        )
        for each in zip(files, scene.tiles, scene.offsets, strict=True):
            save_as_layer(*each)
        _process(*commands["command"], "-o", output, *files[:2])  # It compiles.
        for who, command in commands.items():
            found[who] = _process(*command, "-o", output, *files)
            found[who]["error"] = scene.error(tifffile.imread(output))
    return found


def many_tiles() -> dict[str, dict[str, float]]:
    calls, scenes = {}, {}
    for grid in MANY:
        scene = shoot(tuple(round(SMALL_TILE * (0.8 * n + 0.2)) + 1 for n in grid), grid)
        calls[str(len(scene.tiles))] = partial(
            fastpie.blend_mosaic, *scene[:2], match=True, seams="cut"
        )
        scenes[str(len(scene.tiles))] = scene
    seconds = take_turns({count: Call(call) for count, call in calls.items()})
    return {n: {"seconds": seconds[n], "error": scenes[n].error(calls[n]())} for n in calls}


def write_huge(folder: Path) -> tuple[list[Any], np.ndarray]:
    """The command's arguments for 400 MP in 64 files, and every 20th pixel of their picture."""
    side = int(HUGE_SIDE / (0.8 * HUGE_GRID + 0.2)) // 5 * 5 + 5
    step, random, photo = side * 4 // 5, np.random.default_rng(0), data.astronaut()
    total = step * (HUGE_GRID - 1) + side
    shade = np.float32(vignetting(0.35)(*np.ogrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]))

    def view(top: int, left: int, size: int, stride: int = 1) -> np.ndarray:
        matrix = np.array([[stride, 0, left], [0, stride, top]]) * (len(photo) - 1) / total
        return cv2.warpAffine(
            photo, matrix, (size, size), flags=cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR
        )

    files = [folder / f"{k:02}.tif" for k in range(HUGE_GRID**2)]
    for file, (i, j) in zip(files, np.ndindex(HUGE_GRID, HUGE_GRID), strict=True):
        factors = shade[..., None] * random.uniform(0.55, 1)
        tifffile.imwrite(file, np.uint8(view(i * step, j * step, side) * factors + 0.5))
    arguments = [*files, "--grid", HUGE_GRID, HUGE_GRID, "--overlap", "20%"]
    return arguments, view(0, 0, -(-total // 20), 20)


def huge() -> dict[str, dict[str, float]]:
    import zarr

    found = {}
    with tempfile.TemporaryDirectory() as folder:
        arguments, truth = write_huge(Path(folder))
        for suffix, read in (".tif", tifffile.imread), (".zarr", zarr.open_array):
            output = f"{folder}/out{suffix}"
            found[suffix] = _process(
                sys.executable, "-m", "fastpie", "mosaic", *arguments, "-o", output
            )
            found[suffix]["error"] = error_after_one_gain(read(output)[::20, ::20], truth)
    return found


def measure() -> dict[str, Any]:
    return {
        "in_memory": {name: in_memory(name) for name in SIZES},
        "on_files": {name: on_files(name) for name in SIZES},
        "many_tiles": many_tiles(),
        "huge": huge(),
    }


if __name__ == "__main__":
    heap.restart_keeping_pages()
    print(mosaics(measure()))

"""Work on files: a batch of JPEG jobs, and a clone into a target too large for memory."""

import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import zarr

import fastpie

from .plan import HD
from .probes import in_a_new_process, status
from .workload import make_mask, photographs

JOBS, MANY_JOBS, TURNS = 200, 2000, 3
OPENCV_JOBS = 10  # For each turn. Its loop costs the same for every job, and 200 take five minutes.
QUALITY = 95
HUGE_TARGET, PATCH = (40_000, 40_000, 3), (2000, 2000)


def _batch(folder: Path, count: int) -> tuple[float, int]:
    """Jobs a second, and the process's peak resident bytes."""
    inputs = {
        "source": folder / "source.jpg",
        "target": folder / "target.jpg",
        "mask": folder / "mask.png",
    }
    jobs = [inputs | {"output": folder / f"{number}.jpg"} for number in range(count)]
    fastpie.batch.run(jobs[:1])
    start = time.perf_counter()
    results = fastpie.batch.run(jobs, quality=QUALITY)
    assert all(result.status == "done" for result in results)
    return count / (time.perf_counter() - start), status("VmHWM")


def _opencv_loop(folder: Path) -> float:
    start = time.perf_counter()
    for number in range(OPENCV_JOBS):
        source, target = (cv2.imread(str(folder / name)) for name in ("source.jpg", "target.jpg"))
        mask = cv2.imread(str(folder / "mask.png"), cv2.IMREAD_GRAYSCALE)
        result = cv2.seamlessClone(source, target, mask, (HD[1] // 2, HD[0] // 2), cv2.NORMAL_CLONE)
        cv2.imwrite(str(folder / f"{number}.jpg"), result, [cv2.IMWRITE_JPEG_QUALITY, QUALITY])
    return OPENCV_JOBS / (time.perf_counter() - start)


def _clone_on_disk(folder: Path, kind: str) -> tuple[float, int]:
    """Seconds, and the process's peak resident bytes."""
    (source, background), mask = photographs(PATCH), make_mask(PATCH)
    fastpie.seamless_clone(source[:64, :64], background[:64, :64])
    if kind == "Zarr":
        target: Any = zarr.create_array(
            folder / kind, shape=HUGE_TARGET, chunks=(512, 512, 3), dtype="uint8"
        )
    else:
        target = np.memmap(folder / kind, np.uint8, "w+", shape=HUGE_TARGET)
    target[19_000:21_000, 19_000:21_000] = background
    start = time.perf_counter()
    fastpie.seamless_clone(source, target, mask, (19_000, 19_000), out=target)
    return time.perf_counter() - start, status("VmHWM")


def measure() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, image in zip(
            ("source.jpg", "target.jpg", "mask.png"), (*photographs(HD), make_mask(HD)), strict=True
        ):
            fastpie.io.write_image(folder / file, image)
        turns = [
            (*in_a_new_process(_batch, folder, JOBS), _opencv_loop(folder)) for _ in range(TURNS)
        ]
        rate, memory, opencv = map(statistics.median, zip(*turns, strict=True))
        return {
            "rate": rate,
            "opencv": opencv,
            "memory": {JOBS: memory, MANY_JOBS: in_a_new_process(_batch, folder, MANY_JOBS)[1]},
            "disk": {
                kind: in_a_new_process(_clone_on_disk, folder, kind)
                for kind in ("np.memmap", "Zarr")
            },
        }

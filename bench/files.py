"""Work on files: a batch of JPEG jobs, and a clone into a target too large for memory."""

import multiprocessing
import os
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import zarr

import fastpie

from . import heap
from .contenders import opencv_point
from .memory import status
from .timing import Call, take_turns
from .workload import HD, make_mask, photographs

WORKERS = len(os.sched_getaffinity(0))
JOBS, MANY_JOBS = 20 * WORKERS, 200 * WORKERS
OPENCV_JOBS = 3  # For each worker and turn. Its loop costs the same for every job.
QUALITY = 95
HUGE_TARGET, PATCH = (40_000, 40_000, 3), (2000, 2000)
_INPUTS = {"source": "source.jpg", "target": "target.jpg", "mask": "mask.png"}


def _batch(folder: Path, count: int) -> None:
    inputs = {column: folder / name for column, name in _INPUTS.items()}
    jobs = [inputs | {"output": folder / f"{number}.jpg"} for number in range(count)]
    results = fastpie.batch.run(jobs, workers=WORKERS, quality=QUALITY)
    assert all(result.status == "done" for result in results)


def _opencv_loop(folder: Path, worker: int) -> None:
    """One worker's share. As in a batch, it has one thread, and reads the mask once."""
    cv2.setNumThreads(1)
    mask = cv2.imread(str(folder / _INPUTS["mask"]), cv2.IMREAD_GRAYSCALE)
    point = opencv_point(mask)
    for number in range(OPENCV_JOBS):
        source, target = (cv2.imread(str(folder / _INPUTS[each])) for each in ("source", "target"))
        result = cv2.seamlessClone(source, target, mask.copy(), point, cv2.NORMAL_CLONE)
        output = folder / f"opencv-{worker}-{number}.jpg"
        assert cv2.imwrite(str(output), result, [cv2.IMWRITE_JPEG_QUALITY, QUALITY])


def _rates(folder: Path) -> dict[str, float]:
    """Jobs a second."""
    # Processes, because only the main thread's heap is sure to keep its pages.
    with multiprocessing.get_context("spawn").Pool(WORKERS) as pool:
        loops = partial(pool.map, partial(_opencv_loop, folder), range(WORKERS), chunksize=1)
        seconds = take_turns({"ours": Call(partial(_batch, folder, JOBS)), "opencv": Call(loops)})
    return {"ours": JOBS / seconds["ours"], "opencv": WORKERS * OPENCV_JOBS / seconds["opencv"]}


def _batch_peak(folder: Path, count: int) -> int:
    _batch(folder, count)
    return status("VmHWM")


def _clone_on_disk(folder: Path, kind: str) -> tuple[float, int]:
    """Seconds, and the process's peak resident bytes."""
    (source, background), mask = photographs(PATCH), make_mask(PATCH)
    if kind == "Zarr":
        target: Any = zarr.create_array(
            folder / kind, shape=HUGE_TARGET, chunks=(512, 512, 3), dtype="uint8"
        )
    else:
        target = np.memmap(folder / kind, np.uint8, "w+", shape=HUGE_TARGET)

    def restore() -> None:
        target[19_000 : 19_000 + PATCH[0], 19_000 : 19_000 + PATCH[1]] = background

    run = partial(fastpie.seamless_clone, source, target, mask, (19_000, 19_000), out=target)
    return take_turns({kind: Call(run, restore)})[kind], status("VmHWM")


def measure() -> dict[str, Any]:
    probe = partial(heap.in_a_new_process, heap.DEFAULT)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, image in zip(_INPUTS.values(), (*photographs(HD), make_mask(HD)), strict=True):
            fastpie.io.write_image(folder / file, image)
        return {
            "workers": WORKERS,
            "rates": _rates(folder),
            "memory": {count: probe(_batch_peak, folder, count) for count in (JOBS, MANY_JOBS)},
            "disk": {kind: probe(_clone_on_disk, folder, kind) for kind in ("np.memmap", "Zarr")},
        }

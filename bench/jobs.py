"""A job is a contender and its work. This names them, and builds their inputs."""

from typing import NamedTuple

import numpy as np

from .workload import Clone, Size, frames, make_mask, patches, photographs

OURS, DROP_IN, OPENCV = "seamless_clone", "drop-in", "OpenCV"
MANY, OPENCV_THREADS = "clone_many", "OpenCV on two threads"
FRAMES = "frames"  # In place of a size: a clip with one mask.
PATCHES = "patches"  # In place of a size: the whole patch workload, which has its own modes.


class Job(NamedTuple):
    who: str  # A key of `contenders.CONTENDERS`.
    size: Size | str
    mode: str = "normal"  # Or the name of an edit.
    mask: str = "blob"
    pixels: str = "uint8"  # The dtype of an RGB image, or "grey" for one channel of uint8.

    @property
    def work(self) -> str:
        return self.size if isinstance(self.size, str) else f"{size_name(self.size)}, {self.mode}"

    def __str__(self) -> str:
        return f"{self.who}, {self.work}, {self.mask}, {self.pixels}"


def size_name(size: Size | str) -> str:
    return size if isinstance(size, str) else f"{size[0]}x{size[1]}"


def _converted(image: np.ndarray, pixels: str) -> np.ndarray:
    if pixels == "grey":
        return image[..., 1].copy()
    if pixels == "uint16":
        return image * np.uint16(257)
    return image / np.float32(255) if pixels == "float32" else image


def clones(job: Job) -> list[Clone]:
    """What the job's contender has to do."""
    if job.size == FRAMES:
        return frames()
    if job.size == PATCHES:
        work = patches()
    else:
        work = [Clone(*photographs(job.size), make_mask(job.size, job.mask), (0, 0), job.mode)]
    target = _converted(work[0].target, job.pixels)
    return [
        each._replace(source=_converted(each.source, job.pixels), target=target) for each in work
    ]

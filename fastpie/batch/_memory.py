"""Guesses what a job needs of memory, and holds back the jobs for which there is no room."""

import contextlib
import math
import os
import re
import threading
from collections.abc import Iterator
from pathlib import Path

from .._errors import FastpieError
from .._on_files import transform_limit
from ..io._read import Header, read_header
from ._jobs import Job, Step

MASKS_KEPT = 4  # For each job.
_SHARE = 0.8  # Of what is free. The rest covers wrong guesses and the machine's other work.
_COPIES = 4  # Of an image: the decoder's, the array, the encoder's and the file's bytes.
# Bytes for each pixel of the mask's box, on a ragged mask. A header cannot tell that it is solid.
_SOLVER_BYTES = {"direct": 1500, "sor": 160}
_USUAL_SOLVER_BYTES = 50
_SOFT_BYTES = 100  # More for each such pixel: its weight, and a rim that may be everywhere.
# More again, for both images as floats and for finding the object. Measured.
_RETOUCH_BYTES = {"paste-back": 100, "correction": 100, "keep_color": 300}
_RESAMPLING_BYTES = 40  # For each resampled pixel: planes of floats.
_CGROUP_FILES = {
    "": ("", "memory.max", "memory.current", "inactive_file"),
    "memory": ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def _field(path: Path, name: str) -> int:
    if not (found := re.search(rf"^{name}:?\s+(\d+)", path.read_text(), re.MULTILINE)):
        raise ValueError(name)
    return int(found[1])


def _room_in_cgroups(root: Path) -> Iterator[int]:
    """A container or a cluster's queue limits this process's group, or one above it."""
    for line in (root / "proc/self/cgroup").read_text().splitlines():
        _, controller, group = line.split(":", 2)
        if controller in _CGROUP_FILES:
            mount, limit, usage, cached = _CGROUP_FILES[controller]
            for level in (own := Path(group.lstrip("/")), *own.parents):
                folder = root / "sys/fs/cgroup" / mount / level
                with contextlib.suppress(OSError, ValueError):  # No such group, or "max".
                    room = int((folder / limit).read_text()) - int((folder / usage).read_text())
                    yield room + _field(folder / "memory.stat", cached)


def free_memory(root: Path = Path("/")) -> float:
    """The bytes that this process can still take; infinite where the system does not say."""
    rooms = [math.inf]
    try:
        rooms.append(1024 * _field(root / "proc/meminfo", "MemAvailable"))
    except (OSError, ValueError):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            rooms.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2)
    with contextlib.suppress(OSError, ValueError):
        rooms.extend(_room_in_cgroups(root))
    with contextlib.suppress(OSError, ValueError):  # ulimit -v
        limit = _field(root / "proc/self/limits", "Max address space")
        rooms.append(limit - 1024 * _field(root / "proc/self/status", "VmSize"))
    return max(min(rooms), 0)


def _image_bytes(header: Header) -> int:
    return _COPIES * math.prod(header.shape) * header.dtype.itemsize


def _selected_size(step: Step, image: Header) -> tuple[int, int]:
    """At least that of the mask's box."""
    height, width = image.shape[:2]
    if "polygon" not in step.options or step.options.get("invert_mask"):
        return height, width
    rows, cols = (max(axis) - min(axis) + 1 for axis in zip(*step.options["polygon"], strict=True))
    return math.ceil(min(height, rows)), math.ceil(min(width, cols))


def _step_bytes(step: Step, target: Header) -> tuple[float, float]:
    """For its source, and for its solve."""
    size, for_source = _selected_size(step, target), 0.0
    if "source" in step.options:
        source = read_header(step.options["source"], max_pixels=step.max_pixels)
        size, for_source = _selected_size(step, source), _image_bytes(source)
        if step.transforms:
            read, size = math.prod(size), step.transformed_size(size)
            limit = transform_limit(source.shape[:2], target.shape[:2], step.max_pixels)
            pixel = math.prod(source.shape[2:]) * source.dtype.itemsize
            for_source += max(read, min(math.prod(size), limit)) * (pixel + _RESAMPLING_BYTES)
    box = min(size[0], target.shape[0]), min(size[1], target.shape[1])
    each = _SOLVER_BYTES.get(step.options.get("solver", ""), _USUAL_SOLVER_BYTES)
    if (
        target.dtype.itemsize > 1
        or step.edit not in ("clone", "fill", "tile")
        or "tol" in step.options
    ):
        each += _USUAL_SOLVER_BYTES  # Double precision, or a guidance field.
    each += _SOFT_BYTES * step.options.get("soft", False)
    each += max(_RETOUCH_BYTES.get(name, 0) for name in (step.edit, *step.options))
    groups = max(math.prod(target.shape[2:]) / 4, 1)  # Four channels are solved at a time.
    return for_source, math.prod(box) * each * groups


def memory_needed(job: Job) -> float:
    """In bytes, from the files' headers."""
    try:
        target = read_header(job.target, max_pixels=job.max_pixels)
        sources, solves = zip(*(_step_bytes(step, target) for step in job.steps), strict=True)
    except FastpieError:
        return 0  # The job will fail, and say why.
    return _image_bytes(target) + max(sources) + sum(sorted(solves)[-MASKS_KEPT:])


class Budget:
    """Jobs enter in turn, so small ones cannot starve a large one. One too large runs alone."""

    def __init__(self, free: float) -> None:
        self.total = max(_SHARE * free, 1)
        self._needs: list[float] = []
        self._turn, self._changed = threading.Lock(), threading.Condition()

    @contextlib.contextmanager
    def reserve(self, need: float) -> Iterator[None]:
        with self._turn, self._changed:
            self._changed.wait_for(lambda: not self._needs or sum(self._needs) + need <= self.total)
            self._needs.append(need)
        try:
            yield
        finally:
            with self._changed:
                self._needs.remove(need)
                self._changed.notify()

"""A clone or an edit from files to a file, as commands and batches run them."""

import math
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ._equation.render import locate, render
from ._errors import InputError
from ._inputs.images import Image, as_image
from ._inputs.options import read_settings
from ._inputs.placement import find_offset
from ._inputs.region import Region
from ._inputs.scene import clone_scene
from ._names import DEFAULT_MAX_PIXELS
from ._polygon import polygon_mask
from ._runtime.recent import Recent
from ._transform import transform_source
from .io._paths import file_error
from .io._picture import Picture
from .io._read import read_image, read_picture
from .io._write import check_output, write_picture

Say = Callable[[str], None]  # Takes a warning. Python's own cannot be caught thread by thread.
Polygon = Sequence[Sequence[float]]


@dataclass(frozen=True, slots=True, kw_only=True)
class Clone:
    source: Path
    target: Path
    output: Path
    mask: Path | None = None
    polygon: Polygon | None = None
    offset: Sequence[int] | None = None
    center: Sequence[int] | None = None
    scale: float = 1.0
    rotate: float = 0.0
    flip: bool = False
    mode: str = "normal"
    monochrome: bool = False
    falloff: float | None = None
    solver: str = "auto"
    tol: float | None = None
    workers: int | None = None
    quality: int | None = None
    max_pixels: float = DEFAULT_MAX_PIXELS


class _Shared:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.region: Region | None = None


class Masks:
    """The last few masks, prepared. Threads that want a new one wait for its first use."""

    def __init__(self, size: int) -> None:
        self._recent: Recent[_Shared] = Recent(size)
        self._lock = threading.Lock()

    @contextmanager
    def use(self, key: Hashable, read: Callable[[], np.ndarray]) -> Iterator[Region]:
        with self._lock:
            shared = self._recent.get(key, _Shared)
        with shared.lock:
            if shared.region is None:
                shared.region = Region(read())
                yield shared.region
                return
        yield shared.region


def _read_editable(path: Path, max_pixels: float) -> Picture:
    picture = read_picture(path, max_pixels=max_pixels)
    if picture.pixels.dtype == bool:
        return picture.with_pixels(np.uint8(255) * picture.pixels)
    if picture.pixels.dtype.char not in "BHefd":
        raise file_error(
            "edit", path, f"it holds {picture.pixels.dtype}, not uint8, uint16 or floats"
        )
    return picture


def _version(path: Path) -> Hashable:
    try:
        status = Path(path).stat()
    except OSError as error:
        raise file_error("read", path, error) from error
    return path, status.st_mtime_ns, status.st_size


def _transformed(
    job: Clone, source: Image, target: Image, region: Region | None, offset: tuple[int, int]
) -> tuple[Image, Any, tuple[int, int]]:
    """The source, the mask and the offset once the job's scale, rotation and flip are applied."""
    pinned = region if region is not None and region.shape != source.size else None
    unusable = pinned is not None and pinned.shape != target.size  # `locate` says so.
    if unusable or (job.scale, job.rotate, job.flip) == (1, 0, False):
        return source, region, offset
    # Far more than the target can show is a slip, such as a scale in percent.
    useful = max(1e8, 16 * math.prod(target.size), 4 * math.prod(source.size))
    part = transform_source(
        source.array,
        region if pinned is None else np.ones(source.size, bool),
        scale=job.scale,
        rotate=job.rotate,
        flip=job.flip,
        alpha=source.has_alpha,
        workers=job.workers,
        max_pixels=min(job.max_pixels, useful),
    )
    offset = part.offset_for(offset)
    mask = part.mask if pinned is None else part.mask_under(pinned, offset)
    return source.like(part.source), mask, offset


def clone_files(job: Clone, say: Say, masks: Masks) -> None:
    check_output(job.output)
    source, target = (_read_editable(path, job.max_pixels) for path in (job.source, job.target))
    check_output(job.output, target)
    try:
        front = as_image("source", source.in_profile(target.profile).pixels, source.has_alpha)
    except ValueError as error:
        raise InputError(f"cannot match '{job.source}' to '{job.target}': {error}") from error
    back = as_image("target", target.pixels, target.has_alpha)
    scene = clone_scene(front, back, job.mode, job.monochrome, job.falloff)
    settings = read_settings(back.array, job.solver, job.tol, job.workers, back.array)

    selection: Any = nullcontext()
    if (polygon := job.polygon) is not None:
        key = front.size, tuple(map(tuple, polygon))
        selection = masks.use(key, lambda: polygon_mask(front.size, polygon))
    elif (mask := job.mask) is not None:
        selection = masks.use(_version(mask), lambda: read_image(mask, max_pixels=job.max_pixels))
    with selection as region:
        offset = find_offset(front, job.offset, job.center)
        front, region, offset = _transformed(job, front, back, region, offset)
        render(scene._replace(source=front), locate(front, back, region, offset, say), settings)
    write_picture(job.output, target, job.quality, say)


def edit_file(
    edit: Callable[..., np.ndarray],
    say: Say,
    *,
    image: Path,
    output: Path,
    quality: int | None,
    max_pixels: float,
    **options: Any,
) -> None:
    """`options` go to `edit`, once the files and the polygon among them have become arrays."""
    check_output(output)
    picture = _read_editable(image, max_pixels)
    check_output(output, picture)
    for name in ("mask", "edges"):
        if options.get(name) is not None:
            options[name] = read_image(options[name], max_pixels=max_pixels)
    if (polygon := options.pop("polygon", None)) is not None:
        options["mask"] = polygon_mask(picture.pixels.shape, polygon)
    edit(picture.pixels, alpha=picture.has_alpha, out=picture.pixels, **options)
    write_picture(output, picture, quality, say)

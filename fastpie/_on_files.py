"""A clone or an edit from files to a file, as commands and batches run them."""

import math
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ._equation.render import render
from ._errors import InputError
from ._inputs.clone import read_look, set_up_clone
from ._inputs.images import Image, as_image
from ._inputs.masks import threshold
from ._inputs.options import read_settings
from ._inputs.placement import find_offset
from ._inputs.region import Region
from ._names import DEFAULT_MAX_PIXELS
from ._polygon import polygon_mask
from ._runtime.recent import Recent
from ._transform import transform_source
from .io._fit import unconverted_space
from .io._paths import file_error
from .io._picture import Picture
from .io._read import read_header, read_image, read_picture
from .io._write import check_output, write_picture

Say = Callable[[str], None]  # Takes a warning. Python's own cannot be caught thread by thread.
Polygon = Sequence[Sequence[float]]

_NEARLY_ALL = 0.99


@dataclass(frozen=True, slots=True, kw_only=True)
class Clone:
    source: Path
    target: Path
    output: Path
    mask: Path | None = None
    polygon: Polygon | None = None
    invert_mask: bool = False
    offset: Sequence[int] | None = None
    center: Sequence[int] | None = None
    scale: float = 1.0
    rotate: float = 0.0
    flip: bool = False
    mode: str = "normal"
    monochrome: bool = False
    falloff: float | None = None
    soft: bool = False
    robust: bool = False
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


def _read_editable(path: Path, max_pixels: float, say: Say) -> Picture:
    picture = read_picture(path, max_pixels=max_pixels)
    for doubt in picture._extras.doubts:
        say(f"'{path}' may be damaged ({doubt})")
    if picture.pixels.dtype == bool:
        return picture.with_pixels(np.uint8(255) * picture.pixels)
    if picture.pixels.dtype.kind not in "iuf" or picture.pixels.dtype.name.endswith("int64"):
        raise file_error(
            "edit",
            path,
            f"it holds {picture.pixels.dtype}, not floats or integers of up to 32 bits",
        )
    return picture


def _as_image(name: str, picture: Picture) -> Image:
    """On the picture's own pixels, unless an alpha band must be moved behind the others."""
    colours = picture._colour_channels
    if len(colours) == picture.colours:
        return as_image(name, picture.pixels, picture.has_alpha)
    alpha = min(set(range(picture.channels)) - set(colours))
    return as_image(name, picture.pixels.take([*colours, alpha], axis=2), False)._replace(
        colours=len(colours)
    )


def _version(path: Path) -> Hashable:
    try:
        status = Path(path).stat()
    except OSError as error:
        raise file_error("read", path, error) from error
    return path, status.st_mtime_ns, status.st_size


def _check_turned_alike(
    mask: Path, images: dict[str, Picture], max_pixels: float, say: Say
) -> None:
    """A mask may have been drawn on an image as it is stored, by a program that ignores EXIF."""
    header = read_header(mask, max_pixels=max_pixels)
    size, turned = header.shape[:2], header.orientation
    for name, image in images.items():
        upright, orientation = image.pixels.shape[:2], image._extras.orientation
        fits_as_stored = size == (upright[::-1] if (turned >= 5) != (orientation >= 5) else upright)
        if fits_as_stored and turned != orientation:
            cause = (
                f"the {name} has EXIF orientation {orientation} and the mask '{mask}' has "
                f"{turned}, and each is turned upright by its own"
            )
            if all(size != other.pixels.shape[:2] for other in images.values()):
                raise InputError(
                    f"{cause}. The mask fits only before that: draw it on the upright {name}, or "
                    "give it the same orientation"
                )
            say(f"{cause}. If the mask was drawn on the {name} as stored, it is in the wrong place")
        if size == upright:
            return


def _read_mask(path: Path, max_pixels: float, say: Say) -> np.ndarray:
    mask = read_image(path, max_pixels=max_pixels)
    if mask.shape[2:] in ((2,), (4,)):
        opaque = threshold(mask[..., -1])
        if _NEARLY_ALL < opaque.mean() < 1 and not threshold(mask[..., :-1]).any(axis=2).all():
            say(
                f"the mask '{path}' counts by its alpha, which selects nearly every pixel; "
                "save it without alpha if its colours draw the shape"
            )
    return mask


def _inverted(mask: np.ndarray) -> np.ndarray:
    return ~Region(mask).to_array()


def _nothing_to_invert() -> InputError:
    return InputError("invert_mask (--invert-mask) needs a mask or a polygon")


def open_target(path: Path, output: Path, max_pixels: float, say: Say) -> Picture:
    """Read the picture that steps will change, once it is sure that `output` can take it."""
    check_output(output)
    target = _read_editable(path, max_pixels, say)
    check_output(output, target)
    return target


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


def apply_clone(job: Clone, target: Picture, say: Say, masks: Masks) -> None:
    """Clone into the target's pixels. After an error they are as they were."""
    source = _read_editable(job.source, job.max_pixels, say)
    try:
        front = _as_image("source", source.in_profile(target.profile))
    except ValueError as error:
        raise InputError(f"cannot match '{job.source}' to '{job.target}': {error}") from error
    if (spaces := [unconverted_space(each) for each in (source, target)])[0] != spaces[1]:
        say(
            f"'{job.source}' is in {spaces[0] or 'an ordinary colour space'} and '{job.target}' in "
            f"{spaces[1] or 'an ordinary one'}; the source's values are not converted for that"
        )
    back = _as_image("target", target)
    look = read_look(job.mode, job.monochrome, job.falloff, job.soft, job.robust)
    settings = read_settings(back.array, job.solver, job.tol, job.workers, back.array)

    selection: Any = nullcontext()
    finish = _inverted if job.invert_mask else np.asarray
    if (polygon := job.polygon) is not None:
        key: Hashable = front.size, tuple(map(tuple, polygon)), job.invert_mask
        selection = masks.use(key, lambda: finish(polygon_mask(front.size, polygon)))
    elif (mask := job.mask) is not None:
        key = _version(mask), job.invert_mask
        _check_turned_alike(mask, {"source": source, "target": target}, job.max_pixels, say)
        selection = masks.use(key, lambda: finish(_read_mask(mask, job.max_pixels, say)))
    elif job.invert_mask:
        raise _nothing_to_invert()
    with selection as region:
        offset = find_offset(front, job.offset, job.center)
        front, region, offset = _transformed(job, front, back, region, offset)
        render(*set_up_clone(front, back, region, offset, None, look, say), settings)
    if back.array is not target.pixels:
        target.pixels[..., target._colour_channels] = back.array[..., : back.colours]


def apply_edit(
    edit: Callable[..., np.ndarray],
    picture: Picture,
    say: Say,
    *,
    max_pixels: float = DEFAULT_MAX_PIXELS,
    invert_mask: bool = False,
    **options: Any,
) -> None:
    """`options` go to `edit`, once the files and the polygon among them have become arrays."""
    for name in ("mask", "edges"):
        if options.get(name) is not None:
            _check_turned_alike(options[name], {"image": picture}, max_pixels, say)
            options[name] = _read_mask(options[name], max_pixels, say)
    if (polygon := options.pop("polygon", None)) is not None:
        options["mask"] = polygon_mask(picture.pixels.shape, polygon)
    if invert_mask:
        if options.get("mask") is None:
            raise _nothing_to_invert()
        options["mask"] = _inverted(options["mask"])
    if len(colours := picture._colour_channels) == picture.colours:
        edit(picture.pixels, alpha=picture.has_alpha, out=picture.pixels, **options)
    else:  # The calls know of no alpha among bands.
        bands = picture.pixels.take(colours, axis=2)
        picture.pixels[..., colours] = edit(bands, alpha=False, out=bands, **options)


def clone_files(job: Clone, say: Say, masks: Masks) -> None:
    target = open_target(job.target, job.output, job.max_pixels, say)
    apply_clone(job, target, say, masks)
    write_picture(job.output, target, job.quality, say)


def edit_file(
    edit: Callable[..., np.ndarray],
    say: Say,
    *,
    image: Path,
    output: Path,
    quality: int | None,
    max_pixels: float,
    invert_mask: bool = False,
    **options: Any,
) -> None:
    picture = open_target(image, output, max_pixels, say)
    apply_edit(edit, picture, say, max_pixels=max_pixels, invert_mask=invert_mask, **options)
    write_picture(output, picture, quality, say)

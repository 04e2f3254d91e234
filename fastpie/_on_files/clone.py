"""A clone from files."""

import math
from collections.abc import Hashable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._equation.same_scene import doubt_crop
from .._errors import InputError
from .._inputs.clone import read_look, set_up_clone
from .._inputs.doubts import Say
from .._inputs.images import Image
from .._inputs.masks import threshold
from .._inputs.options import read_settings
from .._inputs.placement import Placement, find_offset
from .._inputs.region import Region
from .._inputs.unknown import Unknown, is_masked_array
from .._names import DEFAULT_MAX_PIXELS
from .._polygon import polygon_mask
from .._retouch.clone import read_retouch
from .._retouch.paste import render_paste, set_up_paste
from .._routes.render import clone, render
from .._transform import transform_image
from ..io._fit import unconverted_space
from ..io._picture import Picture
from ..io._write import write_picture
from .advice import in_terms_of_files
from .clipping import watching_for_clipping
from .masks import Masks, check_turned_alike, nothing_to_invert, read_mask_file, settled, version_of
from .pictures import image_of, open_target, read_editable
from .unknown import as_mask, image_with_unknown, tagged

Polygon = Sequence[Sequence[float]]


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
    correction: str = "offset"
    keep_color: float = 0.0
    nodata: float | None = None
    solver: str = "auto"
    tol: float | None = None
    workers: int | None = None
    quality: int | None = None
    max_pixels: float = DEFAULT_MAX_PIXELS


@dataclass(frozen=True, slots=True, kw_only=True)
class PasteBack(Clone):
    """The source is an edited crop of the target."""

    soft: bool = True
    match: bool = True


def transform_limit(source: Sequence[int], target: Sequence[int], max_pixels: float) -> float:
    """In pixels. Far more than the target can show is a slip, such as a scale in percent."""
    return min(max_pixels, max(1e8, 16 * math.prod(target), 4 * math.prod(source)))


def _transformed(
    job: Clone, source: Image, target: Image, region: Region | None, offset: tuple[int, int]
) -> tuple[Image, Region | np.ndarray | None, tuple[int, int]]:
    """The source, the mask and the offset once the job's scale, rotation and flip are applied."""
    pinned = region if region is not None and region.shape != source.size else None
    unusable = pinned is not None and pinned.shape != target.size  # `locate` says so.
    if unusable or (job.scale, job.rotate, job.flip) == (1, 0, False):
        return source, region, offset
    part = transform_image(
        source,
        region if pinned is None else np.ones(source.size, bool),
        scale=job.scale,
        rotate=job.rotate,
        flip=job.flip,
        workers=job.workers,
        max_pixels=transform_limit(source.size, target.size, job.max_pixels),
    )
    offset = part.offset_for(offset)
    mask = part.mask if pinned is None else part.mask_under(pinned, offset)
    # A faint alpha, once resampled, would be taken for a mask of labels.
    mask = mask if job.soft else threshold(mask)
    hidden = np.atleast_3d(np.ma.getmask(part.source)) if is_masked_array(part.source) else None
    unknown = source.unknown and Unknown(hidden=hidden)
    return source.like(np.asarray(part.source))._replace(unknown=unknown), mask, offset


def _selection(
    job: Clone, source: Picture, target: Picture, say: Say, masks: Masks
) -> AbstractContextManager[Region | None]:
    size, invert = source.pixels.shape[:2], job.invert_mask
    if (polygon := job.polygon) is not None:
        key: Hashable = size, tuple(map(tuple, polygon)), invert
        return masks.use(key, lambda _: polygon_mask(size, polygon) ^ invert, say)
    if (path := job.mask) is None:
        if invert:
            raise nothing_to_invert()
        return nullcontext()

    def read(say: Say) -> np.ndarray:
        mask = read_mask_file(path, job.max_pixels, say, inverted=invert)
        return settled(mask, say, invert=invert, soft=job.soft)

    key = version_of(path), invert, job.soft
    check_turned_alike(path, {"source": source, "target": target}, job.max_pixels, say)
    return masks.use(key, read, say)


def _matched_source(job: Clone, target: Picture, say: Say) -> tuple[Picture, Unknown | None]:
    """In the target's colour profile; and its unknown pixels, whose values that would change."""
    source = read_editable(job.source, job.max_pixels, say)
    if (spaces := [unconverted_space(each) for each in (source, target)])[0] != spaces[1]:
        say(
            f"'{job.source}' is in {spaces[0] or 'an ordinary colour space'} and '{job.target}' in "
            f"{spaces[1] or 'an ordinary one'}; the source's values are not converted for that"
        )
    unknown = as_mask(image_with_unknown("source", source, job.nodata))
    if isinstance(job, PasteBack) and source.profile is None:
        return source, unknown  # Models drop the profile, and leave the values as they are.
    try:
        return source.in_profile(target.profile), unknown
    except ValueError as error:
        raise InputError(f"cannot match '{job.source}' to '{job.target}': {error}") from error


def _on_known(placement: Placement, target: Image, say: Say) -> Placement | None:
    """A clone leaves the target's no-data as it is."""
    if target.unknown is None:
        return placement
    if (narrowed := placement.narrowed(~target.unknown_in(placement.on_target))) is None:
        say("the target has no data at any selected pixel, so there is nothing to solve")
    return narrowed


def apply_clone(job: Clone, target: Picture, say: Say, masks: Masks) -> None:
    """Clone into the target's pixels. After an error they are as they were."""
    source, unknown = _matched_source(job, target, say)
    front = image_of("source", source)._replace(unknown=unknown)
    back = image_with_unknown("target", target, job.nodata)
    look = read_look(job.mode, job.monochrome, job.falloff, job.soft, job.robust)
    settings = read_settings(back.array, job.solver, job.tol, job.workers, back.array)
    with (
        in_terms_of_files(say, cloning=True) as advise,
        _selection(job, source, target, advise, masks) as region,
    ):
        given = find_offset(front, job.offset, job.center)
        front, mask, offset = _transformed(job, front, back, region, given)

        def tell(message: str) -> None:  # The user knows nothing of the transformed part's offset.
            advise(message.replace(f"offset {offset}", f"offset {given}"))

        if isinstance(job, PasteBack):
            scene, placement = set_up_paste(front, back, mask, offset, None, tell)
            if placement := placement and _on_known(placement, back, say):
                render_paste(scene, placement, job.match, settings, tell)
        else:
            doubt_crop(front, back, mask, offset, None, job.soft, tell)
            scene, placement = set_up_clone(front, back, mask, offset, None, look, tell)
            placement = placement and _on_known(placement, back, say)
            with watching_for_clipping(
                scene, placement if job.correction == "offset" else None, say
            ):
                if retouch := read_retouch(job.correction, job.keep_color):
                    retouch.render(scene, placement, mask, settings)
                elif back.unknown is None:  # By the call's own route, which gives its very pixels.
                    clone(front, back, mask, offset, None, look, settings, lambda _: None)
                else:
                    render(scene, placement, settings)
    if back.array is not target.pixels:
        target.pixels[..., target.colour_channels] = back.array[..., : back.colours]


def clone_files(job: Clone, say: Say, masks: Masks) -> None:
    target = open_target(job.target, job.output, job.max_pixels, say)
    apply_clone(job, target, say, masks)
    write_picture(job.output, tagged(target, job.nodata, job.output), job.quality, say)

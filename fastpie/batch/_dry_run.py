"""Finds what the files' headers can tell of a job's fate, and writes nothing."""

import os
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from .._edits.color import _read_gains
from .._errors import FastpieError, InputError
from .._inputs.box import Box
from .._inputs.clone import read_look, set_up_clone
from .._inputs.images import Image, as_image
from .._inputs.placement import find_offset
from .._on_files import Say, in_terms_of_files, transform_limit
from .._transform import check_result_size
from ..io._fit import check_fits, output_format
from ..io._paths import file_error
from ..io._picture import Picture
from ..io._read import read_header
from ..io._write import check_output
from ._jobs import Job, Step
from ._result import Outcome
from ._work import Notes


def _stand_in(path: Path, max_pixels: float) -> Picture:
    """A picture of the file's shape and dtype that takes no memory, for the usual checks."""
    header = read_header(path, max_pixels=max_pixels)
    dtype = np.dtype(np.uint8) if header.dtype == bool else header.dtype
    return Picture(np.broadcast_to(dtype.type(0), header.shape))


def _as_image(name: str, path: Path, picture: Picture) -> Image:
    try:
        return as_image(name, picture.pixels, picture.has_alpha)
    except FastpieError as error:
        raise file_error("edit", path, error) from error


def _would_make_folder_of(path: Path) -> bool:
    if os.path.isdir(path.parent):
        return False
    above = next(folder for folder in path.absolute().parents if os.path.lexists(folder))
    if not (above.is_dir() and os.access(above, os.W_OK)):
        raise file_error("make the folder", path.parent, f"'{above}' is a file, or read-only")
    return True


def check_report(path: Path | None, make_folders: bool) -> None:
    if path is None or (make_folders and _would_make_folder_of(path)):
        return
    if not os.path.isdir(path.parent):
        raise file_error("write the report", path, f"there is no folder '{path.parent}'")
    if os.path.isdir(path) or not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise file_error("write the report", path, "it is a folder, or read-only")


def _check_output(output: Path, target: Picture, make_folders: bool) -> None:
    if not (make_folders and _would_make_folder_of(output)):
        check_output(output, target)
    else:
        try:
            check_fits(target, output_format(output))
        except ValueError as error:
            raise file_error("write", output, error) from error


def _check_channels(check: Callable[..., object], *images: Image) -> None:
    """A header does not tell a TIFF's extra band from alpha, so either reading may pass."""
    readings = [
        [image]
        if (channels := image.pixels.shape[2]) in (1, 3)
        else [image, *(image._replace(colours=count) for count in (channels, channels - 1))]
        for image in images
    ]
    errors = []
    for reading in product(*readings):
        try:
            check(*reading)
            return
        except FastpieError as error:
            errors.append(error)
    raise errors[0]


def _check_pair(options: dict[str, Any], source: Image, target: Image) -> None:
    """A clone's own checks of dtypes and channels, on one pixel of each image's colours."""
    look = read_look("normal", options.get("monochrome", False), None, False, False)
    front, back = (
        each._replace(pixels=each.pixels[:1, :1, : each.colours]) for each in (source, target)
    )
    set_up_clone(front, back, None, None, None, look, lambda _: None)


def _check_placing(step: Step, source: Image, target: Image, whole: bool, say: Say) -> None:
    """`whole` says that all of the source is sure to be resampled, not just a mask's box."""
    offset = find_offset(source, step.options.get("offset"), step.options.get("center"))
    box = source.box.moved(*offset)
    if step.transforms:
        height, width = size = step.transformed_size(source.size)
        limit = transform_limit(source.size, target.size, step.max_pixels)
        try:
            check_result_size(size, step.options.get("scale", 1), limit)
        except InputError as error:
            if whole:
                raise
            say(f"it will fail unless little of the source is selected: {error}")
        row, col = box.top + source.size[0] // 2, box.left + source.size[1] // 2
        box = Box(0, height, 0, width).moved(row - height // 2, col - width // 2)
    if not all(box.within(target.box).size):
        say(f"at offset {offset}, the source falls outside the target")


def _check_step(step: Step, target: Image, say: Say) -> None:
    files, options, sizes = step.files, step.options, {"target": target.size}
    source = size = None
    if path := files.pop("source", None):
        source = _as_image("source", path, _stand_in(path, step.max_pixels))
        sizes["source"] = source.size
    for name, path in files.items():
        if (size := read_header(path, max_pixels=step.max_pixels).shape[:2]) not in sizes.values():
            fitting = ", or of ".join(f"the {role}, {each}" for role, each in sizes.items())
            raise InputError(
                f"{name} '{path}' has shape {size}, but must have the height and width of {fitting}"
            )
    if source is not None:
        with in_terms_of_files(say, cloning=True):
            _check_channels(partial(_check_pair, options), source, target)
        unmasked = "polygon" not in options and source.pixels.shape[2] in (1, 3)
        _check_placing(step, source, target, size != source.size if size else unmasked, say)
    if "gains" in options:
        _check_channels(lambda image: _read_gains(options["gains"], image.colours), target)


def check_job(job: Job, make_folders: bool) -> Outcome:
    """Every row is checked, though a real run would stop at the first that fails."""
    notes = Notes(job)
    try:
        picture = _stand_in(job.target, job.max_pixels)
        target = _as_image("target", job.target, picture)
        _check_output(job.output, picture, make_folders)
    except FastpieError as error:
        notes.fail(error)
    else:
        for step in job.steps:
            try:
                _check_step(step, target, notes.say(step))
            except FastpieError as error:
                notes.fail(error, step)
    return Outcome(notes.results("ready"))

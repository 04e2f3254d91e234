"""Masks in files: reading them, inverting them, and sharing them between jobs."""

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._inputs.doubts import FAINT, Say
from .._inputs.dtypes import white
from .._inputs.masks import counting_plane, mask_array, read_mask, threshold
from .._inputs.region import Region
from .._runtime.recent import Recent
from ..io._paths import file_error
from ..io._picture import Picture
from ..io._read import read_header, read_picture

_NEARLY_ALL = 0.99


class _Shared:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.region: Region | None = None
        self.warnings: list[str] = []


class Masks:
    """The last few masks, prepared. Threads that want a new one wait for its first use."""

    def __init__(self, size: int) -> None:
        self._recent: Recent[_Shared] = Recent(size)
        self._lock = threading.Lock()

    @contextmanager
    def use(self, key: Hashable, read: Callable[[Say], np.ndarray], say: Say) -> Iterator[Region]:
        """Every user of a mask hears the warnings that reading it gave."""
        with self._lock:
            shared = self._recent.get(key, _Shared)
        with ExitStack() as held:
            held.enter_context(shared.lock)
            if shared.region is None:
                shared.warnings = []
                shared.region = Region(read(shared.warnings.append))
            else:
                held.close()
            for warning in shared.warnings:
                say(warning)
            yield shared.region


def version_of(path: Path) -> Hashable:
    try:
        status = Path(path).stat()
    except OSError as error:
        raise file_error("read", path, error) from error
    return path, status.st_mtime_ns, status.st_size


def check_turned_alike(mask: Path, images: dict[str, Picture], max_pixels: float, say: Say) -> None:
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


def read_mask_file(
    path: Path, max_pixels: float, say: Say, *, inverted: bool = False
) -> np.ndarray:
    """With 0 where it has no data. `inverted` tells that the user has asked for its inverse."""
    picture = read_picture(path, max_pixels=max_pixels)
    mask = picture.as_mask()
    if picture.nodata and not mask.any() and picture.pixels.any():
        say(f"the mask '{path}' holds only 0 and its no-data value, which is not selected")
    if picture._extras.white_is_zero and not inverted:
        say(
            f"the mask '{path}' is tagged white-is-zero, so its zeros are selected. If it was "
            "saved from an array in which True selects, use --invert-mask (invert_mask)"
        )
    if mask.shape[2:] in ((2,), (4,)):
        opaque = threshold(mask[..., -1])
        if _NEARLY_ALL < opaque.mean() < 1 and not threshold(mask[..., :-1]).any(axis=2).all():
            say(
                f"the mask '{path}' counts by its alpha, which selects nearly every pixel; "
                "save it without alpha if its colours draw the shape"
            )
    return mask


def settled(mask: np.ndarray, say: Say, *, invert: bool, soft: bool = False) -> np.ndarray:
    """The selected pixels, or if `soft` the weights. No call doubts them again."""
    mask = mask_array(mask)
    if doubt := read_mask(mask, soft).doubt:
        say(doubt)
    plane = counting_plane(mask)
    if soft and plane.dtype != bool:
        full = white(plane.dtype)
        if invert and 0 < plane.max() <= FAINT * full:
            say(f"mask is at most {plane.max():g} of {full}, so its inverse selects everything")
        return full - plane if invert else plane
    return ~threshold(plane) if invert else threshold(plane)


def nothing_to_invert() -> InputError:
    return InputError("invert_mask (--invert-mask) needs a mask or a polygon")

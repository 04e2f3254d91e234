"""Arrays to files."""

import contextlib
import os
import re
import struct
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .._errors import FormatWarning
from .._inputs.images import as_array
from .._inputs.options import check_between
from .._runtime.files import write_whole
from ._codecs import library
from ._fit import Format, check_fits, fit, loses_transparency, output_format
from ._heif import encode_avif, encode_heic
from ._jpeg import encode_jpeg
from ._paths import check_path, file_error
from ._picture import Picture
from ._png import encode_png
from ._simple import encode_bmp, encode_npy, encode_webp
from ._tiff_write import encode_tiff

DEFAULT_QUALITY = 95
_FULL_COLOUR_FROM = 90  # At such quality, halved colour would be the largest error.
_MOST_NAMED = 12


def write_image(
    path: str | os.PathLike[str], array: ArrayLike | Picture, *, quality: int | None = None
) -> None:
    """Write an image file, whole or not at all.

    Parameters
    ----------
    path : str or Path
        Its extension names the format: png, jpg, tif, webp, bmp, avif, heic or npy.
    array : array_like of shape (H, W) or (H, W, C), or Picture
        Grey or RGB, with or without alpha; TIFF and ``.npy`` take any bands. Floats are in 0..1.
        A `Picture` brings its metadata along.
    quality : int, optional
        From 1 to 100. By default 95 for JPEG, AVIF and HEIC, and lossless for WebP.

    Raises
    ------
    InputError
        If the file cannot be written. An earlier file of that name is then intact. That
        includes a picture's own file, if it holds pages, frames or bands that would be lost.

    Warns
    -----
    FormatWarning
        If the format cannot hold the array's depth or transparency, or if the output lacks anything
        else that a picture's file held. Also if a sidecar, such as an ``.ovr``, is now stale.

    See Also
    --------
    read_picture : Read a file with the metadata that is to be kept.
    """
    if isinstance(array, Picture):
        picture = array.with_pixels(as_array("pixels", array.pixels))
    else:
        picture = Picture(as_array("array", array))
    write_picture(path, picture, quality, _warn)


def _warn(message: str) -> None:
    warnings.warn(message, FormatWarning, stacklevel=4)


def write_picture(
    path: Any, picture: Picture, quality: int | None, say: Callable[[str], None]
) -> None:
    """`say` is told of anything that the picture or its file held, and the output does not."""
    path = check_output(path, picture)
    if quality is not None:
        quality = round(check_between("quality", quality, 1, 100))
    form = output_format(path)
    try:
        picture, losses = fit(picture, form)
        not_kept = write_whole(path, _encode(picture, form, quality, losses))
    except (OSError, ValueError, TypeError, RuntimeError, struct.error) as error:
        raise file_error("write", path, error) from error
    if losses:
        say(f"'{path}' lacks the image's {_listed(losses)}, which {form.name} cannot hold")
    if unread := picture._extras.lost_pixels + picture._extras.lost:
        say(f"'{path}' lacks the image's {_listed(unread)}, which fastpie does not keep")
    if not_kept:
        say(f"'{path}' has a new {_listed(not_kept)}, as you may not give it the old one")
    if stale := [f"'{each}'" for each in _stale_sidecars(path)]:
        say(
            f"GIS programs will show the old picture's overviews, mask or statistics for '{path}' "
            f"until you delete or rebuild {_listed(stale)}"
        )


def _stale_sidecars(path: Path) -> Iterator[str]:
    """The files in which GDAL keeps what it has worked out from an image's pixels."""
    for name in dict.fromkeys([str(path), *[os.path.realpath(path)] * path.is_symlink()]):
        for endings in ((".ovr", ".OVR"), (".msk", ".MSK"), (".aux", ".AUX")):
            yield from [name + each for each in endings if os.path.isfile(name + each)][:1]
        stem = os.path.splitext(name)[0]
        yield from filter(os.path.isfile, [stem + ".rrd"])
        with contextlib.suppress(OSError):  # This one may hold only the georeferencing.
            if re.search(rb"STATISTICS_|<Histograms", Path(name + ".aux.xml").read_bytes()):
                yield name + ".aux.xml"


def _listed(names: Iterable[str]) -> str:
    *others, last = dict.fromkeys(names)
    if len(others) > _MOST_NAMED:
        others, last = others[:_MOST_NAMED], f"{len(others) + 1 - _MOST_NAMED} more"
    return f"{', '.join(others)} and {last}" if others else last


def check_output(path: Any, picture: Picture | None = None) -> Path:
    """Refuse a file that could not be written, before the work on it."""
    path = check_path(path)
    form, folder = output_format(path), os.path.dirname(os.path.realpath(path))
    try:
        if not os.path.isdir(folder):
            raise ValueError(f"there is no folder '{path.parent}'")
        if path.exists() and not path.is_file():
            raise ValueError("it is a folder or a device")
        if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
            raise ValueError("it or its folder is read-only")
        if form.name == "HEIC":
            library("pillow_heif")
        if picture is not None:
            check_fits(picture, form)
            _check_in_place(path, picture, form)
    except (OSError, ValueError) as error:
        raise file_error("write", path, error) from error
    return path


def _check_in_place(path: Path, picture: Picture, form: Format) -> None:
    """Refuse to replace the picture's own file by one with fewer pages or bands."""
    origin = picture._extras.origin
    if origin and origin.exists() and path.exists() and path.samefile(origin):
        lost = picture._extras.lost_pixels + ("transparency",) * loses_transparency(picture, form)
        if lost:
            raise ValueError(f"that would destroy its {_listed(lost)}; write to another file")


def _encode(picture: Picture, form: Format, quality: int | None, losses: list[str]) -> bytes:
    """`losses` gains what turns out not to fit."""
    lossy = quality or DEFAULT_QUALITY
    full_colour = lossy >= _FULL_COLOUR_FROM
    encoders: dict[str, Callable[[], bytes]] = {
        "PNG": lambda: encode_png(picture),
        "JPEG": lambda: encode_jpeg(picture, lossy, full_colour, losses),
        "TIFF": lambda: encode_tiff(picture, losses),
        "WebP": lambda: encode_webp(picture, quality, losses),
        "BMP": lambda: encode_bmp(picture),
        "AVIF": lambda: encode_avif(picture, lossy, full_colour, losses),
        "HEIC": lambda: encode_heic(picture, lossy, losses),
        ".npy": lambda: encode_npy(picture),
    }
    return encoders[form.name]()

"""Writes a picture that comes block by block, whole or not at all.

TIFF and Zarr hold only a few blocks in memory. The other formats are encoded in one piece.
"""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._errors import missing_extra
from .._inputs.box import Box
from .._inputs.grids import check_room
from .._inputs.unknown import held_by
from .._runtime.files import _inherit
from . import _write
from ._codecs import library
from ._fit import output_format
from ._geo import names_of, with_nodata
from ._paths import file_error
from ._picture import Picture
from ._tiff_write import _LARGEST_CLASSIC, _MASK, _samples, _tags

TILE = 512
_BYTES_COMPRESSED_AT_ONCE = 1 << 24
_COPIES_IN_MEMORY = 4  # Of a picture that is encoded in one piece.


class Blocks(NamedTuple):
    """Blocks come row by row. They are TILE high and a multiple of it wide, but at the edges."""

    picture: Picture  # With its metadata, and stand-ins for its pixels.
    boxes: list[Box]
    pixels: Iterable[np.ndarray]  # (H, W, C)
    valid: Iterable[np.ndarray] | None
    tiff_tags: list[tuple[Any, ...]]


def _is_zarr(path: Path) -> bool:
    return path.suffix.lower() == ".zarr"


def check_output(path: Path, picture: Picture | None = None) -> None:
    """Refuse what could not be written, before the work on it."""
    if not _is_zarr(path):
        _write.check_output(path, picture)
        if picture is not None and output_format(path).name != "TIFF":
            what = f"'{path}', which unlike a TIFF is not written block by block,"
            check_room(what, picture.pixels.shape[:2], _COPIES_IN_MEMORY * picture.pixels.nbytes)
        return
    try:
        import zarr
    except ImportError as error:
        raise missing_extra("writing Zarr", "zarr", "zarr") from error
    if not os.path.isdir(os.path.dirname(os.path.realpath(path))):
        raise file_error("write", path, f"there is no folder '{path.parent}'")
    try:
        if path.exists():
            zarr.open_array(path, mode="r")
    except (OSError, ValueError) as error:
        raise file_error("write", path, "it is there already, and is no Zarr array") from error


def _tiles(blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    for block in blocks:
        for left in range(0, block.shape[1], TILE):
            yield np.ascontiguousarray(block[:, left : left + TILE])


def _write_tiff(path: Path, blocks: Blocks, workers: int) -> None:
    picture, (colours, extra) = blocks.picture, _samples(blocks.picture)
    shape, dtype = picture.pixels.shape, picture.pixels.dtype
    storage: dict[str, Any] = {"compression": "zlib", "metadata": None, "software": False}
    storage |= {
        "tile": (TILE, TILE),
        "maxworkers": workers,
        "buffersize": _BYTES_COMPRESSED_AT_ONCE,
    }
    padded = math.prod(side + TILE for side in shape[:2]) * (
        picture.channels * dtype.itemsize + 0.2
    )
    with library("tifffile").TiffWriter(path, bigtiff=padded > _LARGEST_CLASSIC) as writer:
        writer.write(
            _tiles(blocks.pixels),
            shape=shape,
            dtype=dtype,
            photometric="rgb" if colours == 3 else "minisblack",
            planarconfig="contig" if picture.channels > 1 else None,
            extrasamples=extra or None,
            predictor=dtype.kind in "iu",
            compressionargs={"level": 1},  # The usual level takes longer than all else together.
            iccprofile=picture.profile,
            resolution=picture.dpi,
            extratags=_tags(picture, {}) + blocks.tiff_tags,
            **storage,
        )
        if blocks.valid is not None:
            mask = {"photometric": _MASK, "subfiletype": _MASK}
            writer.write(_tiles(blocks.valid), shape=shape[:2], dtype=bool, **mask, **storage)


def _fill(array: Any, boxes: list[Box], blocks: Iterable[np.ndarray]) -> Any:
    for box, block in zip(boxes, blocks, strict=True):
        array[box.slices] = block.reshape(box.size + array.shape[2:])
    return array


def write_blocks(
    path: Path,
    blocks: Blocks,
    scratch: Path,
    quality: int | None,
    workers: int,
    say: Callable[[str], None],
) -> None:
    """`scratch` is a folder on the same disk, which the caller removes afterwards."""
    picture, draft, real = blocks.picture, scratch / "draft", Path(os.path.realpath(path))
    shape, dtype = picture.pixels.shape, picture.pixels.dtype
    if not _is_zarr(path) and output_format(path).name != "TIFF":
        pixels = _fill(np.empty(shape, dtype), blocks.boxes, blocks.pixels)
        valid: Any = blocks.valid and _fill(np.empty(shape[:2], bool), blocks.boxes, blocks.valid)
        _write.write_picture(path, replace(picture, pixels=pixels, valid=valid), quality, say)
        return
    try:
        if _is_zarr(path):
            import zarr

            chunks, fill = (TILE, TILE, *shape[2:]), (*held_by(dtype, picture.nodata), 0)[0]
            array = zarr.create_array(
                draft, shape=shape, dtype=dtype, chunks=chunks, fill_value=fill
            )
            _fill(array, blocks.boxes, blocks.pixels)
            _replace_folder(draft, real, scratch / "earlier")
            lost = names_of(with_nodata(picture.geo, None)) + ["colour profile"] * bool(
                picture.profile
            )
            if lost := lost + ["mask of valid pixels"] * bool(blocks.valid):
                say(f"'{path}' lacks the images' {' and '.join(lost)}; a TIFF would keep that")
            return
        _write_tiff(draft, blocks, workers)
        with open(draft, "rb+") as file:
            not_kept = _inherit(file.fileno(), real, real.stat()) if real.exists() else []
            os.fsync(file.fileno())
        os.replace(draft, real)
    except OSError as error:
        raise file_error("write", path, error) from error
    if not_kept:
        say(f"'{path}' has a new {' and '.join(not_kept)}, as you may not give it the old one")


def _replace_folder(draft: Path, path: Path, aside: Path) -> None:
    """No system does this in one step, so the earlier one comes back if the second fails."""
    try:
        if path.exists():
            path.rename(aside)
        draft.rename(path)
    finally:
        if aside.exists() and not path.exists():
            aside.rename(path)

"""A mosaic from files to a file.

Each image is decoded once, into a raw copy beside the output. Any block can then be read cheaply,
in any format, and on any machine that shares the disk.
"""

import colorsys
import os
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._inputs.box import Box
from .._inputs.doubts import Say
from .._inputs.tiles import Mosaic, MosaicCanvas, MosaicTile
from .._inputs.unknown import held_by
from .._mosaic.blend import Blender, Map, Recipe, check_canvas
from .._mosaic.layers import NOBODY
from ..io import _write
from ..io._blocks import Blocks, check_output, write_blocks
from ..io._extras import Extras
from ..io._geo import GDAL_METADATA, as_bytes, with_nodata
from ..io._paths import file_error
from ..io._picture import Picture
from ..io._placing import moved_on_map, off_the_map, position_tags
from ..io._read import read_header
from . import mosaic_places as places_of
from .pictures import read_editable
from .unknown import image_with_unknown, tagged

_LONGEST_PREVIEW = 4096
_UNITS = re.compile(rb'<Item [^>]*role="(?:scale|offset)"[^>]*>[^<]*')


class MosaicJob(NamedTuple):
    """The command's flags, but for those of the `Recipe`."""

    files: list[Path]
    output: Path
    grid: tuple[int, int] | None
    overlap: list[tuple[float, bool]] | None
    snake: bool
    wrap: bool
    nodata: float | None
    save_seams: Path | None
    encoding: str | None
    quality: int | None
    max_pixels: float


@dataclass(frozen=True)
class _Raw:
    """An array in a file. It is mapped for each read, so that no pages stay in memory."""

    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype

    @classmethod
    def save(cls, path: Path, array: np.ndarray) -> "_Raw":
        try:
            with open(path, "wb") as file:
                file.write(np.ascontiguousarray(array).data)
        except OSError as error:
            raise file_error("keep a working copy in", path.parent, error) from error
        return cls(path, array.shape, array.dtype)

    def __getitem__(self, window: tuple[slice, slice]) -> np.ndarray:
        return np.array(np.memmap(self.path, self.dtype, "r", shape=self.shape)[window])


class _Staged(NamedTuple):
    tile: MosaicTile
    picture: Picture  # Only its metadata, and one pixel that holds the largest alpha.
    said: list[str]


def _stage(file: Path, copy: Path, job: MosaicJob, first: Picture | None) -> _Staged:
    said: list[str] = []
    picture = read_editable(file, job.max_pixels, said.append)
    if lost := picture._extras.lost_pixels:
        said.append(f"the mosaic lacks the {' and '.join(lost)} of '{file}'")
    image = image_with_unknown("image", picture, job.nodata)
    unknown = image.unknown_in(image.box)
    if first is not None and first.colours == picture.colours and not picture.bands:
        picture = picture.in_profile(first.profile)
    pixels, colours = np.atleast_3d(picture.pixels), picture.colour_channels
    sample = np.zeros((1, 1, picture.channels), pixels.dtype)
    for alpha in set(range(picture.channels)) - set(colours):
        unknown |= ~(pixels[..., alpha] > 0)
        sample[..., alpha] = 1 if pixels.dtype.kind == "f" else np.iinfo(pixels.dtype).max
    pixels = pixels if len(colours) == picture.channels else pixels.take(colours, axis=2)
    hidden = _Raw.save(copy.with_suffix(".unknown"), unknown[..., None]) if unknown.any() else None
    tile = MosaicTile(f"'{file}'", _Raw.save(copy, pixels), image.box, hidden=hidden)
    extras = Extras(samples=picture._extras.samples)
    valid = None if picture.valid is None else np.ones((1, 1), bool)
    return _Staged(
        tile, replace(picture, pixels=sample, exif=None, valid=valid, _extras=extras), said
    )


def _check_alike(staged: list[_Staged]) -> None:
    def kind(each: _Staged) -> str:
        count = each.tile.pixels.shape[2]
        return f"{count} channel{'s' * (count > 1)} of {each.tile.pixels.dtype.name}"

    def units(each: _Staged) -> list[bytes]:
        texts = (as_bytes(tag[3]) for tag in each.picture.geo if tag[0] == GDAL_METADATA)
        return sorted(_UNITS.findall(b"".join(texts)))

    first = staged[0]
    for each in staged:
        if kind(each) != kind(first):
            raise InputError(
                f"{each.tile.name} has {kind(each)} and {first.tile.name} has {kind(first)}; "
                "convert them to one kind"
            )
        if units(each) != units(first):
            raise InputError(
                f"{each.tile.name} has another scale or offset for its values than "
                f"{first.tile.name}; apply them first, with gdal_translate -unscale -ot Float32"
            )


def _locate(job: MosaicJob, say: Say) -> tuple[list[Path], places_of.Places]:
    files, places = job.files, None
    if any(file.suffix.lower() in places_of.TABLES for file in files):
        if len(files) > 1 or job.grid:
            raise InputError(
                "a table lists the images and their places; give it alone, with no --grid"
            )
        files, places = places_of.read_table(files[0], job.encoding, say)
    headers = [read_header(file, max_pixels=job.max_pixels) for file in files]
    for output in filter(None, (job.output, job.save_seams)):
        if output.exists() and any(map(output.samefile, files)):
            raise file_error("write", output, "it is one of the images; write to another file")
    if job.grid:
        return files, places_of.on_grid(files, headers, job.grid, job.overlap or [], job.snake, say)
    if places is None:
        return files, places_of.from_tags(files, headers)
    if (
        len(files) > 1
        and (np.ptp(places.corners, axis=0) < np.array(headers[0].shape[:2]) / 20).all()
    ):
        say("the table puts all the images in about one place; its rows and columns count pixels")
    return files, places


class _SeamPicture:
    """The mosaic in grey, reduced if it is large, with a tint for each image and white seams."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._step = -(-max(shape) // _LONGEST_PREVIEW)
        size = [-(-side // self._step) for side in shape]
        self._greys, self._owners = np.zeros(size, np.float32), np.zeros(size, np.int32)

    def add(self, block: Box, pixels: np.ndarray, owners: np.ndarray) -> None:
        step = self._step
        own = np.s_[-block.top % step :: step, -block.left % step :: step]
        there = Box(*(-(-side // step) for side in block)).slices
        with np.errstate(all="ignore"):
            self._greys[there], self._owners[there] = pixels[own].mean(axis=2), owners[own]

    def drawn(self) -> Picture:
        owners, known = self._owners, self._owners != NOBODY
        low, high = np.percentile(self._greys[known], [1, 99]) if known.any() else (0, 1)
        greys = np.nan_to_num(self._greys.clip(low, high) - low) / ((high - low) or 1)
        hues = [colorsys.hsv_to_rgb(0.382 * k % 1, 0.5, 1) for k in range(owners.max() + 1)]
        tints, shades = np.array([*hues, (0, 0, 0)]), np.arange(50, 256)[:, None, None]
        picture = (shades * tints).astype(np.uint8)[(205 * greys).astype(np.uint8), owners]
        picture[1:][(owners[1:] != owners[:-1]) & known[1:] & known[:-1]] = 255
        picture[:, 1:][(owners[:, 1:] != owners[:, :-1]) & known[:, 1:] & known[:, :-1]] = 255
        return Picture(picture)


def _painted(blend: Blender, like: Picture, seams: _SeamPicture | None) -> Iterator[np.ndarray]:
    """The blocks, with any alpha in its place."""
    for n, (block, pixels) in enumerate(zip(blend.blocks, blend.paint(), strict=True)):
        if seams:
            seams.add(block, pixels, blend.owners(n))
        if pixels.shape[2] < like.channels:
            colours, pixels = pixels, (blend.owners(n) != NOBODY)[..., None] * like.pixels
            pixels[..., like.colour_channels] = colours
        yield pixels


def _describe(staged: list[_Staged], job: MosaicJob) -> Picture:
    """The first image's metadata, with alpha and a no-data value if any image has them."""
    pictures = [each.picture for each in staged]
    like, geo = max(pictures, key=lambda each: each.channels), pictures[0].geo
    values = [*(each.nodata for each in pictures), job.nodata]
    if pictures[0].nodata is None and (held := held_by(like.pixels.dtype, *values[:-1])):
        geo = with_nodata(geo, held[0])
    like = replace(like, geo=geo, dpi=pictures[0].dpi, profile=pictures[0].profile, valid=None)
    if job.output.suffix.lower() == ".zarr":
        return like if like.nodata is not None else replace(like, geo=with_nodata(geo, job.nodata))
    return tagged(like, job.nodata, job.output)


def mosaic_files(job: MosaicJob, recipe: Recipe, run: Map, say: Say) -> str:
    """Returns a line that tells what was made."""
    check_output(job.output)
    if job.save_seams:
        _write.check_output(job.save_seams)
        if os.path.realpath(job.save_seams) == os.path.realpath(job.output):
            raise InputError("--save-seams must name another file than the output")
    files, places = _locate(job, say)
    corners = places_of.whole_corners(files, places, say)
    folder = os.path.dirname(os.path.realpath(job.output))
    with tempfile.TemporaryDirectory(
        ".tmp", ".fastpie-", folder, ignore_cleanup_errors=True
    ) as name:
        scratch, bare = Path(name), job._replace(files=[])
        calls = [(file.absolute(), scratch / str(k), bare) for k, file in enumerate(files)]
        staged = list(run("reading the first", _stage, [(*calls[0], None)], 1))
        others = [(*call, staged[0].picture) for call in calls[1:]]
        staged += run("reading", _stage, others, len(others))
        for line in (line for each in staged for line in each.said):
            say(line)
        _check_alike(staged)

        top, left = corners.min(axis=0).tolist()
        ring = places.ring if job.wrap else None
        left = 0 if ring else left
        tiles = [
            tile._replace(box=tile.box.moved(row - top, column % ring if ring else column - left))
            for (tile, _, _), (row, column) in zip(staged, corners.tolist(), strict=True)
        ]
        shape = (
            max(tile.box.bottom for tile in tiles),
            ring or max(tile.box.right for tile in tiles),
        )
        if wide := [tile.name for tile in tiles if tile.box.size[1] > shape[1]]:
            raise InputError(f"{wide[0]} is wider than the ring, which has {shape[1]} columns")

        like, tags = _describe(staged, job), []
        mapped = places.origin == places_of.GEOREFERENCING
        like = replace(
            like, geo=moved_on_map(like.geo, top, left) if mapped else off_the_map(like.geo)
        )
        if places.origin == places_of.POSITION_TAGS and like.dpi:
            tags = position_tags((top, left), places.full_size, like.dpi)
        unknown, dtype = image_with_unknown("image", like, job.nodata).unknown, like.pixels.dtype
        blank = (*held_by(dtype, like.nodata, job.nodata), 0)[0]
        nodata: tuple[Any, ...] = unknown.values if unknown else ()
        mosaic = Mosaic(MosaicCanvas(shape, (1,) * job.wrap), tiles, nodata, blank)
        check_canvas(mosaic, in_memory=False)
        pixel = like.pixels[..., 0] if like.channels == 1 else like.pixels
        picture = replace(like, pixels=np.broadcast_to(pixel, shape + pixel.shape[2:]))
        check_output(job.output, picture)

        blend = Blender(mosaic, recipe, run)
        seams, valid = _SeamPicture(shape) if job.save_seams else None, None
        marked = nodata or like.channels > mosaic.channels
        masks = mapped or any(each.picture.valid is not None for each in staged)
        if masks and blend.has_gaps and not marked:
            valid = (blend.owners(n) != NOBODY for n in range(len(blend.blocks)))
        blocks = Blocks(picture, blend.blocks, _painted(blend, like, seams), valid, tags)
        write_blocks(job.output, blocks, scratch, job.quality, recipe.workers, say)
    if seams:
        _write.write_picture(job.save_seams, seams.drawn(), None, say)
    return (
        f"joined {len(files)} image{'s' * (len(files) > 1)} into {shape[0]} x {shape[1]} pixels, "
        f"at the places from {places.origin}; they were not aligned any further"
    )

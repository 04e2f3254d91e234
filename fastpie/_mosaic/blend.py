"""The steps of a mosaic. Each that touches pixels takes one tile or one block at a time."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._inputs.box import Box
from .._inputs.grids import allowed_error, check_room, first_place
from .._inputs.tiles import Mosaic, MosaicCanvas
from .._runtime.threads import run_together
from .._solvers.weighted.squares import LARGEST_SIDE, Cover, Sources, cover
from .cells import cell_side, groups, make_thumbnail
from .correction import BIN, BlockCorrection, solve_on_pixels, solve_on_squares
from .cut import cut_seams
from .layers import NOBODY, Runs, TileLayer, find_owners, trace_outline
from .match import Exposure, match_exposures
from .paint import paint_block
from .seams import Seams, find_jumps, find_outliers, find_seams, highlight_jumps

BLOCK = 2 * LARGEST_SIDE, 4 * LARGEST_SIDE
_BYTES_PER_PIXEL, _BYTES_PER_RAGGED_PIXEL = 2, 75
_CLIPPED_WORTH_A_SOLVE, _HIGHLIGHTS_FADE = 0.01, 0.25  # Of the seams; and of a tile's side.
_FEW_SQUARES, _PIXELS_WORTH_A_SQUARE = 100_000, 40

# Takes a step's name, a function, its arguments for each call and their count. Gives the results.
Map = Callable[[str, Callable[..., Any], Iterable[tuple[Any, ...]], int], Iterator[Any]]


class Recipe(NamedTuple):
    match: bool
    cut: bool
    shift: float
    tol: float | None
    workers: int
    labels: Any = None


def on_threads(workers: int) -> Map:
    def run(
        step: str, function: Any, calls: Iterable[tuple[Any, ...]], count: int
    ) -> Iterator[Any]:
        calls = iter(calls)
        while some := list(itertools.islice(calls, 8 * workers)):
            yield from run_together(function, some, workers)

    return run


def check_canvas(mosaic: Mosaic, in_memory: bool) -> None:
    each = _BYTES_PER_PIXEL + in_memory * mosaic.channels * mosaic.dtype.itemsize
    shape = mosaic.canvas.shape
    check_room("the canvas", shape, each * math.prod(shape), most=10**15)


def _reached(box: Box, canvas: MosaicCanvas) -> list[int]:
    """The numbers of the blocks that a box touches."""
    box, across = box.within(canvas.box), -(-canvas.shape[1] // BLOCK[1])
    rows = range(box.top // BLOCK[0], -(-box.bottom // BLOCK[0]))
    columns = range(box.left // BLOCK[1], -(-box.right // BLOCK[1]))
    return [i * across + j for i in rows for j in columns] if all(box.size) else []


def _window(block: Box, canvas: MosaicCanvas) -> Box:
    """With the next row and column, which round a ring lie beyond the canvas."""
    rows, columns = (length + (axis in canvas.wrap) for axis, length in enumerate(canvas.shape))
    return Box(block.top, min(block.bottom + 1, rows), block.left, min(block.right + 1, columns))


def _labels_in(window: Box, canvas: MosaicCanvas, labels: Any, side: int) -> np.ndarray:
    """From labels for cells of this side, which may be in storage."""
    rows, columns = (
        (np.arange(*window[2 * axis : 2 * axis + 2]) % length // side).clip(max=cells - 1)
        for axis, (length, cells) in enumerate(zip(canvas.shape, labels.shape, strict=True))
    )
    down, across = (
        np.split(each, np.flatnonzero(np.diff(each) < 0) + 1) for each in (rows, columns)
    )
    return np.block(
        [
            [
                np.asarray(labels[i[0] : i[-1] + 1, j[0] : j[-1] + 1]).take(j - j[0], 1)[i - i[0]]
                for j in across
            ]
            for i in down
        ]
    )


@functools.lru_cache(4)
def _cover_all(size: tuple[int, int]) -> Cover:
    return cover(np.ones(size, bool))


def _divide(
    block: Box,
    window: Box,
    layers: list[TileLayer],
    labels: np.ndarray | None,
    binding: bool,
    channels: int,
) -> tuple[Runs, Cover, Seams]:
    """A block's owners, the squares that cover its known pixels, and its seams."""
    owners = find_owners(window, layers, labels)
    own = block.seen_from(window).slices
    known = owners[own] != NOBODY
    if binding and labels is not None:
        numbers = np.array([*(layer.number for layer in layers), NOBODY])
        if (wrong := known & (numbers[owners[own]] != labels[own])).any():
            label = int(labels[first_place(wrong)])
            raise InputError(
                f"labels has {label} at {first_place(wrong, block[::2])}, but images[{label}] does "
                "not cover that pixel, or does not know it, or is not among the images"
            )
    found = _cover_all(block.size) if known.all() else cover(known)
    squares = {size: corners + block[::2] for size, corners in found.items()}
    return Runs.of(owners[own]), squares, find_seams(block, window, owners, layers, channels)


class Blender:
    """Making one does everything but paint, so it raises before any output is written."""

    def __init__(self, mosaic: Mosaic, recipe: Recipe, run: Map) -> None:
        self._mosaic, self._recipe, self._run = mosaic, recipe, run
        canvas, tiles = mosaic.canvas, mosaic.tiles
        self.blocks = [
            Box(top, top + BLOCK[0], left, left + BLOCK[1]).within(canvas.box)
            for top in range(0, canvas.shape[0], BLOCK[0])
            for left in range(0, canvas.shape[1], BLOCK[1])
        ]
        outlines: list[Any] = [None] * len(tiles)
        if mosaic.dtype.kind == "f" or any(tile.may_have_unknown for tile in tiles):
            outlines = list(run("checking", trace_outline, zip(tiles), len(tiles)))
        exposures, labels, side = self._match_and_cut()

        self._layers: list[list[TileLayer]] = [[] for _ in self.blocks]
        windows = [_window(block, canvas) for block in self.blocks]
        for k, tile in enumerate(tiles):
            for box in itertools.starmap(tile.box.moved, canvas.turns((-1, 0, 1))):
                layer = TileLayer(
                    k, tile._replace(box=box), outlines[k], exposures[k] if exposures else None
                )
                for n in _reached(box.grown(1), canvas):
                    self._layers[n] += [layer] if all(box.within(windows[n]).size) else []
        calls = (
            (
                block,
                window,
                layers,
                None if labels is None else _labels_in(window, canvas, labels, side),
                not recipe.cut,
                mosaic.channels,
            )
            for block, window, layers in zip(self.blocks, windows, self._layers, strict=True)
        )
        self._runs, covers, found = zip(
            *run("finding seams", _divide, calls, len(windows)), strict=True
        )
        self._solve(Seams(*map(np.concatenate, zip(*found, strict=True))), list(covers))

    def _match_and_cut(self) -> tuple[list[Exposure] | None, Any, int]:
        """The tiles' exposures; and any labels, with the side of their cells."""
        mosaic, recipe = self._mosaic, self._recipe
        if not (recipe.match or recipe.cut):
            return None, recipe.labels, 1
        side, canvas = cell_side(mosaic), mosaic.canvas
        grid = canvas._replace(shape=tuple(length // side for length in canvas.shape))
        calls = [(tile, canvas, side) for tile in mosaic.tiles]
        thumbnails = list(self._run("measuring", make_thumbnail, calls, len(calls)))
        exposures = None
        if recipe.match:
            exposures = match_exposures(mosaic, thumbnails, math.prod(grid.shape))
        if not recipe.cut:
            return exposures, recipe.labels, 1
        pictures: Iterable[np.ndarray] = (each.means for each in thumbnails)
        if exposures:
            pictures = map(Exposure.applied_to, exposures, thumbnails)
        return exposures, cut_seams(grid, thumbnails, pictures), side

    def _solve(self, seams: Seams, covers: list[Cover]) -> None:
        mosaic, dtype, recipe = self._mosaic, self._mosaic.dtype, self._recipe
        self._corrections: list[list[BlockCorrection | np.ndarray]] = [[] for _ in self.blocks]
        self._outliers: dict[int, Sources] = {}
        self._work: type = np.float32 if np.can_cast(dtype, np.float32) else np.float64
        if not (jumps := find_jumps(seams)).any():
            return
        # The seams' range is within the data's, and has been read already.
        tolerance = allowed_error(recipe.tol, dtype, float(np.ptp(seams.values)))
        largest, scale = abs(jumps).max(), abs(seams.values).max()
        # Where a tile is clipped, the jump tells nothing of the rest, and would make a strip drift.
        highlights = highlight_jumps(seams, dtype)
        outliers = np.where(seams.clipped, 0, find_outliers(seams) if recipe.cut else 0.0)
        parts = [(np.where(seams.clipped, 0, jumps - outliers), recipe.shift)]
        if np.count_nonzero(highlights) > _CLIPPED_WORTH_A_SOLVE * highlights.size:
            fade = _HIGHLIGHTS_FADE * np.median([min(tile.box.size) for tile in mosaic.tiles])
            parts.append((highlights, max(recipe.shift, float(fade) ** -2)))
        else:
            outliers += highlights
        self._outliers = _outliers_by_block(seams, outliers, mosaic.canvas)
        for own, shift in parts:
            if own.any():
                sources = seams.sources(own, mosaic.canvas)
                largest = max(
                    largest, self._correct(covers, sources, shift, 0.9 * tolerance / len(parts))
                )
        # In float32 a correction is good to 1e-5 of its size, and a pixel to 2e-7.
        scale = max(largest, scale)
        if not (1e-20 < scale < 1e20 and tolerance > 1e-4 * largest + 2e-6 * scale):
            self._work = np.float64

    def _correct(
        self, covers: list[Cover], sources: Sources, shift: float, tolerance: float
    ) -> float:
        """Give each block its part of one more correction, and return its largest value."""
        canvas, channels = self._mosaic.canvas, self._mosaic.channels
        problem, area = (sources, shift, tolerance, self._recipe.workers), math.prod(canvas.shape)
        squares = sum(len(each) for block in covers for each in block.values())
        if squares > max(_FEW_SQUARES, area / _PIXELS_WORTH_A_SQUARE):
            needed = area * (_BYTES_PER_RAGGED_PIXEL + 8 * channels)
            check_room("the canvas, whose outline is very ragged,", canvas.shape, needed)
            known, planes = np.empty(canvas.shape, bool), np.empty((channels, *canvas.shape))
            for block, runs, own in zip(self.blocks, self._runs, self._corrections, strict=True):
                known[block.slices] = runs.expand() != NOBODY
                own.append(planes[:, *block.slices])
            for channel, plane in enumerate(solve_on_pixels(canvas, known, *problem)):
                planes[channel] = plane
            return float(max(planes.max(), -planes.min()))
        patches, slack = solve_on_squares(canvas, covers, *problem)
        numbers = (sources.cells.T // BLOCK) @ (-(-canvas.shape[1] // BLOCK[1]), 1)
        held = {numbers[group[0]]: group for group in groups(numbers)}
        for n, faces in enumerate(patches):
            within = Sources(*(each[:, held.get(n, slice(0))] for each in sources))
            self._corrections[n].append(BlockCorrection(covers[n], faces, within, shift, slack))
        return float(max(abs(faces).max() for each in patches for faces in each.values()))

    def owners(self, number: int) -> np.ndarray:
        """For each pixel of a block, the number of its tile, or NOBODY."""
        numbers = np.array([*(layer.number for layer in self._layers[number]), NOBODY], np.int32)
        runs = self._runs[number]
        return runs._replace(values=numbers[runs.values]).expand()

    @property
    def has_gaps(self) -> bool:
        return any(NOBODY in runs.values for runs in self._runs)

    def paint(self) -> Iterator[np.ndarray]:
        """The pixels of each block, (H, W, C)."""
        mosaic, count = self._mosaic, len(self.blocks)
        blank = np.full(mosaic.channels, mosaic.blank, mosaic.dtype)
        outliers = map(self._outliers.get, range(count))
        parts = zip(self.blocks, self._layers, self._runs, self._corrections, outliers, strict=True)
        calls = ((*each, blank, mosaic.nodata, self._work) for each in parts)
        return self._run("painting", paint_block, calls, count)


def _outliers_by_block(
    seams: Seams, outliers: np.ndarray, canvas: MosaicCanvas
) -> dict[int, Sources]:
    """For each block, those whose feathering reaches it, also round a ring."""
    (used,) = np.nonzero(outliers.any(axis=1))
    found: dict[int, list[tuple[np.ndarray, np.ndarray]]] = {}
    for move in canvas.turns((-1, 0, 1)):
        starts = seams.starts[used] + move
        for group in groups(starts // BIN @ (1 << 31, 1)):
            top, left = starts[group[0]] // BIN * BIN
            for n in _reached(Box(top, top + BIN, left, left + BIN).grown(BIN), canvas):
                found.setdefault(n, []).append((used[group], starts[group]))
    sources = {}
    for n, parts in found.items():
        edges, starts = map(np.concatenate, zip(*parts, strict=True))
        cells = np.concatenate([starts, starts + np.eye(2, dtype=int)[seams.axes[edges]]])
        sources[n] = Sources(cells.T, np.concatenate([-outliers[edges], outliers[edges]]).T)
    return sources

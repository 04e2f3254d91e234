"""Builds the tables of a `Grid` from a domain."""

from typing import NamedTuple

import numpy as np

from .._runtime.compile import allocating, allocating_kernel, inline
from .._runtime.lanes import peek, poke
from .domain import CODE_COUNT, INTERIOR, MARGIN, Domain
from .grid import LEVEL_SIZE, SPAN_SIZE, Grid, Level, Span
from .runs import dilate, height_of, intersect, row_of, run_count, scan, spread
from .stencils import pixel_stencils

_NO_KINDS = np.zeros(0, np.int32)


def make_grid(domain: Domain, depth: int = 1, band: int = 0) -> Grid:
    """Lay out `depth` levels; the coarse ones get no stencils yet.

    With a `band`, only cells within that many cells of the rim are solved for on each level.
    """
    codes = domain.codes.reshape(-1)
    tables = _lay_out(codes, codes.view(np.int64), domain.height, domain.width, depth, band)
    return Grid(*tables, codes, _NO_KINDS, pixel_stencils(domain.shift))


class _Storage(NamedTuple):
    runs: np.ndarray
    offsets: np.ndarray  # By position in `runs`: a cell's index less its column.
    stop: int


@allocating
def _store(runs: np.ndarray, first: int) -> _Storage:
    """Number the cells of a set, from `first` on."""
    begin = peek(runs, 0)
    end = begin + 2 * run_count(runs)
    offsets = np.empty(end, np.int64)
    for position in range(begin, end, 2):
        poke(offsets, position, first - peek(runs, position))
        first += peek(runs, position + 1) - peek(runs, position)
    return _Storage(runs, offsets, first)


@inline
def _offset(storage: _Storage, i: int, j: int) -> int:
    """The offset of the stored run that holds cell (i, j); 0 where the row has none."""
    low, high = row_of(storage.runs, i)
    if low == high:
        return 0
    while high - low > 2:
        middle = low + 2 * ((high - low) >> 2)
        if peek(storage.runs, middle) <= j:
            low = middle
        else:
            high = middle
    return peek(storage.offsets, low)


@allocating
def _solved_sets(live: np.ndarray, rough: np.ndarray, band: int) -> tuple[np.ndarray, np.ndarray]:
    """The relaxed and the active cells."""
    if not band:
        return live, live
    near = dilate(rough, band)
    return intersect(near, live), intersect(spread(near, 1, 0), live)


@allocating
def _with_room(array: np.ndarray, used: int, needed: int) -> np.ndarray:
    if used + needed <= array.size:
        return array
    larger = np.empty(3 * (used + needed), np.int64)
    for index in range(used):
        poke(larger, index, peek(array, index))
    return larger


@allocating_kernel
def _lay_out(
    codes: np.ndarray, words: np.ndarray, height: int, width: int, depth: int, band: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    levels = np.empty(depth * LEVEL_SIZE, np.int64)
    rows = np.empty(16 * (height + 2 * depth), np.int64)
    spans = np.empty(0, np.int64)
    row_count = span_count = kind_start = 0
    regular, first_stencil = INTERIOR, CODE_COUNT
    pitch = codes.size // (height + 2 * MARGIN)

    live = scan(codes, words, height, 0)
    rough = intersect(scan(codes, words, height, INTERIOR), live)
    relaxed, active = _solved_sets(live, rough, band)
    storage = _store(spread(active, 1, 0), 0)
    for number in range(depth):
        # A coarse cell interpolates to cells 1 away, and its stencil draws on cells 2 away.
        coarse_live = spread(live, 1, 1)
        coarse_rough = intersect(spread(spread(rough, 1, 0), 1, 1), coarse_live)
        coarse_relaxed, coarse_active = _solved_sets(coarse_live, coarse_rough, band)
        coarse_storage = _store(spread(coarse_active, 1, 0), storage.stop)
        own_stencils = _store(rough, first_stencil)

        first_row, stride = row_count, height + 1
        origin = kind_start + MARGIN * pitch + MARGIN
        for table in range(4 if band else 2):
            runs = (live, rough, relaxed, active)[table]
            places = own_stencils if table == 1 and number else storage
            spans = _with_room(spans, span_count * SPAN_SIZE, run_count(runs) * SPAN_SIZE)
            cells = 0
            for i in range(height + 1):
                poke(rows, 2 * row_count, span_count)
                poke(rows, 2 * row_count + 1, cells)
                row_count += 1
                begin, end = row_of(runs, i)
                for position in range(begin, end, 2):
                    start, stop = peek(runs, position), peek(runs, position + 1)
                    span = Span(
                        start,
                        stop,
                        origin + i * pitch,
                        _offset(places, i, start),
                        _offset(storage, i - 1, start),
                        _offset(storage, i + 1, start),
                        _offset(coarse_storage, i >> 1, start >> 1),
                        _offset(coarse_storage, (i + 1) >> 1, start >> 1),
                    )
                    for field in range(SPAN_SIZE):
                        poke(spans, span_count * SPAN_SIZE + field, span[field])
                    span_count += 1
                    cells += stop - start

        # Level 0 has its codes for kinds, and a fixed set of stencils.
        kind_stop = kind_start + (height + 2 * MARGIN) * pitch if number else 0
        stencil_stop = own_stencils.stop if number else CODE_COUNT
        level = Level(
            height,
            first_row,
            first_row + stride,
            first_row + 2 * stride if band else first_row,
            first_row + 3 * stride if band else first_row,
            regular,
            origin,
            pitch,
            storage.stop,
            kind_stop,
            stencil_stop,
        )
        for field in range(LEVEL_SIZE):
            poke(levels, number * LEVEL_SIZE + field, level[field])

        live, rough, relaxed, active = coarse_live, coarse_rough, coarse_relaxed, coarse_active
        storage, kind_start = coarse_storage, kind_stop
        height, width = height_of(live), width // 2 + 1
        regular, first_stencil, pitch = stencil_stop, stencil_stop + 1, width + 2 * MARGIN
    return levels, rows, spans

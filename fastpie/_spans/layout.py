"""Builds the tables of a `Grid` from a domain.

A level of three unknowns (#) in their halo (o), and each stored cell's place in a vector:

    column  -1  0  1  2  3
    row -1   o  o  o  o  o         0  1  2  3  4
    row  0   o  #  #  #  o         5  6  7  8  9
    row  1   o  o  o  o  o        10 11 12 13 14

Row 0 has one solved span: start=0, stop=3, above=1, here=6, below=11. So the cell in column j is at
`here + j`, and its neighbours at `above + j`, `below + j` and `here + j ± 1`.

With a band, a row through the middle of a large mask reads:

    cells          o # # # # # # # # # # # # # # # # # # o
    solved           - - - - -                 - - - - -
    irregular        -                                 -
    interpolated               - - - - - - - -
    border                     -             -
    stored         - - - - - - -             - - - - - - -

`Grid.rows` holds two numbers for each row of each table: its first span, and the cells before it.
One more row ends the table. `Grid.spans` holds the fields of each `Span`, and `Grid.levels` those
of each `Level`.
"""

from typing import NamedTuple

import numpy as np

from .._runtime.compile import allocating, allocating_kernel, inline
from .._runtime.lanes import peek, poke
from .domain import CODE_COUNT, INTERIOR, MARGIN, Domain
from .grid import LEVEL_SIZE, SPAN_SIZE, Grid, Level, Span
from .runs import dilate, empty_set, height_of, overlap, row_of, run_count, scan, spread
from .stencils import pixel_stencils

_NO_KINDS = np.zeros(0, np.int32)
_SOLVED, _IRREGULAR, _INTERPOLATED, _BORDER, _UNCOVERED, _INJECTED, _TABLES = range(7)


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


class _Sets(NamedTuple):
    solved: np.ndarray
    interpolated: np.ndarray
    border: np.ndarray
    # The cells that are not interpolated and have no interpolated neighbour, unknown or not.
    inner: np.ndarray
    stored: np.ndarray


@allocating
def _find_sets(live: np.ndarray, irregular: np.ndarray, band: int) -> _Sets:
    """`live` covers the level's unknowns."""
    if not band:
        nothing = empty_set(height_of(live))
        return _Sets(live, nothing, nothing, nothing, spread(live, 1, 0))
    inner = dilate(irregular, band - 1)
    near = spread(inner, 1, 0)
    solved, interpolated = overlap(live, near, 0), overlap(live, near, 1)
    stored = spread(solved, 1, 0)
    return _Sets(solved, interpolated, overlap(interpolated, stored, 0), inner, stored)


@inline
def _make_span(
    table: int, i: int, start: int, stop: int, kind: int, own: _Storage, coarse: _Storage
) -> Span:
    here = _offset(own, i, start)
    if table in (_IRREGULAR, _INTERPOLATED):
        return Span(start, stop, kind, here, 0, 0, 0, 0)
    upper, lower = _offset(coarse, i >> 1, start >> 1), _offset(coarse, (i + 1) >> 1, start >> 1)
    if table in (_SOLVED, _UNCOVERED):
        above, below = _offset(own, i - 1, start), _offset(own, i + 1, start)
    elif i & 1:
        above = _offset(coarse, (i >> 1) - 1, start >> 1)
        below = _offset(coarse, (i >> 1) + 2, start >> 1)
    else:
        above = below = upper
    return Span(start, stop, kind, here, above, below, upper, lower)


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
    rows = np.empty(4 * _TABLES * (height + 2 * depth), np.int64)
    spans = np.empty(0, np.int64)
    row_count = span_count = kind_start = 0
    regular, first_stencil = INTERIOR, CODE_COUNT
    pitch = codes.size // (height + 2 * MARGIN)

    live = scan(codes, words, height, 0)
    irregular = overlap(scan(codes, words, height, INTERIOR), live, 0)
    sets, uncovered = _find_sets(live, irregular, band), empty_set(height)
    storage = _store(sets.stored, 0)
    for number in range(depth):
        # Once a band holds everything, so will all coarser ones.
        if not run_count(sets.interpolated):
            band = 0
        # A coarse cell interpolates to cells 1 away, and its stencil draws on cells 2 away.
        coarse_live = spread(live, 1, 1)
        coarse_irregular = overlap(spread(spread(irregular, 1, 0), 1, 1), coarse_live, 0)
        coarse_sets = _find_sets(coarse_live, coarse_irregular, band)
        coarse_storage = _store(coarse_sets.stored, storage.stop)
        own_stencils = _store(irregular, first_stencil)

        injected = overlap(live, sets.inner, 0) if band else sets.interpolated
        first_row, stride = row_count, height + 1
        origin = kind_start + MARGIN * pitch + MARGIN
        for table in range(_TABLES):
            runs = (sets.solved, irregular, sets.interpolated, sets.border, uncovered, injected)[
                table
            ]
            own = own_stencils if table == _IRREGULAR and number else storage
            spans = _with_room(spans, span_count * SPAN_SIZE, run_count(runs) * SPAN_SIZE)
            cells = 0
            for i in range(height + 1):
                poke(rows, 2 * row_count, span_count)
                poke(rows, 2 * row_count + 1, cells)
                row_count += 1
                if table == _INJECTED and i & 1:
                    continue
                begin, end = row_of(runs, i)
                for position in range(begin, end, 2):
                    start, stop = peek(runs, position), peek(runs, position + 1)
                    kind = origin + i * pitch
                    span = _make_span(table, i, start, stop, kind, own, coarse_storage)
                    for field in range(SPAN_SIZE):
                        poke(spans, span_count * SPAN_SIZE + field, span[field])
                    span_count += 1
                    cells += stop - start

        # Level 0 has its codes for kinds, and a fixed set of stencils.
        kind_stop = kind_start + (height + 2 * MARGIN) * pitch if number else 0
        stencil_stop = own_stencils.stop if number else CODE_COUNT
        level = Level(
            height,
            first_row + _SOLVED * stride,
            first_row + _IRREGULAR * stride,
            first_row + _INTERPOLATED * stride,
            first_row + _BORDER * stride,
            first_row + _UNCOVERED * stride,
            first_row + _INJECTED * stride,
            regular,
            origin,
            pitch,
            storage.stop,
            kind_stop,
            stencil_stop,
        )
        for field in range(LEVEL_SIZE):
            poke(levels, number * LEVEL_SIZE + field, level[field])

        uncovered = (
            overlap(coarse_sets.solved, spread(sets.inner, 0, 1), 1)
            if band
            else coarse_sets.interpolated
        )
        live, irregular, sets = coarse_live, coarse_irregular, coarse_sets
        storage, kind_start = coarse_storage, kind_stop
        height, width = height_of(live), width // 2 + 1
        regular, first_stencil, pitch = stencil_stop, stencil_stop + 1, width + 2 * MARGIN
    return levels, rows, spans

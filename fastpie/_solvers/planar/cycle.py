"""The V-cycle on one plane, and its repetition.

A pass runs its stages down the level together, each one band of rows behind the last, so that
the rows stay in cache.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.compile import allocating, inline, outline
from ..._runtime.lanes import maximum, peek, widen
from ..._runtime.vectors import (
    WIDTH,
    Vector,
    cast,
    evens,
    filled,
    first_half,
    get,
    largest,
    odds,
    prefetch,
    put,
    second_half,
)
from ..stopping import CLOSE, PATIENCE, RATE_FLOOR, remaining_error
from .layout import (
    DEPTH,
    DIAGONAL,
    INVERSE,
    SIZE,
    STENCIL,
    WEIGHT,
    Hierarchy,
    Level,
    extent_of,
    kind_at,
    level_of,
    row_in_vector,
)

# The stages, in their order. On level 0, the way up runs on into the next cycle's way down.
_MERGE, _PROLONG, _POST_FIRST, _POST_SECOND, _PRE_FIRST, _PRE_SECOND, _RESIDUAL, _RESTRICT = range(
    8
)
_CACHED_CELLS = 600_000


class Plane(NamedTuple):
    """The vectors for one channel. The next channel may use them again."""

    u: np.ndarray
    b: np.ndarray
    # Residuals; and in each level's quadrant 3, the next level's u in natural order.
    spare: np.ndarray
    end_exact: bool  # End on an exact residual. Only that uses level 0's other three in `spare`.
    large: bool  # It outgrows the caches.


@outline
def _clear(vector: np.ndarray, start: int, stop: int) -> None:
    for cell in range(start, stop, WIDTH):
        put(vector, cell, filled(vector, 0))


@allocating
def zeros(size: int, like: np.ndarray) -> np.ndarray:
    """`size` is a multiple of `WIDTH`. It compiles faster than np.zeros."""
    vector = np.empty(size, like.dtype)
    _clear(vector, 0, size)
    return vector


@allocating
def new_plane(A: Hierarchy, end_exact: bool) -> Plane:
    size = peek(A.table, SIZE)
    spare = np.empty(size, np.float32)
    _clear(spare, 0 if end_exact else 3 * level_of(A.table, 0).stride, size)
    return Plane(zeros(size, spare), zeros(size, spare), spare, end_exact, size > _CACHED_CELLS)


@inline
def _neighbours(level: Level, quadrant: int) -> tuple[int, int, int]:
    """From a cell to its west, north and north-west neighbours."""
    west = -level.stride if quadrant & 1 else level.stride - 1
    north = -2 * level.stride if quadrant & 2 else 2 * level.stride - level.pitch
    return west, north, west + north


@inline
def _ask_ahead(
    A: Hierarchy, b: np.ndarray, u: np.ndarray, level: Level, cell: int, lines: int
) -> None:
    """Prefetch for the next rows, with so many cache lines of coefficients.

    Rows have ragged ends, and the processor's own prefetcher loses its way between them.
    """
    prefetch(b, cell + level.pitch)
    prefetch(u, cell + 2 * level.pitch)
    for line in range(lines):
        prefetch(A.stencils, kind_at(A.kinds, cell + level.pitch) + 2 * WIDTH * line)


@inline
def _on_pixels(
    A: Hierarchy, plane: Plane, level: Level, quadrant: int, cells: range, residual: bool
) -> Vector:
    """Relax; or put the weighted residual in the place of u, and return its largest."""
    u, b, stencils = plane.u, plane.b, A.stencils
    (west, north, _), peak = _neighbours(level, quadrant), filled(u, 0)
    for cell in cells:
        kind = kind_at(A.kinds, cell)
        if plane.large:
            _ask_ahead(A, b, u, level, cell, 0)
        value = get(u, cell + north) + get(u, cell + north + level.pitch)
        value = get(b, cell) + (value + (get(u, cell + west) + get(u, cell + west + 1)))
        if residual:
            value -= get(u, cell) * get(stencils, kind + DIAGONAL)
            value *= get(stencils, kind + WEIGHT)
            peak = maximum(abs(value), peak)
        else:
            value *= get(stencils, kind + INVERSE)
        put(u, cell, value)
    return peak


@inline
def _exact_residual(
    A: Hierarchy, plane: Plane, level: Level, quadrant: int, cells: range
) -> Vector:
    """As `_on_pixels`, but in float64 and into `spare`. That of black pixels is their rounding."""
    u, stencils = plane.u, A.stencils
    (west, north, _), peak = _neighbours(level, quadrant), filled(u, 0)
    for cell in cells:
        kind = kind_at(A.kinds, cell)
        value = widen(get(u, cell + north)) + widen(get(u, cell + north + level.pitch))
        value += widen(get(u, cell + west)) + widen(get(u, cell + west + 1))
        value -= widen(get(u, cell)) * widen(get(stencils, kind + DIAGONAL))
        residual = cast(u, value + widen(get(plane.b, cell))) * get(stencils, kind + WEIGHT)
        put(plane.spare, cell, residual)
        peak = maximum(abs(residual), peak)
    return peak


@inline
def _three(stencils: np.ndarray, at: int, u: np.ndarray, west: int, middle: int) -> Vector:
    """A row of a stencil, times the three cells under it."""
    value = get(u, west) * get(stencils, at) + get(u, middle) * get(stencils, at + WIDTH)
    return value + get(u, west + 1) * get(stencils, at + 2 * WIDTH)


@inline
def _coarse_loop(
    A: Hierarchy,
    plane: Plane,
    level: Level,
    quadrant: int,
    cells: range,
    residual: bool,
    links: int,
) -> None:
    """`links` has bit 1 for the neighbours beside a cell, and bit 2 for those above and below."""
    u, b, stencils = plane.u, plane.b, A.stencils
    west, north, corner = _neighbours(level, quadrant)
    out, factor, share = (plane.spare, WEIGHT, 0.0) if residual else (u, INVERSE, 1.0)
    for cell in cells:
        kind = kind_at(A.kinds, cell)
        if plane.large:
            _ask_ahead(A, b, out, level, cell, 6 if links == 3 else 1)
        at, value = kind + STENCIL, get(b, cell) * share
        if links & 1:
            value -= get(u, cell + west) * get(stencils, at + 3 * WIDTH)
            value -= get(u, cell + west + 1) * get(stencils, at + 5 * WIDTH)
        if links & 2:
            value -= _three(stencils, at, u, cell + corner, cell + north)
            at, cell_below = at + 6 * WIDTH, cell + level.pitch
            value -= _three(stencils, at, u, cell_below + corner, cell_below + north)
        put(out, cell, value * get(stencils, kind + factor))


@inline
def _on_coarse_cells(
    A: Hierarchy, plane: Plane, level: Level, quadrant: int, cells: range, stage: int
) -> None:
    """Relax, or write the weighted residual.

    On the way down u starts from 0. So only the quadrants that were relaxed before this one count,
    and its residual comes from the later ones alone.
    """
    links = 3 if stage < _PRE_FIRST else 3 - quadrant if stage == _RESIDUAL else quadrant
    if links == 3:  # Constants take the branches out of the loop.
        _coarse_loop(A, plane, level, quadrant, cells, stage == _RESIDUAL, 3)
    elif links == 2:
        _coarse_loop(A, plane, level, quadrant, cells, stage == _RESIDUAL, 2)
    else:
        _coarse_loop(A, plane, level, quadrant, cells, stage == _RESIDUAL, links & 1)


@inline
def _prolong(A: Hierarchy, plane: Plane, level: Level, quadrant: int, cells: range) -> None:
    u, coarse = plane.u, plane.spare
    over, step = (3 - quadrant) * level.stride, level.pitch if quadrant & 2 else 1
    for cell in cells:
        value = get(coarse, cell + over) + get(coarse, cell + over + step)
        if quadrant == 3:
            value = (
                value + get(coarse, cell + over + 1) + get(coarse, cell + over + step + 1)
            ) * 0.5
        if plane.large:
            _ask_ahead(A, u, u, level, cell, 1)
        weight = get(A.stencils, kind_at(A.kinds, cell) + WEIGHT)
        put(u, cell, get(u, cell) + value * 0.5 * weight)


@inline
def _restricted(plane: Plane, level: Level, cell: int, is_finest: bool, red_only: bool) -> Vector:
    """Unless it is exact, the quadrants that were relaxed last have no residual."""
    r = plane.u if red_only else plane.spare
    value, beside = get(r, cell), cell + level.stride
    below, odd = beside + level.stride, beside + 2 * level.stride
    if is_finest:
        above = get(r, odd - level.pitch - 1) + get(r, odd - level.pitch)
        value += (above + (get(r, odd - 1) + get(r, odd))) * 0.25
    if not red_only:
        across = get(r, beside - 1) + get(r, beside)
        value += (across + (get(r, below - level.pitch) + get(r, below))) * 0.5
    return value


@inline
def _transfer(
    A: Hierarchy, plane: Plane, number: int, level: Level, rows: range, down: bool, red_only: bool
) -> None:
    """Restrict, or merge the next level's quadrants."""
    coarse = level_of(A.table, number + 1)
    for i in rows:
        first, stop = extent_of(A.table, level, i)
        for j in range(first & -2 * WIDTH, stop, 2 * WIDTH):
            cell, under = level.start + i * level.pitch + j, row_in_vector(coarse, i) + (j >> 1)
            if plane.large:
                ahead = row_in_vector(coarse, i + 2) + (j >> 1)
                prefetch(plane.b if down else plane.u, ahead)
                prefetch(plane.b if down else plane.u, ahead + coarse.stride)
                prefetch(plane.spare, cell + 3 * level.stride + 2 * level.pitch)
            if down:
                left = _restricted(plane, level, cell, number == 0, red_only)
                right = _restricted(plane, level, cell + WIDTH, number == 0, red_only)
                put(plane.b, under, evens(left, right))
                put(plane.b, under + coarse.stride, odds(left, right))
            else:
                even, odd = get(plane.u, under), get(plane.u, under + coarse.stride)
                cell += 3 * level.stride
                put(plane.spare, cell, first_half(even, odd))
                put(plane.spare, cell + WIDTH, second_half(even, odd))


@inline
def _quadrants(is_finest: bool, stage: int, exact: bool) -> int:
    """As bits. Pixels are relaxed red, then black; coarse cells a quadrant at a time."""
    if stage == _PROLONG:  # Not to the cells that are relaxed next regardless.
        return 0b0110 if is_finest else 0b1110
    if stage == _RESIDUAL:
        return 0b1111 if exact else 0b1001 if is_finest else 0b0111
    if stage & 1:
        return 0b0110 if is_finest else 0b1100
    return 0b1001 if is_finest else 0b0011


@outline
def _run_pass(
    A: Hierarchy, plane: Plane, number: int, first_stage: int, last_stage: int, exact: bool
) -> float:
    """Return the largest residual of a pixel that it met, over the diagonal."""
    level, red_only = level_of(A.table, number), not (number or exact)
    peak = filled(plane.u, 0)
    lag, front = level.band if level.band < level.rows else 0, 0
    while front < level.rows + (last_stage - first_stage) * lag:
        front += level.band
        for stage in range(first_stage, last_stage + 1):
            top = front - level.band - (stage - first_stage) * lag
            if not 0 <= top < level.rows:
                continue
            bottom = top + level.band if top + level.band < level.rows else level.rows
            if stage in (_MERGE, _RESTRICT):
                _transfer(A, plane, number, level, range(top, bottom), stage > 0, red_only)
                continue
            first, stop = extent_of(A.table, level, top)
            first, stop = first + top * level.pitch, stop + (bottom - 1) * level.pitch
            for quadrant in range(4):
                if not _quadrants(number == 0, stage, exact) >> quadrant & 1:
                    continue
                start = level.start + quadrant * level.stride
                cells = range(start + first, start + stop, WIDTH)
                if stage == _PROLONG:
                    _prolong(A, plane, level, quadrant, cells)
                elif number:
                    _on_coarse_cells(A, plane, level, quadrant, cells, stage)
                elif stage == _RESIDUAL and exact:
                    peak = maximum(_exact_residual(A, plane, level, quadrant, cells) * 0.25, peak)
                elif stage == _RESIDUAL:
                    peak = maximum(_on_pixels(A, plane, level, quadrant, cells, True) * 0.25, peak)
                else:
                    _on_pixels(A, plane, level, quadrant, cells, False)
    return largest(peak)


@inline
def _largest_correction(A: Hierarchy, plane: Plane) -> float:
    level, peak = level_of(A.table, 1), filled(plane.u, 0)
    for cell in range(level.start, level.start + 4 * level.stride, WIDTH):
        peak = maximum(abs(get(plane.u, cell)), peak)
    return largest(peak)


@outline
def solve_plane(A: Hierarchy, plane: Plane, tolerance: float) -> bool:
    """Solve A u = b on level 0, as `Multigrid.solve` does. Return False if it stalls."""
    pixels, last = level_of(A.table, 0), peek(A.table, DEPTH) - 1
    _clear(plane.u, pixels.start + pixels.stride, pixels.start + 3 * pixels.stride)
    before, smallest, stalled, exact = 0.0, np.inf, 0, False
    while stalled <= PATIENCE:
        change = _run_pass(A, plane, 0, _MERGE if before else _PRE_FIRST, _RESTRICT, exact)
        for number in range(1, last + 1):
            _run_pass(
                A, plane, number, _PRE_FIRST, _RESTRICT if number < last else _PRE_SECOND, False
            )
        # With a Dirichlet side on each axis, two sweeps will do for the coarsest level.
        for number in range(last, 0, -1):
            _run_pass(
                A, plane, number, _MERGE if number < last else _POST_FIRST, _POST_SECOND, False
            )
        change = max(change, _largest_correction(A, plane))
        error = remaining_error(change, before, RATE_FLOOR)
        if error <= tolerance and (exact or not plane.end_exact or not change):
            _run_pass(A, plane, 0, _MERGE, _POST_SECOND, False)
            return True
        # Rounding matters only in the cycles that may be the last, or once progress slows.
        if plane.end_exact and (error < CLOSE * tolerance or 0 < RATE_FLOOR * before < change):
            exact = True
        smallest, stalled = (change, 0) if change < 0.9 * smallest else (smallest, stalled + 1)
        before = change
    return False

"""Sets up a `Hierarchy`: the pixels' coefficients, and the coarse operators PᵀAP."""

import numpy as np

from ..._runtime.compile import allocating_kernel, inline, outline
from ..._runtime.lanes import maximum, minimum, peek, poke
from ..._runtime.vectors import (
    WIDTH,
    Vector,
    choose,
    evens,
    filled,
    get,
    odds,
    put,
    to_the_east,
    to_the_west,
    total,
)
from ..domain import FreeEdges
from ..stencils import DAMPING, LEAST_WEIGHT
from ..stopping import COARSEST_SIDE
from .layout import (
    COARSE_BLOCK,
    DEPTH,
    DIAGONAL,
    INVERSE,
    LEVEL_SIZE,
    LEVELS,
    PIXEL_BLOCK,
    SIZE,
    STENCIL,
    WEIGHT,
    Hierarchy,
    Level,
    kind_at,
    level_of,
    padded,
    quadrant_pitch,
    row_in_map,
    row_in_vector,
)

_MOST_LEVELS = 32
# Shorter rows are run in bands of about `_BAND` cells, since their ends cost more than they spare.
_LONG_ROW, _BAND = 96, 1024
# The first blocks of `stencils`: zeros, two that are being computed, and each level's regular one.
_DRAFTS, _REGULAR = COARSE_BLOCK, 3 * COARSE_BLOCK


def make_hierarchy(selected: np.ndarray, free: FreeEdges) -> Hierarchy:
    """`selected` is a boolean map of the box. Some side of it must be Dirichlet."""
    plane = padded(selected, np.uint8)
    height, width = selected.shape
    return Hierarchy(plane, *set_up_levels(plane, height, width, *free))


@inline
def _finish(stencils: np.ndarray, kind: int, centre: Vector, row_sum: Vector) -> None:
    """As `finish_stencil`. A cell that is no unknown has a centre of 0."""
    zero, one = filled(stencils, 0), filled(stencils, 1)
    inverse = choose(centre, zero, one, zero) / choose(centre, zero, centre, one)
    weight = minimum(one - row_sum * inverse * DAMPING, one)
    put(stencils, kind + INVERSE, inverse)
    weight = maximum(weight, filled(stencils, LEAST_WEIGHT))
    put(stencils, kind + WEIGHT, choose(centre, zero, weight, zero))


@inline
def _unknown_neighbours(selected: np.ndarray, at: int, pitch: int) -> Vector:
    beside = get(selected, at - 1) + get(selected, at + 1)
    return (beside + (get(selected, at - pitch) + get(selected, at + pitch))) * get(selected, at)


@outline
def _pixel_row(A: Hierarchy, i: int, diagonal: np.ndarray, absent: int, unused: int) -> int:
    """`diagonal` counts each column's neighbours, but for this row's `absent` ones."""
    selected, table, kinds, stencils = A
    level = level_of(table, 0)
    for column in range(0, level.pitch, WIDTH):
        at, cell = row_in_map(level, i) + 2 * column, row_in_vector(level, i) + column
        left, right = get(selected, at), get(selected, at + WIDTH)
        count = total(left + right)
        if not count:
            continue
        left_links = _unknown_neighbours(selected, at, 2 * level.pitch)
        right_links = _unknown_neighbours(selected, at + WIDTH, 2 * level.pitch)
        regular = count == 2 * WIDTH and total(left_links + right_links) == 8 * WIDTH
        left *= get(diagonal, 2 * column) - absent
        right *= get(diagonal, 2 * column + WIDTH) - absent
        for odd in range(2):
            poke(kinds, (cell + odd * level.stride) >> 3, _REGULAR if regular else unused)
            if not regular:
                centre = odds(left, right) if odd else evens(left, right)
                links = odds(left_links, right_links) if odd else evens(left_links, right_links)
                put(stencils, unused + DIAGONAL, centre)
                _finish(stencils, unused, centre, centre - links)
                unused += PIXEL_BLOCK
    return unused


@inline
def _three_cells(A: Hierarchy, fine: Level, cell: int, place: int) -> tuple[Vector, Vector, Vector]:
    """One coefficient of even cells' west neighbours, of the cells, and of their east ones."""
    east = get(A.stencils, kind_at(A.kinds, cell + fine.stride) + place)
    before = get(A.stencils, kind_at(A.kinds, cell + fine.stride - WIDTH) + place)
    return to_the_west(before, east), get(A.stencils, kind_at(A.kinds, cell) + place), east


@inline
def _triple_product(A: Hierarchy, fine: Level, is_finest: bool, i: int, j: int, out: int) -> None:
    """The stencils of the coarse cells from (i, j) on, from the 5 x 5 finer cells around each."""
    _, _, kinds, stencils = A
    zero = filled(stencils, 0)
    west = centre = east = zero
    for row in range(-2, 3):
        # A times the coarse cell's basis function, in the five finer cells of this row.
        v0 = v1 = v2 = v3 = v4 = zero
        for own in range(row - 1 if row > 0 else -1, row + 2 if row < 0 else 2):
            cell, hat = row_in_vector(fine, 2 * i + own) + j, 0.5 if own else 1.0
            left, middle, right = _three_cells(A, fine, cell, WEIGHT)
            left, middle, right = left * (0.5 * hat), middle * hat, right * (0.5 * hat)
            if is_finest:  # Links to fixed pixels need no mask, since those have a weight of 0.
                if own == row:
                    v0, v1, v2, v3, v4 = v0 - left, v1 - middle, v2 - left, v3 - middle, v4 - right
                    v2 -= right
                    a, b, c = _three_cells(A, fine, cell, DIAGONAL)
                    v1, v2, v3 = v1 + left * a, v2 + middle * b, v3 + right * c
                else:
                    v1, v2, v3 = v1 - left, v2 - middle, v3 - right
                continue
            place = STENCIL + 3 * WIDTH * (row - own + 1)
            a, b, c = _three_cells(A, fine, cell, place)
            v0, v1, v2 = v0 + left * a, v1 + middle * b, v2 + right * c
            a, b, c = _three_cells(A, fine, cell, place + WIDTH)
            v1, v2, v3 = v1 + left * a, v2 + middle * b, v3 + right * c
            a, b, c = _three_cells(A, fine, cell, place + 2 * WIDTH)
            v2, v3, v4 = v2 + left * a, v3 + middle * b, v4 + right * c
        cell = row_in_vector(fine, 2 * i + row) + j
        left, middle, right = _three_cells(A, fine, cell, WEIGHT)
        v0 *= to_the_west(get(stencils, kind_at(kinds, cell - WIDTH) + WEIGHT), middle)
        v4 *= to_the_east(middle, get(stencils, kind_at(kinds, cell + WIDTH) + WEIGHT))
        v1, v3 = v1 * left * 0.5, v3 * right * 0.5
        v0, v2, v4 = v0 + v1, v1 + v2 * middle + v3, v3 + v4
        if row & 1:  # Between two coarse rows.
            v0, v2, v4 = v0 * 0.5, v2 * 0.5, v4 * 0.5
        west, centre, east = west + v0, centre + v2, east + v4
        if row & 1 or row == 2:
            put(stencils, out, west)
            put(stencils, out + WIDTH, centre)
            put(stencils, out + 2 * WIDTH, east)
            west, centre, east, out = v0, v2, v4, out + 3 * WIDTH


@inline
def _coarse_kind(A: Hierarchy, number: int, fine: Level, i: int, j: int, draft: int) -> int:
    """A block with the stencils of the cells from (i, j) on: a shared one, or else `draft`."""
    regular, live, unusual = _REGULAR + (number - 1) * COARSE_BLOCK, 0, 0
    if j >= fine.pitch:
        return 0
    for row in range(-2, 3):
        cell = row_in_vector(fine, 2 * i + row) + j
        before, own = kind_at(A.kinds, cell - WIDTH), kind_at(A.kinds, cell)
        live |= 0 if row in (-2, 2) else own | (before if j else 0)
        unusual |= (before ^ regular) | (own ^ regular) | (kind_at(A.kinds, cell + WIDTH) ^ regular)
    if not live:
        return 0
    if not unusual:
        return regular + COARSE_BLOCK
    _triple_product(A, fine, number == 1, i, j, draft + STENCIL)
    return draft


@outline
def _coarse_row(A: Hierarchy, number: int, i: int, unused: int) -> int:
    """Also narrows the finer level's extent."""
    _, table, kinds, stencils = A
    fine, coarse = level_of(table, number - 1), level_of(table, number)
    first, stop, left = 0, 0, 0
    for j in range(0, 2 * coarse.pitch, WIDTH):
        second = j >> 3 & 1
        right = _coarse_kind(A, number, fine, i, j, _DRAFTS + second * COARSE_BLOCK)
        if right:
            first, stop = first if stop else j, j + WIDTH
        if not second:
            left = right
            continue
        for odd in range(2):
            cell = row_in_vector(coarse, i) + odd * coarse.stride + (j >> 1)
            poke(kinds, cell >> 3, left if left == right else unused)
            if left != right:
                row_sum = filled(stencils, 0)
                for place in range(STENCIL, COARSE_BLOCK, WIDTH):
                    a, b = get(stencils, left + place), get(stencils, right + place)
                    value = odds(a, b) if odd else evens(a, b)
                    put(stencils, unused + place, value)
                    row_sum += value
                _finish(stencils, unused, get(stencils, unused + STENCIL + 4 * WIDTH), row_sum)
                unused += COARSE_BLOCK
    if fine.band == 1:
        poke(table, fine.extents + 2 * i, first)
        poke(table, fine.extents + 2 * i + 1, stop)
    return unused


@inline
def _regular_block(stencils: np.ndarray, number: int) -> None:
    """Far from the rim, PᵀAP has a closed form."""
    corner = (1 / (1 << 2 * number) - 1) / 3
    side, kind = -1 - 2 * corner, _REGULAR + number * COARSE_BLOCK
    centre = filled(stencils, -4 * (side + corner))
    for place in range(9):
        put(
            stencils,
            kind + STENCIL + place * WIDTH,
            filled(stencils, side if place & 1 else corner),
        )
    put(stencils, kind + (STENCIL + 4 * WIDTH if number else DIAGONAL), centre)
    _finish(stencils, kind, centre, filled(stencils, 0))


@inline
def _lay_out(table: np.ndarray, rows: int, columns: int) -> None:
    depth = size = 0
    extents = LEVELS + _MOST_LEVELS * LEVEL_SIZE
    while True:
        last = depth and rows <= COARSEST_SIDE and columns <= COARSEST_SIDE
        rows, columns, pitch = rows // 2 + 1, columns // 2 + 1, quadrant_pitch(columns)
        start, stride = size + pitch + WIDTH, (rows + 1) * pitch + WIDTH
        band = 1 if pitch >= _LONG_ROW else _BAND // pitch
        level = Level(start, stride, pitch, rows, band, extents)
        for field in range(LEVEL_SIZE):
            poke(table, LEVELS + depth * LEVEL_SIZE + field, level[field])
        for at in range(2 * rows):
            poke(table, extents + at, pitch * (at & 1))
        depth, size, extents = depth + 1, start + 4 * stride, extents + 2 * rows
        if last:
            break
    poke(table, DEPTH, depth)
    poke(table, SIZE, size)


@allocating_kernel
def set_up_levels(
    selected: np.ndarray, height: int, width: int, top: bool, bottom: bool, left: bool, right: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    table = np.empty(LEVELS + _MOST_LEVELS * (LEVEL_SIZE + 4) + 2 * height + 2, np.int64)
    _lay_out(table, height + 1, width + 1)
    depth, pixels = peek(table, DEPTH), level_of(table, 0)
    vectors, finest = peek(table, SIZE) >> 3, 4 * pixels.stride >> 3
    kinds, diagonal = np.empty(vectors, np.int32), np.empty(2 * pixels.pitch, np.float32)
    unused = _REGULAR + depth * COARSE_BLOCK
    # Room for the worst mask. The pages that stay unused cost nothing.
    room = unused + finest * PIXEL_BLOCK + (vectors - finest) * COARSE_BLOCK
    stencils = np.empty(room, np.float32)
    for vector in range(vectors):
        poke(kinds, vector, 0)
    for place in range(0, COARSE_BLOCK, WIDTH):
        put(stencils, place, filled(stencils, 0))
    for j in range(diagonal.size):
        poke(diagonal, j, 4 - (left and j == 1) - (right and j == width))
    A = Hierarchy(selected, table, kinds, stencils)
    for i in range(1, height + 1):
        unused = _pixel_row(A, i, diagonal, (top and i == 1) + (bottom and i == height), unused)
    for number in range(depth):
        _regular_block(stencils, number)
        for i in range(level_of(table, number - 1).rows if number else 0):
            unused = _coarse_row(A, number, i, unused)
    return table, kinds, stencils

"""Sets up a `Hierarchy`.

Every level has the 5-point operator. Only its diagonal knows the mask: an edge that meets a fixed
pixel after a share θ of its length adds 1 / θ in place of 1 (Shortley and Weller).
"""

import numpy as np

from .._equation.stopping import COARSEST_SIDE
from .._runtime.compile import allocating_kernel, inline, outline
from .._runtime.lanes import (
    WIDTH,
    evens,
    greater_bits,
    load8,
    maximum,
    odds,
    peek,
    poke,
    splat8,
    store8,
    to_the_west,
    where_greater,
)
from .layout import (
    DEPTH,
    DIAGONAL,
    INVERSE,
    KIND_SIZE,
    PLANE_SIZE,
    PLANES,
    Q1,
    Q2,
    SIZE,
    WEIGHT,
    Free,
    Hierarchy,
    Plane,
    plane_of,
    quadrant_pitch,
    row_in_map,
)

_MOST_LEVELS = 32
# Shorter rows are run in bands of about `_BAND` cells, since their ends cost more than they spare.
_LONG_ROW, _BAND = 64, 512
_EMPTY, _REGULAR = 0, KIND_SIZE
# A cell between the last coarse one and a free edge has no second parent, so it takes the first
# twice. Its residual counts a little less than twice, which converges in 0.3 and not 0.5.
_LONE_BLACK, _LONE_RED = 2.0, 1.7


@inline
def _lay_out(table: np.ndarray, height: int, width: int, for_cycles: bool) -> None:
    depth = size = 0
    extents, last = PLANES + _MOST_LEVELS * PLANE_SIZE, False
    while not last:
        small = height <= COARSEST_SIDE and width <= COARSEST_SIDE
        last = not for_cycles or (depth > 0 and (small or height < 2 or width < 2))
        rows, pitch = (height >> 1) + 1, quadrant_pitch(width)
        start, stride = size + pitch + WIDTH, (rows + (1 if for_cycles else 3)) * pitch + WIDTH
        level = Plane(
            start, stride, pitch, rows, 1 if pitch >= _LONG_ROW else _BAND // pitch, extents
        )
        for field in range(PLANE_SIZE):
            poke(table, PLANES + depth * PLANE_SIZE + field, level[field])
        for at in range(2 * rows):
            poke(table, extents + at, pitch * (at & 1))
        depth, size, extents = depth + 1, start + 4 * stride, extents + 2 * rows
        height, width = height >> 1, width >> 1
    poke(table, DEPTH, depth)
    poke(table, SIZE, size)


@inline
def _edge(selected: np.ndarray, at: int, step: int, spacing: int, room: int, free: bool) -> float:
    """What the edge from a pixel to a coarse neighbour adds. The box ends `room` pixels on."""
    for k in range(1, (spacing if spacing < room else room) + 1):
        if not peek(selected, at + k * step):
            # Behind a thin wall the neighbour is an unknown, and the operator keeps that link.
            return spacing / k + (spacing <= room and peek(selected, at + spacing * step) != 0)
    return 1.0 if spacing <= room else 0.0 if free else spacing / (room + 1)


@outline
def _coarse_diagonals(
    A: Hierarchy, number: int, i: int, size: tuple[int, int], free: Free, lines: np.ndarray, at: int
) -> None:
    """Write those of row i into `lines`, from `at` on."""
    selected, table, kinds, coefficients = A
    fine, pixels, spacing = plane_of(table, number - 1), plane_of(table, 0), 1 << number
    zero, y, down = splat8(lines, 0), i * spacing, 2 * pixels.pitch
    east = zero
    for j in range(0, 2 * plane_of(table, number).pitch, WIDTH):
        block = (fine.start + i * fine.pitch + j) >> 3
        kind = peek(kinds, block) if 0 < i < fine.rows and j < fine.pitch else _EMPTY
        own = load8(coefficients, kind + DIAGONAL)
        before, east = east, load8(coefficients, kind + Q1 + DIAGONAL)
        store8(lines, at + j, own)
        if kind == _EMPTY:
            continue
        # A cell is regular if the five finer ones on its edges are.
        north = load8(coefficients, peek(kinds, block - (fine.pitch >> 3)) + Q2 + DIAGONAL)
        south = load8(coefficients, kind + Q2 + DIAGONAL)
        odd = abs(to_the_west(before, east) - 4) + abs(east - 4) + abs(north - 4) + abs(south - 4)
        todo = greater_bits(odd + abs(own - 4), zero) & greater_bits(own, zero)
        while todo:
            lane = (todo & 0xF == 0) * 4
            lane += (todo >> lane & 3 == 0) * 2
            lane += todo >> lane & 1 == 0
            todo &= todo - 1
            x = (j + lane) * spacing
            pixel = row_in_map(pixels, y) + x
            total = _edge(selected, pixel, -down, spacing, y - 1, free[0])
            total += _edge(selected, pixel, down, spacing, size[0] - y, free[1])
            total += _edge(selected, pixel, -1, spacing, x - 1, free[2])
            total += _edge(selected, pixel, 1, spacing, size[1] - x, free[3])
            poke(lines, at + j + lane, total)


@inline
def _is_lone(index: int, last: int, free_before: bool, free_after: bool) -> bool:
    return index & 1 == 1 and ((free_before and index == 1) or (free_after and index == last))


@outline
def _add_blocks(
    A: Hierarchy, level: Plane, row: int, lone_row: bool, lines: np.ndarray, unused: int
) -> int:
    """`lines` are two rows of diagonals, and 1 for each lone column. Return the next free kind."""
    _, table, kinds, coefficients = A
    zero, one, length = splat8(lines, 0), splat8(lines, 1), 2 * level.pitch
    first = stop = 0
    for j in range(0, level.pitch, WIDTH):
        a, b = load8(lines, 2 * j), load8(lines, 2 * j + WIDTH)
        c, d = load8(lines, length + 2 * j), load8(lines, length + 2 * j + WIDTH)
        kind, live = _EMPTY, greater_bits(a + c, zero) | greater_bits(b + d, zero) << WIDTH
        if live:
            kind, first, stop = _REGULAR, first if stop else j - (live & 1) * WIDTH, j + WIDTH
        if live and greater_bits(abs(a - 4) + abs(b - 4) + abs(c - 4) + abs(d - 4), zero):
            kind, unused = unused, unused + KIND_SIZE
            lone = odds(load8(lines, 2 * (length + j)), load8(lines, 2 * (length + j) + WIDTH))
            for at, diagonal, weight in (
                (kind, evens(a, b), one),
                (kind + Q1, odds(a, b), lone * (_LONE_BLACK - 1) + 1),
                (kind + Q2, evens(c, d), one * (_LONE_BLACK if lone_row else 1.0)),
                (
                    kind + 3 * Q1,
                    odds(c, d),
                    (lone * (_LONE_RED - 1) + 1) * (_LONE_RED if lone_row else 1.0),
                ),
            ):
                inverse = where_greater(diagonal, zero, one / maximum(diagonal, one * 0.5))
                store8(coefficients, at + INVERSE, inverse)
                store8(coefficients, at + DIAGONAL, diagonal)
                store8(coefficients, at + WEIGHT, where_greater(diagonal, zero, weight))
        poke(kinds, (level.start + row * level.pitch + j) >> 3, kind)
    if level.band == 1:
        poke(table, level.extents + 2 * row, first)
        poke(table, level.extents + 2 * row + 1, stop)
    return unused


@allocating_kernel
def set_up_levels(
    selected: np.ndarray, height: int, width: int, free: Free, for_cycles: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rest of a `Hierarchy`. Each axis must have a Dirichlet side.

    Unless it is `for_cycles`, it only lays out level 0.
    """
    table = np.empty(PLANES + _MOST_LEVELS * (PLANE_SIZE + 2) + 2 * height, np.int64)
    _lay_out(table, height, width, for_cycles)
    kinds = np.empty(peek(table, SIZE) >> 3, np.int32)
    # Room for the worst mask. The pages that stay unused cost nothing.
    coefficients = np.empty((2 + (kinds.size >> 2)) * KIND_SIZE, np.float32)
    lines = np.empty(6 * quadrant_pitch(width), np.float32)
    for at in range(0, KIND_SIZE, WIDTH):
        regular = 0.25 if at % Q1 == INVERSE else 4.0 if at % Q1 == DIAGONAL else 1.0
        store8(coefficients, _EMPTY + at, splat8(lines, 0))
        store8(coefficients, _REGULAR + at, splat8(lines, regular))
    A, unused = Hierarchy(selected, table, kinds, coefficients), 2 * KIND_SIZE
    top, bottom, left, right = free
    for number in range(peek(table, DEPTH) * for_cycles):
        level, last = plane_of(table, number), width >> number
        length = 2 * level.pitch
        for j in range(0, length, WIDTH):
            store8(lines, 2 * length + j, splat8(lines, 0))
        poke(lines, 2 * length + last, _is_lone(last, last, left, right))
        poke(lines, 2 * length + 1, _is_lone(1, last, left, right))
        for i in range(2 * level.rows):
            at = (i & 1) * length
            if number:
                _coarse_diagonals(A, number, i, (height, width), free, lines, at)
            else:
                row, neighbours = (
                    row_in_map(level, i),
                    4 - (top and i == 1) - (bottom and i == height),
                )
                for j in range(0, length, WIDTH):
                    store8(lines, at + j, load8(selected, row + j) * neighbours)
                if left or right:
                    poke(lines, at + 1, peek(lines, at + 1) - left * peek(selected, row + 1))
                    poke(
                        lines,
                        at + last,
                        peek(lines, at + last) - right * peek(selected, row + last),
                    )
            if i & 1:
                lone = _is_lone(i, height >> number, top, bottom)
                unused = _add_blocks(A, level, i >> 1, lone, lines, unused)
    return table, kinds, coefficients

"""The V-cycle on one plane, and its repetition.

A pass runs its stages down the level together, each a row of the quadrants behind the last, so that
the rows stay in cache. Threads take strips of rows, each stage a row narrower than the last, and
then the wedges between the strips. So every cell sees the same operations, whatever their number.
"""

from typing import NamedTuple

import numpy as np

from .._equation.stopping import CLOSE, remaining_error
from .._runtime.compile import inline, outline
from .._runtime.lanes import (
    WIDTH,
    Lanes,
    evens,
    first_half,
    largest,
    load8,
    maximum,
    narrow,
    odds,
    peek,
    prefetch,
    splat8,
    store8,
    widen,
)
from .._runtime.team import FIRST, Team, claim, largest_report, report
from .layout import (
    DEPTH,
    DIAGONAL,
    INVERSE,
    Q1,
    Q2,
    Q3,
    WEIGHT,
    Hierarchy,
    Plane,
    extent_of,
    plane_of,
    row_in_vector,
    strip_of,
)

_RED, _OVER_RED, _PROLONG, _START, _BLACK, _RESIDUAL, _EXACT_RESIDUAL, _RESTRICT, _MEASURE = range(
    1, 10
)
_OVERSHOOT = 0.4  # Of a pass's second red sweep. A cycle then leaves a sixth less of the error.


def _pass(*stages: int) -> int:
    """As hexadecimal digits, the first stage lowest."""
    return sum(stage << 4 * place for place, stage in enumerate(stages))


_SWEEP, _SECOND_SWEEP = (_RED, _BLACK), (_OVER_RED, _BLACK)
_DOWN, _UP = _pass(_START, _BLACK, _RESIDUAL, _RESTRICT), _pass(_PROLONG, *_SWEEP)
_UP_AND_MEASURE = _pass(_PROLONG, *_SWEEP, *_SECOND_SWEEP, _MEASURE)
# On level 0, the way up runs on into the next cycle's way down.
_AGAIN = _pass(_PROLONG, *_SWEEP, *_SECOND_SWEEP, _RESIDUAL, _RESTRICT)
_AGAIN_EXACTLY = _pass(_PROLONG, *_SWEEP, *_SECOND_SWEEP, _EXACT_RESIDUAL, _RESTRICT)
# On coarse levels, a second sweep is cheap, and makes up for a rim that is drawn coarsely.
_DEEP_DOWN = _pass(_START, _BLACK, *_SECOND_SWEEP, _RESIDUAL, _RESTRICT)
_DEEP_UP, _COARSEST = (
    _pass(_PROLONG, *_SWEEP, *_SECOND_SWEEP),
    _pass(_START, _BLACK, *_SECOND_SWEEP * 2),
)

MOST_CYCLES = 24
_CACHED_CELLS = 300_000  # In a quadrant.
_SLOW_RATE, _SLOW_CYCLES = 0.7, 2  # It gives up after more cycles than these at such a rate.
_CELLS_WORTH_A_THREAD, _ROWS_WORTH_A_THREAD = 4000, 16  # Two wedges must fit into a strip.


class Vectors(NamedTuple):
    """Of all levels, and 0 at first. One channel after another uses them."""

    u: np.ndarray
    b: np.ndarray
    r: np.ndarray  # For exact residuals on level 0; empty if none is needed.
    # Added to red cells and taken away again, it rounds them. If b holds whole numbers, all that
    # follows up to the residual is then exact in float32.
    rounder: float


@inline
def _around_red(u: np.ndarray, level: Plane, cell: int) -> tuple[Lanes, Lanes]:
    """The sums of the neighbours of quadrants 0 and 3, in one block."""
    one, two = cell + level.stride, cell + 2 * level.stride
    both = load8(u, one) + load8(u, two)
    return (
        both + (load8(u, one - 1) + load8(u, two - level.pitch)),
        both + (load8(u, two + 1) + load8(u, one + level.pitch)),
    )


@inline
def _ask_for(x: Vectors, cell: int, ahead: int) -> None:
    if ahead:
        prefetch(x.u, cell + ahead)
        prefetch(x.b, cell + ahead)


@inline
def _relax_red(
    A: Hierarchy, x: Vectors, level: Plane, cells: range, over: bool, ahead: int
) -> None:
    (u, b, _, rounder), C, three = x, A.coefficients, 3 * level.stride
    for cell in cells:
        at, (upper, lower) = peek(A.kinds, cell >> 3), _around_red(u, level, cell)
        upper = (upper + load8(b, cell)) * load8(C, at + INVERSE)
        lower = (lower + load8(b, cell + three)) * load8(C, at + Q3 + INVERSE)
        if over:
            upper = upper + (upper - load8(u, cell)) * _OVERSHOOT + rounder - rounder
            lower = lower + (lower - load8(u, cell + three)) * _OVERSHOOT + rounder - rounder
        store8(u, cell, upper)
        store8(u, cell + three, lower)
        _ask_for(x, cell, ahead)


@inline
def _relax_black(A: Hierarchy, x: Vectors, level: Plane, cells: range, ahead: int) -> None:
    u, b, C, one = x.u, x.b, A.coefficients, level.stride
    two, three = 2 * one, 3 * one
    for cell in cells:
        at, both = peek(A.kinds, cell >> 3), load8(u, cell) + load8(u, cell + three)
        upper = both + (load8(u, cell + 1) + load8(u, cell + three - level.pitch))
        lower = both + (load8(u, cell + three - 1) + load8(u, cell + level.pitch))
        store8(u, cell + one, (upper + load8(b, cell + one)) * load8(C, at + Q1 + INVERSE))
        store8(u, cell + two, (lower + load8(b, cell + two)) * load8(C, at + Q2 + INVERSE))
        _ask_for(x, cell, ahead)


@inline
def _start(A: Hierarchy, x: Vectors, level: Plane, cells: range) -> None:
    """A red sweep from u = 0."""
    for cell in cells:
        at, other = peek(A.kinds, cell >> 3), cell + 3 * level.stride
        store8(x.u, cell, load8(x.b, cell) * load8(A.coefficients, at + INVERSE))
        store8(x.u, other, load8(x.b, other) * load8(A.coefficients, at + Q3 + INVERSE))


@inline
def _residual(A: Hierarchy, x: Vectors, level: Plane, cells: range) -> Lanes:
    """Only red cells have one. It replaces their u, which the next red sweep does not read."""
    u, b, C, three, peak = x.u, x.b, A.coefficients, 3 * level.stride, splat8(x.u, 0)
    for cell in cells:
        at, (upper, lower) = peek(A.kinds, cell >> 3), _around_red(u, level, cell)
        upper += load8(b, cell) - load8(u, cell) * load8(C, at + DIAGONAL)
        lower += load8(b, cell + three) - load8(u, cell + three) * load8(C, at + Q3 + DIAGONAL)
        upper, lower = upper * load8(C, at + WEIGHT), lower * load8(C, at + Q3 + WEIGHT)
        store8(u, cell, upper)
        store8(u, cell + three, lower)
        peak = maximum(maximum(abs(upper), abs(lower)), peak)
    return peak


@inline
def _exact_residual(A: Hierarchy, x: Vectors, level: Plane, cells: range) -> Lanes:
    """In float64, and with the black cells' residual, which is their rounding."""
    u, C, one, peak = x.u, A.coefficients, level.stride, splat8(x.u, 0)
    for quadrant in range(4):
        west = -one if quadrant & 1 else one - 1
        north = -2 * one if quadrant & 2 else 2 * one - level.pitch
        for block in cells:
            at, cell = peek(A.kinds, block >> 3) + quadrant * Q1, block + quadrant * one
            value = widen(load8(u, cell + north)) + widen(load8(u, cell + north + level.pitch))
            value += widen(load8(u, cell + west)) + widen(load8(u, cell + west + 1))
            centre = widen(load8(u, cell)) * widen(load8(C, at + DIAGONAL))
            value += widen(load8(x.b, cell)) - centre
            residual = narrow(u, value) * load8(C, at + WEIGHT)
            store8(x.r, cell, residual)
            peak = maximum(abs(residual), peak)
    return peak


@inline
def _measure(u: np.ndarray, level: Plane, cells: range) -> Lanes:
    peak = splat8(u, 0)
    for cell in cells:
        red = maximum(abs(load8(u, cell)), abs(load8(u, cell + 3 * level.stride)))
        black = maximum(abs(load8(u, cell + level.stride)), abs(load8(u, cell + 2 * level.stride)))
        peak = maximum(maximum(red, black), peak)
    return peak


@inline
def _on_blocks(
    A: Hierarchy, x: Vectors, level: Plane, stage: int, first: int, stop: int, ahead: int
) -> Lanes:
    """Run a stage that needs no other level on some blocks, and return what it measured."""
    cells = range(first, stop, WIDTH)
    if stage <= _OVER_RED:
        _relax_red(A, x, level, cells, stage == _OVER_RED, ahead)
    elif stage == _BLACK:
        _relax_black(A, x, level, cells, ahead)
    elif stage == _RESIDUAL:
        finest = level.start == plane_of(A.table, 0).start
        return _residual(A, x, level, cells) * (0.25 if finest else 0.0)
    elif stage == _START:
        _start(A, x, level, cells)
    elif stage == _MEASURE:
        return _measure(x.u, level, cells)
    else:
        return _exact_residual(A, x, level, cells) * 0.25
    return splat8(x.u, 0)


@inline
def _prolong(A: Hierarchy, u: np.ndarray, level: Plane, coarse: Plane, i: int) -> None:
    """To black cells only, since the red ones are relaxed next."""
    first, stop = extent_of(A.table, level, i)
    row, here, below = (
        level.start + i * level.pitch,
        row_in_vector(coarse, i),
        row_in_vector(coarse, i + 1),
    )
    for j in range(first, stop, WIDTH):
        k, at = j >> 1, peek(A.kinds, (row + j) >> 3)
        even, odd = load8(u, here + k), load8(u, here + coarse.stride + k)
        across = first_half(even + odd, odd + load8(u, here + k + 1))
        down = first_half(even + load8(u, below + k), odd + load8(u, below + coarse.stride + k))
        one, two = row + j + level.stride, row + j + 2 * level.stride
        store8(u, one, load8(u, one) + across * 0.5 * load8(A.coefficients, at + Q1 + WEIGHT))
        store8(u, two, load8(u, two) + down * 0.5 * load8(A.coefficients, at + Q2 + WEIGHT))


@inline
def _restricted(r: np.ndarray, level: Plane, cell: int, exact: bool) -> Lanes:
    one, two, three = cell + level.stride, cell + 2 * level.stride, cell + 3 * level.stride
    above = load8(r, three - level.pitch - 1) + load8(r, three - level.pitch)
    value = load8(r, cell) + (above + (load8(r, three - 1) + load8(r, three))) * 0.25
    if exact:
        across = load8(r, one - 1) + load8(r, one)
        value += (across + (load8(r, two - level.pitch) + load8(r, two))) * 0.5
    return value


@inline
def _restrict(A: Hierarchy, x: Vectors, level: Plane, coarse: Plane, i: int, exact: bool) -> None:
    first, stop = extent_of(A.table, coarse, i >> 1)
    r, row, under = x.r if exact else x.u, level.start + i * level.pitch, row_in_vector(coarse, i)
    for k in range(first, stop, WIDTH):
        left = _restricted(r, level, row + 2 * k, exact)
        right = _restricted(r, level, row + 2 * k + WIDTH, exact)
        store8(x.b, under + k, evens(left, right))
        store8(x.b, under + coarse.stride + k, odds(left, right))


@outline
def _run_pass(
    A: Hierarchy, x: Vectors, number: int, stages: int, top: int, bottom: int, slant: int
) -> float:
    """Each stage takes `slant` rows less at either end, but for the ends of the level."""
    level, coarse = plane_of(A.table, number), plane_of(A.table, number + 1)
    peak, front = splat8(x.u, 0), top
    top_slant, bottom_slant = slant if top else 0, slant if bottom < level.rows else 0
    while True:
        front += level.band
        todo, lag, finished = stages, 0, True
        while todo:
            first, stop = top + lag * top_slant, bottom - lag * bottom_slant
            finished = front - lag >= stop
            first = first if first > front - lag - level.band else front - lag - level.band
            stop, stage = stop if finished else front - lag, todo & 15
            if first >= stop:
                pass
            elif stage == _PROLONG:
                for i in range(first, stop):
                    _prolong(A, x.u, level, coarse, i)
            elif stage == _RESTRICT:
                for i in range(first, stop):
                    _restrict(A, x, level, coarse, i, stages == _AGAIN_EXACTLY)
            else:
                left, right = extent_of(A.table, level, first)
                left += level.start + first * level.pitch
                right += level.start + (stop - 1) * level.pitch
                # Ragged rows defeat the processor's prefetcher, so each sweep asks for a quadrant.
                ahead = (lag & 3) * level.stride + (lag + 2) * level.pitch
                ahead *= level.stride > _CACHED_CELLS
                peak = maximum(_on_blocks(A, x, level, stage, left, right, ahead), peak)
            todo, lag = todo >> 4, lag + 1
        if finished:
            return largest(peak)


@inline
def parts_of(team: Team, level: Plane) -> int:
    """How many threads a level is worth."""
    parts = min(level.stride // _CELLS_WORTH_A_THREAD, level.rows // _ROWS_WORTH_A_THREAD)
    return max(min(parts, team.size), 1)


@outline
def _share_pass(team: Team, A: Hierarchy, x: Vectors, number: int, stages: int) -> None:
    level = plane_of(A.table, number)
    parts = parts_of(team, level)
    for wedges in range(2):
        part = claim(team, parts - wedges, FIRST)
        while part >= 0:
            top, bottom = strip_of(level, part, parts)
            peak = _run_pass(
                A, x, number, stages, bottom if wedges else top, bottom, 1 - 2 * wedges
            )
            if stages != _UP:
                report(team, peak)
            part = claim(team, parts - wedges, part)


@inline
def _stages(number: int, last: int, up: bool) -> int:
    """The pass of a coarse level."""
    if number == last:
        return _COARSEST if not up else _MEASURE if number == 1 else 0
    if number == 1:
        return _UP_AND_MEASURE if up else _DOWN
    return _DEEP_UP if up else _DEEP_DOWN


@outline
def solve_plane(team: Team, A: Hierarchy, x: Vectors, tolerance: float, rate_floor: float) -> bool:
    """Solve A u = b on level 0. Return False if the cycles make too little progress."""
    last, shared = peek(A.table, DEPTH) - 1, 1
    while shared < last and parts_of(team, plane_of(A.table, shared)) > 1:
        shared += 1
    coarse, stages, before, slow = Vectors(x.u, x.b, x.r, 0.0), _DOWN, 0.0, 0
    for _ in range(MOST_CYCLES):
        _share_pass(team, A, x, 0, stages)
        for number in range(1, shared):
            _share_pass(team, A, coarse, number, _stages(number, last, False))
        if claim(team, 1, FIRST) == 0:
            for step in range(shared - last - 1, last + 1 - shared):  # Down, and up again.
                number = last + 1 + step if step < 0 else last - step
                rows = plane_of(A.table, number).rows
                report(
                    team, _run_pass(A, coarse, number, _stages(number, last, step >= 0), 0, rows, 0)
                )
            claim(team, 1, 0)
        for number in range(shared - 1, 0, -1):
            _share_pass(team, A, coarse, number, _stages(number, last, True))
        # The coarse correction is known before it is applied, and tells whether this is the end.
        change = largest_report(team)
        error = remaining_error(change, before, rate_floor)
        if error <= tolerance and (stages == _AGAIN_EXACTLY or not x.r.size or not change):
            _share_pass(team, A, x, 0, _UP)
            return True
        slow += 0 < _SLOW_RATE * before < change
        if slow > _SLOW_CYCLES or not change < np.inf:
            break
        # Rounding matters only in the cycles that may be the last, or once progress slows.
        exact = stages == _AGAIN_EXACTLY or error < CLOSE * tolerance or slow
        stages, before = _AGAIN_EXACTLY if exact and x.r.size else _AGAIN, change
    return False

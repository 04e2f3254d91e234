"""A clone's right side, as in `guidance`, on the planar solver's level 0."""

from typing import NamedTuple

import numpy as np

from .._runtime.compile import inline, outline
from .._runtime.lanes import maximum, minimum, peek, poke
from .._runtime.vectors import (
    WIDTH,
    Vector,
    cast,
    choose,
    filled,
    get,
    is_wide,
    largest,
    put,
    total,
)
from .._solvers.planar.layout import (
    Hierarchy,
    Level,
    extent_of,
    level_of,
    row_in_map,
    row_in_vector,
)
from .guidance import MIXED, NORMAL
from .pixels import Pixels
from .planes import channel_at, line_length, store_row

# Three rows are kept of each: the source, the target, and their difference at fixed pixels.
_TARGET, _GAP, _LINES_PER_ROW = 1, 2, 3
# After them come a row of the right side, what each column has lost in rounding, and the range.
_SUMS, _LOST, _EXTREMES, LINES = range(3 * _LINES_PER_ROW, 3 * _LINES_PER_ROW + 4)
_ANY = -1  # In place of a mode: any, with any weights and transparency.


class Clone(NamedTuple):
    source: Pixels
    target: Pixels
    opaque: np.ndarray  # These two are `padded` maps, or empty. The weights' dtype is the lines'.
    weights: np.ndarray
    places: np.ndarray  # These two are `Additions`.
    additions: np.ndarray
    mode: int
    height: int
    width: int


@inline
def _line(level: Level, i: int) -> int:
    return (i + 3) % 3 * _LINES_PER_ROW * line_length(level) + WIDTH


@inline
def _mend_ring(lines: np.ndarray, at: int, inward: int, length: int, on_target: bool) -> None:
    """Beyond an image's edge there is no difference, and beyond the target's no neighbour."""
    poke(lines, at, peek(lines, at + inward))
    if not on_target:
        poke(lines, at + length, peek(lines, at + length + inward))
    poke(lines, at + _GAP * length, peek(lines, at + length) - peek(lines, at) if on_target else 0)


@outline
def _read_row(A: Hierarchy, clone: Clone, channel: int, i: int, lines: np.ndarray) -> None:
    source, target, level = clone.source, clone.target, level_of(A.table, 0)
    zero, length, line = filled(lines, 0), line_length(level), _line(level, i)
    first, stop = extent_of(A.table, level, (i - 1) >> 1 if i else 0)
    if i + 1 < 2 * level.rows:
        next_first, next_stop = extent_of(A.table, level, (i + 1) >> 1)
        first, stop = min(first, next_first), max(stop, next_stop)
    inward, on_target = i - 1 if i else 1, target.top < i <= target.bottom
    target_row = i if on_target else inward
    source_row = target_row if source.top < i <= source.bottom else inward
    for j in range(max(2 * first - WIDTH, 0), min(2 * stop + WIDTH, clone.width + 2), WIDTH):
        own = channel_at(source, channel, source_row, j, lines)
        behind = channel_at(target, channel, target_row, j, lines)
        selected = get(A.selected, row_in_map(level, target_row) + j)
        put(lines, line + j, own)
        put(lines, line + _TARGET * length + j, behind)
        gap = choose(selected, filled(A.stencils, 0), zero, behind - own)
        put(lines, line + _GAP * length + j, gap)
    if source.left == 0 or target.left == 0:
        _mend_ring(lines, line, 1, length, target.left < 0)
    if source.right == clone.width or target.right == clone.width:
        _mend_ring(lines, line + clone.width + 1, -1, length, target.right > clone.width)


@inline
def _mixed(lines: np.ndarray, length: int, here: int, there: int) -> Vector:
    own = get(lines, here) - get(lines, there)
    behind = get(lines, here + length) - get(lines, there + length)
    beyond = behind - own
    return choose(abs(behind), abs(own), beyond, beyond * 0 if is_wide(lines) else filled(lines, 0))


@inline
def _beyond_source(
    clone: Clone, lines: np.ndarray, length: int, here: int, there: int, at: int, step: int
) -> Vector:
    """What the guidance adds to the source's difference. In the maps, the edge is `step` long."""
    zero, one = filled(lines, 0), filled(lines, 1)
    plain = wanted = get(lines, here) - get(lines, there)
    if clone.opaque.size:
        visible = minimum(get(clone.opaque, at), get(clone.opaque, at + step))
        wanted = choose(cast(lines, visible), zero, plain, zero)
    if clone.mode == NORMAL and not clone.weights.size:
        return wanted - plain
    behind = get(lines, here + length) - get(lines, there + length)
    share = filled(lines, 0.0 if clone.mode == NORMAL else 0.5)
    if clone.mode == MIXED:
        share = choose(abs(behind), abs(wanted), one, zero)
    if clone.weights.size:
        weight = maximum(get(clone.weights, at), get(clone.weights, at + step))
        share = one - weight * (one - share)
    return (wanted - plain) + (behind - wanted) * share  # A product, so that NaN shows.


@inline
def _eight_pixels(
    A: Hierarchy, clone: Clone, lines: np.ndarray, level: Level, i: int, j: int, variant: int
) -> Vector:
    length, at, down = line_length(level), row_in_map(level, i) + j, 2 * level.pitch
    above, here, below = _line(level, i - 1) + j, _line(level, i) + j, _line(level, i + 1) + j
    gaps, zero = _GAP * length, filled(lines, 0)
    value = get(lines, above + gaps) + get(lines, below + gaps)
    value += get(lines, here + gaps - 1) + get(lines, here + gaps + 1)
    # Inside a feathered rim, the weights are all 1.
    only_soft = variant == _ANY and clone.weights.size and not clone.opaque.size
    if only_soft and total(get(clone.weights, at)) == WIDTH:
        variant = clone.mode
    if variant == MIXED:
        value += _mixed(lines, length, here, above) + _mixed(lines, length, here, below)
        value += _mixed(lines, length, here, here - 1) + _mixed(lines, length, here, here + 1)
    elif variant != NORMAL:
        for there, step in ((above, -down), (below, down), (here - 1, -1), (here + 1, 1)):
            value += _beyond_source(clone, lines, length, here, there, at, step)
    return choose(get(A.selected, at), filled(A.stencils, 0), value, zero)


@inline
def _fill_row(
    A: Hierarchy, clone: Clone, lines: np.ndarray, level: Level, i: int, variant: int
) -> None:
    first, stop = extent_of(A.table, level, i >> 1)
    sums = _SUMS * line_length(level)
    for j in range(2 * first, 2 * stop, WIDTH):
        put(lines, sums + j, _eight_pixels(A, clone, lines, level, i, j, variant))


@outline
def _measure_row(
    A: Hierarchy, clone: Clone, i: int, lines: np.ndarray, b: np.ndarray, extremes: int
) -> None:
    """Widen the three vectors of `extremes`; and round the sums as `store_carrying` does."""
    level, zero = level_of(A.table, 0), filled(lines, 0)
    length, (first, stop) = line_length(level), extent_of(A.table, level, i >> 1)
    sums, lost, gaps = _SUMS * length, _LOST * length, _GAP * length
    high, low = get(lines, extremes), get(lines, extremes + WIDTH)
    steepest = get(lines, extremes + 2 * WIDTH)
    behind = 0 if clone.mode == NORMAL and not clone.weights.size else length
    for j in range(2 * first, 2 * stop, WIDTH):
        above, here, below = _line(level, i - 1) + j, _line(level, i) + j, _line(level, i + 1) + j
        value = get(lines, sums + j) + get(lines, lost + j)
        put(lines, sums + j, value)
        put(lines, lost + j, value - cast(lines, cast(b, value)))
        selected = cast(lines, get(A.selected, row_in_map(level, i) + j))
        own, other = get(lines, here), get(lines, here + behind)
        high = choose(selected, zero, maximum(maximum(own, other), high), high)
        low = choose(selected, zero, minimum(minimum(own, other), low), low)
        gap = maximum(abs(get(lines, above + gaps)), abs(get(lines, below + gaps)))
        gap = maximum(abs(get(lines, here + gaps - 1)), gap)
        gap = maximum(abs(get(lines, here + gaps + 1)), gap)
        # A bad value makes this NaN, which then stays.
        steepest = choose(selected, zero, maximum(gap, steepest) + (value + own) * 0, steepest)
    put(lines, extremes, high)
    put(lines, extremes + WIDTH, low)
    put(lines, extremes + 2 * WIDTH, steepest)


@outline
def fill_plane(A: Hierarchy, clone: Clone, channel: int, lines: np.ndarray, b: np.ndarray) -> float:
    """With float64 `lines`, return at most the range of the values used, or NaN for a bad one."""
    level, general = level_of(A.table, 0), clone.opaque.size or clone.weights.size
    length, extremes = line_length(level), _EXTREMES * line_length(level)
    for j in range(_LOST * length, extremes + 3 * WIDTH, WIDTH):
        start = -np.inf if j == extremes else np.inf if j == extremes + WIDTH else 0.0
        put(lines, j, filled(lines, start))
    for i in range(-1, clone.height + 1):
        _read_row(A, clone, channel, i + 1, lines)
        if i < 1:
            continue
        if clone.mode == NORMAL and not general:  # Constants take the branches out of the loop.
            _fill_row(A, clone, lines, level, i, NORMAL)
        elif clone.mode == MIXED and not general:
            _fill_row(A, clone, lines, level, i, MIXED)
        else:
            _fill_row(A, clone, lines, level, i, _ANY)
        if is_wide(lines):
            _measure_row(A, clone, i, lines, b, extremes)
        store_row(A, lines, _SUMS * length, i, b)
    for k in range(len(clone.places)):
        i, j = clone.places[k, 0] + 1, clone.places[k, 1] + 1
        cell = row_in_vector(level, i) + (j & 1) * level.stride + (j >> 1)
        poke(b, cell, peek(b, cell) + clone.additions[k, channel])
    if not is_wide(lines):
        return 0.0
    steepest = get(lines, extremes + 2 * WIDTH)
    spread = largest(get(lines, extremes)) + largest(get(lines, extremes + WIDTH) * -1)
    return max(spread, largest(steepest)) + total(steepest) * 0

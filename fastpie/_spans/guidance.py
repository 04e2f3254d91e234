"""The right side of the equation: the guidance field's divergence, plus the boundary's values.

Solvers find the correction h = f - source, not f. The source's own differences then cancel, and
in normal mode the right side is 0 away from the rim.
"""

from typing import NamedTuple

import numpy as np

from .._equation.pixels import (
    Pixels,
    address,
    channels_at,
    colour_at,
    contains,
    is_rgb,
    with_channels,
)
from .._runtime.compile import inline, kernel
from .._runtime.lanes import Lanes, pack, peek, where_greater
from .._runtime.threads import run_together
from .carry import store_carrying
from .domain import INTERIOR
from .grid import Grid, Span, level_at, span_at, spans_in
from .stencils import ROW_SUM, STENCIL_SIZE

NORMAL, MIXED = 0, 1  # Places in `MODES`. The third is the average.


class Field(NamedTuple):
    source: Pixels
    target: Pixels
    opaque: np.ndarray  # Flat, on the box and a ring around it; empty if all of the source is.
    weights: np.ndarray  # Likewise; empty unless the mask is soft.
    missing: np.ndarray  # Likewise: where the target is unknown; empty if it is nowhere.
    pitch: int  # Of those three.
    mode: int
    slack: float  # The target's difference must be this much larger, to win in mixed mode.
    scale: float  # Multiplies the right side.
    correction: bool  # The right side for h, or else for f.
    plain_inside: bool  # For h, and no selected pixel is transparent, soft or missing.
    whole_numbers: bool  # float32 holds the right side exactly.


def fill_right_side(field: Field, grid: Grid, b: np.ndarray, workers: int) -> None:
    level = grid.level(0)
    rim_only = field.plain_inside and field.mode == NORMAL
    table, cost = (level.irregular, 6) if rim_only else (level.solved, 1)
    strips = grid.split(level, table, workers, cost)
    run_together(_fill_rows, [(field, grid, b, rows) for rows in strips])


@inline
def _beyond_source(field: Field, source_step: Lanes, target_step: Lanes) -> Lanes:
    """What the guidance adds to the source's difference, in mixed or average mode."""
    if field.mode == MIXED:
        bar = abs(source_step) + field.slack
        return where_greater(abs(target_step), bar, target_step - source_step)
    return (target_step - source_step) * 0.5


@inline
def _shows(field: Field, i: int, j: int) -> bool:
    if field.opaque.size:
        return peek(field.opaque, (i + 1) * field.pitch + j + 1) != 0
    return contains(field.source, i, j)


@inline
def _is_missing(field: Field, at: int) -> bool:
    return field.missing.size > 0 and peek(field.missing, at) != 0


@inline
def _any_pixel(field: Field, i: int, j: int, code: int, shift: float) -> Lanes:
    """The right side at one unknown, whatever lies around it."""
    source, target = field.source, field.target
    zero = pack(0, 0, 0, 0)
    own = colour_at(source, address(source, i, j))
    total = zero if field.correction else own * shift
    here = (i + 1) * field.pitch + j + 1
    weight = peek(field.weights, here) if field.weights.size else 1.0
    if weight < 1 and not _is_missing(field, here):
        total += (channels_at(target, address(target, i, j)) - own) * (shift * (1 - weight))
    cancels = field.plain_inside and field.mode == NORMAL
    for side in range(4):  # In the order of the code's bits.
        row, col = i + (side == 1) - (side == 0), j + (side == 3) - (side == 2)
        if (code >> side & 1 and cancels) or not contains(target, row, col):
            continue
        unknown, there = code >> side & 1, here + (row - i) * field.pitch + col - j
        if not unknown and _is_missing(field, there):
            continue
        visible = _shows(field, i, j) and _shows(field, row, col)
        other = colour_at(source, address(source, row, col)) if unknown or visible else own
        beyond = channels_at(target, address(target, row, col))
        guidance = own - other if visible else zero
        if field.mode != NORMAL or weight < 1:
            target_step = channels_at(target, address(target, i, j)) - beyond
            if _is_missing(field, here) or _is_missing(field, there):
                target_step = zero
            if field.mode != NORMAL:
                guidance += _beyond_source(field, guidance, target_step)
            if weight < 1:
                other_weight = peek(field.weights, there)
                share = 1 - (weight if weight > other_weight else other_weight)
                guidance += (target_step - guidance) * share
        if not unknown:
            guidance += beyond - own if field.correction else beyond
        elif field.correction:
            guidance -= own - other
        total += guidance
    return total


@inline
def _interior_pixels(
    field: Field, codes: np.ndarray, b: np.ndarray, span: Span, i: int, j: int, wanted: Lanes
) -> int:
    """Fill from column j up to the next pixel that is not interior, and return its column."""
    source, target = field.source, field.target
    s, t = address(source, i, j), address(target, i, j)
    own, behind = colour_at(source, s), channels_at(target, t)
    source_step = colour_at(source, s - source.step) - own
    west = _beyond_source(field, source_step, channels_at(target, t - target.step) - behind)
    lost = pack(0, 0, 0, 0)
    while j < span.stop and peek(codes, span.kind + j) == INTERIOR:
        source_step = own - colour_at(source, s - source.pitch)
        total = _beyond_source(field, source_step, behind - channels_at(target, t - target.pitch))
        source_step = own - colour_at(source, s + source.pitch)
        total += _beyond_source(field, source_step, behind - channels_at(target, t + target.pitch))
        s, t = s + source.step, t + target.step
        next_own, next_behind = colour_at(source, s), channels_at(target, t)
        east = _beyond_source(field, own - next_own, behind - next_behind)
        total = where_greater(wanted, pack(0, 1, 2, 3), (total + (east - west)) * field.scale)
        lost = store_carrying(b, span.here + j, total, lost, field.whole_numbers)
        own, behind, west, j = next_own, next_behind, east, j + 1
    return j


@inline
def _as_mixed_rgb(field: Field) -> Field:
    """The commonest field, with constants that take the branches out of its loop.

    It reads a fourth value with each pixel, in one load. Around an interior pixel there is one.
    """
    source, target = with_channels(field.source, 4), with_channels(field.target, 4)
    opaque, weights, missing, pitch, _, slack, scale, correction, plain_inside, whole = field[2:]
    return Field(
        source,
        target,
        opaque,
        weights,
        missing,
        pitch,
        MIXED,
        slack,
        scale,
        correction,
        plain_inside,
        whole,
    )


@kernel
def _fill_rows(field: Field, grid: Grid, b: np.ndarray, rows: tuple[int, int]) -> None:
    level, codes = level_at(grid.levels, 0), grid.codes
    shift = peek(grid.stencils, INTERIOR * STENCIL_SIZE + ROW_SUM)
    rim_only = field.plain_inside and field.mode == NORMAL
    for i in range(rows[0], rows[1]):
        for index in spans_in(grid.rows, level.irregular if rim_only else level.solved, i):
            span = span_at(grid.spans, index)
            j, lost = span.start, pack(0, 0, 0, 0)
            while j < span.stop:
                code = peek(codes, span.kind + j)
                if code == INTERIOR and field.plain_inside:
                    if rim_only:
                        j += 1
                    elif field.mode == MIXED and is_rgb(field.source):
                        j = _interior_pixels(
                            _as_mixed_rgb(field), codes, b, span, i, j, pack(3, 3, 3, 3)
                        )
                    else:
                        j = _interior_pixels(field, codes, b, span, i, j, pack(4, 4, 4, 4))
                    continue
                if code:
                    value = _any_pixel(field, i, j, code, shift) * field.scale
                    lost = store_carrying(b, span.here + j, value, lost, field.whole_numbers)
                j += 1

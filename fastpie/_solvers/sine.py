"""A direct solver for a small rectangle with a Dirichlet rim of zeros.

A sine transform down the columns leaves one tridiagonal system along the row for each wave. The
transform is a matrix product, which at these sizes beats an FFT of an arbitrary length. Odd waves
are symmetric about the middle row and even ones antisymmetric, so each needs only half the rows.

A row holds its pixels' channels one after another, so grey has a third of colour's values.
"""

import math

import numpy as np

from .._runtime.compile import allocating, inline, outline
from .._runtime.lanes import peek
from .._runtime.vectors import WIDTH, Vector, filled, get, put

# The product's cost for each pixel grows with the height, and float32's error with both sides.
LARGEST_SIDE = 256
_TERMS, _BLOCK = 4, 3 * WIDTH  # The rows and values that one step of the product makes.


@allocating
def _zeros(rows: int, columns: int) -> np.ndarray:
    array = np.empty((rows, columns), np.float32)
    for i in range(rows):
        row = array[i]
        for x in range(columns):
            row[x] = 0
    return array


@allocating
def new_right_side(height: int, values: int) -> np.ndarray:
    """Zeros for `height` rows of so many values, with room for the solver's padding."""
    return _zeros((height + 2 * _TERMS - 1) & -2 * _TERMS, -(-values // _BLOCK) * _BLOCK)


@allocating
def solve_in_place(b: np.ndarray, height: int, width: int, channels: int) -> None:
    """Turn a right side from `new_right_side` into the solution."""
    rows, values = b.shape
    period, pivots = np.empty(2 * height + 2, np.float64), np.empty((width + 1, rows), np.float64)
    _solve(b, _zeros(rows, values), _zeros(rows, rows // 2), period, pivots, height, channels)


@outline
def _fill_sines(sines: np.ndarray, period: np.ndarray, height: int) -> None:
    """Row k of half `parity` of `sines` is wave 2k + parity + 1, down the upper rows."""
    ends = height + 1
    for step in range(ends // 2 + 1):
        period[step] = period[ends - step] = math.sin(math.pi * step / ends)
    for step in range(ends):
        period[ends + step] = -period[step]
    for wave in range(height):
        row, phase = sines[(wave & 1) * (len(sines) // 2) + (wave >> 1)], 0
        for i in range(ends // 2):
            phase += wave + 1
            phase -= 2 * ends if phase >= 2 * ends else 0
            row[i] = period[np.uint64(phase)]


@inline
def _put_three(array: np.ndarray, at: int, first: Vector, second: Vector, third: Vector) -> None:
    put(array, at, first)
    put(array, at + WIDTH, second)
    put(array, at + 2 * WIDTH, third)


@outline
def _transform(
    sines: np.ndarray, rows: np.ndarray, out: np.ndarray, count: int, back: np.bool_
) -> None:
    """Multiply the first `count` rows of each half by that half's sines, or by their transpose.

    Four rows of three vectors each fill the registers.
    """
    half, pitch, zero = len(rows) // 2, rows.shape[1], filled(rows, 0)
    along, down = (half, 1) if back else (1, half)
    for start in range(0, 2 * half, half):
        for x in range(0, pitch, _BLOCK):
            for k in range(0, count, _TERMS):
                a0 = a1 = a2 = b0 = b1 = b2 = c0 = c1 = c2 = d0 = d1 = d2 = zero
                for i in range(count):
                    at, factor = (start + i) * pitch + x, start * half + k * down + i * along
                    v0, v1, v2 = get(rows, at), get(rows, at + WIDTH), get(rows, at + 2 * WIDTH)
                    m = peek(sines, factor)
                    a0, a1, a2 = a0 + v0 * m, a1 + v1 * m, a2 + v2 * m
                    m = peek(sines, factor + down)
                    b0, b1, b2 = b0 + v0 * m, b1 + v1 * m, b2 + v2 * m
                    m = peek(sines, factor + 2 * down)
                    c0, c1, c2 = c0 + v0 * m, c1 + v1 * m, c2 + v2 * m
                    m = peek(sines, factor + 3 * down)
                    d0, d1, d2 = d0 + v0 * m, d1 + v1 * m, d2 + v2 * m
                at = (start + k) * pitch + x
                _put_three(out, at, a0, a1, a2)
                _put_three(out, at + pitch, b0, b1, b2)
                _put_three(out, at + 2 * pitch, c0, c1, c2)
                _put_three(out, at + 3 * pitch, d0, d1, d2)


@inline
def _sum_and_difference(
    one: np.ndarray, other: np.ndarray, plus: np.ndarray, minus: np.ndarray, scale: np.float32
) -> None:
    for x in range(0, len(one), WIDTH):
        put(minus, x, (get(one, x) - get(other, x)) * scale)
        put(plus, x, (get(one, x) + get(other, x)) * scale)


@outline
def _eliminate(waves: np.ndarray, pivots: np.ndarray, height: int, channels: int) -> None:
    """Solve each wave's tridiagonal system. The pivots, inverted, need float64 for long waves."""
    width, half = len(pivots) - 1, len(waves) // 2
    diagonal = pivots[width]
    for k in range(len(waves)):
        wave = 2 * k + 1 if k < half else 2 * (k - half) + 2
        diagonal[k] = 4 - 2 * math.cos(math.pi * wave / (height + 1)) if wave <= height else 4
        pivots[0, k] = 1 / diagonal[k]
    for j in range(1, width):
        before, pivot = pivots[j - 1], pivots[j]
        for k in range(len(waves)):
            pivot[k] = 1 / (diagonal[k] - before[k])
    # Four waves at a time, since each step of one has to wait for the step before.
    for k in range(0, len(waves), 4):
        if 2 * (k % half) >= height:
            continue
        k0, k1, k2, k3 = np.uint64(k), np.uint64(k + 1), np.uint64(k + 2), np.uint64(k + 3)
        r0, r1, r2, r3 = waves[k0], waves[k1], waves[k2], waves[k3]
        for channel in range(channels):
            u0 = u1 = u2 = u3 = 0.0
            for j in range(width):
                x, p = np.uint64(j * channels + channel), pivots[j]
                u0, u1 = (r0[x] + u0) * p[k0], (r1[x] + u1) * p[k1]
                u2, u3 = (r2[x] + u2) * p[k2], (r3[x] + u3) * p[k3]
                r0[x], r1[x], r2[x], r3[x] = u0, u1, u2, u3
            u0 = u1 = u2 = u3 = 0.0
            for j in range(width - 1, -1, -1):
                x, p = np.uint64(j * channels + channel), pivots[np.uint64(j)]
                u0, u1 = r0[x] + u0 * p[k0], r1[x] + u1 * p[k1]
                u2, u3 = r2[x] + u2 * p[k2], r3[x] + u3 * p[k3]
                r0[x], r1[x], r2[x], r3[x] = u0, u1, u2, u3


@outline
def _solve(
    b: np.ndarray,
    folded: np.ndarray,
    sines: np.ndarray,
    period: np.ndarray,
    pivots: np.ndarray,
    height: int,
    channels: int,
) -> None:
    half, count = len(b) // 2, (height + 1) // 2
    _fill_sines(sines, period, height)
    for i in range(count):
        once = np.float32(0.5 if 2 * i + 1 == height else 1)  # The middle row is its own mirror.
        _sum_and_difference(b[i], b[height - 1 - i], folded[i], folded[half + i], once)
    _transform(sines, folded, b, count, np.bool_(False))
    _eliminate(b, pivots, height, channels)
    _transform(sines, b, folded, count, np.bool_(True))
    scale = np.float32(2 / (height + 1))
    for i in range(count):
        _sum_and_difference(folded[i], folded[half + i], b[i], b[height - 1 - i], scale)

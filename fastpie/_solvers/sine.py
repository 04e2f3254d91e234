"""A direct solver for a small rectangle with a Dirichlet rim of zeros.

A sine transform down the columns leaves one tridiagonal system along the row for each wave. The
transform is a matrix product, which at these sizes beats an FFT of an arbitrary length. Odd waves
are symmetric about the middle row and even ones antisymmetric, so each needs only half the rows.

A row holds its pixels' channels one after another, so grey has a third of colour's values.
"""

import math

import numpy as np

from .._runtime.compile import kernel, outline

# The product's cost for each pixel grows with the height, and float32's error with both sides.
LARGEST_SIDE = 256
_TERMS = 8  # Rows that one step of the product adds up.
_ROW_MULTIPLE = 32  # Values. The vector loops then leave no remainder.


def zeros(height: int, values: int) -> np.ndarray:
    """A right side for `height` rows of so many values, with room for the solver's padding."""
    multiple = 2 * _TERMS
    shape = -(-height // multiple) * multiple, -(-values // _ROW_MULTIPLE) * _ROW_MULTIPLE
    return np.zeros(shape, np.float32)


def solve_in_place(b: np.ndarray, height: int, width: int, channels: int) -> None:
    """Turn a right side from `zeros` into the solution."""
    rows, values = b.shape
    assert height <= rows and width * channels <= values
    sines = np.zeros((2, rows // 2, rows // 2), np.float32)
    period, pivots = np.empty(2 * height + 2), np.empty((width + 1, rows))
    _solve(b, np.zeros(b.shape, np.float32), sines, period, pivots, height, channels)


@outline
def _fill_sines(sines: np.ndarray, period: np.ndarray, height: int) -> None:
    """`sines[parity, k, i]` is wave 2k + parity + 1 at row i."""
    ends = height + 1
    for step in range(ends // 2 + 1):
        period[step] = period[ends - step] = math.sin(math.pi * step / ends)
    for step in range(ends):
        period[ends + step] = -period[step]
    for wave in range(height):
        row, phase = sines[wave & 1, wave >> 1], 0
        for i in range(ends // 2):
            phase += wave + 1
            phase -= 2 * ends if phase >= 2 * ends else 0
            row[i] = period[np.uint64(phase)]


@outline
def _transform(
    sines: np.ndarray, rows: np.ndarray, out: np.ndarray, count: int, back: np.bool_
) -> None:
    """Multiply the first `count` rows of each half by that half's sines, or by their transpose."""
    for parity in range(2):
        start, m = parity * (len(rows) // 2), sines[parity]
        for k in range(count):
            total = out[start + k]
            for x in range(len(total)):
                total[x] = 0
        for i in range(0, count, _TERMS):
            at = start + i
            r0, r1, r2, r3 = rows[at], rows[at + 1], rows[at + 2], rows[at + 3]
            r4, r5, r6, r7 = rows[at + 4], rows[at + 5], rows[at + 6], rows[at + 7]
            for k in range(count):
                if back:
                    m0, m1, m2, m3 = m[i, k], m[i + 1, k], m[i + 2, k], m[i + 3, k]
                    m4, m5, m6, m7 = m[i + 4, k], m[i + 5, k], m[i + 6, k], m[i + 7, k]
                else:
                    m0, m1, m2, m3 = m[k, i], m[k, i + 1], m[k, i + 2], m[k, i + 3]
                    m4, m5, m6, m7 = m[k, i + 4], m[k, i + 5], m[k, i + 6], m[k, i + 7]
                total = out[start + k]
                for x in range(len(total)):
                    upper = (m0 * r0[x] + m1 * r1[x]) + (m2 * r2[x] + m3 * r3[x])
                    total[x] += upper + ((m4 * r4[x] + m5 * r5[x]) + (m6 * r6[x] + m7 * r7[x]))


@outline
def _sum_and_difference(
    one: np.ndarray, other: np.ndarray, plus: np.ndarray, minus: np.ndarray, scale: np.float32
) -> None:
    for x in range(len(one)):
        minus[x] = (one[x] - other[x]) * scale
    for x in range(len(one)):
        plus[x] = (one[x] + other[x]) * scale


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


@kernel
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
    # Rows of `b` past `count` still hold the right side. They meet only zeros of `sines`.
    _transform(sines, folded, b, count, np.bool_(False))
    _eliminate(b, pivots, height, channels)
    _transform(sines, b, folded, count, np.bool_(True))
    scale = np.float32(2 / (height + 1))
    for i in range(count):
        _sum_and_difference(folded[i], folded[half + i], b[i], b[height - 1 - i], scale)

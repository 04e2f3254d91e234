"""Solves a full rectangle with a Dirichlet rim directly.

A sine transform along the rows leaves one tridiagonal system down the columns for each wave. The
transform is a matrix product, which beats an FFT at these sizes and takes every length. Waves k and
N - k agree on odd columns and are opposite on even ones, so each quadrant needs only half of them.
"""

import math

import numpy as np

from .._runtime.compile import allocating_kernel, inline, outline
from .._runtime.lanes import WIDTH, load8, narrow, peek, poke, splat8, store8, widen
from .layout import SIZE, Free, Hierarchy, Plane, plane_of, row_in_vector
from .paint import paint_rows
from .right_side import Images, fill_rows

# The product's cost for each pixel grows with the width, and float32's error with both sides.
LARGEST_SIDE = 200
_LEAST_TOL = 2e-3  # On the worst repeating textures, rounding reaches half of this.


@inline
def suits_sines(count: int, height: int, width: int, free: Free, tol: float) -> bool:
    """For 8-bit images, and a mask that selects `count` pixels of its box."""
    fixed = not (free[0] or free[1] or free[2] or free[3])
    small = height <= LARGEST_SIDE and width <= LARGEST_SIDE
    return count == height * width and fixed and small and tol >= _LEAST_TOL


@outline
def _fill_tables(
    sines: np.ndarray, pivots: np.ndarray, height: int, width: int, pitch: int
) -> None:
    """`sines` are zeros, and become the matrices for even and odd columns, and their inverses.

    `pivots` get a row of the long waves and the short ones for each of the rectangle's.
    """
    ends, square, period = width + 1, pitch * pitch, pivots.size - 4 * pitch
    for step in range(ends):
        value = (
            math.sin(math.pi * step / ends)
            if 2 * step <= ends
            else peek(pivots, period + ends - step)
        )
        poke(pivots, period + step, value)
        poke(pivots, period + ends + step, -value)
    for k in range(pitch):
        cosine, phase = math.cos(math.pi * k / ends), 0
        poke(pivots, k, 4 - 2 * cosine)
        poke(pivots, pitch + k, 4 + 2 * cosine)
        share = (1 if 2 * k == ends else 2) / ends  # The middle wave is its own partner.
        for j in range(1, ends if 2 * k <= ends else 0):
            phase += k - 2 * ends if phase + k >= 2 * ends else k
            value = peek(pivots, period + phase)
            poke(sines, (j & 1) * square + (j >> 1) * pitch + k, value)
            poke(sines, (2 + (j & 1)) * square + k * pitch + (j >> 1), value * share)
    for i in range(1, height + 1):
        for k in range(0, 2 * pitch, WIDTH):
            before = load8(pivots, (i - 1) * 2 * pitch + k) if i > 1 else splat8(pivots, 0)
            store8(pivots, i * 2 * pitch + k, splat8(pivots, 1) / (load8(pivots, k) - before))


@outline
def _transform(
    level: Plane, sines: np.ndarray, table: int, terms: int, rows: np.ndarray, out: np.ndarray
) -> None:
    """Multiply each quadrant by its matrix. Eight sums at a time keep the processor busy."""
    pitch, down = level.pitch, 2 * level.stride
    for odd in range(2):
        for i in range(0, level.rows, 4):
            for k in range(0, pitch, WIDTH):
                at = level.start + odd * level.stride + i * pitch
                a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = splat8(out, 0)
                for j in range(terms):
                    wave, x = load8(sines, ((table + odd) * pitch + j) * pitch + k), at + j
                    a0, b0 = a0 + wave * peek(rows, x), b0 + wave * peek(rows, x + down)
                    x += pitch
                    a1, b1 = a1 + wave * peek(rows, x), b1 + wave * peek(rows, x + down)
                    x += pitch
                    a2, b2 = a2 + wave * peek(rows, x), b2 + wave * peek(rows, x + down)
                    x += pitch
                    a3, b3 = a3 + wave * peek(rows, x), b3 + wave * peek(rows, x + down)
                for row, upper, lower in (0, a0, b0), (1, a1, b1), (2, a2, b2), (3, a3, b3):
                    store8(out, at + row * pitch + k, upper)
                    store8(out, at + row * pitch + k + down, lower)


@outline
def _solve(
    level: Plane,
    size: tuple[int, int],
    sines: np.ndarray,
    pivots: np.ndarray,
    u: np.ndarray,
    b: np.ndarray,
) -> None:
    """It spoils b. The systems need float64, for the long waves."""
    (height, width), pitch = size, level.pitch
    _transform(level, sines, 0, (width + 3) >> 1, b, u)
    for k in range(0, pitch, WIDTH):
        long = short = splat8(pivots, 0)
        for i in range(1, height + 1):
            at = row_in_vector(level, i) + k
            even, odd = load8(u, at), load8(u, at + level.stride)
            long = (widen(odd + even) + long) * load8(pivots, i * 2 * pitch + k)
            short = (widen(odd - even) + short) * load8(pivots, (i * 2 + 1) * pitch + k)
            store8(u, at, narrow(u, long))
            store8(u, at + level.stride, narrow(u, short))
        long = short = splat8(pivots, 0)
        for i in range(height, 0, -1):
            at = row_in_vector(level, i) + k
            long = widen(load8(u, at)) + long * load8(pivots, i * 2 * pitch + k)
            short = widen(load8(u, at + level.stride)) + short * load8(
                pivots, (i * 2 + 1) * pitch + k
            )
            store8(b, at, narrow(b, long - short))
            store8(b, at + level.stride, narrow(b, long + short))
    _transform(level, sines, 2, (width + 3) >> 1, b, u)


@allocating_kernel
def clone_rectangle(
    A: Hierarchy, images: Images, u: np.ndarray, lines: np.ndarray, maps: np.ndarray
) -> None:
    """As `clone_channels`. `u` is zeros, with room for the right side after it."""
    level, b = plane_of(A.table, 0), u[peek(A.table, SIZE) :]
    height, width = images.height, images.width
    sines = np.empty(4 * level.pitch * level.pitch, np.float32)
    pivots = np.empty((2 * height + 8) * level.pitch, np.float64)
    for at in range(0, sines.size, WIDTH):
        store8(sines, at, splat8(sines, 0))
    _fill_tables(sines, pivots, height, width, level.pitch)
    for channel in range(images.target.channels):
        fill_rows(A, images, channel, 0, level.rows, lines, b)
        _solve(level, (height, width), sines, pivots, u, b)
        paint_rows(A, images, channel, (0, level.rows), u, lines, maps)

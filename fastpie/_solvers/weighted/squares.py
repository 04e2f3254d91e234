"""Squares of unknown cells, in which a sine transform solves the equation exactly.

A square meets the world at its faces: one in the middle of each edge that leaves it, half a cell
away and so joined by a weight of 2. They are listed top, bottom, left, right.
"""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ..._runtime.compile import inline, kernel

LARGEST_SIDE = 256
SIDES = [LARGEST_SIDE >> n for n in range(LARGEST_SIDE.bit_length())]
_CELLS_AT_ONCE = 1 << 17
_LARGEST_DENSE = 16  # Up to this side, a plain matrix is faster than the transforms.
_SERIAL_PRODUCT = 1 << 18  # Multiplications, up to which OpenBLAS keeps to one thread.


class Sources(NamedTuple):
    """A sparse right side. A cell may be listed more than once."""

    cells: np.ndarray  # (2, n)
    values: np.ndarray  # (channels, n)


class Placed(NamedTuple):
    """The sources that lie in some squares of one side, sorted by square."""

    starts: np.ndarray  # For each square, and one more: where its sources begin.
    numbers: np.ndarray  # Their places in the list that was given.
    rows: np.ndarray  # Within the square.
    columns: np.ndarray


def cover(unknown: np.ndarray) -> list[np.ndarray]:
    """Tile a map with the squares of a quadtree. For each of SIDES, their corners as (n, 2)."""
    whole = [unknown]
    for _ in SIDES[1:]:
        rows, cols = (length // 2 * 2 for length in whole[0].shape)
        pairs = whole[0][0:rows:2] & whole[0][1:rows:2]
        whole.insert(0, pairs[:, 0:cols:2] & pairs[:, 1:cols:2])
    corners, taken = [], np.zeros((0, 0), bool)
    for side, fits in zip(SIDES, whole, strict=True):
        new, (rows, cols) = fits.copy(), taken.shape
        if np.count_nonzero(fits) == 4 * np.count_nonzero(taken):
            new = new[:0]
        else:
            new[: 2 * rows, : 2 * cols] &= ~taken.repeat(2, 1).repeat(2, 0)
        corners.append(side * np.stack(np.divmod(np.flatnonzero(new), fits.shape[1] or 1), 1))
        taken = fits
    return corners


def product(rows: np.ndarray, matrix: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """``rows @ matrix`` in pieces so small that BLAS starts no threads to fight with ours."""
    step = max(_SERIAL_PRODUCT // matrix.size, 1)
    out = np.empty((len(rows), matrix.shape[1]), matrix.dtype) if out is None else out
    if whole := len(rows) // step * step:
        stacked = (each[:whole].reshape(-1, step, each.shape[1]) for each in (rows, out))
        np.matmul(next(stacked), matrix, out=next(stacked))
    np.matmul(rows[whole:], matrix, out=out[whole:])
    return out


@kernel
def _fold(sides: np.ndarray, folded: np.ndarray) -> None:
    """From (n, axis, end, mode) to (sum or difference, parity of the mode, 2n + axis, mode // 2)."""
    for n in range(len(sides)):
        for axis in range(2):
            near, far, row = sides[n, axis, 0], sides[n, axis, 1], 2 * n + axis
            for parity in range(2):
                sums, differences = folded[0, parity, row], folded[1, parity, row]
                for k in range(len(sums)):
                    one, other = near[np.uint64(2 * k + parity)], far[np.uint64(2 * k + parity)]
                    sums[k], differences[k] = one + other, one - other


@kernel
def _unfold(folded: np.ndarray, along: np.ndarray, across: np.ndarray, sides: np.ndarray) -> None:
    """The way back, for `along` times what was folded, plus `across` from the other axis."""
    for n in range(len(sides)):
        for axis in range(2):
            near, far, row = sides[n, axis, 0], sides[n, axis, 1], 2 * n + axis
            own, other = folded[:, :, row], across[:, :, row ^ 1]
            for k in range(folded.shape[3]):
                for parity in range(2):
                    even = own[0, parity, k] * along[0, parity, k] + other[parity, 0, k]
                    odd = own[1, parity, k] * along[1, parity, k] + other[parity, 1, k]
                    near[2 * k + parity], far[2 * k + parity] = even + odd, even - odd


def _thin_factors(matrix: np.ndarray, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    left, values, right = np.linalg.svd(matrix)
    kept = values >= values[0] * np.finfo(dtype).eps / 2
    return (left * values)[:, kept].astype(dtype, order="C"), right[kept].astype(dtype)


class _FaceOperator:
    """`own` times the faces, plus a gain for each of the cells' modes as the faces see it.

    Every mode is even or odd. So the sum of two opposite sides meets only the even modes across
    them, and their difference only the odd ones, which saves three quarters of the work. What is
    left is a Cauchy matrix, whose rank is low to within rounding.
    """

    def __init__(
        self, transforms: tuple[Any, Any], gains: np.ndarray, own: float, dtype: np.dtype
    ) -> None:
        self._forward, self._inverse = transforms
        side, self._matrix = len(gains), None
        if side == 1:
            self._matrix = (own * np.eye(4) + gains).astype(dtype)
            return
        ends = self._forward(np.eye(1, side)[0], norm="ortho")
        along = own / 2 + (ends[:, None] ** 2 * gains).reshape(-1, 2, side // 2, 2).sum(axis=0)
        self._along = along.mT.astype(dtype, order="C")
        self._across = {
            (m, n): _thin_factors((np.outer(ends, ends) * gains)[n::2, m::2], dtype)
            for m, n in np.ndindex(2, 2)
        }
        if side <= _LARGEST_DENSE:
            self._matrix = self(np.eye(4 * side, dtype=dtype))

    def __call__(self, faces: np.ndarray) -> np.ndarray:
        if self._matrix is not None:
            return product(faces, self._matrix)
        sides = self._forward(faces.reshape(len(faces), 2, 2, -1), norm="ortho")
        folded, across = np.empty((2, 2, 2, 2 * len(faces), sides.shape[3] // 2), faces.dtype)
        _fold(sides, folded)
        for kind, (left, right) in self._across.items():
            product(product(folded[kind], left), right, across[kind])
        _unfold(folded, self._along, across, sides)
        return self._inverse(sides, norm="ortho", overwrite_x=True).reshape(len(faces), -1)


class _Waves(NamedTuple):
    """A sine transform along the rows leaves a tridiagonal system down the columns for each wave."""

    modes: np.ndarray  # (column, wave)
    pivots: np.ndarray  # (row, wave), inverted.
    least: Any  # Smaller values become 0, as arithmetic on denormal ones is a hundred times slower.


@inline
def _solve_waves(waves: _Waves, placed: Placed, n: int, values: np.ndarray, b: np.ndarray) -> None:
    """Add square n's sources to b, (row, wave), and solve in place."""
    side, pivots, least = len(b), waves.pivots, waves.least
    zero = least - least
    for source in range(placed.starts[n], placed.starts[n + 1]):
        row, mode = b[placed.rows[source]], waves.modes[placed.columns[source]]
        value = values[placed.numbers[source]]
        for k in range(side):
            row[k] += value * mode[k]
    for i in range(1, side):
        row, above, pivot = b[i], b[i - 1], pivots[i - 1]
        for k in range(side):
            total = row[k] + above[k] * pivot[k]
            row[k] = total if abs(total) > least else zero
    for k in range(side):
        b[side - 1, k] *= pivots[side - 1, k]
    for i in range(side - 2, -1, -1):
        row, below, pivot = b[i], b[i + 1], pivots[i]
        for k in range(side):
            total = (row[k] + below[k]) * pivot[k]
            row[k] = total if abs(total) > least else zero


@kernel
def _expand(
    waves: _Waves,
    placed: Placed,
    first: int,
    values: np.ndarray,
    flows: np.ndarray,
    cells: np.ndarray,
) -> None:
    """`flows` are twice the faces, (n, 4, side); the top and bottom ones as waves, like `cells`."""
    side = cells.shape[1]
    leftmost, rightmost = waves.modes[0], waves.modes[side - 1]
    for n in range(len(cells)):
        b = cells[n]
        for i in range(side):
            row, left, right = b[i], flows[n, 2, i], flows[n, 3, i]
            for k in range(side):
                row[k] = left * leftmost[k] + right * rightmost[k]
        for k in range(side):
            b[0, k] += flows[n, 0, k]
            b[side - 1, k] += flows[n, 1, k]
        _solve_waves(waves, placed, first + n, values, b)


@kernel
def _condense(
    waves: _Waves, placed: Placed, values: np.ndarray, b: np.ndarray, flows: np.ndarray
) -> None:
    """Into flows, (n, 4, side), of which the top and bottom ones are waves. `b` is scratch."""
    side = len(b)
    leftmost = waves.modes[0]
    for n in range(len(flows)):
        if placed.starts[n] == placed.starts[n + 1]:
            continue
        for i in range(side):
            row = b[i]
            for k in range(side):
                row[k] = 0
        _solve_waves(waves, placed, n, values, b)
        for i in range(side):
            flows[n, 0, i], flows[n, 1, i] = 2 * b[0, i], 2 * b[side - 1, i]
        # At the right end, the odd waves have the other sign. Four sums hide an addition's delay.
        for i in range(side):
            row = b[i]
            even = odd = other_even = other_odd = 0.0
            for k in range(0, side - 3, 4):
                even += row[k] * leftmost[k]
                odd += row[k + 1] * leftmost[k + 1]
                other_even += row[k + 2] * leftmost[k + 2]
                other_odd += row[k + 3] * leftmost[k + 3]
            if side < 4:
                even, odd = row[0] * leftmost[0], (side - 1) * row[side - 1] * leftmost[side - 1]
            even, odd = 2 * (even + other_even), 2 * (odd + other_odd)
            flows[n, 2, i], flows[n, 3, i] = even + odd, even - odd


class Square:
    """The equation (A + shift) x = b on any square of one side. It works in its input's dtype."""

    def __init__(self, side: int, shift: float) -> None:
        self.side, self._shift = side, shift
        self._eigenvalues = (2 * np.sin(np.pi / 2 / side * np.arange(side + 1))) ** 2
        self._gains = 1 / (np.add.outer(self._eigenvalues[1:], self._eigenvalues[1:]) + shift)
        ones = fft.dst(np.ones(side), norm="ortho")
        # What a source of 1 in each cell, and a value of 1 at each face, add to the cells' sum.
        self._adds = fft.idstn(np.outer(ones, ones) * self._gains, norm="ortho")
        self.mass = np.tile(2 * self._adds[0], 4)
        self._operator, self._waves = map(functools.cache, (self._new_operator, self._new_waves))

    def _new_operator(self, inverted: bool, dtype: np.dtype) -> _FaceOperator:
        if not inverted:
            return _FaceOperator((fft.dst, fft.idst), -4 * self._gains, 2, dtype)
        eigenvalues = np.add.outer(self._eigenvalues[:-1], self._eigenvalues[:-1]) + self._shift
        eigenvalues[0, 0] = np.inf
        return _FaceOperator((fft.dct, fft.idct), 1 / eigenvalues, 0.5, dtype)

    def _new_waves(self, dtype: np.dtype) -> _Waves:
        pivots, above = np.tile(2 + self._shift + self._eigenvalues[1:], (self.side, 1)), 0
        for end in 0, -1:
            pivots[end] += 1
        for row in pivots:
            above = row[:] = 1 / (row - above)
        modes = fft.dst(np.eye(self.side), norm="ortho").astype(dtype, order="C")
        return _Waves(modes, pivots.astype(dtype), np.finfo(dtype).tiny * dtype.type(1e4))

    def stiffness(self, faces: np.ndarray) -> np.ndarray:
        """The flows that these faces send in. The level is kept out, or its rounding would leak."""
        flows = self._operator(False, faces.dtype)(faces - faces[:, :1])
        if self._shift:
            flows += faces[:, :1] * (self._shift * self.mass)
        return flows

    def compliance(self, flows: np.ndarray) -> np.ndarray:
        """The inverse of `stiffness`, but for a constant."""
        return self._operator(True, flows.dtype)(flows)

    def place(self, corners: np.ndarray, cells: np.ndarray) -> Placed:
        """Find those of the sources' cells, (2, n), that lie in the squares at these corners."""
        side = self.side
        keys, wanted = (at[0] // side * (1 << 31) + at[1] // side for at in (corners.T, cells))
        order = keys.argsort()
        squares = order[keys.searchsorted(wanted, sorter=order).clip(max=len(keys) - 1)]
        inside = np.flatnonzero(keys[squares] == wanted)
        inside = inside[squares[inside].argsort(kind="stable")]
        starts = squares[inside].searchsorted(np.arange(len(keys) + 1))
        return Placed(starts, inside, cells[0, inside] % side, cells[1, inside] % side)

    def condense(self, placed: Placed, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With the faces at 0: the flows that sources send out, and the sum of the cells."""
        side, counts = self.side, np.diff(placed.starts)
        flows, scratch = np.zeros((len(counts), 4, side)), np.empty((side, side))
        _condense(self._waves(flows.dtype), placed, values, scratch, flows)
        flows[counts > 0, :2] = fft.idst(flows[counts > 0, :2], norm="ortho")
        added = values[placed.numbers] * self._adds[placed.rows, placed.columns]
        return flows, np.bincount(np.arange(len(counts)).repeat(counts), added, len(counts))

    def expand(
        self, faces: np.ndarray, placed: Placed, values: np.ndarray
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """The cells, (n, side, side), for so few squares at a time that they stay in the cache."""
        side, values = self.side, np.array(values, faces.dtype)
        flows = np.multiply(faces.reshape(-1, 4, side), 2, order="C")
        flows[:, :2] = fft.dst(flows[:, :2], norm="ortho")
        for first in range(0, len(flows), count := max(_CELLS_AT_ONCE // side**2, 1)):
            batch = slice(first, min(first + count, len(flows)))
            cells = np.empty((batch.stop - first, side, side), faces.dtype)
            _expand(self._waves(faces.dtype), placed, first, values, flows[batch], cells)
            yield batch, fft.idst(cells, norm="ortho", overwrite_x=True)


# Setting up the largest takes as long as solving for a megapixel.
square_of = functools.lru_cache(2 * len(SIDES))(Square)

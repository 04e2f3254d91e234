"""Squares of unknown cells, in which a sine transform solves the equation exactly.

A square meets the world at its faces: one in the middle of each edge that leaves it, half a cell
away and so joined by a weight of 2. They are listed top, bottom, left, right. The canvas's edge may
cut a square short.
"""

import functools
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ..._runtime.compile import inline, kernel
from .face_operator import FaceOperator, product

LARGEST_SIDE = 256
_SIDES = [LARGEST_SIDE >> n for n in range(LARGEST_SIDE.bit_length())]
_THINNEST = 4  # Length over width. Thinner squares would slow the iteration on their faces.
_CELLS_AT_ONCE = 1 << 17
_WIDEST_PRODUCT = 64  # Up to this width a matrix beats the FFT, above all for a prime.

Cover = dict[tuple[int, int], np.ndarray]  # For each size of square, their corners as (n, 2).


class Sources(NamedTuple):
    """A sparse right side. A cell may be listed more than once."""

    cells: np.ndarray  # (2, n)
    values: np.ndarray  # (channels, n)


class SortedSources(NamedTuple):
    """Those that lie in some squares of one size, square by square."""

    starts: np.ndarray  # For each square, and one more: where its sources begin.
    numbers: np.ndarray  # Their places in the list that was given.
    rows: np.ndarray  # Within the square.
    columns: np.ndarray


def cover(unknown: np.ndarray) -> Cover:
    """Tile a map with the squares of a quadtree."""
    whole = [np.pad(unknown, [(0, -n % LARGEST_SIDE) for n in unknown.shape], constant_values=True)]
    for _ in _SIDES[1:]:
        pairs = whole[0][0::2] & whole[0][1::2]
        whole.insert(0, pairs[:, 0::2] & pairs[:, 1::2])
    found: Cover = {}
    left, taken = np.count_nonzero(unknown), np.zeros_like(whole[0])
    for side, fits in zip(_SIDES, whole, strict=True):
        # Along each axis, the whole squares and then the one that is cut short.
        down, across = (
            [(0, n // side, side), (n // side, n // side + 1, n % side)] for n in unknown.shape
        )
        for (top, bottom, height), (first, end, width) in itertools.product(down, across):
            own = np.s_[top:bottom, first:end]
            if 0 < max(height, width) <= _THINNEST * min(height, width):
                corners = side * (np.argwhere(fits[own] > taken[own]) + np.array([top, first]))
                if len(corners):
                    alike = found.get((height, width), corners[:0])  # The one in the far corner.
                    found[height, width] = np.concatenate([alike, corners])
                    left -= len(corners) * height * width
                    taken[own] |= fits[own]
        if not left:
            break
        taken = taken.repeat(2, 1).repeat(2, 0)
    return found


class _Waves(NamedTuple):
    """A sine transform along the rows leaves each wave a tridiagonal system down the columns."""

    modes: np.ndarray  # (column, wave)
    pivots: np.ndarray  # (row, wave), inverted.
    least: Any  # Smaller values become 0, as arithmetic on denormal ones is a hundred times slower.


@inline
def _solve_waves(
    waves: _Waves, sources: SortedSources, n: int, values: np.ndarray, b: np.ndarray
) -> None:
    """Add square n's sources to b, (row, wave), and solve in place."""
    (height, width), pivots, least = b.shape, waves.pivots, waves.least
    zero = least - least
    for source in range(sources.starts[n], sources.starts[n + 1]):
        row, mode = b[sources.rows[source]], waves.modes[sources.columns[source]]
        value = values[sources.numbers[source]]
        for k in range(width):
            row[k] += value * mode[k]
    for i in range(1, height):
        row, above, pivot = b[i], b[i - 1], pivots[i - 1]
        for k in range(width):
            total = row[k] + above[k] * pivot[k]
            row[k] = total if abs(total) > least else zero
    for k in range(width):
        b[height - 1, k] *= pivots[height - 1, k]
    for i in range(height - 2, -1, -1):
        row, below, pivot = b[i], b[i + 1], pivots[i]
        for k in range(width):
            total = (row[k] + below[k]) * pivot[k]
            row[k] = total if abs(total) > least else zero


@kernel
def _expand(
    waves: _Waves,
    sources: SortedSources,
    first: int,
    values: np.ndarray,
    flows: np.ndarray,
    cells: np.ndarray,
) -> None:
    """`flows` are twice the faces. The top and bottom ones are waves, and so are the `cells`."""
    count, height, width = cells.shape
    leftmost, rightmost = waves.modes[0], waves.modes[width - 1]
    for n in range(count):
        b, own = cells[n], flows[n]
        for i in range(height):
            row, left, right = b[i], own[2 * width + i], own[2 * width + height + i]
            for k in range(width):
                row[k] = left * leftmost[k] + right * rightmost[k]
        for k in range(width):
            b[0, k] += own[k]
            b[height - 1, k] += own[width + k]
        _solve_waves(waves, sources, first + n, values, b)


@kernel
def _condense(
    waves: _Waves, sources: SortedSources, values: np.ndarray, b: np.ndarray, flows: np.ndarray
) -> None:
    """Into `flows`, of which the top and bottom ones are waves. `b` is scratch for one square."""
    (height, width), leftmost = b.shape, waves.modes[0]
    for n in range(len(flows)):
        if sources.starts[n] == sources.starts[n + 1]:
            continue
        for i in range(height):
            row = b[i]
            for k in range(width):
                row[k] = 0
        _solve_waves(waves, sources, n, values, b)
        own = flows[n]
        for k in range(width):
            own[k], own[width + k] = 2 * b[0, k], 2 * b[height - 1, k]
        for i in range(height):  # At the right end, the odd waves have the other sign.
            row, even, odd = b[i], 0.0, 0.0
            for pair in range(width // 2):
                even += row[2 * pair] * leftmost[2 * pair]
                odd += row[2 * pair + 1] * leftmost[2 * pair + 1]
            even += width % 2 * row[width - 1] * leftmost[width - 1]
            own[2 * width + i], own[2 * width + height + i] = 2 * (even + odd), 2 * (even - odd)


class Square:
    """The equation (A + shift) x = b on any square of one size. It works in its input's dtype."""

    def __init__(self, size: tuple[int, int], shift: float) -> None:
        self.size, self._shift = size, shift
        self.pitch = 1 << (max(size) - 1).bit_length()  # Corners are multiples of this.
        self._eigenvalues = [(2 * np.sin(np.pi / 2 / n * np.arange(n + 1))) ** 2 for n in size]
        self._gains = 1 / (np.add.outer(*self._eigenvalues)[1:, 1:] + shift)
        # What a source of 1 in each cell, and a value of 1 at each face, add to the cells' sum.
        self._adds = fft.idstn(fft.dstn(np.ones(size)) * self._gains)
        self.mass = 2 * np.concatenate([*self._adds[[0, -1]], *self._adds.T[[0, -1]]])
        self._operator = functools.cache(self._new_operator)
        self._waves = functools.cache(self._new_waves)

    def _new_operator(self, inverted: bool, dtype: np.dtype) -> FaceOperator:
        if not inverted:
            return FaceOperator(fft.dst, -4 * self._gains, 2, dtype)
        eigenvalues = np.add.outer(*self._eigenvalues)[:-1, :-1] + self._shift
        eigenvalues[0, 0] = np.inf
        return FaceOperator(fft.dct, 1 / eigenvalues, 0.5, dtype)

    def _new_waves(self, dtype: np.dtype) -> _Waves:
        pivots, above = np.tile(2 + self._shift + self._eigenvalues[1][1:], (self.size[0], 1)), 0
        for end in 0, -1:
            pivots[end] += 1
        for row in pivots:
            above = row[:] = 1 / (row - above)
        modes = fft.dst(np.eye(self.size[1]), norm="ortho").astype(dtype, order="C")
        return _Waves(modes, pivots.astype(dtype), np.finfo(dtype).tiny * dtype.type(1e4))

    def _top_and_bottom(self, faces: np.ndarray) -> np.ndarray:
        return faces[:, : 2 * self.size[1]].reshape(len(faces), 2, -1)

    def stiffness(self, faces: np.ndarray, out: np.ndarray) -> None:
        """The flows that these faces send in. The level is kept out, or its rounding would leak."""
        self._operator(False, faces.dtype)(faces, faces[:, 0].copy(), out)
        if self._shift:
            out += faces[:, :1] * (self._shift * self.mass)

    def compliance(self, flows: np.ndarray, out: np.ndarray) -> None:
        """The inverse of `stiffness`, but for a constant."""
        self._operator(True, flows.dtype)(flows, np.zeros(len(flows), flows.dtype), out)

    def sort(self, corners: np.ndarray, cells: np.ndarray) -> SortedSources:
        """Find those of the sources' cells, (2, n), that lie in the squares at these corners."""
        bits = self.pitch.bit_length() - 1
        keys, wanted = (((at[0] >> bits) << 31) + (at[1] >> bits) for at in (corners.T, cells))
        order = keys.argsort()
        squares = order[keys.searchsorted(wanted, sorter=order).clip(max=len(keys) - 1)]
        rows, columns = cells & (self.pitch - 1)
        fits = (rows < self.size[0]) & (columns < self.size[1])
        inside = np.flatnonzero((keys[squares] == wanted) & fits)
        inside = inside[squares[inside].argsort(kind="stable")]
        starts = squares[inside].searchsorted(np.arange(len(keys) + 1))
        return SortedSources(starts, inside, rows[inside], columns[inside])

    def condense(self, sources: SortedSources, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With the faces at 0: the flows that sources send out, and the sum of the cells."""
        counts = np.diff(sources.starts)
        flows = np.zeros((len(counts), self.mass.size))
        _condense(self._waves(flows.dtype), sources, values, np.empty(self.size), flows)
        waves = self._top_and_bottom(flows)
        waves[counts > 0] = fft.idst(waves[counts > 0], norm="ortho")
        added = values[sources.numbers] * self._adds[sources.rows, sources.columns]
        return flows, np.bincount(np.arange(len(counts)).repeat(counts), added, len(counts))

    def expand(
        self, faces: np.ndarray, sources: SortedSources, values: np.ndarray
    ) -> Iterator[tuple[int, slice, np.ndarray]]:
        """From faces (C, n, any): a channel, as many squares as fit the cache, their cells."""
        flows, values = np.multiply(faces, 2, order="C"), values.astype(faces.dtype, order="C")
        waves = self._top_and_bottom(flows.reshape(-1, self.mass.size))
        waves[...] = fft.dst(waves, norm="ortho")
        count, step = faces.shape[1], max(_CELLS_AT_ONCE // self._gains.size, 1)
        for channel, first in itertools.product(range(len(faces)), range(0, count, step)):
            batch = slice(first, min(first + step, count))
            cells = np.empty((batch.stop - first, *self.size), faces.dtype)
            given = values[channel], flows[channel, batch]
            _expand(self._waves(faces.dtype), sources, first, *given, cells)
            if self.size[1] > _WIDEST_PRODUCT:
                yield channel, batch, fft.idst(cells, norm="ortho", overwrite_x=True)
            else:
                rows = cells.reshape(-1, self.size[1])
                yield (
                    channel,
                    batch,
                    product(rows, self._waves(faces.dtype).modes.T).reshape(cells.shape),
                )


# Setting up the largest takes as long as solving for a megapixel.
square_of = functools.lru_cache(32)(Square)

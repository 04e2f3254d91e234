"""Squares of unknown cells, in which a sine transform solves the equation exactly.

A square meets the world at its faces: one in the middle of each edge that leaves it, half a cell
away and so joined by a weight of 2. They are listed top, bottom, left, right.
"""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, sparse

LARGEST_SIDE = 256
SIDES = [LARGEST_SIDE >> n for n in range(LARGEST_SIDE.bit_length())]
_CELLS_AT_ONCE = 1 << 16  # So that a transform stays in the cache.
_LARGEST_DENSE = 16  # Up to this side, a plain matrix is faster than the transforms.
_SERIAL_PRODUCT = 1 << 18  # Multiplications, up to which OpenBLAS keeps to one thread.


class Sources(NamedTuple):
    """A sparse right side. A cell may be listed more than once."""

    cells: np.ndarray  # (2, n)
    values: np.ndarray  # (channels, n)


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


def product(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """``rows @ matrix`` in pieces so small that BLAS starts no threads to fight with ours."""
    step = max(_SERIAL_PRODUCT // matrix.size, 1)
    result = np.empty((len(rows), matrix.shape[1]), matrix.dtype)
    whole = len(rows) // step * step
    stacked = (each[:whole].reshape(-1, step, each.shape[1]) for each in (rows, result))
    np.matmul(next(stacked), matrix, out=next(stacked))
    np.matmul(rows[whole:], matrix, out=result[whole:])
    return result


class _FaceOperator:
    """`own` times the faces, plus a gain for each of the cells' modes as the faces see it.

    Every mode is even or odd. So the sum of two opposite sides meets only the even modes across
    them, and their difference only the odd ones, which saves three quarters of the work.
    """

    def __init__(self, transforms: tuple[Any, Any], gains: np.ndarray, own: float) -> None:
        self._forward, self._inverse = transforms
        side = len(gains)
        ends = self._forward(np.eye(1, side)[0], norm="ortho")
        weighted = ends[:, None] * gains
        self._along = [own / 2 + (ends[:, None] * weighted)[n::2].sum(axis=0) for n in (0, 1)]
        self._across = {
            (m, n): (weighted * ends)[m::2, n::2].copy() for m, n in np.ndindex(2, 2) if side > 1
        }
        self._matrix = None
        if side == 1:
            self._matrix = own * np.eye(4) + gains
        elif side <= _LARGEST_DENSE:
            self._matrix = self(np.eye(4 * side))

    def __call__(self, faces: np.ndarray) -> np.ndarray:
        if self._matrix is not None:
            return product(faces, self._matrix)
        count = len(faces)
        sides = self._forward(faces.reshape(count, 2, 2, -1), norm="ortho")
        given = [sides[:, :, 0] + sides[:, :, 1], sides[:, :, 0] - sides[:, :, 1]]
        found = [each * along for each, along in zip(given, self._along, strict=True)]
        for (m, n), across in self._across.items():
            rows = np.ascontiguousarray(given[n][:, ::-1, m::2]).reshape(2 * count, -1)
            found[m][..., n::2] += product(rows, across).reshape(count, 2, -1)
        np.add(*found, out=sides[:, :, 0])
        np.subtract(*found, out=sides[:, :, 1])
        return self._inverse(sides, norm="ortho", overwrite_x=True).reshape(count, -1)


class Square:
    """The equation (A + shift) x = b on any square of one side."""

    def __init__(self, side: int, shift: float) -> None:
        self.side, self._shift = side, shift
        self._waves = (2 * np.sin(np.pi / 2 / side * np.arange(side + 1))) ** 2
        self._ends = 2 * fft.dst(np.eye(side)[[0, -1]], norm="ortho").T
        self._gains = 1 / (np.add.outer(self._waves[1:], self._waves[1:]) + shift)
        self._single_gains = self._gains.astype(np.float32)
        ones = fft.dst(np.ones(side), norm="ortho")
        self._sums = np.outer(ones, ones)  # Of each mode's cells.
        # What a value of 1 at each face adds to the sum of the cells.
        self.mass = np.tile(
            fft.idst(self._ends[:, 0] @ (self._sums * self._gains), norm="ortho"), 4
        )

    @functools.cached_property
    def _stiffness(self) -> _FaceOperator:
        return _FaceOperator((fft.dst, fft.idst), -4 * self._gains, 2)

    def stiffness(self, faces: np.ndarray) -> np.ndarray:
        """The flows that these faces send in. The level is kept out, or its rounding would leak."""
        flows = self._stiffness(faces - faces[:, :1])
        if self._shift:
            flows += faces[:, :1] * (self._shift * self.mass)
        return flows

    @functools.cached_property
    def compliance(self) -> _FaceOperator:
        """The inverse of `stiffness`, but for a constant."""
        waves = np.add.outer(self._waves[:-1], self._waves[:-1]) + self._shift
        waves[0, 0] = np.inf
        return _FaceOperator((fft.dct, fft.idct), 1 / waves, 0.5)

    def batches(
        self, corners: np.ndarray, sources: Sources
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """A few squares at a time; the sources in them, and their places in the batch's cells."""
        side, wide = self.side, 1 << 31
        keys = corners // side @ (wide, 1)
        order, wanted = keys.argsort(), (wide, 1) @ (sources.cells // side)
        squares = order[keys.searchsorted(wanted, sorter=order).clip(max=len(keys) - 1)]
        inside = np.flatnonzero(keys[squares] == wanted)
        inside = inside[squares[inside].argsort(kind="stable")]
        places = squares[inside] * side**2 + (side, 1) @ (sources.cells[:, inside] % side)
        count = max(_CELLS_AT_ONCE // side**2, 1)
        cuts = squares[inside].searchsorted(np.arange(0, len(keys) + count, count))
        for n, first in enumerate(range(0, len(keys), count)):
            own = slice(cuts[n], cuts[n + 1])
            batch = slice(first, min(first + count, len(keys)))
            yield batch, sources.values[:, inside[own]], places[own] - first * side**2

    @functools.cached_property
    def _responses(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The modes; how far each reaches from the two ends; and what a source adds to the sum."""
        reach = fft.idst(self._ends.T[..., None] * self._gains, axis=1, norm="ortho")
        modes = np.ascontiguousarray(fft.dst(np.eye(self.side), norm="ortho"))
        return modes, reach, fft.idstn(self._sums * self._gains, norm="ortho").ravel()

    def condense(
        self, count: int, values: np.ndarray, places: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """With the faces at 0: the flows that sources send out, and the sum of the cells."""
        side, (modes, reach, adds) = self.side, self._responses
        squares, row, column = np.unravel_index(places, (count, side, side))
        sides = []
        for line, along in (row, column), (column, row):
            b = sparse.coo_array((values, (squares * side + line, along)), (count * side, side))
            sides.append(np.einsum("nik,eik->nek", (b @ modes).reshape(count, side, side), reach))
        flows = fft.idst(np.hstack(sides), norm="ortho").reshape(count, -1)
        return flows, np.bincount(squares, values * adds[places % side**2], count)

    def expand(self, faces: np.ndarray, values: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The cells, (n, side, side), in the dtype of the faces."""
        count, dtype = len(faces), faces.dtype.type
        sides = fft.dst(faces.reshape(count, 4, -1), norm="ortho")
        ends = np.broadcast_to(self._ends.T.astype(dtype), (count, 2, self.side))
        spectra = np.hstack([ends, sides[:, 2:]]).mT @ np.hstack([sides[:, :2], ends])
        if places.size:
            b = np.zeros_like(spectra)
            np.add.at(b.reshape(-1), places, values.astype(dtype))
            spectra += fft.dstn(b, axes=(1, 2), norm="ortho", overwrite_x=True)
        spectra *= self._single_gains if dtype == np.float32 else self._gains
        return fft.idstn(spectra, axes=(1, 2), norm="ortho", overwrite_x=True)

"""How the faces of a square answer each other, through the modes of its cells."""

from typing import Any

import numpy as np

from ..._runtime.compile import kernel

_MOST_DENSE = 64  # Up to so many faces, a plain matrix is faster than the transforms.
_SERIAL_PRODUCT = 1 << 18  # Multiplications, up to which OpenBLAS keeps to one thread.


def product(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """``rows @ matrix`` in pieces so small that BLAS starts no threads to fight with ours."""
    step = max(_SERIAL_PRODUCT // matrix.size, 1)
    result = np.empty((len(rows), matrix.shape[1]), matrix.dtype)
    if whole := len(rows) // step * step:
        stacked = (each[:whole].reshape(-1, step, each.shape[1]) for each in (rows, result))
        np.matmul(next(stacked), matrix, out=next(stacked))
    np.matmul(rows[whole:], matrix, out=result[whole:])
    return result


@kernel
def _fold(sides: np.ndarray, folded: np.ndarray) -> None:
    """From (n, side, mode) to (sum or difference of the sides, mode % 2, n, mode // 2)."""
    count, _, length = sides.shape
    for n in range(count):
        near, far = sides[n, 0], sides[n, 1]
        for parity in range(2):
            sums, differences = folded[0, parity, n], folded[1, parity, n]
            sums[-1] = differences[-1] = 0
            for k in range((length + 1 - parity) // 2):
                one, other = near[np.uint64(2 * k + parity)], far[np.uint64(2 * k + parity)]
                sums[k], differences[k] = one + other, one - other


@kernel
def _unfold(folded: np.ndarray, along: np.ndarray, across: np.ndarray, sides: np.ndarray) -> None:
    """The way back, for `along` times what was folded, plus `across` from the other two sides."""
    count, _, length = sides.shape
    for n in range(count):
        near, far = sides[n, 0], sides[n, 1]
        for parity in range(2):
            sums, even_gains, to_even = folded[0, parity, n], along[0, parity], across[parity, 0, n]
            differences, odd_gains, to_odd = (
                folded[1, parity, n],
                along[1, parity],
                across[parity, 1, n],
            )
            for k in range((length + 1 - parity) // 2):
                even = sums[k] * even_gains[k] + to_even[k]
                odd = differences[k] * odd_gains[k] + to_odd[k]
                at = np.uint64(2 * k + parity)
                near[at], far[at] = even + odd, even - odd


def _by_parity(matrix: np.ndarray) -> np.ndarray:
    """From (row, column) to (row % 2, column % 2, row // 2, column // 2)."""
    matrix = np.pad(matrix, [(0, length % 2) for length in matrix.shape])
    return matrix.reshape(len(matrix) // 2, 2, -1, 2).transpose(1, 3, 0, 2)


class FaceOperator:
    """`own` times the faces, plus a gain for each of the cells' modes as the faces see it.

    Every mode is even or odd. So the sum of two opposite sides meets only the even modes across
    them, and their difference only the odd ones, which saves three quarters of the work. What is
    left is a Cauchy matrix, whose rank is low to within rounding.
    """

    def __init__(
        self, transforms: tuple[Any, Any], gains: np.ndarray, own: float, dtype: np.dtype
    ) -> None:
        self._forward, self._inverse = transforms
        self._width, self._matrix = gains.shape[1], None
        down, across = (self._forward(np.eye(1, n)[0], norm="ortho") for n in gains.shape)
        self._along = [
            (own / 2 + _by_parity(ends[:, None] ** 2 * each).sum(axis=2)).astype(dtype, order="C")
            for ends, each in ((down, gains), (across, gains.T))
        ]
        left, values, right = np.linalg.svd(_by_parity(np.outer(down, across) * gains), False)
        rank = np.count_nonzero(values.max(axis=(0, 1)) >= values.max() * np.finfo(dtype).eps / 2)
        left, right = (left * values[:, :, None])[..., :rank], right[:, :, :rank]
        # From the left and right sides to the top and bottom, and the other way.
        self._across = [
            [each.astype(dtype, order="C") for each in factors]
            for factors in ((left.swapaxes(0, 1), right.swapaxes(0, 1)), (right.mT, left.mT))
        ]
        if (faces := 2 * sum(gains.shape)) <= _MOST_DENSE:
            self._matrix = self(np.eye(faces, dtype=dtype))

    def __call__(self, faces: np.ndarray) -> np.ndarray:
        if self._matrix is not None:
            return product(faces, self._matrix)
        count, split = len(faces), 2 * self._width
        parts = faces[:, :split], faces[:, split:]
        pairs = [self._forward(each.reshape(count, 2, -1), norm="ortho") for each in parts]
        folded = [np.empty((2, 2, count, each.shape[2]), faces.dtype) for each in self._along]
        for sides, own in zip(pairs, folded, strict=True):
            _fold(sides, own)
        for n, (first, second) in enumerate(self._across):
            _unfold(folded[n], self._along[n], folded[1 - n] @ first @ second, pairs[n])
        found = (self._inverse(each, norm="ortho", overwrite_x=True) for each in pairs)
        return np.concatenate([each.reshape(count, -1) for each in found], axis=1)

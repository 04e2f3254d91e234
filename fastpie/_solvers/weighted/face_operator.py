"""How the faces of a square answer each other, through the modes of its cells."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import block_diag

from ..._runtime.compile import inline, kernel

_COLUMNS_AT_ONCE = 32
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


@inline
def _sums_and_differences(
    a: float, b: float, c: float, d: float
) -> tuple[float, float, float, float]:
    """Done twice, it gives four times what it was given."""
    return (a + b) + (c + d), (a - b) + (c - d), (a + b) - (c + d), (a - b) - (c - d)


@kernel
def _fold(faces: np.ndarray, levels: np.ndarray, width: int, folded: np.ndarray) -> None:
    """Split each square's faces, less its level, into their four symmetries: (4, n, any)."""
    for n in range(len(faces)):
        first, at, level = 0, 0, levels[n]
        for axis, length in enumerate((width, faces.shape[1] // 2 - width)):
            near, far, last = faces[n, first:], faces[n, first + length :], np.uint64(length - 1)
            a, b = folded[0, n, at:], folded[1 + axis, n, at:]
            c, d = folded[2 - axis, n, at:], folded[3, n, at:]
            for k in range((length + 1) // 2):
                back = last - np.uint64(k)
                a[k], b[k], c[k], d[k] = _sums_and_differences(
                    near[k] - level, near[back] - level, far[k] - level, far[back] - level
                )
            first, at = 2 * length, (length + 1) // 2


@kernel
def _unfold(folded: np.ndarray, width: int, faces: np.ndarray) -> None:
    for n in range(len(faces)):
        first, at = 0, 0
        for axis, length in enumerate((width, faces.shape[1] // 2 - width)):
            near, far, last = faces[n, first:], faces[n, first + length :], np.uint64(length - 1)
            a, b = folded[0, n, at:], folded[1 + axis, n, at:]
            c, d = folded[2 - axis, n, at:], folded[3, n, at:]
            for k in range((length + 1) // 2):
                back = last - np.uint64(k)
                near[k], near[back], far[k], far[back] = _sums_and_differences(
                    a[k], b[k], c[k], d[k]
                )
            first, at = 2 * length, (length + 1) // 2


class FaceOperator:
    """`own` times the faces, plus a gain for each of the cells' modes as the faces see it.

    Each mode is even or odd down the square, and even or odd across it. So the matrix splits into
    four, which saves three quarters of the work, and is then faster than transforms of the faces.
    """

    def __init__(
        self, transform: Callable[..., np.ndarray], gains: np.ndarray, own: float, dtype: np.dtype
    ) -> None:
        self._width, count = gains.shape[1], sum((n + 1) // 2 for n in gains.shape)
        down, across = (
            transform(np.eye(n), axis=0, norm="ortho")[:, : (n + 1) // 2] for n in gains.shape
        )
        # Folding counts a side's middle face twice.
        shares = np.hstack(
            [1 - 0.5 * (2 * np.arange((n + 1) // 2) == n - 1) for n in gains.shape[::-1]]
        )
        columns = min(count, _COLUMNS_AT_ONCE)
        matrices = np.zeros((4, *[count + -count % columns] * 2), dtype)
        for matrix, (p, q) in zip(matrices, np.ndindex(2, 2), strict=True):
            top, left, g = down[p::2, :1], across[q::2, 0], gains[p::2, q::2]
            among_modes = np.block(
                [
                    [np.diag(own / 2 + (top**2 * g).sum(axis=0)), (top * left * g).T],
                    [top * left * g, np.diag(own / 2 + (left**2 * g).sum(axis=1))],
                ]
            )
            if (modes := block_diag(across[q::2], down[p::2])).size:
                matrix[:count, :count] = product(product((modes * shares).T, among_modes), modes)
        self._strips = matrices.reshape(4, 1, len(matrices[0]), -1, columns).swapaxes(2, 3).copy()

    def __call__(self, faces: np.ndarray, levels: np.ndarray, out: np.ndarray) -> None:
        """Apply it to each square's faces less its level, in pieces as `product` does."""
        *_, strips, size, columns = self._strips.shape
        pieces = -(-len(faces) // (_SERIAL_PRODUCT // (size * columns)))
        folded = np.zeros((4, pieces, -(-len(faces) // pieces), size), faces.dtype)
        found = np.empty_like(folded)
        _fold(faces, levels, self._width, folded.reshape(4, -1, size))
        by_strip = found.reshape(4, pieces, -1, strips, columns).swapaxes(2, 3)
        np.matmul(folded[:, :, None], self._strips, out=by_strip)
        _unfold(found.reshape(4, -1, size), self._width, out)

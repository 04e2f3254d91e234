"""Far from the sources, a cubic is as good as the solution in a square, and costs no transform.

Each of these cubics solves Laplace's equation on the grid exactly. So by the maximum principle, a
sum of them is nowhere farther from the solution than it is at the worst face.
"""

import functools

import numpy as np

from ..._runtime.compile import kernel
from .face_operator import product

# The terms of each, as the powers of y and x with a factor.
_HARMONIC = [
    {(0, 0): 1},
    {(1, 0): 1},
    {(0, 1): 1},
    {(1, 1): 1},
    {(2, 0): 1, (0, 2): -1},
    {(3, 0): 1, (1, 2): -3},
    {(0, 3): 1, (2, 1): -3},
    {(3, 1): 1, (1, 3): -1},
]


@kernel
def _fill(
    series: np.ndarray, ys: np.ndarray, xs: np.ndarray, corners: np.ndarray, planes: np.ndarray
) -> None:
    """`series` is (C, n, power of y, power of x)."""
    for channel in range(len(planes)):
        for n in range(len(corners)):
            s = series[channel, n]
            for i, y in enumerate(ys):
                a = s[0, 0] + y * (s[1, 0] + y * (s[2, 0] + y * s[3, 0]))
                b = s[0, 1] + y * (s[1, 1] + y * (s[2, 1] + y * s[3, 1]))
                c, d = s[0, 2] + y * s[1, 2], s[0, 3] + y * s[1, 3]
                row = planes[channel, corners[n, 0] + i, corners[n, 1] :]
                for j in range(len(xs)):
                    row[j] = a + xs[j] * (b + xs[j] * (c + xs[j] * d))


class Cubics:
    """For the squares of one size."""

    def __init__(self, size: tuple[int, int]) -> None:
        self._series = np.zeros((len(_HARMONIC), 4, 4))
        for series, terms in zip(self._series, _HARMONIC, strict=True):
            series[*np.transpose(list(terms))] = list(terms.values())
        y, x = ((2 * np.arange(-1, n + 1) + 1 - n) / max(size) for n in size)
        self._places = y[1:-1], x[1:-1]
        down, across = (np.vander(each, 4, increasing=True) for each in (y, x))
        # A face has the mean of the cells on its two sides.
        ends = [(each[[0, -1]] + each[[1, -2]]) / 2 for each in (down, across)]
        sides = ends[0] @ self._series @ across[1:-1].T, ends[1] @ self._series.mT @ down[1:-1].T
        self._at_faces = np.hstack([each.reshape(len(each), -1) for each in sides])
        self._fit = np.linalg.pinv(self._at_faces)

    def fill(
        self, faces: np.ndarray, corners: np.ndarray, slack: float, planes: np.ndarray
    ) -> np.ndarray:
        """Write those that are within `slack` of their faces, (C, n, any). Say which they are."""
        rows = faces.reshape(-1, faces.shape[2])
        amounts = product(rows, self._fit)
        errors = abs(product(amounts, self._at_faces) - rows).reshape(faces.shape)
        good = errors.max(axis=(0, 2)) <= slack
        series = product(amounts, self._series.reshape(-1, 16)).reshape(len(faces), -1, 4, 4)
        given = (each.astype(planes.dtype, order="C") for each in (series[:, good], *self._places))
        _fill(*given, corners[good], planes)  # type: ignore[call-arg]
        return good


cubics_of = functools.lru_cache(32)(Cubics)

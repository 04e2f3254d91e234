"""On a box whose coefficients are constant, SciPy's transforms make the operator diagonal."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._runtime.threads import run_together
from .edges import along

FREE, FIXED, RING = "free", "fixed", "ring"
FIXED_FIRST, FIXED_LAST = "fixed before the first cell", "fixed after the last cell"
_CELLS_AT_ONCE, _CELLS_WORTH_THREADS = 1 << 16, 100_000


def slabs(shape: tuple[int, ...]) -> list[tuple[slice]]:
    """Ranges of the first axis that fit the cache."""
    step = max(_CELLS_AT_ONCE // math.prod(shape[1:]), 1)
    return [(slice(first, min(first + step, shape[0])),) for first in range(0, shape[0], step)]


class Uniform(NamedTuple):
    """The operator shift + the sum over the axes of weight times the second difference."""

    rims: Sequence[str]
    weights: Sequence[float]
    shift: float

    @property
    def floats(self) -> bool:
        """Then the mean of b is ignored, and that of the solution is 0, whatever the shift."""
        return set(self.rims) <= {FREE, RING}

    def eigenvalues(self, shape: tuple[int, ...]) -> list[np.ndarray]:
        """Along each axis."""
        found = []
        for length, rim, weight in zip(shape, self.rims, self.weights, strict=True):
            length *= 2 if rim in (FIXED_FIRST, FIXED_LAST) else 1
            fixed = rim not in (FREE, RING)
            angles = np.pi * (np.arange(length) + fixed) / (length + fixed)
            found.append(4 * weight * np.sin(angles if rim == RING else angles / 2) ** 2)
        return found

    def slowest(self, shape: tuple[int, ...]) -> float:
        """The least eigenvalue that `solve` divides by."""
        values = self.eigenvalues(shape)
        if self.floats:
            return self.shift + float(min(each[1:].min(initial=np.inf) for each in values))
        return self.shift + float(sum(each[0] for each in values))

    def solve(self, b: np.ndarray, workers: int) -> np.ndarray:
        """In the precision of `b`, which is used up."""
        shape, values, own = b.shape, self.eigenvalues(b.shape), [slice(None)] * b.ndim
        for axis, rim in enumerate(self.rims):
            # No transform fixes one end alone, but a mirror at the free end makes both fixed.
            if rim in (FIXED_FIRST, FIXED_LAST):
                halves = b, b[along(axis, slice(None, None, -1))]
                b = np.concatenate(halves if rim == FIXED_FIRST else halves[::-1], axis)
                own[axis] = slice(shape[axis]) if rim == FIXED_FIRST else slice(shape[axis], None)
        free, rings = ([n for n, rim in enumerate(self.rims) if rim == k] for k in (FREE, RING))
        fixed = [axis for axis in range(b.ndim) if axis not in free + rings]
        workers, real = workers if b.size > _CELLS_WORTH_THREADS else 1, b.dtype
        options = {"overwrite_x": True, "workers": workers}

        b = fft.dctn(b, 2, axes=free, **options) if free else b
        b = fft.dstn(b, 1, axes=fixed, **options) if fixed else b
        b = fft.rfftn(b, axes=rings, **options) if rings else b
        first, *others = np.ix_(*(each[:n] for each, n in zip(values, b.shape, strict=True)))
        first, rest = (first + self.shift).astype(real), np.asarray(sum(others), real)

        def divide(slab: slice) -> None:
            divisors = first[slab] + rest
            if self.floats and not slab.start:
                divisors.flat[0] = np.inf
            with np.errstate(all="ignore"):
                b[slab] /= divisors

        run_together(divide, slabs(b.shape), workers)
        b = fft.irfftn(b, [shape[axis] for axis in rings], rings, **options) if rings else b
        b = fft.idstn(b, 1, axes=fixed, **options) if fixed else b
        b = fft.idctn(b, 2, axes=free, **options) if free else b
        return b[tuple(own)]

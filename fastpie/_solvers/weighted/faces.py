"""Solves for the faces between squares, which leaves out all the cells within them.

It is conjugate gradients, preconditioned by balancing domain decomposition (Mandel 1993): each
square answers its residual as if it were free, and a direct solve with one unknown for each square
settles their levels. A vector lists every square's faces, so a shared face is in it twice. A face
with no square beyond it is a free edge.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..._runtime.compile import kernel
from .solver import not_converged
from .squares import SIDES, square_of

_ROUNDING = 1e-14  # Of the largest value.
# The preconditioner is at least the inverse, so it gives a bound. On 70 random outlines, the error
# after any step was at worst 0.53 times the preconditioned residual before it.
_SAFETY = 1.2
_MOST_ITERATIONS = 300
_FACES_AT_ONCE = 1 << 15
_HOLD = 1e-11  # Of the diagonal. It makes the levels' matrix regular.


def _twins(corners: list[np.ndarray], shape: tuple[int, ...], wrap: tuple[int, ...]) -> np.ndarray:
    """The two entries of each shared face, (2, n)."""
    lines, keys = [length + (axis not in wrap) for axis, length in enumerate(shape)], []
    for side, each in zip(SIDES, corners, strict=True):
        starts = [
            ((each[:, axis] + end) % lines[axis] * 2 + axis) * max(shape) + each[:, 1 - axis]
            for axis in (0, 1)
            for end in (0, side)
        ]
        keys.append((np.stack(starts, 1)[..., None] + np.arange(side)).ravel())
    every = np.concatenate(keys)
    order = every.argsort(kind="stable")
    (shared,) = np.nonzero(np.diff(every[order]) == 0)
    return np.stack([order[shared], order[shared + 1]])


@kernel
def _share(x: np.ndarray, twins: np.ndarray) -> None:
    """Give both entries of each face their mean. `twins` has two rows."""
    for n in range(twins.shape[1]):
        one, other = np.uint64(twins[0, n]), np.uint64(twins[1, n])
        x[one] = x[other] = (x[one] + x[other]) / 2


def _dot(x: np.ndarray, y: np.ndarray) -> float:
    """Without BLAS, whose sum depends on its threads."""
    return float(np.einsum("i,i", x, y))


def _largest(x: np.ndarray) -> float:
    return float(max(x.max(), -x.min()))


class FaceSolver:
    """For sources in given cells, which sum to 0 over each connected part. The solution does too."""

    def __init__(
        self,
        corners: list[np.ndarray],
        cells: np.ndarray,
        shape: tuple[int, ...],
        wrap: tuple[int, ...],
        shift: float,
    ) -> None:
        self._twins = _twins(corners, shape, wrap)
        self._kinds, start, self.size = (
            [],
            0,
            int(sum(4 * side * len(each) for side, each in zip(SIDES, corners, strict=True))),
        )
        for side, each in zip(SIDES, corners, strict=True):
            if len(each):
                entries = slice(start, start := start + 4 * side * len(each))
                self._kinds.append((square_of(side, shift), each, entries))
        self._placed = [kind.place(at, cells) for kind, at, _ in self._kinds]
        self._lengths = np.repeat(4 * np.array(SIDES), [len(each) for each in corners])
        self._firsts = self._lengths.cumsum() - self._lengths
        self._mass = np.concatenate([np.tile(kind.mass, len(at)) for kind, at, _ in self._kinds])
        self._levels, self._parts = self._couple_levels()
        self._part_mass = self._sum_by_part(self._mass)

    def _couple_levels(self) -> tuple[sparse.linalg.SuperLU, np.ndarray]:
        """The factors of the equation for one level in each square, and the squares' parts."""
        count = len(self._lengths)
        beyond = np.arange(count, dtype=np.int32).repeat(self._lengths)
        beyond[self._twins] = beyond[self._twins[::-1]]
        # A stretch is a square's run of faces with one neighbour. Its level is the mean of theirs.
        begins = np.append(True, beyond[1:] != beyond[:-1])
        begins[self._firsts] = True
        starts = np.flatnonzero(begins)
        own, other = self._firsts.searchsorted(starts, "right") - 1, beyond[starts]
        low = starts - self._firsts[own]
        high = low + np.diff(starts, append=begins.size)
        members = sparse.eye_array(count, format="csr")
        pairs, means = members[own] @ members[own].T, (members[own] + members[other]) / 2
        for kind, _, entries in self._kinds:
            first, end = starts.searchsorted([entries.start, entries.stop])
            held = slice(pairs.indptr[first], pairs.indptr[end])
            i = np.arange(first, end).repeat(np.diff(pairs.indptr[first : end + 1]))
            # A stretch is the difference of two steps, and few different steps occur.
            marks, ranks = np.unique([low[first:end], high[first:end]], return_inverse=True)
            flows = kind.stiffness(1.0 * (np.arange(4 * kind.side) < marks[:, None]))
            sums = np.pad(flows.cumsum(axis=1), ((0, 0), (1, 0)))[:, marks]
            (a, b), (c, d) = (ranks.reshape(2, -1)[:, n - first] for n in (i, pairs.indices[held]))
            pairs.data[held] = (sums[b, d] - sums[b, c]) - (sums[a, d] - sums[a, c])
        A = means.T @ pairs @ means
        A = sparse.csc_array(A + sparse.diags_array(_HOLD * A.diagonal().clip(1)))
        factors = splu(A, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        return factors, connected_components(means.T @ means, directed=False)[1]

    def _sum_by_part(self, x: np.ndarray) -> np.ndarray:
        return np.bincount(self._parts, np.add.reduceat(x, self._firsts))

    def _shared(self, x: np.ndarray) -> np.ndarray:
        _share(x, self._twins)
        return x

    def _apply(self, matrix: str, x: np.ndarray) -> np.ndarray:
        result = np.empty_like(x)
        for kind, corners, entries in self._kinds:
            given, out = (each[entries].reshape(len(corners), -1) for each in (x, result))
            for first in range(0, len(given), step := _FACES_AT_ONCE // given.shape[1]):
                out[first : first + step] = getattr(kind, matrix)(given[first : first + step])
        return self._shared(result)

    def _level(self, r: np.ndarray) -> np.ndarray:
        levels = self._levels.solve(np.add.reduceat(r, self._firsts, dtype=np.float64))
        return self._shared(levels.repeat(self._lengths))

    def _centre(self, x: np.ndarray, sums: np.ndarray | float = 0.0) -> np.ndarray:
        """Make each part's cells sum to 0, where they would sum to `sums` with faces of 0."""
        means = (self._sum_by_part(self._mass * x) + sums) / self._part_mass
        x -= means[self._parts].repeat(self._lengths)
        return x

    def _condense(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The right side of the faces, and what the sources add to the sum of each part."""
        b, sums = np.empty(self.size), []
        for (kind, _, entries), placed in zip(self._kinds, self._placed, strict=True):
            flows, totals = kind.condense(placed, values)
            b[entries] = flows.ravel()
            sums.append(totals)
        return self._shared(b), np.bincount(self._parts, np.concatenate(sums))

    def _precondition(self, r: np.ndarray) -> np.ndarray:
        """In float32, which is twice as fast, and whose rounding the next step makes up for."""
        r = r.astype(np.float32)
        z = self._apply("compliance", r)
        return self._centre(self._level(r - self._apply("stiffness", z)) + z)

    def solve(
        self, values: np.ndarray, tolerance: float, log: list[float] | None = None
    ) -> dict[int, np.ndarray]:
        """The faces of the squares of each side, for one value in each of the cells.

        No cell is farther from its solution than the worst face, by the maximum principle.
        """
        # A power of two keeps the energies within float64.
        unit = math.ldexp(1, math.frexp(np.abs(values).max())[1])
        r, sums = self._condense(values / unit)
        x = self._centre(self._level(r), sums)
        r -= self._apply("stiffness", x)
        p, q, energy = np.zeros(x.size), np.zeros(x.size), math.inf
        for _ in range(_MOST_ITERATIONS):
            z = self._precondition(r)
            error, rounding = _SAFETY * _largest(z), _ROUNDING * max(_largest(x), 1)
            if error > rounding:
                z -= _dot(z, q) / energy * p
                p, q = z, self._apply("stiffness", z)
                energy = _dot(p, q)
                length = _dot(p, r) / energy
                x += length * p
                r -= length * q
            if log is not None:
                log.append(error * unit)
            if max(error, rounding) <= tolerance / unit:
                x *= unit
                return {kind.side: x[own].reshape(len(at), -1) for kind, at, own in self._kinds}
            if not error > rounding:
                break
        raise not_converged("stopped improving")
